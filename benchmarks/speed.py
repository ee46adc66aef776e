"""Whole jobs, from construction to robust errors, beside other packages in the same run.

python -m benchmarks.speed [group ...]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyelw
import pymgarch
import scivol
from arch import arch_model
from arch.data import sp500
from statsmodels.tsa.api import ARIMA, VARMAX

import lmgarch as lg
from benchmarks import studies
from benchmarks.timing import Job, Race
from lmgarch.tests import data

RETURNS = 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()


def arch_fit(returns: pd.Series, volatility: Any, **options: Any) -> Job:
    return lambda: arch_model(returns, vol=volatility, **options).fit(disp="off").std_err


def our_fit(family: Any, *data: Any, **options: Any) -> Job:
    return lambda: family(*data).fit(**options).bse


def one_series() -> Iterator[Race]:
    figarch, garch, centred = (
        arch_fit(RETURNS, "FIGARCH"),
        our_fit(lg.GARCH, RETURNS),
        (RETURNS - RETURNS.mean()).to_numpy(),
    )
    yield Race("FIGARCH", our_fit(lg.FIGARCH, RETURNS), "arch", figarch, rounds=15)
    yield Race("FIGARCH, `starts=1`", our_fit(lg.FIGARCH, RETURNS, starts=1), "arch", figarch, rounds=15)
    yield Race("FIAPARCH", our_fit(lg.FIAPARCH, RETURNS), "arch", arch_fit(RETURNS, "FIAPARCH", o=1), rounds=5)
    yield Race("GARCH", garch, "arch", arch_fit(RETURNS, "GARCH"), rounds=40)
    yield Race(
        "GARCH without a mean, `starts=1`",
        our_fit(partial(lg.GARCH, trend="n"), centred, starts=1),
        "scivol",
        lambda: scivol.GARCH(1, 1).fit(centred).std_errors_robust,
        rounds=40,
    )
    yield Race("EGARCH", our_fit(lg.EGARCH, RETURNS), "arch", arch_fit(RETURNS, "EGARCH", o=1), rounds=25)


def two_series() -> Iterator[Race]:
    """On the simulated market, and on the S&P 500 pair where that is at hand."""
    markets = {"simulated": lg.datasets.simulated_market(3060)}
    if (data.FOLDER / "sp500_spot_futures.csv").exists():
        markets["S&P 500"] = data.sp500_market(end="1999-10-25")
    for name, market in markets.items():
        dates = market.data.index
        past = market.between(end=dates[-61])
        peer = arch_fit(past.returns["spot"], "FIGARCH")
        study = partial(lg.hedging.backtest, market, dates[-60])
        yield Race(f"Thirteen hedging strategies, {name}", study, "25 arch fits", peer, 4, 25)
    fit = past.basis_model().fit()
    yield Race(
        "60-day ratios for all dates",
        lambda: fit.hedge_ratio(60),
        "a forecast each",
        lambda: fit.forecast(60),
        5,
        fit.nobs,
    )


def long_memory() -> Iterator[Race]:
    x = RETURNS.abs().to_numpy()
    ours = our_fit(partial(lg.ARFIMA, ar=1, ma=1), x)
    yield Race("ARFIMA(1, d, 1)", ours, "ARIMA(1, 0, 1)", lambda: ARIMA(x, order=(1, 0, 1)).fit().bse, rounds=5)
    yield Race(
        "Local Whittle", lambda: lg.longmemory.local_whittle(x, 254), "pyelw", lambda: pyelw.LW().fit(x, 254), rounds=50
    )


def trades() -> Iterator[Race]:
    events = studies.trade_model().simulate(studies.TRADE_TRUTH, 100_000, seed=0)

    def peer() -> Any:
        return VARMAX(np.log(events[:10_000]), order=(1, 1)).fit(disp=False).bse

    yield Race(
        "100,000 events", our_fit(lg.DurationMagnitude, events), "VARMAX(1, 1) on a tenth, times 10", peer, 2, 10
    )


def batches() -> Iterator[Race]:
    for window in (1000, 2500):
        recent = RETURNS.iloc[-window - 250 :]

        def loop(recent: pd.Series = recent, window: int = window) -> None:
            for at in range(250):
                arch_model(recent.iloc[at : at + window], vol="FIGARCH").fit(disp="off").forecast()

        ours = partial(lg.batch.rolling, lg.FIGARCH(recent), window, n_jobs=1, progress=False)
        yield Race(f"250 FIGARCH refits on {window:,}", ours, "a loop over arch", loop, rounds=2)
    template = lg.MultivariateFIGARCH(np.random.default_rng(0).standard_normal((500, 10)), covariance="dcc")
    truth = [0.03, 0.05, 0.4, 0.2, 0.5] * 10 + [0.4] * 45 + [0.02, 0.95]
    ten, margins = pd.DataFrame(template.simulate(truth, 3000, seed=0)), pymgarch.UnivariateSpec(vol="FIGARCH")
    joint = our_fit(partial(lg.MultivariateFIGARCH, covariance="dcc"), ten)
    yield Race("DCC-FIGARCH, ten series", joint, "pymgarch", lambda: pymgarch.DCC().fit(ten, margins), rounds=3)


def forecasts() -> Iterator[Race]:
    start = RETURNS.index[-2500]
    for name in ("GARCH", "FIGARCH"):
        ours, peer = getattr(lg, name)(RETURNS).fit(), arch_model(RETURNS, vol=name).fit(disp="off")
        yield Race(
            f"{name} forecasts: 2,500 origins, 22 steps",
            partial(ours.forecast, 22, start=start),
            "arch",
            partial(peer.forecast, horizon=22, start=start),
            rounds=5,
        )
    recent = RETURNS.iloc[-2000:]

    def loop() -> None:
        for at in range(1000):
            fit = arch_model(recent.iloc[at : at + 1000], vol="FIGARCH", dist="t").fit(disp="off")
            step = fit.forecast()
            -(step.mean + np.sqrt(step.variance) * fit.model.distribution.ppf(0.01, [fit.params["nu"]]))

    study = partial(lg.batch.rolling, lg.FIGARCH(recent, dist="t"), 1000, alpha=0.01, n_jobs=1, progress=False)
    yield Race("FIGARCH-t value at risk: 1,000 daily refits on 1,000", study, "a loop over arch", loop, rounds=1)


GROUPS: dict[str, Callable[[], Iterator[Race]]] = {
    group.__name__: group for group in (one_series, two_series, long_memory, trades, batches, forecasts)
}


def main() -> None:
    warnings.simplefilter("ignore")
    print("| Job | lmgarch, ms | Peer | Peer, ms | Peer's time over ours |\n|---|--:|---|--:|--:|")
    for name in sys.argv[1:] or GROUPS:
        for race in GROUPS[name]():
            print(race.row(), flush=True)


if __name__ == "__main__":
    main()
