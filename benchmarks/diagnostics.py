"""Time and peak memory of summaries, tests and backtests as simulated samples grow, each in a new process.

python -m benchmarks.diagnostics
"""

from benchmarks.timing import in_new_process

SIZES = (20_000, 200_000)

SETUP = """
import numpy as np, pandas as pd, lmgarch as lg
from scipy.signal import lfilter
r, gap = np.random.default_rng(0).standard_normal((2, {size}))
fit = lg.GARCH(r).filter([0.0, 0.1, 0.05, 0.85])
spot = pd.Series(100 * np.exp(0.002 * r.cumsum()), pd.date_range("1700-01-01", periods={size}))
market = lg.SpotFutures(spot, spot * np.exp(0.001 * lfilter([1], [1, -0.9], gap)))
"""

JOBS = {
    "`summary()` of GARCH": "fit.summary()",
    "Ljung-Box at 1,000 lags": "fit.test_serial_correlation('ljungbox', 1000)",
    "ARCH-LM at 100 lags": "fit.test_heteroskedasticity(100)",
    "`longmemory.describe`": "lg.longmemory.describe(r)",
    "Cointegration: ADF and Zivot-Andrews": "market.cointegration().unit_roots",
    "Cointegration: the search for a break": "market.cointegration('search').statistic",
    "`backtest` without models, a refit each day": (
        "lg.hedging.backtest(market, spot.index[100:-5], [5], models=[], refit=1, progress=False)"
    ),
}


def main() -> None:
    print("| Job |" + "".join(f" Seconds, {size:,} rows | Added MB |" for size in SIZES))
    print("|---|" + "--:|--:|" * len(SIZES))
    for name, job in JOBS.items():
        runs = [in_new_process(SETUP.format(size=size), job) for size in SIZES]
        cells = "".join(f" {elapsed:.3f} | {after - before:.0f} |" for elapsed, before, after in runs)
        print(f"| {name} |{cells}", flush=True)


if __name__ == "__main__":
    main()
