"""Converts an `Estimate`, the record of a fit, to a state of built-in types and back.

The covariance of the estimates and the active constraints are saved too, and are not computed again. So the standard
errors of saved results stay as they were, even if rows have been appended since the fit.
"""

from lmgarch._inference.covariance import Covariance
from lmgarch._inference.records.estimate import Estimate
from lmgarch._storage.frames import pack_array, unpack_array
from lmgarch._storage.scalars import State


def pack_estimate(estimate: Estimate, names: list[str]) -> State:
    """Return the state of an estimate whose covariance has been computed. `names` are those of its parameters."""
    assert estimate.active is not None and estimate.covariance is not None
    return {
        "names": names,
        "params": pack_array(estimate.params),
        "nobs": estimate.nobs,
        "cov_type": estimate.cov_type,
        **estimate.cov_choice.keywords,  # This adds "maxlags" for the "hac" covariance.
        "fixed": [names[position] for position in estimate.fixed],
        "optima": pack_array(estimate.optima),
        "retvals": estimate.retvals,
        "settings": estimate.settings,
        "active": estimate.active,
        "covariance": pack_array(estimate.covariance.matrix),
        "unidentified": estimate.covariance.unidentified,
    }


def unpack_estimate(state: State, names: list[str]) -> Estimate:
    """Return the saved estimate, after checking that its parameters are `names`, those of the rebuilt model."""
    if state["names"] != names:
        raise ValueError(f"The saved parameters, {state['names']}, are not those of the saved model, {names}.")
    params = unpack_array(state["params"])
    fixed_positions = [names.index(name) for name in state["fixed"]]
    return Estimate(
        params=params,
        nobs=state["nobs"],
        cov_type=state["cov_type"],
        fixed={position: float(params[position]) for position in fixed_positions},
        optima=unpack_array(state["optima"]),
        retvals=state["retvals"],
        settings=state["settings"],
        active=state["active"],
        covariance=Covariance(unpack_array(state["covariance"]), state["unidentified"]),
        maxlags=state.get("maxlags", 0),
    )
