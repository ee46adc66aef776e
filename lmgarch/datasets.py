"""Simulated data for trying the package out. None of it is real.

Both data sets are drawn from the package's own models, and the same seed always gives the same data.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._models.multivariate import BivariateFIGARCH
from lmgarch._models.trades import DurationMagnitude
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array, Seed
from lmgarch.hedging._market.spot_futures import SpotFutures

__all__ = ["simulated_market", "simulated_trades"]

# These are Dark's estimates for the All Ordinaries index and its basis, in the model with a maturity effect.
_COVARIANCE_PARAMS = {
    "spot.omega": 0.21,
    "spot.d": 0.15,
    "spot.phi.L1": 0.0,
    "spot.beta.L1": 0.07,
    "basis.omega": 0.03,
    "basis.d": 0.24,
    "basis.phi.L1": 0.42,
    "basis.beta.L1": 0.56,
    "cov.omega": 0.02,
    "cov.d": 0.17,
    "cov.phi.L1": 0.30,
    "cov.beta.L1": 0.47,
}
_SPOT_CONSTANT = 0.02  # The constant in the mean of the spot return, in percent.
_SPOT_AR_POLYNOMIAL = [1, -0.14, 0.04]  # This is 1 - 0.14 L + 0.04 L^2, where L is the lag operator.
_BASIS_AR_POLYNOMIAL = [1, -0.53, -0.12, -0.08]
_MATURITY_POWER = 0.13  # The basis residual is scaled by (days to expiry / 100) to this power.

_FIRST_SPOT_PRICE = 1000
_DAILY_CARRY = 0.03 / 365  # Futures stand above the spot by 3% for each year that is left to expiry.
_ROLL_DAYS = 10  # The roll comes this many weekdays before expiry.

_TRADE_PARAMS = {
    "magnitude.const": -0.49,
    "magnitude.gamma.L1.magnitude": 0.08,
    "magnitude.gamma.L1.duration": 0.02,
    "magnitude.pi.L1.magnitude": 0.85,
    "magnitude.pi.L1.duration": 0.0,
    "duration.const": 0.04,
    "duration.gamma.L1.magnitude": -0.02,  # A large change of price shortens the next wait.
    "duration.gamma.L1.duration": 0.08,
    "duration.pi.L1.magnitude": 0.0,
    "duration.pi.L1.duration": 0.85,
    "magnitude.sigma2": 0.8,
    "duration.sigma2": 1.0,
    "cov.sigma": 0.1,
}
_SESSION_SECONDS = 23_400  # The session runs from 09:30 to 16:00.
_OUT_OF_HOURS_SECONDS = 120  # Trades begin this long before the session, and end this long after it.
_CHANGES_DRAWN_PER_DAY = 4000  # Those that would come after the end of trading are discarded.
_MIDDAY_SLOWDOWN = 0.05  # The amplitude of the sine wave that shifts the times, as a share of the session.


def _quarterly_expiries(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the expiry of the contract held on each date: a third Friday of March, June, September or December."""
    # The Fridays run for two more quarters, because the last date may already have rolled into the second contract.
    third_fridays = pd.date_range(dates[0], dates[-1] + pd.Timedelta(days=200), freq="WOM-3FRI")
    expiries = third_fridays[third_fridays.month % 3 == 0]
    last_days_held = expiries - pd.offsets.BDay(_ROLL_DAYS)
    return expiries[last_days_held.searchsorted(dates)]


def simulated_market(nobs: int = 3000, seed: Seed = 3) -> SpotFutures:
    """Simulate a stock index and its quarterly futures, rolled ten trading days before expiry.

    Returns and basis follow the diagonal FIGARCH model with a maturity effect, at the estimates in Dark's
    *Basis convergence and long memory in volatility*. Two things are changed so that the prices stay tied together:
    the MA coefficient of the basis is -1, not -0.92, and the futures have a cost of carry of 3% a year. The long memory
    is mild. The default seed gives a sample that shows it, but with some other seeds the estimates of d are near zero.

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
    expiry = _quarterly_expiries(dates)
    days_to_expiry = (expiry - dates).days.to_numpy()

    # A model cannot be built without data, so it is given noise. The simulation uses the parameters above.
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 2)), columns=["spot", "basis"])
    residuals = BivariateFIGARCH(noise, trend="n").simulate(_COVARIANCE_PARAMS, nobs, seed, burn=1000).to_numpy()
    spot_returns = lfilter([1], _SPOT_AR_POLYNOMIAL, _SPOT_CONSTANT + residuals[:, 0])
    spot = pd.Series(_FIRST_SPOT_PRICE * np.cumprod(1 + spot_returns / 100), dates)

    # The changes of the basis are an ARMA(3, 1) with the MA coefficient -1, so its level is a stationary AR(3).
    # Here that level is a share of the spot price, and excludes the cost of carry.
    basis_residuals = residuals[:, 1] * (days_to_expiry / 100) ** _MATURITY_POWER
    basis = pd.Series(lfilter([1], _BASIS_AR_POLYNOMIAL, basis_residuals) / 100, dates)
    futures = spot * (1 + basis + _DAILY_CARRY * days_to_expiry)
    # On the previous row, today's contract was further from its expiry by the calendar days in between.
    previous_days_to_expiry = days_to_expiry + dates.to_series().diff().dt.days
    futures_prev = spot.shift() * (1 + basis.shift() + _DAILY_CARRY * previous_days_to_expiry)
    return SpotFutures(spot, futures, futures_prev, pd.Series(expiry, dates))


def _seconds_after_open(durations: Array) -> Array:
    """Return the time of each price change, in seconds after 09:30, from an array of waits by day and by change."""
    session_share = durations.cumsum(axis=1) / _SESSION_SECONDS
    # The sine wave shortens the waits near the open and the close, and lengthens those at midday.
    session_share = session_share - _MIDDAY_SLOWDOWN * np.sin(2 * np.pi * session_share)
    return _SESSION_SECONDS * session_share - _OUT_OF_HOURS_SECONDS


def _trade_seconds(change_seconds: Array, trade_counts: Array) -> Array:
    """Return the whole second of each trade, if each price change is the first of `trade_counts` trades at its price.

    The trades at one price are spread evenly over the wait for the next change. After a day's last change, they all
    come at once.
    """
    waits = np.append(np.maximum(np.diff(change_seconds), 0.0), 0.0).repeat(trade_counts)
    first_trades = (trade_counts.cumsum() - trade_counts).repeat(trade_counts)
    share_of_wait = (np.arange(trade_counts.sum()) - first_trades) / trade_counts.repeat(trade_counts)
    return np.floor(change_seconds.repeat(trade_counts) + share_of_wait * waits)


def simulated_trades(days: int = 10, seed: Seed = 0) -> pd.Series:
    """Simulate trade prices with timestamps to the second, for a session from 09:30 to 16:00.

    The changes of price come from `DurationMagnitude`, with parameters by which large changes shorten the next waits.
    The waits are longest at midday. Like real trades, these have tied timestamps, repeated prices, a tick of 0.01, and
    a few trades out of hours.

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
    rng = np.random.default_rng(seed)
    days = whole_number("days", days, 1, 1000)
    # A model cannot be built without data, so it is given noise. The simulation uses the parameters above.
    model = DurationMagnitude(np.exp(np.random.default_rng(0).standard_normal((100, 2))))
    draws = model.simulate(_TRADE_PARAMS, days * _CHANGES_DRAWN_PER_DAY, rng)
    magnitudes, durations = draws.T.reshape(2, days, _CHANGES_DRAWN_PER_DAY)
    seconds = _seconds_after_open(durations)
    is_kept = seconds < _SESSION_SECONDS + _OUT_OF_HOURS_SECONDS

    # A magnitude is the square of a log return in percent, so the sign is drawn separately.
    log_returns = np.sqrt(magnitudes[is_kept]) * rng.choice([-0.01, 0.01], is_kept.sum())
    prices = (100 * np.exp(log_returns.cumsum())).round(2)
    opening_times = pd.bdate_range("2024-01-02 09:30", periods=days, normalize=False).repeat(is_kept.sum(axis=1))

    trade_counts = rng.geometric(0.5, len(prices))  # Each price is traded at least once, and twice on average.
    times = opening_times.repeat(trade_counts) + pd.to_timedelta(_trade_seconds(seconds[is_kept], trade_counts), "s")
    return pd.Series(prices.repeat(trade_counts), times.rename("timestamp"), name="price")
