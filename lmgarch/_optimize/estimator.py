"""The options with which a model is fitted.

They are kept with the results, so that rolling studies and the bootstrap can fit other samples in the same way.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.bounds import Bounds
from lmgarch._optimize.search import Search
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class Estimator:
    """The arguments of ``fit`` that decide the estimates, after they have been checked.

    `two_step` stands for ``method="two-step"``, and the other fields have the names of the arguments.
    """

    start_params: Array | None = None
    starts: int | None = None
    maxiter: int = 500
    bounds: Bounds = field(default_factory=dict)
    two_step: bool = False

    @property
    def seeks_highest_maximum(self) -> bool:
        """Whether the estimates are meant to be the highest maximum of the full likelihood.

        If they are, a refit may begin from any good starting values, as a faster way to the same estimates.
        """
        return self.start_params is None and self.starts != 1 and not self.two_step

    def search(self, likelihood: Likelihood, disp: bool = False) -> Search:
        """Return a new search of this likelihood with these options."""
        return Search(likelihood, self.maxiter, self.starts, disp)

    @property
    def settings(self) -> dict[str, Any]:
        """The options as entries of ``mle_settings``, which is saved with the results."""
        result: dict[str, Any] = {"optimizer": "sqp", "starts": self.starts, "maxiter": self.maxiter}
        if self.two_step:
            result["method"] = "two-step"
        else:
            result["start_params"] = None if self.start_params is None else self.start_params.tolist()
        if self.bounds:
            result["bounds"] = dict(self.bounds)
        return result

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Estimator":
        """Return the options that ``mle_settings`` records, with the defaults for any that it lacks."""
        start = settings.get("start_params")
        return cls(
            start_params=None if start is None else np.array(start),
            starts=settings.get("starts"),
            maxiter=settings.get("maxiter", cls.maxiter),
            bounds=settings.get("bounds", {}),
            two_step=settings.get("method") == "two-step",
        )
