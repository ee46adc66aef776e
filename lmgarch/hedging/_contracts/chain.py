"""A chain of futures contracts: which contract is held on each day, and what its price is.

The holder rolls at the close of the day when the nearby has `roll_days` trading days left. Each day's price is paired
with the previous price of the same contract, so that no return spans a roll.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lmgarch._data.columns import as_floats
from lmgarch._data.containers import dated_frame
from lmgarch._data.dates.parsing import row_label
from lmgarch._prices.reading import by_date, with_comparable_dates
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.expiries import expiry_of
from lmgarch.hedging._contracts.numbering import number_contracts
from lmgarch.hedging._contracts.rolls import warn_of_wrong_expiries
from lmgarch.hedging._contracts.trading_days import TradingCalendar, days_of, weekdays_per_row

_MIN_PRICED_SHARE = 0.98  # A warning is given if the contract held has a price on a smaller share of the days.


def price_table(prices: Data, role: str) -> pd.DataFrame:
    """Read the user's table into floats by date, without empty rows. `role` names the table in an error message."""
    frame = by_date(dated_frame(prices, role), role).dropna(how="all")
    if frame.empty:
        raise ValueError(f"{role} has no values.")
    values = np.column_stack([as_floats(column, str(name)) for name, column in frame.items()])
    return pd.DataFrame(values, frame.index, frame.columns)


@dataclass(frozen=True)
class ContractChain:
    """The prices of successive futures contracts, with the rule for rolling from one to the next.

    Attributes
    ----------
    prices : DataFrame
        The prices by date, with a column for each contract or for each position.
    expiries : ndarray
        The expiries of all contracts, in order. A contract's number is its index in this array.
    contract_numbers : ndarray
        The number of the contract behind each entry of `prices`, or -1 if that is unknown.
    calendar : TradingCalendar
    position, roll_days : int
        As in `SpotFutures.from_contracts`.
    """

    prices: pd.DataFrame
    expiries: Array
    contract_numbers: Array
    calendar: TradingCalendar
    position: int
    roll_days: int

    @classmethod
    def from_input(
        cls, prices: Data, expiries: Data, position: int, roll_days: int, holidays: Dates | None
    ) -> "ContractChain":
        """Check the user's arguments, and build the chain from them."""
        position = whole_number("position", position)
        roll_days = whole_number("roll_days", roll_days, 0)
        prices = price_table(prices, "prices")
        calendar = TradingCalendar(days_of(prices.index), holidays)
        all_expiries, contract_numbers = number_contracts(prices, expiries, calendar)
        return cls(prices, all_expiries, contract_numbers, calendar, position, roll_days)

    def _trading_days(self, last_day_needed: np.datetime64) -> Array:
        """Return the days of the rows, and the other trading days up to the last expiry or `last_day_needed`."""
        days = days_of(self.prices.index)
        all_days = np.arange(days[0], max(last_day_needed, days[-1], self.expiries[-1]) + 1)
        # The calendar supplies the days after the last row. If the rows are weekly, it also fills in between them.
        from_calendar = (all_days > days[-1]) | (weekdays_per_row(days) > 1)
        is_open = np.is_busday(all_days, busdaycal=self.calendar.actual)
        return np.union1d(days, all_days[is_open & from_calendar])

    def _held_on(self, days: Array, first_listed: Array) -> Array:
        """Return the number of the contract held on each of `days`.

        `first_listed` is the contract in the first column of prices. Positions are never counted from an earlier one.
        """
        trading_days = self._trading_days(days[-1])
        # Both the days and the expiries are located among the trading days, so that roll_days can be added.
        expiry_places = np.asarray(trading_days.searchsorted(self.expiries, side="right")) - 1
        first_not_yet_rolled = expiry_places.searchsorted(trading_days.searchsorted(days) + self.roll_days)
        return np.maximum(first_not_yet_rolled, first_listed) + self.position - 1

    @cached_property
    def held(self) -> Array:
        """The number of the contract held on each row of `prices`."""
        return self._held_on(days_of(self.prices.index), self.contract_numbers[:, 0])

    def look_up(self, values: Array, rows: Array, contracts: Array) -> Array:
        """Return the entry of `values` for each pair of a row and a contract, or NaN if the row lacks that contract.

        `values` has the shape of `prices`. It may hold the prices themselves, or another field such as the highs.
        """
        is_contract = self.contract_numbers[rows] == contracts[:, None]
        return np.where(is_contract.any(axis=1), values[rows, is_contract.argmax(axis=1)], np.nan)

    def next_contract(self, index: pd.Index) -> tuple[Array, pd.Timestamp | None]:
        """Return, for each date of a market's `index`, the price of the contract to hold until the following date.

        The second result is the expiry of the contract to hold after the last date, or None if that is unknown.
        """
        days = days_of(index)
        if index.isin(self.prices.index).all():
            rows = self.prices.index.get_indexer(index)
        else:  # The market has dropped the time of day or changed the zone, so the dates are matched by day.
            rows = days_of(self.prices.index).searchsorted(days)
        step = weekdays_per_row(days)
        next_day = np.busday_offset(days[-1:], step, "backward", busdaycal=self.calendar.for_rows(step))
        contracts = np.append(self.held[rows[1:]], self._held_on(next_day, self.contract_numbers[rows[-1], 0]))
        expiry = pd.Timestamp(expiry_of(self.expiries, contracts[-1:]).astype("datetime64[ns]")[0])
        return self.look_up(self.prices.to_numpy(), rows, contracts), None if pd.isna(expiry) else expiry

    def check_expiries(self, spot: pd.Series | None = None) -> None:
        """Warn if the columns of prices do not move up when the expiries say that they should."""
        contracts = self.contract_numbers
        if contracts.shape[1] < 2:
            return
        # On these rows, the first column holds the contract that was in the second column on the row before.
        shift_rows = 1 + np.flatnonzero((contracts[1:, 0] == contracts[:-1, 1]) & (contracts[1:, 0] >= 0))
        spot_prices = None
        if spot is not None:
            comparable = with_comparable_dates({"spot": spot, "prices": self.prices})
            spot_prices = comparable["spot"].reindex(comparable["prices"].index).to_numpy()
        warn_of_wrong_expiries(self.prices.to_numpy(), shift_rows, self.prices.index, spot_prices)

    def continuous_series(self) -> pd.DataFrame:
        """Return the columns ``futures``, ``futures_prev`` and ``expiry`` of the contract held on each day.

        Days on which that contract has no price are left out, with a warning if there are many or the last is one.
        """
        values = self.prices.to_numpy()
        count = len(values)
        futures = self.look_up(values, np.arange(count), self.held)
        rows = np.flatnonzero(~np.isnan(futures))
        if len(rows) < _MIN_PRICED_SHARE * count or np.isnan(futures[-1]):
            message = (
                f"The contract to hold has no price or no expiry on {count - len(rows):,} of {count:,} days, "
                f"first on {row_label(self.prices.index, int(np.isnan(futures).argmax()))}. Supply later contracts, or "
                "lower position or roll_days."
            )
            if len(rows) < 2:
                raise ValueError(message)
            warn(f"{message} Those days are left out.", DataWarning)
        columns = {
            "futures": futures[rows],
            "futures_prev": np.append(np.nan, self.look_up(values, rows[:-1], self.held[rows[1:]])),
            "expiry": expiry_of(self.expiries, self.held[rows]).astype("datetime64[ns]"),
        }
        return pd.DataFrame(columns, index=self.prices.index[rows])
