"""Which contract each price in a table belongs to.

A table of futures prices has a row for each date. Its columns are either contracts, each with one expiry, or
positions, whose contracts change at every expiry. The form of the user's `expiries` tells which is meant. This file
turns every such form into the same two arrays: the sorted expiries, and the number of the contract behind each price.
"""

import re
from collections.abc import Mapping
from itertools import takewhile

import numpy as np
import pandas as pd

from lmgarch._data.containers import dated_frame, to_pandas_if_foreign
from lmgarch._data.dates.parsing import row_label
from lmgarch._prices.reading import by_date, with_comparable_dates
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array, Data
from lmgarch.hedging._contracts.expiries import (
    RECENT_CONTRACTS,
    extend_expiries,
    is_rule_name,
    nearby_expiry,
    sorted_expiries,
)
from lmgarch.hedging._contracts.trading_days import TradingCalendar, days_of

_UNKNOWN_CONTRACT = -1
_MAX_PRICES_AFTER_EXPIRY = 3  # A column with more distinct prices after its expiry is probably a position.


def _matched_by_name(expiries: pd.DataFrame, price_columns: pd.Index) -> pd.DataFrame:
    """Select the columns of `expiries` that are named after the first columns of prices, as "f1_expiry" is after "f1".

    If no names match, or if they match ambiguously, `expiries` is returned as it is.
    """
    matches_by_price = [
        [column for column in expiries if re.match(rf"{re.escape(str(name))}(\D|$)", str(column))]
        for name in price_columns
    ]
    if any(matches_by_price) and all(len(matches) <= 1 for matches in matches_by_price):
        return expiries[[matches[0] for matches in takewhile(bool, matches_by_price)]]
    return expiries


def _expiries_of_positions(prices: pd.DataFrame, expiries: Data) -> Array:
    """Align a Series or DataFrame of expiries by date with `prices`. It may cover only the first few positions."""
    frame = _matched_by_name(by_date(dated_frame(pd.DataFrame(expiries), "expiries"), "expiries"), prices.columns)
    if not 0 < frame.shape[1] <= prices.shape[1]:
        raise ValueError(f"expiries must have a column for each of {listed(prices.columns)}, or for the first few.")
    comparable = with_comparable_dates({"prices": prices, "expiries": frame})
    aligned = comparable["expiries"].reindex(comparable["prices"].index)
    table = np.column_stack([days_of(column) for _, column in aligned.items()])
    out_of_order = (table[:, 1:] <= table[:, :-1]).any(axis=1)
    if out_of_order.any():
        date = row_label(prices.index, int(out_of_order.argmax()))
        raise ValueError(f"On {date} the expiries do not rise from column to column. Put the nearest position first.")
    return table


def _is_rule_or_list(expiries: Data) -> bool:
    """Return whether `expiries` is a rule or a plain list of dates, tied to neither the rows nor the columns."""
    if isinstance(expiries, pd.Series):
        return expiries.index.dtype.kind in "iu" or pd.Index(expiries).equals(expiries.index)
    return is_rule_name(expiries) or np.ndim(expiries) == 1


def _warn_if_prices_outlive_expiry(prices: pd.DataFrame, first_expiry: np.datetime64) -> None:
    """Warn if the first column, which was taken for a contract, keeps changing after that contract's expiry."""
    if prices.iloc[days_of(prices.index) > first_expiry, 0].nunique() > _MAX_PRICES_AFTER_EXPIRY:
        warn(
            f"There is one expiry for each column, so they are taken for contracts. But {prices.columns[0]!r} "
            "goes on moving after its expiry. If they are positions, add the next expiry to the list.",
            DataWarning,
        )


def _expiry_table(prices: pd.DataFrame, expiries: Data, calendar: TradingCalendar) -> tuple[Array, Array | None]:
    """Return the expiry behind each price, as an array of dates by columns, and the list of all expiries.

    The table may cover only the first few columns of `prices`. The list is None unless a rule or a list was given.
    """
    expiries = to_pandas_if_foreign(expiries)
    has_labels = isinstance(expiries, Mapping | pd.Series)
    if isinstance(expiries, Mapping) and all(isinstance(value, pd.Series) for value in expiries.values()):
        expiries = pd.DataFrame(expiries)
    if isinstance(expiries, Mapping) or (isinstance(expiries, pd.Series) and prices.columns[0] in expiries.index):
        if absent := [name for name in prices.columns if name not in expiries]:
            raise ValueError(f"expiries has no date for the contracts {listed(absent[:5])}.")
        expiries = [expiries[name] for name in prices.columns]

    # With exactly one date for each column, the columns are contracts.
    if not isinstance(expiries, pd.Series | pd.DataFrame) and np.shape(expiries) == prices.shape[1:]:
        table = np.tile(days_of(expiries), (len(prices), 1))
        if not has_labels:
            _warn_if_prices_outlive_expiry(prices, table[0, 0])
        return table, None

    # In every other case they are positions.
    if _is_rule_or_list(expiries):
        if prices.iloc[:, 0].isna().mean() > 0.5:
            raise ValueError(
                f"With a rule or a list of expiries the columns are positions, but {prices.columns[0]!r} is mostly "
                "empty. If they are contracts, pass a dict of expiries by column."
            )
        days = days_of(prices.index)
        all_expiries = sorted_expiries(expiries, days, calendar, extra_contracts=prices.shape[1])
        return nearby_expiry(all_expiries, days)[:, None], all_expiries
    if isinstance(expiries, pd.Series | pd.DataFrame):
        return _expiries_of_positions(prices, expiries), None
    raise ValueError(
        f"expiries must give the last trading day for each of the {prices.shape[1]} columns of prices, or be a "
        "list of all expiries, or a rule such as 'month-end'."
    )


def number_contracts(prices: pd.DataFrame, expiries: Data, calendar: TradingCalendar) -> tuple[Array, Array]:
    """Return all expiries in order, and an array in the shape of `prices` with the number of each price's contract.

    A contract's number is its index among those expiries. The number is -1 where the contract is unknown.
    """
    table, all_expiries = _expiry_table(prices, expiries, calendar)
    if np.isnat(table).all():
        raise ValueError("expiries has no date for any of the prices. Index it by their dates, or by their columns.")
    if all_expiries is None:
        all_expiries = np.unique(table[~np.isnat(table)])
    columns_with_expiry = table.shape[1]
    if len(all_expiries) > 1:
        # On the last rows, the columns without an expiry may hold contracts that come after all the known ones.
        extra_contracts = prices.shape[1] - columns_with_expiry
        all_expiries = extend_expiries(all_expiries, all_expiries[-RECENT_CONTRACTS:], extra_contracts, calendar)

    contracts = np.full(prices.shape, _UNKNOWN_CONTRACT)
    for column in range(columns_with_expiry):
        expiry = table[:, column]
        contracts[:, column] = np.where(np.isnat(expiry), _UNKNOWN_CONTRACT, all_expiries.searchsorted(expiry))
    # Each further position holds the contract after that of the position before it.
    for column in range(columns_with_expiry, prices.shape[1]):
        previous = contracts[:, column - 1]
        contracts[:, column] = np.where(previous == _UNKNOWN_CONTRACT, _UNKNOWN_CONTRACT, previous + 1)
    return all_expiries, np.where(contracts < len(all_expiries), contracts, _UNKNOWN_CONTRACT)
