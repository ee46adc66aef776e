"""The hedge ratios that need no volatility model, and the range in which a ratio is plausible.

The ratio h that minimises the variance of the hedged change ``dS - h dF`` is ``cov(dS, dF) / var(dF)``, which is the
slope of a regression of dS on dF. This file estimates that slope from the past, by least squares or with exponential
weights. The regressions use cumulative sums, so that the ratios of all rows cost one pass over the data.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._utils.types import Array

YEAR = 250  # The number of rows that count as one year.
RECENT_ROWS = 1000  # The number of rows that count as the recent past.
MIN_ROWS = 100  # The fewest rows from which a ratio is estimated.
MIN_SPANS = 5  # An estimate from changes over a span needs a past that is this many spans long.
MAX_SPAN = 60  # A longer hedge gets the ratio for this span, because the recent past holds too few longer spans.
_EWMA_DECAY = 0.99
_WARM_UP_ROWS = 30  # Up to this row there is no usual range of ratios.


def price_changes(data: pd.DataFrame) -> pd.DataFrame:
    """Return the changes of both prices in a market's `data`, in percent of the previous spot price."""
    changes = {name: 100 * (data[name] - data[f"{name}_prev"]) / data["spot_prev"] for name in ("spot", "futures")}
    return pd.DataFrame(changes)


def window_sums(terms: Array, starts: Array, stops: Array) -> Array:
    """Return ``terms[start:stop].sum(axis=0)`` for each pair of `starts` and `stops`."""
    cumulative = np.concatenate([np.zeros_like(terms[:1]), terms.cumsum(axis=0)])
    return cumulative[stops] - cumulative[starts]


def trailing_sums(terms: Array, span: int) -> Array:
    """Return, for each row, the sum of the `span` rows that end with it. The first sums have fewer terms."""
    if span == 1:
        return terms
    stops = np.arange(1, len(terms) + 1)
    return window_sums(terms, np.maximum(stops - span, 0), stops)


def _window_regressions(y: Array, x: Array, starts: Array, stops: Array) -> tuple[Array, Array]:
    """Regress y on a constant and x in each window of rows, and return the slopes and the doubling distances.

    The variance of ``y - h x`` is ``var(residual) + (h - slope)**2 var(x)``. It is twice its minimum when h lies
    ``std(residual) / std(x)`` away from the slope, and that is the doubling distance. Both results are NaN where x is
    constant.
    """
    with np.errstate(all="ignore"):
        terms = np.column_stack([y, x, y * x, x * x, y * y])
        mean_y, mean_x, mean_xy, mean_xx, mean_yy = window_sums(terms, starts, stops).T / (stops - starts)
        x_varies = (mean_xx > mean_x * mean_x) & (stops > starts + 1)
        variance_x = np.where(x_varies, mean_xx - mean_x * mean_x, np.nan)
        slope = (mean_xy - mean_y * mean_x) / variance_x
        squared_distance = (mean_yy - mean_y * mean_y) / variance_x - slope * slope
        return slope, np.sqrt(np.maximum(squared_distance, 0.0))


def _usual_half_width(centre: Array, doubling_distance: Array) -> Array:
    """Return half of the least-squares ratio, or half of the doubling distance if the hedge is weak."""
    return np.maximum(np.abs(centre), doubling_distance) / 2


class PriceHistory:
    """The price changes of one market, and the simple hedge ratios that follow from them.

    Each array has an entry for each row of the market, and one more for the period after the last row. The ratio for a
    row is the one to hold while the prices move to that row, so it uses only earlier rows.

    Parameters
    ----------
    data : DataFrame
        The market's ``data``.
    next_contract_prices : ndarray
        On each row, the price of the contract that will be held over the next period.

    Attributes
    ----------
    spot_changes, futures_changes : ndarray
        The changes of price in percent of the previous spot price. The first and the last entry are zero.
    value_ratio : ndarray
        S/F at the start of each period. This hedge ratio gives the two positions the same value. A ratio that was
        estimated from each price's own returns must be multiplied by it, to be in futures units per unit of spot.
    rows : ndarray
        The numbers of the entries: 0, 1, and so on.
    """

    def __init__(self, data: pd.DataFrame, next_contract_prices: Array) -> None:
        self.spot_changes, self.futures_changes = np.pad(price_changes(data).to_numpy()[1:], [(1, 1), (0, 0)]).T
        self._previous_spot = np.pad(data["spot_prev"].to_numpy()[1:], 1, "edge")
        self.rows = np.arange(len(self.spot_changes))

        spot, spot_prev, futures_prev = data[["spot", "spot_prev", "futures_prev"]].to_numpy().T
        # A period usually starts from the previous row's prices. After a day that was left out it starts from that
        # day's prices, which only spot_prev and futures_prev hold.
        use_previous_row = (spot_prev[1:] == spot[:-1]) & np.isfinite(next_contract_prices[:-1])
        opening_futures = np.where(use_previous_row, next_contract_prices[:-1], futures_prev[1:])
        value_ratio = np.append(spot_prev[1:] / opening_futures, spot[-1] / next_contract_prices[-1])
        # No period ends on the first row, so that entry repeats the second.
        self.value_ratio = np.append(value_ratio[0], value_ratio)

    @cached_property
    def futures_returns(self) -> Array:
        """The changes of the futures in percent of their own previous price, and not of the spot's."""
        return np.append((self.futures_changes * self.value_ratio)[:-1], 0.0)

    def ols(self, starts: Array, stops: Array, span: int = 1) -> Array:
        """Return the least-squares ratio for each window of rows, from the overlapping changes over `span` rows."""
        spot, futures = self.spot_changes, self.futures_changes
        if span > 1:
            # The changes are summed in money, and then divided by the spot price at the start of their span.
            opening_spot = self._previous_spot[np.maximum(self.rows - span + 1, 0)]
            spot = trailing_sums(spot * self._previous_spot, span) / opening_spot
            futures = trailing_sums(futures * self._previous_spot, span) / opening_spot
        # The first change that lies wholly within a window ends `span` rows after the window's start.
        slopes, _ = _window_regressions(spot, futures, np.minimum(starts + span, stops), stops)
        return slopes

    def rolling_ols(self, window: int) -> Array:
        """Return each row's least-squares ratio from the `window` rows of prices before it."""
        return self.ols(np.maximum(self.rows - window, 0), self.rows)

    def expanding_ols(self, span: int = 1) -> Array:
        """Return each row's least-squares ratio from all earlier changes over `span` rows.

        Rows with fewer than `MIN_SPANS` spans before them get the ratio from changes over one row.
        """
        ratios = self.ols(np.zeros_like(self.rows), self.rows, span)
        if span == 1:
            return ratios
        return np.where(self.rows >= MIN_SPANS * span, ratios, self.expanding_ols())

    def ewma(self) -> Array:
        """Return each row's ratio from the exponentially weighted covariance and variance of the earlier returns."""
        products = [self.spot_changes * self.futures_returns, self.futures_returns**2]
        # The numerator [0, 1] delays the sums by one row, so that a row's own return does not enter its ratio.
        covariance, variance = lfilter([0, 1], [1, -_EWMA_DECAY], products)
        with np.errstate(all="ignore"):
            return self.value_ratio * covariance / variance

    def _recent_regression(self, span: int) -> tuple[Array, Array]:
        """Return each row's least-squares ratio from the recent returns over `span` rows, and its doubling distance.

        Rows with too short a past get the results for a span of one row. The very first rows get NaN.
        """
        count = len(self.rows)
        starts = np.minimum(np.maximum(self.rows - RECENT_ROWS, span), count)
        stops = np.minimum(np.maximum(self.rows, span), count)
        spot = trailing_sums(self.spot_changes, span)
        futures = trailing_sums(self.futures_returns, span)
        regression = np.array(_window_regressions(spot, futures, starts, stops)) * self.value_ratio
        fallback = np.nan if span == 1 else self._recent_regression(1)
        has_enough_past = self.rows > max(_WARM_UP_ROWS, MIN_SPANS * span)
        centre, doubling_distance = np.where(has_enough_past, regression, fallback)
        return centre, doubling_distance

    def usual_range(self, span: int = 1) -> tuple[Array, Array]:
        """Return, by row, the centre and the half-width of the range outside which a ratio is reported as unusual."""
        centre, doubling_distance = self._recent_regression(min(span, MAX_SPAN))
        return centre, _usual_half_width(centre, doubling_distance)

    def safe_range(self, span: int) -> tuple[Array, Array]:
        """Return the `usual_range`, narrowed to the ratios that would not have doubled the recent hedged variance."""
        centre, doubling_distance = self._recent_regression(span)
        return centre, np.minimum(_usual_half_width(centre, doubling_distance), doubling_distance)
