"""Estimates in built-in types."""

from lmgarch._inference.covariance import Covariance
from lmgarch._inference.records.estimate import Estimate
from lmgarch._storage.frames import pack_array, unpack_array
from lmgarch._storage.scalars import State


def pack_estimate(estimate: Estimate, names: list[str]) -> State:
    assert estimate.active is not None and estimate.covariance is not None
    return {
        "names": names,
        "params": pack_array(estimate.params),
        "nobs": estimate.nobs,
        "cov_type": estimate.cov_type,
        **estimate.cov_choice.keywords,
        "fixed": [names[at] for at in estimate.fixed],
        "optima": pack_array(estimate.optima),
        "retvals": estimate.retvals,
        "settings": estimate.settings,
        "active": estimate.active,
        "covariance": pack_array(estimate.covariance.matrix),
        "unidentified": estimate.covariance.unidentified,
    }


def unpack_estimate(state: State, names: list[str]) -> Estimate:
    if state["names"] != names:
        raise ValueError(f"The saved parameters, {state['names']}, are not those of the saved model, {names}.")
    params = unpack_array(state["params"])
    return Estimate(
        params,
        state["nobs"],
        state["cov_type"],
        {names.index(name): float(params[names.index(name)]) for name in state["fixed"]},
        unpack_array(state["optima"]),
        state["retvals"],
        state["settings"],
        state["active"],
        Covariance(unpack_array(state["covariance"]), state["unidentified"]),
        maxlags=state.get("maxlags", 0),
    )
