"""The gaps in price between one contract and the next, and warnings where such gaps would be counted as returns.

`futures` is the price of the contract held on each row, and `futures_prev` is the price of the same contract on the
previous row. So `futures_prev` equals the previous row's `futures`, except at a roll. The difference is the roll gap.
"""

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.dates.parsing import row_label
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array
from lmgarch.hedging._contracts.expiries import EXPIRY_RULES
from lmgarch.hedging._contracts.trading_days import TradingCalendar, days_of, weekdays_per_row

_ROUNDING = 1e-6  # A gap below this share of the price is only rounding.
_CALENDAR_SLACK = 3  # The prices may roll this many rows earlier or later than the expiries say.

# A warning is given if gaps that the expiries do not explain occur on more than these shares of the days. Without
# expiries every roll is unexplained, so the limit is higher.
_MAX_UNEXPLAINED = 0.05
_MAX_UNEXPLAINED_WITHOUT_EXPIRIES = 0.3

# The expiries are reported as wrong if the sign test has a p-value below the first number, and the changes of the
# spread after expiries have a mean percentile rank below the second. Ordinary days have a mean rank of 0.5.
_WRONG_EXPIRIES_PVALUE = 0.005
_ORDINARY_SPREAD_RANK = 0.7

# The test for hidden rolls needs this many daily rows, and it warns if its z statistic exceeds this value.
_HIDDEN_ROLLS_MIN_ROWS = 250
_HIDDEN_ROLLS_Z = 3.5


def price_gaps(futures: pd.Series, futures_prev: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return `futures_prev` less the previous row's `futures`, and whether that gap is more than rounding.

    Both results cover the days on which `futures` has a price.
    """
    priced = futures.dropna()
    gaps = (futures_prev - futures.shift()).reindex(priced.index)
    return gaps, gaps.abs() > _ROUNDING * priced.abs()


def roll_gaps(futures: pd.Series, futures_prev: pd.Series | None, expiry: pd.Series | None) -> pd.Series:
    """Return the roll gap on each day with a price: the new contract's price less the old one's, on the day before.

    The gap is zero without a roll, and NaN at a roll for which `futures_prev` has no value. A warning is given if the
    contract rolls but `futures_prev` was not passed, or if there are too many gaps for them all to be rolls.
    """
    dates = futures.dropna().index
    is_roll = pd.Series(False, dates)
    if expiry is not None:
        is_roll = expiry.reindex(dates).ffill().diff() > pd.Timedelta(0)
    if futures_prev is None:
        if is_roll.any():
            warn(
                f"The contract rolls {is_roll.sum()} times, first on {row_label(dates, is_roll.argmax())}, and without "
                "futures_prev each jump between contracts counts as a return. Pass it, or use from_contracts.",
                DataWarning,
            )
        return pd.Series(0.0, dates)

    gaps, unexplained = price_gaps(futures, futures_prev)
    if expiry is not None:
        # A gap is accepted only at a roll. But if the expiries show a roll on a day without a gap, they may be a few
        # days off, so gaps near that day are accepted too.
        roll_without_gap = (is_roll & (gaps == 0)).astype(float)
        near_such_roll = roll_without_gap.rolling(2 * _CALENDAR_SLACK + 1, center=True, min_periods=1).max() > 0
        may_have_gap = is_roll | near_such_roll
        unexplained &= ~may_have_gap
        gaps = gaps.where(may_have_gap, 0.0)
    if unexplained.mean() > (_MAX_UNEXPLAINED_WITHOUT_EXPIRIES if expiry is None else _MAX_UNEXPLAINED):
        warn(
            f"futures_prev differs from the previous row's futures on {unexplained.sum():,} of {len(unexplained):,} "
            f"days, first on {row_label(dates, unexplained.argmax())}: too many for rolls. If rows were removed, some "
            "returns span too little. Pass the futures with all their rows; for weekly data, thin out spot alone.",
            DataWarning,
        )
    return gaps.where(gaps.notna() | is_roll, 0.0)


def _unexplained_changes(prices: Array, shift_rows: Array, spot: Array | None) -> Array:
    """Return the absolute log change of the first column on `shift_rows`, under two hypotheses.

    The first row of the result supposes that the columns stayed in place, and the second that they moved up by one. The
    market's own move on that day is taken out. It is measured by the second column if there is a third, and otherwise
    by the `spot`.
    """
    today = np.log(prices[shift_rows].T)
    yesterday = np.log(prices[shift_rows - 1].T)
    changes = today[0] - yesterday[:2]
    if len(today) > 2:
        changes -= today[1] - yesterday[1:3]
    elif spot is not None:
        changes -= np.log(spot[shift_rows] / spot[shift_rows - 1])
    return np.abs(changes)


def warn_of_wrong_expiries(prices: Array, shift_rows: Array, dates: pd.Index, spot: Array | None) -> None:
    """Warn if the columns of `prices`, which are positions, do not move up by one when the expiries say that they do.

    On `shift_rows`, the first rows after expiries, the first column should continue yesterday's second column. A sign
    test asks whether it more often continues yesterday's first column. The spot price may roll too, which would mislead
    that test. So the spread between the first two columns must also move little more on those rows than on others.
    """
    with np.errstate(all="ignore"):
        change_if_stayed, change_if_moved = _unexplained_changes(prices, shift_rows, spot)
        spread_ranks = pd.Series(np.log(prices[:, 0] / prices[:, 1])).diff().abs().rank(pct=True)
    stayed = change_if_stayed < change_if_moved
    wrong = np.sum(stayed)
    right = np.sum(change_if_moved < change_if_stayed)
    most_rows_are_ordinary = 2 * len(shift_rows) < len(prices)
    if (
        most_rows_are_ordinary
        and wrong
        and special.bdtr(right, wrong + right, 0.5) < _WRONG_EXPIRIES_PVALUE  # bdtr is the binomial CDF.
        and spread_ranks[shift_rows].mean() < _ORDINARY_SPREAD_RANK
    ):
        warn(
            f"The expiries do not fit the prices: after {wrong:,} of {wrong + right:,} of them, first on "
            f"{row_label(dates, int(shift_rows[np.argmax(stayed)]))}, the columns did not move up. So jumps between "
            "contracts count as returns. Pass this market's own expiries.",
            DataWarning,
        )


def warn_of_hidden_rolls(frame: pd.DataFrame) -> None:
    """Warn if futures that came without expiries or `futures_prev` seem to jump from one contract to the next.

    The futures returns are regressed on the spot returns. For each of `EXPIRY_RULES`, a rank test then asks whether
    the residuals are unusually large on the days after that rule's expiries.
    """
    days = days_of(frame.index)
    if len(days) < _HIDDEN_ROLLS_MIN_ROWS or weekdays_per_row(days) != 1:
        return
    spot, futures = np.diff(np.log(frame[["spot", "futures"]].to_numpy().T))
    if not spot.std() * futures.std() > 0:
        return
    residuals = futures - spot * (spot @ futures) / (spot @ spot)
    ranks = pd.Series(np.abs(residuals)).rank(pct=True).to_numpy()
    calendar = TradingCalendar(days, holidays=[])
    for name, rule in EXPIRY_RULES.items():
        rows = np.unique(days.searchsorted(rule.expiries_around(days, calendar), side="right"))
        after_expiry = rows[(rows > 0) & (rows < len(days))] - 1  # The return into row t has the index t - 1.
        # The spot price may be the one that jumps on those days, and then the futures are not at fault.
        futures_excess = np.mean(futures[after_expiry] ** 2) / futures.var()
        spot_excess = np.mean(spot[after_expiry] ** 2) / spot.var()
        # Without jumps, the percentile ranks are uniform, with the mean 1/2 and the variance 1/12.
        z_statistic = (ranks[after_expiry].mean() - 0.5) * np.sqrt(12 * len(after_expiry))
        if futures_excess > spot_excess and z_statistic > _HIDDEN_ROLLS_Z:
            largest = after_expiry[np.abs(residuals[after_expiry]).argmax()]
            warn(
                f"The futures jump against the spot on the days after {name!r} expiries, as by "
                f"{100 * futures[largest]:.1f}% on {row_label(frame.index, largest + 1)}. If they are a front-month "
                "series, those jumps are no returns: pass futures_prev, or use "
                f"from_contracts(spot, prices, {name!r}).",
                DataWarning,
            )
            return
