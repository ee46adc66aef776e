"""The hedge for the period after a market's last row, as `SpotFutures.hedge` computes and returns it."""

from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import row_label
from lmgarch._utils.messages import DataWarning, warn
from lmgarch.hedging._market.next_contract import NextContract
from lmgarch.hedging._ratios.combined import CombinedEstimator
from lmgarch.hedging._ratios.model_free import MIN_ROWS, YEAR, PriceHistory

# What the recommended ratio is made of. The keys are "estimates" and "weights", and each maps names to numbers.
Composition = dict[str, dict[str, float]]


class RecommendedHedge(pd.Series):
    """The recommended hedge for the next period, as ``SpotFutures.hedge`` returns it when no results are passed.

    It is a Series with two entries. ``ratio`` is the number of futures units to sell per unit of spot, and
    ``contracts`` is the number of contracts to sell, not rounded. Unlike a plain Series, it also prints the contract to
    hold and the estimates behind the ratio. A copy, a pickle or a Series computed from it is a plain Series.

    Attributes
    ----------
    attrs : dict
        ``attrs["contract"]`` is the expiry of the contract to hold, or None if that is not known.
        ``attrs["estimates"]`` and ``attrs["weights"]`` are dicts by the name of each estimate. The ratio is the
        weighted mean of these estimates, unless ``bounds`` limited it.

    Examples
    --------
    >>> import lmgarch as lg
    >>> market = lg.datasets.simulated_market()
    >>> hedge = market.hedge(exposure=5_000_000, multiplier=50, horizon=20, objective="final")
    >>> isinstance(hedge, lg.hedging.RecommendedHedge), list(hedge.index)
    (True, ['ratio', 'contracts'])
    >>> weights = hedge.attrs["weights"]
    >>> list(weights), round(sum(weights.values()), 6)
    (['mean value', 'horizon ols'], 1.0)
    >>> str(hedge.attrs["contract"].date())
    '2012-09-21'
    """

    def __repr__(self) -> str:
        lines = [repr(pd.Series(self))]
        expiry = self.attrs.get("contract")
        if expiry is not None:
            lines.append(f"Hold the contract that expires on {expiry:%Y-%m-%d}.")
        table = pd.DataFrame({"ratio": self.attrs.get("estimates", {}), "weight": self.attrs.get("weights", {})})
        lines.append(table.to_string(float_format="{:.4g}".format))
        return "\n".join(lines)

    def __reduce__(self) -> Any:
        """Pickle the hedge as a plain Series with the same ``attrs``, so that it can be loaded without lmgarch."""
        plain = pd.Series(self)
        plain.attrs = dict(self.attrs)
        return pd.Series, ([], None, float), plain.__getstate__()


def recommended_ratio(history: PriceHistory, span: int, progress: bool | None) -> tuple[float, Composition]:
    """Return the recommended ratio for the period after the last row, and the estimates and weights behind it."""
    next_row = len(history.rows) - 1
    if next_row < MIN_ROWS:
        raise ValueError(f"The recommended hedge needs {MIN_ROWS} rows of prices, and this market has {next_row}.")
    estimator = CombinedEstimator(history, progress)
    combination = estimator.weighted_estimates(np.array([next_row]), span)
    ratio = float(combination.ratios[0])
    if np.isnan(ratio):
        raise ValueError("The futures price has been constant, so it can hedge nothing.")
    for fit_row, name, problem in estimator.failures:
        if fit_row > next_row - YEAR:  # An older failure does not remove an estimate from today's hedge.
            warn(f"The recommended hedge leaves out the estimate {name!r}: {problem}")
    estimates = combination.estimates[0]
    weights = combination.weights[0].round(12)
    available = np.flatnonzero(np.isfinite(estimates))
    return ratio, {
        "estimates": {combination.names[column]: float(estimates[column]) for column in available},
        "weights": {combination.names[column]: float(weights[column]) for column in available},
    }


def warn_if_unusual(history: PriceHistory, ratio: float, span: int) -> None:
    """Warn if a model's `ratio` for the period after the last row is far from the recent least-squares ratio."""
    centre, half_width = (array[-1] for array in history.usual_range(span))
    if abs(ratio - centre) > half_width:
        warn(
            f"The ratio {ratio:.3g} is far outside the usual range, {centre - half_width:.3g} to "
            f"{centre + half_width:.3g}. Pass bounds=, or leave out the results for the recommended hedge."
        )


def hedge_series(
    data: pd.DataFrame, contract: NextContract, ratio: float, exposure_per_multiplier: float, composition: Composition
) -> pd.Series:
    """Return the Series that `SpotFutures.hedge` gives to the user, and warn if the prices behind it are incomplete.

    It is a `RecommendedHedge`, unless `composition` is empty, as it is for the ratio of the user's own model.
    """
    today = row_label(data.index, -1)
    name = f"after {today}"
    if contract.later_prices_note:
        warn(f"This is the hedge {name}, but {contract.later_prices_note}. Bring both series up to date.", DataWarning)
    if np.isnan(contract.prices[-1]):
        warn(
            f"A roll is due at the close of {today}, but the next contract's price is not known, so the hedge is "
            "sized on the old one's. Use from_contracts, with the next contract among the prices.",
            DataWarning,
        )
    if contract.roll_is_due(data):
        name += f", rolled into {contract.expiry:%Y-%m-%d}"
    entries = {"ratio": ratio, "contracts": ratio * exposure_per_multiplier / data["spot"].iloc[-1]}
    hedge = RecommendedHedge(entries, name=name) if composition else pd.Series(entries, name=name)
    hedge.attrs = {"contract": contract.expiry, **composition}
    return hedge
