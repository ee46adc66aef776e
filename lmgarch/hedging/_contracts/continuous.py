"""`roll_futures`, which joins futures contracts into one continuous series when there is no spot price.

A *field* is one kind of value that is recorded for every contract, such as the close, the high or the volume.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lmgarch._data.containers import to_pandas_if_foreign
from lmgarch._prices.reading import check_positive
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data, Dates
from lmgarch.hedging._contracts.chain import ContractChain, price_table

# These fields can serve as the closing price. The first that is present is used.
_CLOSE_FIELDS = ("settle", "settlement", "close", "last", "price")


def _split_fields(prices: Data) -> tuple[Data, dict[str, Data]]:
    """Return the table of closing prices, and the tables of the other fields by their names in lower case."""
    prices = to_pandas_if_foreign(prices)
    if isinstance(prices, pd.DataFrame) and prices.columns.nlevels == 2:
        # Either level of the columns may hold the fields, while the other holds the contracts.
        fields_come_first = any(str(name).lower() in _CLOSE_FIELDS for name in prices.columns.unique(0))
        level = 0 if fields_come_first else 1
        prices = {name: prices.xs(name, axis=1, level=level) for name in prices.columns.unique(level)}
    if not isinstance(prices, Mapping):
        return prices, {}
    fields = {str(name).lower(): table for name, table in prices.items()}
    close_names = [name for name in _CLOSE_FIELDS if name in fields]
    if not close_names:
        raise ValueError(f"prices has the fields {listed(prices)}, but needs one of {listed(_CLOSE_FIELDS)}.")
    close = fields.pop(close_names[0])
    # The result calls its price "close". If that price is the settlement, a field named "close" needs another name.
    return close, {"close_other" if name == "close" else name: table for name, table in fields.items()}


def roll_futures(
    prices: Data, expiries: Data, position: int = 1, roll_days: int = 10, *, holidays: Dates | None = None
) -> pd.DataFrame:
    """Join single futures contracts into one series, in which no return spans two contracts.

    Parameters
    ----------
    prices : DataFrame, or dict of DataFrames
        By date: a column for each contract, or for each position, the nearest first. For several fields, such as
        ``close``, ``high``, ``low`` and ``volume``, pass a dict of such frames, or two levels of columns. The price
        is the field ``settle``, or if there is none, ``close``.
    expiries, position, roll_days, holidays
        As in `SpotFutures.from_contracts`. Brunetti's series has ``position=2``.

    Returns
    -------
    DataFrame
        ``close`` is the price of the contract held, and ``close_prev`` is the same contract's price on the previous
        row. ``returns`` is 100 times the log of their ratio. Then come that contract's ``expiry`` and its other
        fields, named in lower case. No price is adjusted.

    Examples
    --------
    These two contracts are made up. The gap of 5 between their prices does not count as a return.

    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> dates = pd.bdate_range("2024-03-11", periods=5)
    >>> close = pd.DataFrame({"March": [100.0, 101, 100, 101, 102], "June": [105.0, 106, 105, 106, 107]}, dates)
    >>> fields = {"close": close, "high": close + 1, "low": close - 1}
    >>> series = lg.roll_futures(fields, {"March": "2024-03-15", "June": "2024-06-21"}, roll_days=2)
    >>> series["high"].tolist(), series["returns"].round(2).tolist()
    ([101.0, 102.0, 101.0, 107.0, 108.0], [nan, 1.0, -1.0, 0.95, 0.94])
    """
    close, other_fields = _split_fields(prices)
    chain = ContractChain.from_input(close, expiries, position, roll_days, holidays)
    chain.check_expiries()
    held = chain.continuous_series()
    series = pd.DataFrame({"close": held["futures"], "close_prev": held["futures_prev"]})
    check_positive(series, "Drop the row of {date}, or roll earlier.")
    series = series.assign(returns=100 * np.log(series["close"] / series["close_prev"]), expiry=held["expiry"])
    rows = chain.prices.index.get_indexer(series.index)
    for name, field in other_fields.items():
        table = price_table(field, name)
        if absent := [column for column in chain.prices if column not in table]:
            raise ValueError(f"{name} lacks the columns {listed(absent[:5])}, which the closing prices have.")
        if not table.index.isin(series.index).any():
            raise ValueError(f"{name} has no date in common with the closing prices.")
        series[name] = chain.look_up(table.reindex_like(chain.prices).to_numpy(), rows, chain.held[rows])
    return series
