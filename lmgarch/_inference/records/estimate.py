"""The record of a fit, apart from the data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmgarch._inference.cov_type import CovType
from lmgarch._inference.covariance import Covariance
from lmgarch._optimize.problem import Point
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class Estimate:
    """Parameters and where they came from.

    Attributes
    ----------
    nobs
        The size of the sample that they belong to.
    optima
        A row for each local maximum: the log likelihood, then the parameters.
    retvals, settings
        Empty when the parameters were given.
    active, covariance
        None until they have been computed.
    point
        Where the optimiser ended, which spares computing the scores again. It is not saved.
    maxlags
        Of the "hac" covariance.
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
        return bool(self.retvals)

    @property
    def two_step(self) -> bool:
        return self.settings.get("method") == "two-step"
