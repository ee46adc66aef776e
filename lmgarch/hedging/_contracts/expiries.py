"""The expiries of futures contracts: from an exchange's rule, from a list, and extended beyond the known ones.

An array of `expiries` is sorted and has one day for each contract. A contract's number is its index in that array. The
*nearby* is the contract that expires next. To *roll* is to move from one contract into a later one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmgarch._utils.arguments import one_of
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.trading_days import TradingCalendar, days_of, weekdays_per_row

RECENT_CONTRACTS = 9  # Later expiries and rolls are predicted from this many of the latest contracts.
_MIN_AGREEMENT = 0.75  # A pattern is continued only if this share of the recent expiries follows it.
_ROWS_AHEAD = 1000  # A market's calendar runs this many rows beyond its data.
_JUST_EXPIRED = 5  # A roll at most this many calendar days after an expiry is the roll out of the expired contract.
_END_OF_CALENDAR = np.datetime64("2250")  # Timestamps in nanoseconds overflow in 2262.
_UNKNOWN = np.datetime64("NaT", "D")


@dataclass(frozen=True)
class ExpiryRule:
    """An exchange's rule for the last trading day of its contracts.

    Attributes
    ----------
    reference_day : callable
        Maps the first day of each month to the day from which the rule counts. If the market is closed on that day,
        the count starts from the trading day before it.
    days_before : int
        The contract expires this many trading days before the reference day.
    months_apart : int
        1 for monthly contracts, and 3 for those of March, June, September and December.
    """

    reference_day: Callable[[Array], Array]
    days_before: int = 0
    months_apart: int = 1

    def expiries_in(self, months: Array, calendar: TradingCalendar) -> Array:
        """Return the expiry in each of `months`, whose type is ``datetime64[M]``."""
        days = self.reference_day(months.astype("datetime64[D]"))
        return np.busday_offset(days, -self.days_before, "backward", busdaycal=calendar.for_expiries(days))

    def expiries_around(self, days: Array, calendar: TradingCalendar, extra_contracts: int = 1) -> Array:
        """Return all expiries from before the first of `days` until at least `extra_contracts` after the last."""
        first, last = days[[0, -1]].astype("datetime64[M]").astype(int)
        months = np.arange(first - self.months_apart, last + self.months_apart * (extra_contracts + 1) + 1)
        # Month 0 is a January, so with three months apart this keeps March, June, September and December.
        contract_months = months[(months + 1) % self.months_apart == 0]
        return np.unique(self.expiries_in(contract_months.astype("datetime64[M]"), calendar))


def _last_day(month_starts: Array) -> Array:
    return (month_starts.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1


def _third_friday(month_starts: Array) -> Array:
    return np.busday_offset(month_starts, 2, roll="forward", weekmask="Fri")


def _twenty_fifth(month_starts: Array) -> Array:
    return month_starts + 24


EXPIRY_RULES = {
    "month-end": ExpiryRule(_last_day),
    "third-friday": ExpiryRule(_third_friday, months_apart=3),
    "third-friday-monthly": ExpiryRule(_third_friday),
    "crude": ExpiryRule(_twenty_fifth, days_before=3),
}


def is_rule_name(expiries: Data) -> bool:
    """Return whether the user's `expiries` are meant as the name of a rule. Text without a digit cannot be a date."""
    return isinstance(expiries, str) and not any(letter.isdigit() for letter in expiries)


def sorted_expiries(expiries: Data, days: Array, calendar: TradingCalendar, extra_contracts: int) -> Array:
    """Return all expiries in order, from a list of dates or from the name of a rule.

    A rule is applied to the range of `days`, and to `extra_contracts` after them.
    """
    if is_rule_name(expiries):
        name = "-".join(expiries.lower().replace("_", " ").split())
        rule = EXPIRY_RULES[one_of("The expiry rule", name, EXPIRY_RULES)]
        return rule.expiries_around(days, calendar, extra_contracts)
    dates = days_of(list(expiries))
    if np.isnat(dates).all():
        raise ValueError("The list of expiries has no dates.")
    return np.unique(dates[~np.isnat(dates)])


def expiry_of(expiries: Array, contracts: Array) -> Array:
    """Return the expiry for each contract number, or NaT for a number beyond the known `expiries`."""
    return np.append(expiries, _UNKNOWN)[np.minimum(contracts, len(expiries))]


def nearby_expiry(expiries: Array, days: Array) -> Array:
    """Return the first expiry on or after each day, or NaT where the `expiries` do not cover that day."""
    nearby = expiry_of(expiries, expiries.searchsorted(days))
    if len(expiries) < 2:
        return nearby
    # On a day long before the first expiry, the nearby was probably an earlier contract that the list lacks.
    too_early = days < expiries[0] - np.diff(expiries).max()
    return np.where(too_early, _UNKNOWN, nearby)


def expiry_held(expiries: Array, days: Array, roll_dates: Array) -> Array:
    """Return, for each day, the expiry of the contract that a continuous series holds.

    The series holds the nearby, except that it holds the next contract from each of `roll_dates` until the nearby
    expires. A roll just after an expiry changes nothing, because the series has then moved into the new nearby.
    """
    contracts = expiries.searchsorted(days)
    for roll_date in roll_dates:
        old_contract = expiries.searchsorted(roll_date - _JUST_EXPIRED)
        contracts[(days >= roll_date) & (contracts == old_contract)] += 1
    return np.where(np.isnat(nearby_expiry(expiries, days)), _UNKNOWN, expiry_of(expiries, contracts))


def extend_expiries(expiries: Array, recent: Array, count: int, calendar: TradingCalendar) -> Array:
    """Return `expiries` followed by `count` later ones.

    If most of the `recent` expiries are evenly spaced in months and obey one of `EXPIRY_RULES`, the later ones follow
    that rule. Otherwise they are as many days apart as the recent ones are on average.
    """
    contracts_ahead = np.arange(1, count + 1)
    months = recent.astype("datetime64[M]")
    months_apart = np.diff(months).astype(int)
    if len(recent) > 2 and months_apart.min() and np.mean(months_apart == months_apart.min()) >= _MIN_AGREEMENT:
        agreement = {rule: np.mean(rule.expiries_in(months, calendar) == recent) for rule in EXPIRY_RULES.values()}
        best_rule = max(agreement, key=lambda rule: agreement[rule])
        if agreement[best_rule] >= _MIN_AGREEMENT:
            later_months = expiries[-1].astype("datetime64[M]") + months_apart.min() * contracts_ahead
            return np.append(expiries, best_rule.expiries_in(later_months, calendar))
    mean_days_apart = np.diff(recent).astype(float).mean()
    later_days = expiries[-1] + np.round(mean_days_apart * contracts_ahead).astype(int)
    return np.append(expiries, np.busday_offset(later_days, 0, roll="backward", busdaycal=calendar.actual))


def extend_expiry_held(expiry: pd.Series, known_expiries: Array, holidays: Dates | None) -> pd.Series:
    """Continue `expiry`, which gives the expiry of the contract held on each date, over the coming trading days.

    The coming contracts are those among `known_expiries`, and after them those that `extend_expiries` predicts. The
    series rolls out of each one a fixed number of trading days before its expiry: the median of the recent rolls.
    """
    days, held = days_of(expiry.index), days_of(expiry)
    step = weekdays_per_row(days)
    calendar = TradingCalendar(days, holidays)
    row_calendar = calendar.for_rows(step)
    rows_ahead = _ROWS_AHEAD if step else 0  # Intraday rows are not continued.
    later_days = np.busday_offset(days[-1], step * np.arange(1, rows_ahead + 1), "backward", busdaycal=row_calendar)

    coming_expiries = np.union1d(held[-1:], known_expiries[known_expiries > held[-1]])
    rows_before_roll = np.flatnonzero(held[1:] > held[:-1])[-(RECENT_CONTRACTS - 1) :]
    days_early = 0
    if len(rows_before_roll):
        past_expiries = held[rows_before_roll]
        days_early = int(np.median(np.busday_count(days[rows_before_roll], past_expiries, busdaycal=row_calendar)))
        # A contract lasts for at least one row, so one contract for each row ahead is always enough.
        coming_expiries = extend_expiries(coming_expiries, np.append(past_expiries, held[-1]), _ROWS_AHEAD, calendar)
    # With weekly rows, a contract's last row lies on average about half a step before the day of its roll.
    days_early = max(days_early - step // 2, 0)
    last_days_held = np.busday_offset(coming_expiries, -days_early, "backward", busdaycal=row_calendar)

    contracts = last_days_held.searchsorted(later_days)
    covered = (contracts < len(coming_expiries)) & (later_days < _END_OF_CALENDAR)
    time_of_day = expiry.index[-1] - expiry.index[-1].normalize()
    later_index = (pd.DatetimeIndex(later_days[covered]) + time_of_day).tz_localize(expiry.index.tz)
    values = np.append(held, coming_expiries[contracts[covered]]).astype("datetime64[ns]")
    return pd.Series(values, expiry.index.append(later_index))


def days_to_expiry(expiry: pd.Series) -> pd.Series:
    """Return the number of calendar days from each date in the index of `expiry` to the expiry on that date."""
    return pd.Series((days_of(expiry) - days_of(expiry.index)).astype(float), expiry.index)
