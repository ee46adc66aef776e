"""Tomorrow's hedge, as a desk reads it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.dates import place
from lmgarch._hedges.combined import Combined
from lmgarch._hedges.history import FEWEST, YEAR, History
from lmgarch._messages import DataWarning, warn

Parts = dict[str, dict[str, float]]  # the estimates and the weights, by name


@dataclass(frozen=True)
class Coming:
    """The contract for the period after a market's last row, and its price on that row: NaN if unknown."""

    price: float
    expiry: pd.Timestamp | None

    def history(self, data: pd.DataFrame, stale: str) -> History:
        """`stale` says what the input holds beyond the last row."""
        today, price = place(data.index, -1), self.price
        if stale:
            warn(f"This is the hedge after {today}, but {stale}. Bring both series up to date.", DataWarning)
        if np.isnan(price):
            price = data["futures"].iloc[-1]
            warn(
                f"A roll is due at the close of {today}, but the next contract's price is not known, so the hedge is "
                "sized on the old one's. Use from_contracts, with the next contract among the prices.",
                DataWarning,
            )
        return History(data, data["spot"].iloc[-1] / price)

    def advice(self, data: pd.DataFrame, ratio: float, size: float, parts: Parts) -> pd.Series:
        """`size` is the exposure over the multiplier."""
        name = f"after {place(data.index, -1)}"
        if self.expiry is not None and self.expiry != data["expiry"].iloc[-1]:
            name += f", rolled into {self.expiry:%Y-%m-%d}"
        entries = {"ratio": ratio, "contracts": ratio * size / data["spot"].iloc[-1]}
        result = (Advice if parts else pd.Series)(entries, name=name)
        result.attrs = {"contract": self.expiry, **parts}
        return result


def staleness(series: dict[str, pd.Series], last: pd.Timestamp) -> str:
    ends = {role: series[role].dropna().index[-1:] for role in ("spot", "futures")}
    role = max(ends, key=lambda role: ends[role][0])
    return f"the {role} prices run to {place(ends[role], 0)}" if ends[role][0] > last else ""


class Advice(pd.Series):
    """A Series that prints its contract and its weights. Whatever is made from it is a plain one."""

    def __repr__(self) -> str:
        lines = [repr(pd.Series(self))]
        if (expiry := self.attrs.get("contract")) is not None:
            lines.append(f"Hold the contract that expires on {expiry:%Y-%m-%d}.")
        parts = pd.DataFrame({"ratio": self.attrs.get("estimates", {}), "weight": self.attrs.get("weights", {})})
        return "\n".join([*lines, parts.to_string(float_format="{:.4g}".format)])

    def __reduce__(self) -> Any:
        plain = pd.Series(self)
        plain.attrs = dict(self.attrs)
        return pd.Series, ([], None, float), plain.__getstate__()


def recommended(history: History, span: int, progress: bool | None) -> tuple[float, Parts]:
    """The ratio, and the estimates and weights behind it."""
    if (row := len(history.rows) - 1) < FEWEST:
        raise ValueError(f"The recommended hedge needs {FEWEST} rows of prices, and this market has {row}.")
    rule = Combined(history, progress)
    blend = rule.blend(np.array([row]), span)
    if np.isnan(ratio := float(blend.ratios[0])):
        raise ValueError("The futures price has been constant, so it can hedge nothing.")
    for stop, name, problem in rule.failures:
        if stop > row - YEAR:
            warn(f"The recommended hedge leaves out the estimate {name!r}: {problem}")
    known = np.flatnonzero(np.isfinite(blend.estimates[0]))
    parts = {"estimates": blend.estimates[0], "weights": blend.weights[0].round(12)}
    return ratio, {key: {blend.names[at]: float(values[at]) for at in known} for key, values in parts.items()}


def warn_if_unusual(history: History, ratio: float, span: int) -> None:
    centre, reach = (item[-1] for item in history.usual(span))
    if abs(ratio - centre) > reach:
        warn(
            f"The ratio {ratio:.3g} is far outside the usual range, {centre - reach:.3g} to {centre + reach:.3g}. "
            "Pass bounds=, or leave out the results for the recommended hedge."
        )
