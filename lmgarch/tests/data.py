"""Data for the tests: real series where they are available, and simulated series otherwise."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar
from pandas.tseries.offsets import CustomBusinessDay
from scipy.signal import lfilter

import lmgarch as lg

FOLDER = Path(os.environ.get("LMGARCH_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))


def reference(name, **options):
    """Read a licensed file that the project cannot ship, or skip the test if the file is missing."""
    path = FOLDER / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{path.name} is not redistributable; set LMGARCH_DATA to a folder that holds it")
    frame = pd.read_csv(path, **options)
    dated = frame.columns[0] in ("date", "timestamp")
    return frame.set_index(pd.to_datetime(frame.pop(frame.columns[0]))) if dated else frame


def bundled(name):
    """Load a data set that comes with the arch package, or skip the test if arch is not installed."""
    return pytest.importorskip(f"arch.data.{name}").load()


def returns(prices, name="r"):
    """Return percentage log returns, computed without the package's own function."""
    return (100 * np.log(prices.dropna()).diff()).dropna().rename(name)


def sp500():
    return returns(bundled("sp500")["Adj Close"])


def nasdaq():
    return returns(bundled("nasdaq")["Adj Close"])


def wti():
    return returns(bundled("wti").iloc[:, 0])


def bitcoin():
    return returns(reference("bitcoin")["close"])


def notes(fit):
    """Return the text of a summary, without its line breaks."""
    return " ".join(str(fit.summary(profile=False)).split())


@cache
def _simulated(nobs, seed):
    rng = np.random.default_rng(seed)
    shocks = rng.standard_t(9, (nobs, 2)) * np.sqrt(7 / 9) @ np.linalg.cholesky([[1, 0.6], [0.6, 1]]).T
    errors = np.empty((nobs, 2))
    fast, slow = np.ones(2), np.ones(2)
    for t in range(nobs):  # two GARCH components, which together mimic long memory
        errors[t] = np.sqrt((fast + slow) / 2) * shocks[t]
        news = (np.abs(errors[t]) - 0.25 * errors[t]) ** 2
        fast = 0.1 + 0.25 * news + 0.62 * fast
        slow = 0.01 + 0.04 * news + 0.95 * slow
    x = rng.standard_normal(nobs)
    columns = {"r": 0.05 + 0.3 * x + errors[:, 0], "q": 0.02 + errors[:, 1], "x": x}
    columns["p"] = 0.4 * errors[:, 0] + errors[::-1, 1]
    noise = rng.standard_normal((nobs, 2)) @ [[0.6, 0.1], [0, 0.7]]
    logs = noise + 0.2 * lfilter([0, 1], [1, -0.85], noise @ [[1, -0.4], [0.3, 1]], axis=0) + 0.1 * x[:, None]
    columns |= {
        "magnitude": np.exp(logs[:, 0] - 4),
        "duration": np.exp(logs[:, 1] + 3),
        "m": 0.9 - np.arange(nobs) % 60 / 75,
    }
    leverage = 0.12 * (shocks[:, 0] ** 2 - 1).clip(max=8) - 0.1 * shocks[:, 0]
    columns["rv"] = (errors[:, 0] / shocks[:, 0]) ** 2 * np.exp(leverage + 0.4 * rng.standard_normal(nobs))
    frame = pd.DataFrame(columns, index=pd.bdate_range("2001-01-01", periods=nobs, name="date"))
    return frame.assign(weekday=frame.index.day_name())


def simulated(nobs=1200, seed=0):
    """Return a fresh copy of a simulated frame, with a column for every kind of model.

    r, q and p are returns, and r is correlated with the other two. rv is the realised variance of r, and x is a
    regressor in its mean. magnitude and duration describe trade events. m is a time to expiry, and weekday is the name
    of the day.
    """
    return _simulated(nobs, seed).copy()


def ibm_events(**options):
    """Return the price events of the IBM trades, and check that they give the two expected warnings."""
    with pytest.warns(lg.DataWarning, match="bad prints"), pytest.warns(lg.DataWarning, match="one tick"):
        return lg.price_events(reference("ticks_ibm_1990_91")["price"], ("09:30", "16:00"), **options)


def sp500_market(start="1988-01-04", end=None):
    frame = reference("sp500_spot_futures").loc[start:end]
    return lg.SpotFutures(frame["spot"], frame["futures"], frame["futures_prev"], frame["expiry"])


def rebuilt(frame, **options):
    """Build a market from the columns of another market's `data` frame."""
    return lg.SpotFutures(frame["spot"], frame["futures"], frame["futures_prev"], frame["expiry"], **options)


def wti_market(start, end, **options):
    frame = reference("wti_spot_futures").loc[start:end]
    return lg.SpotFutures.from_contracts(
        frame["spot"], frame[["f1", "f2", "f3"]], frame[["f1_expiry", "f2_expiry"]], **options
    )


@cache
def contracts():
    """Return a simulated spot price, and the prices of the three nearest futures, on US business days.

    The contracts expire at the ends of months, and the futures curve has a seasonal pattern.
    """
    rng = np.random.default_rng(0)
    dates = pd.date_range("2010-01-04", periods=1320, freq=CustomBusinessDay(calendar=USFederalHolidayCalendar()))
    errors = _simulated(len(dates), 1)[["q", "p"]].to_numpy() / 100
    level = errors[:, 0].cumsum()
    months = dates.month.to_numpy()
    spot = pd.Series(80 * np.exp(level + lfilter([0.3], [1, -0.9], errors[:, 1])), dates)
    curve = {
        f"f{position}": 0.05 * np.sin(np.pi * (months + position) / 3) + rng.normal(0, 0.001, len(dates))
        for position in (1, 2, 3)
    }
    return spot, 80 * np.exp(pd.DataFrame(curve, dates).add(level, axis=0))


market = cache(lambda: lg.datasets.simulated_market(900, seed=0))
