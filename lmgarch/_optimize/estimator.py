"""How a model is to be fitted. Rolling studies and the bootstrap use it to fit other samples in the same way."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.bounds import Bounds
from lmgarch._optimize.search import Search
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class Estimator:
    """The arguments of ``fit`` that decide the estimates, after they have been checked."""

    start_params: Array | None = None
    starts: int | None = None
    maxiter: int = 500
    bounds: Bounds = field(default_factory=dict)
    two_step: bool = False

    @property
    def seeks_highest_maximum(self) -> bool:
        """If so, other starting values are only a faster way to the same estimates."""
        return self.start_params is None and self.starts != 1 and not self.two_step

    def search(self, likelihood: Likelihood, disp: bool = False) -> Search:
        return Search(likelihood, self.maxiter, self.starts, disp)

    @property
    def settings(self) -> dict[str, Any]:
        """Its entries in ``mle_settings``, which are saved with the results."""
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
        start = settings.get("start_params")
        return cls(
            None if start is None else np.array(start),
            settings.get("starts"),
            settings.get("maxiter", cls.maxiter),
            settings.get("bounds", {}),
            settings.get("method") == "two-step",
        )
