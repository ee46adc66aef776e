"""A market's changes of price, and the hedge ratios that need no model."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._utils.types import Array

YEAR, WINDOW = 250, 1000  # rows: between refits, and of the recent past
FEWEST = 100  # rows to estimate from
SPANS = 5  # that the past must hold, for an estimate from changes over such a span
LONGEST = 60  # rows: a longer hedge gets this span's ratio, as the window holds too few longer ones
_EWMA = 0.99
_WARM_UP = 30  # rows, before which there is no usual range


def price_changes(data: pd.DataFrame) -> pd.DataFrame:
    """From a market's `data`, the changes of both prices in percent of the previous spot price."""
    changes = {name: 100 * (data[name] - data[f"{name}_prev"]) / data["spot_prev"] for name in ("spot", "futures")}
    return pd.DataFrame(changes)


def sums(terms: Array, starts: Array, stops: Array) -> Array:
    """Over each run of rows."""
    running = np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])
    return running[stops] - running[starts]


def trailing(terms: Array, span: int) -> Array:
    """The sum of each row and the earlier ones, `span` in all."""
    stops = np.arange(1, len(terms) + 1)
    return terms if span == 1 else sums(terms, np.maximum(stops - span, 0), stops)


def _regressions(y: Array, x: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """On each run of rows, the slope, and the spread of the residual over that of x. NaN where x is constant."""
    with np.errstate(all="ignore"):
        terms = np.column_stack([y, x, y * x, x * x, y * y])
        mean_y, mean_x, cross, square, own = sums(terms, starts, stops).T / (stops - starts)
        variance = np.where((square > mean_x * mean_x) & (stops > starts + 1), square - mean_x * mean_x, np.nan)
        slope = (cross - mean_y * mean_x) / variance
        return slope, np.sqrt(np.maximum((own - mean_y * mean_y) / variance - slope * slope, 0.0))


def _usual_reach(centre: Array, doubling: Array) -> Array:
    return np.maximum(np.abs(centre), doubling) / 2


class History:
    """Each array has an entry for each row of a market, and one for the period after it.

    `spot` and `futures` are the changes in percent of the previous spot price, and zero in the first and the last
    entry. `value` is the ratio that matches the two positions' values at the start of the period.
    A ratio for a row uses only earlier rows, and is in futures units per unit of spot.
    """

    def __init__(self, data: pd.DataFrame, openings: Array) -> None:
        """`openings` are, on each row, the price of the contract for the next period."""
        self.spot, self.futures = np.pad(price_changes(data).to_numpy()[1:], [(1, 1), (0, 0)]).T
        self._level = np.pad(data["spot_prev"].to_numpy()[1:], 1, "edge")
        today, before, futures = data[["spot", "spot_prev", "futures_prev"]].to_numpy().T
        # After a day that was left out, the period starts from that day's prices.
        known = (before[1:] == today[:-1]) & np.isfinite(openings[:-1])
        value = np.append(before[1:] / np.where(known, openings[:-1], futures[1:]), today[-1] / openings[-1])
        self.value = np.append(value[0], value)
        self.rows = np.arange(len(self.spot))

    @cached_property
    def own_returns(self) -> Array:
        """Of the futures, in percent of their own previous price."""
        return np.append((self.futures * self.value)[:-1], 0.0)

    def least_squares(self, firsts: Array, stops: Array, span: int = 1) -> Array:
        """From the overlapping changes over `span` rows, within each run of the market's rows."""
        spot, futures = self.spot, self.futures
        if span > 1:
            opening = self._level[np.maximum(self.rows - span + 1, 0)]
            spot, futures = (trailing(changes * self._level, span) / opening for changes in (spot, futures))
        return _regressions(spot, futures, np.minimum(firsts + span, stops), stops)[0]

    def rolling(self, window: int) -> Array:
        return self.least_squares(np.maximum(self.rows - window, 0), self.rows)

    def expanding(self, span: int = 1) -> Array:
        """Until the past holds enough such spans, it is the ratio for one row."""
        ratios = self.least_squares(np.zeros_like(self.rows), self.rows, span)
        return ratios if span == 1 else np.where(self.rows >= SPANS * span, ratios, self.expanding())

    def ewma(self) -> Array:
        products = [self.spot * self.own_returns, self.own_returns**2]
        cross, square = lfilter([0, 1], [1, -_EWMA], products)
        with np.errstate(all="ignore"):
            return self.value * cross / square

    def _recent(self, span: int) -> tuple[Array, Array]:
        """The least-squares ratio of recent returns over `span` rows, and how far off their variance would double."""
        starts, stops = np.maximum(self.rows - WINDOW, span), np.maximum(self.rows, span)
        last = len(self.rows)
        spot, futures = trailing(self.spot, span), trailing(self.own_returns, span)
        found = np.array(_regressions(spot, futures, np.minimum(starts, last), np.minimum(stops, last))) * self.value
        early = np.nan if span == 1 else self._recent(1)
        centre, doubling = np.where(self.rows > max(_WARM_UP, SPANS * span), found, early)
        return centre, doubling

    def usual(self, span: int = 1) -> tuple[Array, Array]:
        """The centre and the reach of the ratios that are no surprise: half the centre, or more for a weak hedge."""
        centre, doubling = self._recent(min(span, LONGEST))
        return centre, _usual_reach(centre, doubling)

    def safe(self, span: int) -> tuple[Array, Array]:
        """The part of the `usual` range in which the recent hedged variance would not have doubled."""
        centre, doubling = self._recent(span)
        return centre, np.minimum(_usual_reach(centre, doubling), doubling)
