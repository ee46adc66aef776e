"""How often a default fit misses the best maximum that a much longer search finds.

python -m benchmarks.reliability [number of fits [first seed]]
"""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500, wti
from joblib import Parallel, delayed

import lmgarch as lg
from lmgarch._fit.specification import specification
from lmgarch._typing import Array

LONG_SEARCH = 25
PRICES = pd.concat([sp500.load()["Adj Close"], nasdaq.load()["Adj Close"], wti.load()], axis=1, join="inner").dropna()
RETURNS = 100 * np.diff(np.log(PRICES.to_numpy()), axis=0)
ONE = [lg.GARCH, lg.IGARCH, lg.GJRGARCH, lg.APARCH, lg.EGARCH, lg.FIGARCH, lg.FIAPARCH, lg.HYGARCH, lg.FIEGARCH]
SEVERAL = [lg.MultivariateGARCH, lg.MultivariateFIGARCH, lg.MultivariateFIAPARCH]
Rng = np.random.Generator


def real_window(rng: Rng) -> Array:
    length = rng.choice([500, 1000, 2500])
    start = rng.integers(len(RETURNS) - length)
    return RETURNS[start : start + length, rng.permutation(3)]


def true_garch(rng: Rng, nobs: int = 1000, rho: float = 0.5) -> Array:
    template = lg.BivariateGARCH(rng.standard_normal((100, 2)), covariance="constant")
    return np.asarray(template.simulate([0.0, 0.05, 0.08, 0.88] * 2 + [rho], nobs, seed=rng, burn=200))


SERIES: dict[str, Callable[[Rng], Array]] = {
    "real window": real_window,
    "true GARCH": true_garch,
    "white noise": lambda rng: rng.standard_normal((1000, 2)),
    "variance ramp": lambda rng: rng.standard_normal((1000, 2)) * np.linspace(1, 10, 1000)[:, None],
    "50-sigma outlier": lambda rng: np.insert(true_garch(rng), rng.integers(1000), [55.0, 1.0], axis=0),
    "60% zeros": lambda rng: true_garch(rng) * (rng.random((1000, 2)) > 0.6),
    "100 observations": lambda rng: true_garch(rng, 100),
    "correlation 0.999": lambda rng: true_garch(rng, rho=0.999),
    "correlation -0.8": lambda rng: true_garch(rng, rho=-0.8),
}


def pick(rng: Rng, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def case(seed: int) -> tuple[str, Any]:
    """Half of the cases are windows of real returns; the others are simulated. One in twelve has two series."""
    rng = np.random.default_rng(seed)
    group = rng.choice(["one", "two", "ARFIMA", "trades"], p=[0.78, 0.08, 0.08, 0.06])
    kind = "real window" if seed % 2 else pick(rng, *list(SERIES)[1 : None if group == "two" else -2])
    x = SERIES[kind](rng)[:, :2]
    if group == "one":
        extra = pick(rng, {}, {}, {}, {}, {"ar": 1}, {"ar": 1, "ma": 1}, {"arch": 2})
        return kind, pick(rng, *ONE)(x[:, 0], dist=pick(rng, "normal", "normal", "t", "skewt", "ged"), **extra)
    if group == "two":
        family, covariance = pick(rng, *SEVERAL), pick(rng, "constant", "dcc", "diagonal")
        extra = {"asymmetry": "separate"} if family is SEVERAL[2] and np.corrcoef(x.T)[0, 1] < 0.3 else {}
        return kind, family(x, covariance=covariance, dist=pick(rng, "normal", "normal", "t"), **extra)
    if group == "ARFIMA":
        return kind, lg.ARFIMA(np.abs(x[:, 0]), ar=pick(rng, 0, 1, 1, 2), ma=pick(rng, 0, 1))
    sizes = np.abs(x) + 0.01  # stand-ins for magnitudes and durations
    driver = pick(rng, "log", "innovation")
    return kind, pick(rng, lg.LogACD(sizes[:, 0], driver=driver), lg.DurationMagnitude(sizes, driver=driver))


def trial(seed: int) -> dict[str, Any]:
    """`converged` is false if a further climb from the estimate gains more than 0.05."""
    warnings.simplefilter("ignore")
    kind, model = case(seed)
    row = {"seed": seed, "series": kind, "model": type(model).__name__, "options": specification(model).options}
    try:
        began = time.perf_counter()
        fit = model.fit()
        seconds, notes = time.perf_counter() - began, str(fit.summary())
        longer, again = model.fit(starts=LONG_SEARCH), model.fit(fit.params)
        values = np.concatenate([np.ravel(item) for item in (fit.params, fit.std_resid, fit.get_forecast().variance)])
    except Exception as error:
        return {**row, "crashed": True, "error": repr(error)}
    shortfall = longer.optima["llf"].max() - fit.llf
    return row | {
        "crashed": False,
        "unexplained NaN": not np.isfinite(values).all() or "nan" in notes.split("Diagnostics")[0].split(),
        "not converged": not fit.converged,
        "false convergence": fit.converged and again.llf > fit.llf + 0.05,
        "missed": shortfall > 0.05,
        "shortfall": shortfall,
        "rival converged": longer.converged,
        "seconds": seconds,
    }


def main() -> pd.DataFrame:
    count, first = (int(text) for text in [*sys.argv[1:], *["2000", "1000"][len(sys.argv) - 1 :]])
    trials = pd.DataFrame(Parallel(-1)(delayed(trial)(seed) for seed in range(first, first + count)))
    faults = ["crashed", "unexplained NaN", "not converged", "false convergence", "missed"]
    trials[faults] = trials[faults].eq(True)
    for key in ("series", "model"):
        table = trials.assign(fits=1).groupby(key)[["fits", *faults]].sum()
        table.loc["all"] = table.sum()
        print(table.to_string(), end="\n\n")
    print("Seeds with a fault:", *trials.loc[trials[faults].any(axis=1), "seed"])
    return trials


if __name__ == "__main__":
    main()
