"""The record of a fit, apart from the data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lmgarch._estimation.inference import Covariance
from lmgarch._estimation.problem import Point
from lmgarch._storage.samples import State, pack_array, unpack_array
from lmgarch._typing import Array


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

    @property
    def fitted(self) -> bool:
        return bool(self.retvals)

    @property
    def two_step(self) -> bool:
        return self.settings.get("method") == "two-step"

    def pack(self, names: list[str]) -> State:
        assert self.active is not None and self.covariance is not None
        return {
            "names": names,
            "params": pack_array(self.params),
            "nobs": self.nobs,
            "cov_type": self.cov_type,
            "fixed": [names[at] for at in self.fixed],
            "optima": pack_array(self.optima),
            "retvals": self.retvals,
            "settings": self.settings,
            "active": self.active,
            "covariance": pack_array(self.covariance.matrix),
            "unidentified": self.covariance.unidentified,
        }

    @classmethod
    def unpack(cls, state: State, names: list[str]) -> "Estimate":
        if state["names"] != names:
            raise ValueError(f"The saved parameters, {state['names']}, are not those of the saved model, {names}.")
        params = unpack_array(state["params"])
        return cls(
            params,
            state["nobs"],
            state["cov_type"],
            {names.index(name): float(params[names.index(name)]) for name in state["fixed"]},
            unpack_array(state["optima"]),
            state["retvals"],
            state["settings"],
            state["active"],
            Covariance(unpack_array(state["covariance"]), state["unidentified"]),
        )
