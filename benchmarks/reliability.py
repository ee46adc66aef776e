"""How often a default fit misses the highest maximum that is known.

python -m benchmarks.reliability [--fits 2000] [--first 1000] [--known FILE] [--default-only]

The reference shares no starts with the default search: it climbs from random points, and from fits with each d held
on a grid. The file of known likelihoods is read and then updated, so a run of another version adds its own maxima.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lmgarch as lg
from benchmarks import real_data
from lmgarch._utils.types import Array

RANDOM_STARTS, HELD_D = 12, (0.0, 0.1, 0.25, 0.4, 0.6, 0.9)
RANGES = {"d": (0, 1), "alpha": (0, 0.3), "gamma": (-0.3, 0.6), "delta": (0.7, 2.5), "skew": (-0.3, 0.3)}
RANGES |= {"ar": (-0.95, 0.95), "amplitude": (0.5, 1.5)}
ONE = [lg.GARCH, lg.IGARCH, lg.GJRGARCH, lg.APARCH, lg.EGARCH, lg.FIGARCH, lg.FIAPARCH, lg.HYGARCH, lg.FIEGARCH]
SEVERAL = [lg.MultivariateGARCH, lg.MultivariateFIGARCH, lg.MultivariateFIAPARCH]
Rng = np.random.Generator


def real_window(rng: Rng, count: int = 1) -> Array:
    """Of one real series, or of two that share their dates."""
    each = real_data.series()
    if count == 1:
        whole = pick(rng, *each.values()).to_numpy()[:, None]
    else:
        stocks_and_oil = pd.concat([each[name] for name in ("sp500", "nasdaq", "wti")], axis=1, join="inner")
        whole = stocks_and_oil.to_numpy()[:, rng.permutation(3)[:2]]
    return window(rng, whole)


def window(rng: Rng, whole: Array) -> Array:
    length = min(rng.choice([500, 1000, 2500]), len(whole) - 1)
    start = rng.integers(len(whole) - length)
    return whole[start : start + length]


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
    """Half of the cases are windows of real returns, and the others simulated. The trades are all real."""
    rng = np.random.default_rng(seed)
    group = rng.choice(["one", "two", "ARFIMA", "trades"], p=[0.78, 0.08, 0.08, 0.06])
    kind = "real window" if seed % 2 else pick(rng, *list(SERIES)[1 : None if group == "two" else -2])
    x = real_window(rng, 1 + (group == "two")) if seed % 2 else SERIES[kind](rng)
    if group == "one":
        extra = pick(rng, {}, {}, {}, {}, {"ar": 1}, {"ar": 1, "ma": 1}, {"arch": 2})
        return kind, pick(rng, *ONE)(x[:, 0], dist=pick(rng, "normal", "normal", "t", "skewt", "ged"), **extra)
    if group == "two":
        family, covariance = pick(rng, *SEVERAL), pick(rng, "constant", "dcc", "diagonal")
        extra = {"asymmetry": "separate"} if family is SEVERAL[2] and np.corrcoef(x.T)[0, 1] < 0.3 else {}
        return kind, family(x, covariance=covariance, dist=pick(rng, "normal", "normal", "t"), **extra)
    if group == "ARFIMA":
        return kind, lg.ARFIMA(np.abs(x[:, 0]), ar=pick(rng, 0, 1, 1, 2), ma=pick(rng, 0, 1))
    sizes = window(rng, real_data.events().to_numpy())
    driver = pick(rng, "log", "innovation")
    return "real events", pick(rng, lg.LogACD(sizes[:, 1], driver=driver), lg.DurationMagnitude(sizes, driver=driver))


def random_start(model: Any, rng: Rng) -> pd.Series:
    """Each kind of dynamics is drawn once for all equations, and moved a little in each."""
    start, first = pd.Series(model.start_params, model.param_names), rng.uniform(0.0, 0.25)
    drawn = {kind: rng.uniform(*ends) for kind, ends in RANGES.items()}
    drawn["beta"] = drawn["pi"] = 1 - 10 ** rng.uniform(-2.5, 0)
    drawn["alpha"] = min(drawn["alpha"], 1 - drawn["beta"])
    drawn["d"] = min(drawn["d"] ** rng.choice([1, 3]), 0.999)
    drawn["phi"] = np.clip(drawn["beta"] + first * min(1, 10 * (1 - drawn["beta"])) - drawn["d"], -0.99, 0.999)
    drawn["ma"] = -drawn["ar"]
    if isinstance(model, lg.ARFIMA):
        drawn["d"] = rng.uniform(-0.45, 0.45)
    if isinstance(model, lg.LogACD | lg.DurationMagnitude):
        drawn["gamma"] = rng.uniform(-0.5, 0.9) * (1 - drawn["pi"])
    for name in start.index:
        parts = name.split(".")
        kind = next((part for part in parts if part in drawn), None)
        if kind and "L2" not in parts and (len(parts) < 4 or parts[0] == parts[3]):
            start[name] = drawn[kind] * rng.uniform(0.98, 1.0)
    if isinstance(model, lg.IGARCH):
        start["beta.L1"] = 1 - start["alpha.L1"]
    omegas = start.index.str.endswith("omega")
    start[omegas] *= 10 ** rng.uniform(-1.5, 0.5)
    return start


def references(model: Any, seed: int) -> Iterator[Any]:
    rng = np.random.default_rng([seed, 1])
    for _ in range(RANDOM_STARTS):
        with suppress(ValueError):
            yield model.fit(random_start(model, rng), maxiter=200)
    for name in [name for name in model.param_names if name.rpartition(".")[2] == "d"]:
        for d in HELD_D:
            with suppress(ValueError):
                held = model.fit_constrained({name: d - 0.45 * isinstance(model, lg.ARFIMA)}, starts=1, maxiter=60)
                yield model.fit(held.params, maxiter=200)


def trial(seed: int, default_only: bool) -> dict[str, Any]:
    """Convergence is false if a further climb from the estimate gains more than 0.05."""
    warnings.simplefilter("ignore")
    kind, model = case(seed)
    row = {"seed": seed, "series": kind, "model": type(model).__name__}
    try:
        fit = model.fit()
        notes, again = str(fit.summary()), model.fit(fit.params)
        values = np.concatenate([np.ravel(item) for item in (fit.params, fit.std_resid, fit.get_forecast().variance)])
    except Exception:
        return {**row, "crashed": True}
    others = [] if default_only else references(model, seed)
    return row | {
        "unexplained NaN": not np.isfinite(values).all() or "nan" in notes.split("Diagnostics")[0].split(),
        "not converged": not fit.converged,
        "false convergence": fit.converged and again.llf > fit.llf + 0.05,
        "llf": fit.llf,
        "best": max([item.llf for item in (fit, again, *others) if item.converged], default=np.nan),
    }


def main() -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=2000)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--known", type=Path)
    parser.add_argument("--default-only", action="store_true")
    options = parser.parse_args()
    job, seeds = partial(trial, default_only=options.default_only), range(options.first, options.first + options.fits)
    trials = pd.DataFrame(Parallel(-1)(delayed(job)(seed) for seed in seeds)).set_index("seed")
    if options.known:
        earlier = [pd.read_csv(options.known, index_col="seed")["best"]] if options.known.exists() else []
        trials["best"] = best = pd.concat([trials["best"], *earlier], axis=1).max(axis=1).rename("best")
        best.to_csv(options.known)
    faults = ["crashed", "unexplained NaN", "not converged", "false convergence", "missed"]
    shortfall = trials["best"] - trials["llf"]
    trials[faults] = trials.assign(missed=shortfall > 0.05).reindex(columns=faults).eq(True)
    for key in ("series", "model"):
        table = trials.assign(fits=1).groupby(key)[["fits", *faults]].sum()
        table.loc["all"] = table.sum()
        print(table.to_string(), end="\n\n")
    print("Shortfalls by seed:", shortfall[trials["missed"]].round(2).to_dict())
    print("Other faults:", *trials.index[trials[faults[:-1]].any(axis=1)])
    return trials


if __name__ == "__main__":
    main()
