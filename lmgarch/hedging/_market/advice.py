"""Tomorrow's hedge, as a desk reads it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import place
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array
from lmgarch.hedging._ratios.combined import Combined
from lmgarch.hedging._ratios.model_free import FEWEST, YEAR, History

Parts = dict[str, dict[str, float]]  # the estimates and the weights, by name


@dataclass(frozen=True)
class Openings:
    """On each row of a market, the price of the contract for the next period: NaN if unknown.

    `expiry` is that of the last one, and `stale` says what the input holds beyond the last row.
    """

    prices: Array
    expiry: pd.Timestamp | None
    stale: str = ""

    @classmethod
    def without_contracts(cls, data: pd.DataFrame, expiry: pd.Timestamp | None) -> "Openings":
        """From a continuous series alone. A day that was left out hides the new contract's price before it."""
        later = data.shift(-1)
        prices = later["futures_prev"].where(later["spot_prev"] == data["spot"], data["futures"]).to_numpy(copy=True)
        if expiry is not None and expiry != data["expiry"].iloc[-1]:
            prices[-1] = np.nan
        return cls(prices, expiry)

    def part(self, data: pd.DataFrame, start: int, stop: int) -> "Openings":
        if stop >= len(data):
            return replace(self, prices=self.prices[start:])
        return Openings(self.prices[start:stop], data["expiry"].iloc[stop] if "expiry" in data else None)

    def history(self, data: pd.DataFrame) -> History:
        last = np.nan_to_num(self.prices[-1], nan=data["futures"].iloc[-1])
        return History(data, np.append(self.prices[:-1], last))

    def advice(self, data: pd.DataFrame, ratio: float, size: float, parts: Parts) -> pd.Series:
        """`size` is the exposure over the multiplier."""
        name = f"after {(today := place(data.index, -1))}"
        if self.stale:
            warn(f"This is the hedge {name}, but {self.stale}. Bring both series up to date.", DataWarning)
        if np.isnan(self.prices[-1]):
            warn(
                f"A roll is due at the close of {today}, but the next contract's price is not known, so the hedge is "
                "sized on the old one's. Use from_contracts, with the next contract among the prices.",
                DataWarning,
            )
        if self.expiry is not None and self.expiry != data["expiry"].iloc[-1]:
            name += f", rolled into {self.expiry:%Y-%m-%d}"
        entries = {"ratio": ratio, "contracts": ratio * size / data["spot"].iloc[-1]}
        result = (Advice if parts else pd.Series)(entries, name=name)
        result.attrs = {"contract": self.expiry, **parts}
        return result


def staleness(series: dict[str, pd.Series]) -> str:
    ends = {role: series[role].dropna().index[-1:] for role in ("spot", "futures")}
    first, last = sorted(ends, key=lambda role: ends[role][0])
    return f"the {last} prices run to {place(ends[last], 0)}" if ends[last][0] > ends[first][0] else ""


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
