"""The outcome of an estimation, without the data and the model that it came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmgarch._inference.cov_type import CovType
from lmgarch._inference.covariance import Covariance
from lmgarch._optimize.problem import Point
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class Estimate:
    """Parameter values, and how they were obtained.

    Attributes
    ----------
    params
        The values, in the units of the data.
    nobs
        The number of rows that were fitted. After ``append``, the sample has more.
    cov_type, maxlags
        The kind of standard errors, and the number of lags if that is "hac".
    fixed
        The values that were held fixed, by position.
    optima
        A row for each local maximum: the log likelihood, then the parameters.
    retvals, settings
        The optimiser's outcome and settings, as in ``mle_retvals`` and ``mle_settings``. They are empty when the
        parameters were given to ``filter``.
    active, covariance
        The names of the binding constraints, and the covariance of the estimates. They are None until computed.
    point
        Where the optimiser ended, which spares computing the scores again. It is not saved.
    """

    params: Array
    nobs: int
    cov_type: str
    fixed: dict[int, float] = field(default_factory=dict)
    optima: Array = field(default_factory=lambda: np.empty((0, 0)))
    retvals: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    active: list[str] | None = None
    covariance: Covariance | None = None
    point: Point | None = None
    maxlags: int = 0

    @property
    def cov_choice(self) -> CovType:
        return CovType(self.cov_type, self.maxlags)

    @property
    def fitted(self) -> bool:
        """Whether the parameters were estimated, and not given."""
        return bool(self.retvals)

    @property
    def two_step(self) -> bool:
        """Whether the series were fitted one by one, and their correlations afterwards."""
        return self.settings.get("method") == "two-step"
