"""One continuous series from futures contracts, without a spot."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lmgarch._data.containers import native
from lmgarch._prices.reading import check_positive
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data, Dates
from lmgarch.hedging._contracts.chain import Chain, price_table

_CLOSES = ("settle", "settlement", "close", "last", "price")  # the first that is there is the price


def _fields(prices: Data) -> tuple[Data, dict[str, Data]]:
    """The closing prices, and each other field by its name in lower case."""
    prices = native(prices)
    if isinstance(prices, pd.DataFrame) and prices.columns.nlevels == 2:
        level = int(not any(str(name).lower() in _CLOSES for name in prices.columns.unique(0)))
        prices = {name: prices.xs(name, axis=1, level=level) for name in prices.columns.unique(level)}
    if not isinstance(prices, Mapping):
        return prices, {}
    fields = {str(name).lower(): item for name, item in prices.items()}
    if (name := next((name for name in _CLOSES if name in fields), None)) is None:
        raise ValueError(f"prices has the fields {listed(prices)}, but needs one of {listed(_CLOSES)}.")
    main = fields.pop(name)
    return main, {name + "_other" * (name == "close"): item for name, item in fields.items()}


def roll_futures(
    prices: Data, expiries: Data, position: int = 1, roll_days: int = 10, *, holidays: Dates | None = None
) -> pd.DataFrame:
    """Join single futures contracts into one series, whose returns never span two of them.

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
        ``close``; ``close_prev``, the same contract's on the previous row; ``returns``, 100 times the log of their
        ratio; ``expiry``; and each other field of the contract held, in lower case. No price is adjusted.

    Examples
    --------
    Two made-up contracts. The gap of 5 between them is no return.

    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> dates = pd.bdate_range("2024-03-11", periods=5)
    >>> close = pd.DataFrame({"March": [100.0, 101, 100, 101, 102], "June": [105.0, 106, 105, 106, 107]}, dates)
    >>> fields = {"close": close, "high": close + 1, "low": close - 1}
    >>> series = lg.roll_futures(fields, {"March": "2024-03-15", "June": "2024-06-21"}, roll_days=2)
    >>> series["high"].tolist(), series["returns"].round(2).tolist()
    ([101.0, 102.0, 101.0, 107.0, 108.0], [nan, 1.0, -1.0, 0.95, 0.94])
    """
    close, others = _fields(prices)
    chain = Chain.of(close, expiries, position, roll_days, holidays)
    chain.check()
    held = chain.rolled()
    series = pd.DataFrame({"close": held["futures"], "close_prev": held["futures_prev"]})
    check_positive(series, "Drop the row of {date}, or roll earlier.")
    series = series.assign(returns=100 * np.log(series["close"] / series["close_prev"]), expiry=held["expiry"])
    rows = chain.prices.index.get_indexer(series.index)
    for name, field in others.items():
        table = price_table(field, name)
        if absent := [column for column in chain.prices if column not in table]:
            raise ValueError(f"{name} lacks the columns {listed(absent[:5])}, which the closing prices have.")
        if not table.index.isin(series.index).any():
            raise ValueError(f"{name} has no date in common with the closing prices.")
        series[name] = chain.quotes(table.reindex_like(chain.prices).to_numpy(), rows, chain.held[rows])
    return series
