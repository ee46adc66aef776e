"""Spot and futures prices on their common days, each beside its own previous value."""

import numpy as np
import pandas as pd

from lmgarch._data.containers import native
from lmgarch._data.dates.parsing import place
from lmgarch._prices import reading as prices
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Data, Dates
from lmgarch.hedging._contracts import expiries, rolls
from lmgarch.hedging._contracts.trading_days import OpenDays, days_of


def _by_day(expiry: Data, series: dict[str, pd.Series], holidays: Dates | None) -> pd.Series:
    """From a rule, or a list of the contracts' expiries."""
    futures = series["futures"].dropna()
    days = days_of(futures.index)
    dates = expiries.schedule(expiry, days, OpenDays(days, holidays), 2)
    _, rolled = rolls.jumps(series["futures"], series.get("futures_prev", series["futures"].shift()))
    held = expiries.held_through_rolls(dates, days, days[rolled.to_numpy()])
    return pd.Series(held.astype("datetime64[ns]"), futures.index)


def read(spot: Data, futures: Data, futures_prev: Data, expiry: Data, holidays: Dates | None) -> dict[str, pd.Series]:
    """By role, on one clock."""
    given = {"spot": spot, "futures": futures} | ({} if futures_prev is None else {"futures_prev": futures_prev})
    series = {role: prices.price_series(data, role) for role, data in given.items()}
    if (expiry := native(expiry)) is not None:
        if expiries.is_rule(expiry) or (np.ndim(expiry) == 1 and not isinstance(expiry, pd.Series)):
            expiry = _by_day(expiry, series, holidays)
        elif np.ndim(expiry) == 0:
            expiry = pd.Series(expiry, series["futures"].index)
        expiry = prices.by_date(prices.one_column(expiry, "expiry"), "expiry")
        series["expiry"] = pd.Series(prices.as_days(expiry, "expiry"), expiry.index)
    return prices.in_one_time_zone(series)


def _common_days(spot: pd.Series, futures: pd.Series) -> pd.DataFrame:
    both = pd.concat({"spot": spot.dropna(), "futures": futures.dropna()}, axis=1, join="inner").sort_index()
    if len(both) < 2:
        spans = [
            f"{role} runs from {place(days, 0)} to {place(days, -1)}" if len(days) else f"{role} has no prices"
            for role, days in (("spot", spot.dropna().index), ("futures", futures.dropna().index))
        ]
        raise ValueError(f"spot and futures have {'only one' if len(both) else 'no'} common dates: {', '.join(spans)}.")
    if both["spot"].equals(both["futures"]):
        raise ValueError("spot and futures are identical, as if the same column were given twice.")
    return both


def _with_expiry(frame: pd.DataFrame, expiry: pd.Series) -> pd.DataFrame:
    expiry = expiry.reindex(frame.index)
    if expiry.hasnans:
        raise ValueError(f"expiry is missing on {place(frame.index, expiry.isna().argmax())}. Fill it in.")
    days = expiries.days_to(expiry)
    if (days < 0).any():
        raise ValueError(
            f"On {place(frame.index, (days < 0).argmax())}, the contract has already expired. Mend expiry."
        )
    return frame.assign(expiry=expiry, days=days)


def aligned(series: dict[str, pd.Series], exclude: Dates | None) -> pd.DataFrame:
    """The columns spot, futures, spot_prev, futures_prev, and with expiries, expiry and days."""
    if "futures_prev" in series and series["futures_prev"].equals(series["futures"]):
        raise ValueError("futures_prev and futures are identical, as if the same column were given twice.")
    frame = _common_days(series["spot"], series["futures"])
    dates = prices.in_zone([] if exclude is None else exclude, frame.index, "exclude")
    days = frame.index.normalize()
    stray = ~(dates.isin(frame.index) | dates.isin(days)) & (dates >= days[0]) & (dates <= days[-1])
    if stray.any():
        raise ValueError(f"exclude names {place(dates, stray.argmax())}, which is not a day of both spot and futures.")
    unwanted = pd.Series(frame.index.isin(dates) | days.isin(dates), frame.index)
    frame = frame[~unwanted | ((frame > 0) & np.isfinite(frame)).all(axis=1)]
    remedy = "Leave the day out with exclude=['{date}']."
    prices.check_positive(frame, remedy)

    # The change over days that were dropped is the sum of the daily changes, each within one contract.
    gaps = rolls.roll_gaps(series["futures"], series.get("futures_prev"), series.get("expiry"))
    rows = frame.index.searchsorted(gaps.index)
    summed, unknown = (np.bincount(rows, part, len(frame))[: len(frame)] for part in (gaps.fillna(0.0), gaps.isna()))
    frame = frame.assign(spot_prev=frame["spot"].shift(), futures_prev=frame["futures"].shift() + summed)
    lost = (unknown > 0) & frame["spot_prev"].notna().to_numpy()
    if lost.any():
        warn(
            f"The new contract's previous price is missing at {lost.sum()} rolls, first on "
            f"{place(frame.index, lost.argmax())}. The returns of those days are left out.",
            DataWarning,
        )
    frame = frame[~lost & ~unwanted[frame.index]].copy()
    frame.iloc[:1, 2:] = np.nan
    prices.check_positive(frame, remedy)
    prices.warn_of_gap(frame.index, remedy, (frame["spot_prev"] == frame["spot"].shift()).to_numpy(int)[1:])
    if len(series) == 2:
        rolls.warn_of_hidden_rolls(frame)
    return _with_expiry(frame, series["expiry"]) if "expiry" in series else frame
