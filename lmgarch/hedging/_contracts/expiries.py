"""The last trading days of contracts: by an exchange's rule, from a list, and beyond the known ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmgarch._utils.arguments import one_of
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.trading_days import OpenDays, days_of, stride

_ROWS_AHEAD = 1000  # how far a market's calendar runs beyond its data


@dataclass(frozen=True)
class Rule:
    """A contract expires in every `step`-th month, so many trading days `before` a `day` that its first gives."""

    day: Callable[[Array], Array]
    before: int = 0
    step: int = 1

    def dates(self, months: Array, calendar: OpenDays) -> Array:
        days = self.day(months.astype("datetime64[D]"))
        return np.busday_offset(days, -self.before, "backward", busdaycal=calendar.planned(days))

    def around(self, days: Array, calendar: OpenDays, more: int = 1) -> Array:
        """From before the first of the days, to so many `more` after the last."""
        first, last = days[[0, -1]].astype("datetime64[M]").astype(int)
        months = np.arange(first - self.step, last + self.step * (more + 1) + 1)
        return np.unique(self.dates(months[(months + 1) % self.step == 0].astype("datetime64[M]"), calendar))


def _last_day(first: Array) -> Array:
    return (first.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1


def _third_friday(first: Array) -> Array:
    return np.busday_offset(first, 2, roll="forward", weekmask="Fri")


RULES = {
    "month-end": Rule(_last_day),
    "third-friday": Rule(_third_friday, step=3),
    "third-friday-monthly": Rule(_third_friday),
    "crude": Rule(lambda first: first + 24, before=3),
}


def is_rule(expiries: Data) -> bool:
    """Text without a digit can be no date."""
    return isinstance(expiries, str) and not any(letter.isdigit() for letter in expiries)


def schedule(expiries: Data, days: Array, calendar: OpenDays, more: int) -> Array:
    """All expiries in order, from a rule's name or a list."""
    if is_rule(expiries):
        name = "-".join(expiries.lower().replace("_", " ").split())
        return RULES[one_of("The expiry rule", name, RULES)].around(days, calendar, more)
    dates = days_of(list(expiries))
    if np.isnat(dates).all():
        raise ValueError("The list of expiries has no dates.")
    return np.unique(dates[~np.isnat(dates)])


def expiry_of(expiries: Array, contracts: Array) -> Array:
    """By each contract's place among the `expiries`. Beyond them it is unknown."""
    return np.append(expiries, np.datetime64("NaT", "D"))[np.minimum(contracts, len(expiries))]


def nearest(expiries: Array, days: Array) -> Array:
    """The first expiry on or after each day. It is unknown where the list has not begun, or has ended."""
    found = expiry_of(expiries, expiries.searchsorted(days))
    early = days < expiries[0] - np.diff(expiries).max() if len(expiries) > 1 else False
    return np.where(early, np.datetime64("NaT", "D"), found)


def held_through_rolls(expiries: Array, days: Array, rolls: Array) -> Array:
    """The expiry of a continuous series' contract. On the days `rolls` it leaves the nearby, if none just expired."""
    at = expiries.searchsorted(days)
    for day in rolls:
        left = expiries.searchsorted(day - 5)
        at[(days >= day) & (at == left)] += 1
    return np.where(np.isnat(nearest(expiries, days)), np.datetime64("NaT", "D"), expiry_of(expiries, at))


def continued(expiries: Array, recent: Array, count: int, calendar: OpenDays) -> Array:
    """Followed by `count` more: by the rule that the `recent` ones obey, or failing that, as far apart as they are."""
    months, ahead = recent.astype("datetime64[M]"), np.arange(1, count + 1)
    steps = np.diff(months).astype(int)
    if len(recent) > 2 and steps.min() and np.mean(steps == steps.min()) >= 0.75:
        shares = {rule: np.mean(rule.dates(months, calendar) == recent) for rule in RULES.values()}
        rule = max(shares, key=lambda rule: shares[rule])
        if shares[rule] >= 0.75:
            later = expiries[-1].astype("datetime64[M]") + steps.min() * ahead
            return np.append(expiries, rule.dates(later, calendar))
    later = expiries[-1] + np.round(np.diff(recent).astype(float).mean() * ahead).astype(int)
    return np.append(expiries, np.busday_offset(later, 0, roll="backward", busdaycal=calendar.actual))


def continued_calendar(expiry: pd.Series, known: Array, holidays: Dates | None) -> pd.Series:
    """The expiry of the contract held, followed by that on later trading days.

    Rolls come as long before expiry as the recent ones did. Contracts are `continued` after the `known` expiries.
    """
    days, held = days_of(expiry.index), days_of(expiry)
    ends, step, calendar = np.flatnonzero(held[1:] > held[:-1])[-8:], stride(days), OpenDays(days, holidays)
    rows = calendar.for_rows(step)
    later = np.busday_offset(days[-1], step * np.arange(1, _ROWS_AHEAD * bool(step) + 1), "backward", busdaycal=rows)
    contracts, lead = np.union1d(held[-1:], known[known > held[-1]]), 0
    if len(ends):
        lead = int(np.median(np.busday_count(days[ends], held[ends], busdaycal=rows)))
        contracts = continued(contracts, np.append(held[ends], held[-1]), _ROWS_AHEAD, calendar)
    which = np.busday_offset(contracts, -max(lead - step // 2, 0), "backward", busdaycal=rows).searchsorted(later)
    inside = (which < len(contracts)) & (later < np.datetime64("2250"))
    index = pd.DatetimeIndex(later[inside]) + (expiry.index[-1] - expiry.index[-1].normalize())
    values = np.append(held, contracts[which[inside]]).astype("datetime64[ns]")
    return pd.Series(values, expiry.index.append(index.tz_localize(expiry.index.tz)))


def days_to(expiry: pd.Series) -> pd.Series:
    """Calendar days from each date to its expiry."""
    return pd.Series((days_of(expiry) - days_of(expiry.index)).astype(float), expiry.index)
