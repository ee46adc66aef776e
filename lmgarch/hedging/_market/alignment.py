"""From the user's series to a market's `data`: spot and futures on their common days, each with its previous price.

The `series` in this file are a dict with the keys "spot" and "futures", and if the user gave them, "futures_prev" and
"expiry". The main task is to keep every futures return within one contract, also where days are dropped.
"""

import numpy as np
import pandas as pd

from lmgarch._data.containers import to_pandas_if_foreign
from lmgarch._data.dates.parsing import row_label
from lmgarch._prices.reading import (
    as_days,
    by_date,
    check_positive,
    in_zone,
    one_column,
    price_series,
    warn_of_gap,
    with_comparable_dates,
)
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.expiries import days_to_expiry, expiry_held, is_rule_name, sorted_expiries
from lmgarch.hedging._contracts.rolls import price_gaps, roll_gaps, warn_of_hidden_rolls
from lmgarch.hedging._contracts.trading_days import TradingCalendar, days_of

_EXCLUDE_REMEDY = "Leave the day out with exclude=['{date}']."


def _expiry_by_date(expiries: Data, series: dict[str, pd.Series], holidays: Dates | None) -> pd.Series:
    """Turn a rule or a list of `expiries` into the expiry of the contract held on each date.

    The rolls are taken to be on the days when ``futures_prev`` differs from the previous row's price.
    """
    futures = series["futures"]
    dates = futures.dropna().index
    days = days_of(dates)
    all_expiries = sorted_expiries(expiries, days, TradingCalendar(days, holidays), extra_contracts=2)
    _, is_roll = price_gaps(futures, series.get("futures_prev", futures.shift()))
    held = expiry_held(all_expiries, days, roll_dates=days[is_roll.to_numpy()])
    return pd.Series(held.astype("datetime64[ns]"), dates)


def read_series(
    spot: Data, futures: Data, futures_prev: Data, expiry: Data, holidays: Dates | None
) -> dict[str, pd.Series]:
    """Read the arguments of `SpotFutures` into Series that are sorted by date and share one time zone."""
    series = {"spot": price_series(spot, "spot"), "futures": price_series(futures, "futures")}
    if futures_prev is not None:
        series["futures_prev"] = price_series(futures_prev, "futures_prev")
    expiry = to_pandas_if_foreign(expiry)
    if expiry is not None:
        if is_rule_name(expiry) or (np.ndim(expiry) == 1 and not isinstance(expiry, pd.Series)):
            expiry = _expiry_by_date(expiry, series, holidays)
        elif np.ndim(expiry) == 0:  # A single date means that one contract is held throughout.
            expiry = pd.Series(expiry, series["futures"].index)
        expiry = by_date(one_column(expiry, "expiry"), "expiry")
        series["expiry"] = pd.Series(as_days(expiry, "expiry"), expiry.index)
    return with_comparable_dates(series)


def later_prices_note(series: dict[str, pd.Series]) -> str:
    """Return a phrase that says which of spot and futures ends later, and when. It is empty if they end together."""
    last_dates = {role: series[role].dropna().index[-1:] for role in ("spot", "futures")}
    earlier, later = sorted(last_dates, key=lambda role: last_dates[role][0])
    if last_dates[later][0] > last_dates[earlier][0]:
        return f"the {later} prices run to {row_label(last_dates[later], 0)}"
    return ""


def _common_days(spot: pd.Series, futures: pd.Series) -> pd.DataFrame:
    """Return the two prices on the dates when both are known."""
    both = pd.concat({"spot": spot.dropna(), "futures": futures.dropna()}, axis=1, join="inner").sort_index()
    if len(both) < 2:
        spans = [
            f"{role} runs from {row_label(days, 0)} to {row_label(days, -1)}" if len(days) else f"{role} has no prices"
            for role, days in (("spot", spot.dropna().index), ("futures", futures.dropna().index))
        ]
        shared = "only one common date" if len(both) else "no common dates"
        raise ValueError(f"spot and futures have {shared}: {', '.join(spans)}.")
    if both["spot"].equals(both["futures"]):
        raise ValueError("spot and futures are identical, as if the same column were given twice.")
    return both


def _is_excluded(index: pd.DatetimeIndex, exclude: Dates | None) -> pd.Series:
    """Return whether `exclude` names each row, by its timestamp or by its day. Dates outside the data are ignored."""
    dates = in_zone([] if exclude is None else exclude, index, "exclude")
    days = index.normalize()
    unmatched = ~(dates.isin(index) | dates.isin(days)) & (dates >= days[0]) & (dates <= days[-1])
    if unmatched.any():
        date = row_label(dates, unmatched.argmax())
        raise ValueError(f"exclude names {date}, which is not a day of both spot and futures.")
    return pd.Series(index.isin(dates) | days.isin(dates), index)


def _with_previous_prices(frame: pd.DataFrame, series: dict[str, pd.Series]) -> tuple[pd.DataFrame, Array]:
    """Add the columns ``spot_prev`` and ``futures_prev``, and mark the rows whose futures return is unknown.

    The futures may have traded on days that `frame` lacks. Their change since the previous row is the sum of the daily
    changes, each within one contract. So all roll gaps since that row are added to its price.
    """
    gaps = roll_gaps(series["futures"], series.get("futures_prev"), series.get("expiry"))
    count = len(frame)
    rows = frame.index.searchsorted(gaps.index)  # Each gap belongs to the first row on or after its date.
    summed_gaps = np.bincount(rows, weights=gaps.fillna(0.0), minlength=count)[:count]
    unknown_gaps = np.bincount(rows, weights=gaps.isna(), minlength=count)[:count]
    frame = frame.assign(spot_prev=frame["spot"].shift(), futures_prev=frame["futures"].shift() + summed_gaps)
    return_is_unknown = (unknown_gaps > 0) & frame["spot_prev"].notna().to_numpy()
    if return_is_unknown.any():
        warn(
            f"The new contract's previous price is missing at {return_is_unknown.sum()} rolls, first on "
            f"{row_label(frame.index, return_is_unknown.argmax())}. The returns of those days are left out.",
            DataWarning,
        )
    return frame, return_is_unknown


def _with_expiry(frame: pd.DataFrame, expiry: pd.Series) -> pd.DataFrame:
    """Add the columns ``expiry`` and ``days``, after checking that every row has a contract that is still traded."""
    expiry = expiry.reindex(frame.index)
    if expiry.hasnans:
        raise ValueError(f"expiry is missing on {row_label(frame.index, expiry.isna().argmax())}. Fill it in.")
    days = days_to_expiry(expiry)
    if (days < 0).any():
        raise ValueError(
            f"On {row_label(frame.index, (days < 0).argmax())}, the contract has already expired. Correct expiry."
        )
    return frame.assign(expiry=expiry, days=days)


def align(series: dict[str, pd.Series], exclude: Dates | None) -> pd.DataFrame:
    """Return a market's `data`, without the returns of the days in `exclude`."""
    if "futures_prev" in series and series["futures_prev"].equals(series["futures"]):
        raise ValueError("futures_prev and futures are identical, as if the same column were given twice.")
    frame = _common_days(series["spot"], series["futures"])

    # An excluded day with valid prices stays for now, so that the next return starts from it. If a price is not valid,
    # the day goes at once, and the next return starts from the day before it.
    excluded = _is_excluded(frame.index, exclude)
    has_valid_prices = ((frame > 0) & np.isfinite(frame)).all(axis=1)
    frame = frame[~excluded | has_valid_prices]
    check_positive(frame, _EXCLUDE_REMEDY)

    frame, return_is_unknown = _with_previous_prices(frame, series)
    frame = frame[~return_is_unknown & ~excluded[frame.index]].copy()
    frame.iloc[:1, 2:] = np.nan  # The first row has no previous prices, even if an excluded day came before it.
    check_positive(frame, _EXCLUDE_REMEDY)  # A large negative roll gap can push futures_prev below zero.

    starts_from_previous_row = (frame["spot_prev"] == frame["spot"].shift()).to_numpy(int)[1:]
    warn_of_gap(frame.index, _EXCLUDE_REMEDY, starts_from_previous_row)
    if "futures_prev" not in series and "expiry" not in series:
        warn_of_hidden_rolls(frame)
    return _with_expiry(frame, series["expiry"]) if "expiry" in series else frame
