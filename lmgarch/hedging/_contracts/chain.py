"""Futures contracts: which one is held, what it gained, and when it expires."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np
import pandas as pd

from lmgarch._data.columns import numbers
from lmgarch._data.containers import dated_frame, native
from lmgarch._data.dates.parsing import place
from lmgarch._prices.reading import by_date, in_one_time_zone
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.expiries import continued, expiry_of, is_rule, nearest, schedule
from lmgarch.hedging._contracts.rolls import warn_of_wrong_expiries
from lmgarch.hedging._contracts.trading_days import OpenDays, days_of, stride


def _expiry_columns(prices: pd.DataFrame, expiries: Data) -> Array:
    """The expiries of the first columns of prices, on each of their dates."""
    frame = by_date(dated_frame(pd.DataFrame(expiries), "expiries"), "expiries")
    own = [[column for column in frame if re.match(rf"{re.escape(str(name))}(\D|$)", str(column))] for name in prices]
    if any(own) and all(len(matches) <= 1 for matches in own):  # as f1_expiry is that of f1
        frame = frame[[matches[0] for matches in takewhile(bool, own)]]
    if not 0 < frame.shape[1] <= prices.shape[1]:
        raise ValueError(f"expiries must have a column for each of {listed(prices.columns)}, or for the first few.")
    aligned = in_one_time_zone({"prices": prices, "expiries": frame})
    given = np.column_stack(
        [days_of(column) for _, column in aligned["expiries"].reindex(aligned["prices"].index).items()]
    )
    if (backward := (given[:, 1:] <= given[:, :-1]).any(axis=1)).any():
        where = place(prices.index, int(backward.argmax()))
        raise ValueError(f"On {where} the expiries do not rise from column to column. Put the nearest position first.")
    return given


def _is_list(expiries: Data) -> bool:
    """Of dates that belong neither to the prices' rows nor to their columns."""
    if isinstance(expiries, pd.Series):
        return expiries.index.dtype.kind in "iu" or pd.Index(expiries).equals(expiries.index)
    return is_rule(expiries) or np.ndim(expiries) == 1


def _layout(prices: pd.DataFrame, expiries: Data, trading: OpenDays) -> tuple[Array, Array]:
    """All expiries in order, and for each price the number of its contract, or -1 where that is unknown."""
    expiries, known = native(expiries), None
    unnamed = not isinstance(expiries, Mapping | pd.Series)
    if isinstance(expiries, Mapping) and all(isinstance(item, pd.Series) for item in expiries.values()):
        expiries = pd.DataFrame(expiries)
    if isinstance(expiries, Mapping) or (isinstance(expiries, pd.Series) and prices.columns[0] in expiries.index):
        if absent := [name for name in prices.columns if name not in expiries]:
            raise ValueError(f"expiries has no date for the contracts {listed(absent[:5])}.")
        expiries = [expiries[name] for name in prices.columns]
    if not isinstance(expiries, pd.Series | pd.DataFrame) and np.shape(expiries) == prices.shape[1:]:
        given = np.tile(days_of(expiries), (len(prices), 1))
        if unnamed and prices.iloc[days_of(prices.index) > given[0, 0], 0].nunique() > 3:
            warn(
                f"There is one expiry for each column, so they are taken for contracts. But {prices.columns[0]!r} "
                "goes on moving after its expiry. If they are positions, add the next expiry to the list.",
                DataWarning,
            )
    elif _is_list(expiries):
        if prices.iloc[:, 0].isna().mean() > 0.5:
            raise ValueError(
                f"With a rule or a list of expiries the columns are positions, but {prices.columns[0]!r} is mostly "
                "empty. If they are contracts, pass a dict of expiries by column."
            )
        known = schedule(expiries, days_of(prices.index), trading, prices.shape[1])
        given = nearest(known, days_of(prices.index))[:, None]
    elif isinstance(expiries, pd.Series | pd.DataFrame):
        given = _expiry_columns(prices, expiries)
    else:
        raise ValueError(
            f"expiries must give the last trading day for each of the {prices.shape[1]} columns of prices, or be a "
            "list of all expiries, or a rule such as 'month-end'."
        )
    if np.isnat(given).all():
        raise ValueError("expiries has no date for any of the prices. Index it by their dates, or by their columns.")
    calendar = np.unique(given[~np.isnat(given)]) if known is None else known
    if len(calendar) > 1:
        calendar = continued(calendar, calendar[-9:], prices.shape[1] - given.shape[1], trading)
    number = np.full(prices.shape, -1)
    for at in range(prices.shape[1]):
        if at < given.shape[1]:
            number[:, at] = np.where(np.isnat(given[:, at]), -1, calendar.searchsorted(given[:, at]))
        else:  # further positions hold the contracts that follow
            number[:, at] = np.where(number[:, at - 1] < 0, -1, number[:, at - 1] + 1)
    return calendar, np.where(number < len(calendar), number, -1)


def price_table(prices: Data, role: str) -> pd.DataFrame:
    """Numbers by date, with a column for each contract or position."""
    frame = by_date(dated_frame(prices, role), role).dropna(how="all")
    if frame.empty:
        raise ValueError(f"{role} has no values.")
    values = np.column_stack([numbers(column, str(name)) for name, column in frame.items()])
    return pd.DataFrame(values, frame.index, frame.columns)


@dataclass(frozen=True)
class Chain:
    """Contracts are numbered by their `expiries`, and `number` has the one behind each price."""

    prices: pd.DataFrame
    expiries: Array
    number: Array
    calendar: OpenDays
    position: int
    roll_days: int

    @classmethod
    def of(cls, prices: Data, expiries: Data, position: int, roll_days: int, holidays: Dates | None) -> "Chain":
        position, roll_days = whole_number("position", position), whole_number("roll_days", roll_days, 0)
        prices = price_table(prices, "prices")
        calendar = OpenDays(days_of(prices.index), holidays)
        return cls(prices, *_layout(prices, expiries, calendar), calendar, position, roll_days)

    def _held_on(self, dates: Array, listed_first: Array) -> Array:
        days = days_of(self.prices.index)
        span = np.arange(days[0], max(dates[-1], days[-1], self.expiries[-1]) + 1)
        unseen = np.is_busday(span, busdaycal=self.calendar.actual) & ((span > days[-1]) | (stride(days) > 1))
        trading = np.union1d(days, span[unseen])
        last_days = np.asarray(trading.searchsorted(self.expiries, side="right")) - 1
        nearby = last_days.searchsorted(trading.searchsorted(dates) + self.roll_days)
        return np.maximum(nearby, listed_first) + self.position - 1

    @cached_property
    def held(self) -> Array:
        """The contract on each row."""
        return self._held_on(days_of(self.prices.index), self.number[:, 0])

    def openings(self, index: pd.Index) -> tuple[Array, pd.Timestamp | None]:
        """On each of a market's dates, the price of the contract for its next period; and the last one's expiry."""
        own, days = self.prices.index, days_of(index)
        rows = own.get_indexer(index) if index.isin(own).all() else days_of(own).searchsorted(days)
        step = stride(days)
        ahead = np.busday_offset(days[-1:], step, "backward", busdaycal=self.calendar.for_rows(step))
        contracts = np.append(self.held[rows[1:]], self._held_on(ahead, self.number[rows[-1], 0]))
        expiry = pd.Timestamp(expiry_of(self.expiries, contracts[-1:]).astype("datetime64[ns]")[0])
        return self.quotes(self.prices.to_numpy(), rows, contracts), None if pd.isna(expiry) else expiry

    def quotes(self, values: Array, rows: Array, contracts: Array) -> Array:
        """From `values`, which are laid out as the prices are."""
        match = self.number[rows] == contracts[:, None]
        return np.where(match.any(axis=1), values[rows, match.argmax(axis=1)], np.nan)

    def check(self, spot: pd.Series | None = None) -> None:
        """Warn if the columns do not move up when the expiries say so."""
        index, number = self.prices.index, self.number
        if number.shape[1] > 1:
            shifts = 1 + np.flatnonzero((number[1:, 0] == number[:-1, 1]) & (number[1:, 0] >= 0))
            if spot is not None:
                both = in_one_time_zone({"spot": spot, "prices": self.prices})
                spot = both["spot"].reindex(both["prices"].index).to_numpy()
            warn_of_wrong_expiries(self.prices.to_numpy(), shifts, index, spot)

    def rolled(self) -> pd.DataFrame:
        """The price, previous price and expiry of the contract held."""
        values, held, count = self.prices.to_numpy(), self.held, len(self.prices)
        today = self.quotes(values, np.arange(count), held)
        rows = np.flatnonzero(~np.isnan(today))
        if len(rows) < 0.98 * count or np.isnan(today[-1]):
            message = (
                f"The contract to hold has no price or no expiry on {count - len(rows):,} of {count:,} days, "
                f"first on {place(self.prices.index, int(np.isnan(today).argmax()))}. Supply later contracts, or lower "
                "position or roll_days."
            )
            if len(rows) < 2:
                raise ValueError(message)
            warn(f"{message} Those days are left out.", DataWarning)
        columns = {
            "futures": today[rows],
            "futures_prev": np.append(np.nan, self.quotes(values, rows[:-1], held[rows[1:]])),
            "expiry": expiry_of(self.expiries, held[rows]).astype("datetime64[ns]"),
        }
        return pd.DataFrame(columns, index=self.prices.index[rows])
