"""The contract to hold over the next period, and its price.

A hedge is set at today's close and held until tomorrow's. On the day of a roll, it is therefore placed in the new
contract, while the market's column ``futures`` still shows the old one.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lmgarch._utils.types import Array
from lmgarch.hedging._ratios.model_free import PriceHistory


@dataclass(frozen=True)
class NextContract:
    """For each row of a market, the contract to hold until the following row.

    Attributes
    ----------
    prices : ndarray
        That contract's price on each row, or NaN if it is unknown.
    expiry : Timestamp or None
        The expiry of the contract to hold after the last row, if it is known.
    later_prices_note : str
        If one of the user's two series goes on after the last row, a phrase that says so. Otherwise it is empty.
    """

    prices: Array
    expiry: pd.Timestamp | None
    later_prices_note: str = ""

    @classmethod
    def from_continuous_series(
        cls, data: pd.DataFrame, expiry: pd.Timestamp | None, later_prices_note: str
    ) -> "NextContract":
        """Infer the prices from a market's `data`, when the prices of the single contracts were not given.

        The price is the following row's ``futures_prev``. On the last row, and before a day that was left out, that
        value is not available, so the row's own ``futures`` is used.
        """
        following = data.shift(-1)
        follows_directly = following["spot_prev"] == data["spot"]
        prices = following["futures_prev"].where(follows_directly, data["futures"]).to_numpy(copy=True)
        next_contract = cls(prices, expiry, later_prices_note)
        if next_contract.roll_is_due(data):
            prices[-1] = np.nan
        return next_contract

    def roll_is_due(self, data: pd.DataFrame) -> bool:
        """Return whether the contract changes at the close of the last row of the market's `data`."""
        return self.expiry is not None and self.expiry != data["expiry"].iloc[-1]

    def for_rows(self, data: pd.DataFrame, start: int, stop: int) -> "NextContract":
        """Return the next contracts for the rows from `start` up to `stop` of the market's `data`."""
        if stop >= len(data):
            return replace(self, prices=self.prices[start:])
        return NextContract(self.prices[start:stop], data["expiry"].iloc[stop] if "expiry" in data else None)

    def price_history(self, data: pd.DataFrame) -> PriceHistory:
        """Return the market's `PriceHistory`. If the last price is unknown, the old contract's price is used."""
        last_price = np.nan_to_num(self.prices[-1], nan=data["futures"].iloc[-1])
        return PriceHistory(data, np.append(self.prices[:-1], last_price))
