"""The jumps from one contract to the next, which must not pass for returns."""

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.dates.parsing import place
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array
from lmgarch.hedging._contracts.expiries import RULES
from lmgarch.hedging._contracts.trading_days import OpenDays, days_of, stride


def jumps(futures: pd.Series, before: pd.Series) -> tuple[pd.Series, pd.Series]:
    """On each day with a price, `before` less the previous row's price, and whether that is more than rounding."""
    priced = futures.dropna()
    gaps = (before - futures.shift()).reindex(priced.index)
    return gaps, gaps.abs() > 1e-6 * priced.abs()


def roll_gaps(futures: pd.Series, before: pd.Series | None, expiry: pd.Series | None) -> pd.Series:
    """On each day with a price, the new contract less the old on the day before: 0 without a roll, NaN if unknown."""
    priced = futures.dropna().index
    rolls = pd.Series(False, priced) if expiry is None else expiry.reindex(priced).ffill().diff() > pd.Timedelta(0)
    if before is None:
        if rolls.any():
            warn(
                f"The contract rolls {rolls.sum()} times, first on {place(priced, rolls.argmax())}, and without "
                "futures_prev each jump between contracts counts as a return. Pass it, or use from_contracts.",
                DataWarning,
            )
        return pd.Series(0.0, priced)
    gaps, stray = jumps(futures, before)
    if expiry is not None:
        # Without a roll the contract is the last row's, unless the calendar is a few days off.
        early_or_late = (rolls & (gaps == 0)).astype(float).rolling(7, center=True, min_periods=1).max() > 0
        stray &= ~(rolls | early_or_late)
        gaps = gaps.where(rolls | early_or_late, 0.0)
    if stray.mean() > (0.3 if expiry is None else 0.05):
        warn(
            f"futures_prev differs from the previous row's futures on {stray.sum():,} of {len(stray):,} days, first on "
            f"{place(priced, stray.argmax())}: too many for rolls. If rows were removed, some returns span too little. "
            "Pass the futures with all their rows; for weekly data, thin out spot alone.",
            DataWarning,
        )
    return gaps.where(gaps.notna() | rolls, 0.0)


def warn_of_wrong_expiries(prices: Array, shifts: Array, dates: pd.Index, spot: Array | None) -> None:
    """The columns of `prices` are positions, which are said to move up by one on the rows `shifts`.

    Is the first then nearer to yesterday's second than to yesterday's first? The day's own move is taken out first:
    by the second column if there is a third, and otherwise by the `spot`. As that may roll too, the spread of
    the first two must also move no more than on other days.
    """
    with np.errstate(all="ignore"):
        today, before = np.log(prices[shifts].T), np.log(prices[shifts - 1].T)
        misses = today[0] - before[:2]
        if len(today) > 2:
            misses -= today[1] - before[1:3]
        elif spot is not None:
            misses -= np.log(spot[shifts] / spot[shifts - 1])
        stayed, moved = np.abs(misses)
        spreads = pd.Series(np.log(prices[:, 0] / prices[:, 1])).diff().abs().rank(pct=True)
    wrong, right = np.sum(stayed < moved), np.sum(moved < stayed)
    if (
        2 * len(shifts) < len(prices)
        and wrong
        and special.bdtr(right, wrong + right, 0.5) < 0.005
        and spreads[shifts].mean() < 0.7
    ):
        warn(
            f"The expiries do not fit the prices: after {wrong:,} of {wrong + right:,} of them, first on "
            f"{place(dates, int(shifts[np.argmax(stayed < moved)]))}, the columns did not move up. So jumps between "
            "contracts count as returns. Pass this market's own expiries.",
            DataWarning,
        )


def warn_of_hidden_rolls(frame: pd.DataFrame) -> None:
    """For futures that come without a calendar: do they leave the spot on the days after a usual expiry?"""
    days = days_of(frame.index)
    if len(days) < 250 or stride(days) != 1:
        return
    spot, futures = np.diff(np.log(frame[["spot", "futures"]].to_numpy().T))
    if not spot.std() * futures.std() > 0:
        return
    surprise = futures - spot * (spot @ futures) / (spot @ spot)
    ranks, calendar = pd.Series(np.abs(surprise)).rank(pct=True).to_numpy(), OpenDays(days, [])
    for name, rule in RULES.items():
        after = np.unique(days.searchsorted(rule.around(days, calendar), side="right"))
        after = after[(after > 0) & (after < len(days))] - 1
        # A spot price may jump on those days too. Then it is the spot, and not the futures, that moves more than usual.
        own = np.mean(futures[after] ** 2) / futures.var() > np.mean(spot[after] ** 2) / spot.var()
        if own and (ranks[after].mean() - 0.5) * np.sqrt(12 * len(after)) > 3.5:
            worst = after[np.abs(surprise[after]).argmax()]
            warn(
                f"The futures jump against the spot on the days after {name!r} expiries, as by "
                f"{100 * futures[worst]:.1f}% on {place(frame.index, worst + 1)}. If they are a front-month series, "
                f"those jumps are no returns: pass futures_prev, or use from_contracts(spot, prices, {name!r}).",
                DataWarning,
            )
            return
