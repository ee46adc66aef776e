"""Seeded, simulated data for trying the package out. None of it is real."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._models.multivariate import BivariateFIGARCH
from lmgarch._models.trades import DurationMagnitude
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Seed
from lmgarch.hedging._market.spot_futures import SpotFutures

__all__ = ["simulated_market", "simulated_trades"]

# Dark's estimates for the All Ordinaries index and its basis, with a maturity effect.
_BASIS_MODEL = {
    **{"spot.omega": 0.21, "spot.d": 0.15, "spot.phi.L1": 0.0, "spot.beta.L1": 0.07},
    **{"basis.omega": 0.03, "basis.d": 0.24, "basis.phi.L1": 0.42, "basis.beta.L1": 0.56},
    **{"cov.omega": 0.02, "cov.d": 0.17, "cov.phi.L1": 0.30, "cov.beta.L1": 0.47},
}
_CARRY = 0.03 / 365  # a day

_TRADE_MODEL = [
    *(-0.49, 0.08, 0.02, 0.85, 0.0),  # magnitude: the constant, and its rows of Gamma and Pi
    *(0.04, -0.02, 0.08, 0.0, 0.85),  # duration
    *(0.8, 1.0, 0.1),  # Sigma
]
_SESSION = 23_400  # seconds


def simulated_market(nobs: int = 3000, seed: Seed = 3) -> SpotFutures:
    """A simulated stock index and its quarterly futures, rolled ten trading days before expiry.

    Returns and basis follow the diagonal FIGARCH model with a maturity effect, at the estimates in Dark's
    *Basis convergence and long memory in volatility*. Two things are added so that the prices stay tied:
    the MA coefficient of the basis is -1, not -0.92, and futures carry 3% a year. The long memory is mild. The default
    seed gives a sample that shows it; in some others the estimates of d are near zero.

    Parameters
    ----------
    nobs : int
        The number of weekdays, from 2001-01-02.
    seed : int or Generator, optional

    Returns
    -------
    SpotFutures

    Examples
    --------
    >>> import lmgarch as lg
    >>> market = lg.datasets.simulated_market()
    >>> market
    <SpotFutures: 3,000 days from 2001-01-02 to 2012-07-02, 47 contracts>
    >>> list(market.returns.columns)
    ['spot', 'futures']
    """
    dates = pd.bdate_range("2001-01-02", periods=whole_number("nobs", nobs, 2, 50_000), name="date")
    fridays = pd.date_range(dates[0], dates[-1] + pd.Timedelta(days=200), freq="WOM-3FRI")
    expiries = fridays[fridays.month % 3 == 0]
    expiry = expiries[(expiries - pd.offsets.BDay(10)).searchsorted(dates)]
    days = (expiry - dates).days.to_numpy()

    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 2)), columns=["spot", "basis"])
    errors = BivariateFIGARCH(noise, trend="n").simulate(_BASIS_MODEL, nobs, seed, burn=1000).to_numpy()
    spot = pd.Series(1000 * np.cumprod(1 + lfilter([1], [1, -0.14, 0.04], 0.02 + errors[:, 0]) / 100), dates)
    premium = pd.Series(lfilter([1], [1, -0.53, -0.12, -0.08], errors[:, 1] * (days / 100) ** 0.13) / 100, dates)
    before = spot.shift() * (1 + premium.shift() + _CARRY * (days + dates.to_series().diff().dt.days))
    return SpotFutures(spot, spot * (1 + premium + _CARRY * days), before, pd.Series(expiry, dates))


def simulated_trades(days: int = 10, seed: Seed = 0) -> pd.Series:
    """A simulated tape of trade prices by the second, for a session from 09:30 to 16:00.

    Changes of price come from the duration and magnitude model, in which large changes shorten the next
    waits, and they are slowest at midday. Like a real tape it has tied timestamps, repeated prices, a tick
    of 0.01, and a few trades out of hours.

    Parameters
    ----------
    days : int
        The number of weekdays, from 2024-01-02.
    seed : int or Generator, optional

    Returns
    -------
    Series
        Prices by timestamp, ready for ``price_events``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> trades = lg.datasets.simulated_trades(days=1)
    >>> trades.name, trades.index.name, trades.index.has_duplicates
    ('price', 'timestamp', True)
    """
    rng, count = np.random.default_rng(seed), 4000
    days = whole_number("days", days, 1, 1000)
    template = DurationMagnitude(np.exp(np.random.default_rng(0).standard_normal((100, 2))))
    magnitude, duration = template.simulate(_TRADE_MODEL, days * count, rng).T.reshape(2, days, count)
    phase = duration.cumsum(axis=1) / _SESSION
    seconds = _SESSION * (phase - 0.05 * np.sin(2 * np.pi * phase)) - 120
    inside = seconds < _SESSION + 120
    moves = np.sqrt(magnitude[inside]) * rng.choice([-0.01, 0.01], inside.sum())
    opens = pd.bdate_range("2024-01-02 09:30", periods=days, normalize=False).repeat(inside.sum(axis=1))
    repeats = rng.geometric(0.5, len(moves))  # further trades at the same price, before the next change
    waits = np.append(np.maximum(np.diff(seconds[inside]), 0.0), 0.0).repeat(repeats)
    share = (np.arange(repeats.sum()) - (repeats.cumsum() - repeats).repeat(repeats)) / repeats.repeat(repeats)
    times = opens.repeat(repeats) + pd.to_timedelta(np.floor(seconds[inside].repeat(repeats) + share * waits), "s")
    return pd.Series((100 * np.exp(moves.cumsum())).round(2).repeat(repeats), times.rename("timestamp"), name="price")
