"""How often a default fit misses the highest maximum that is known.

    python -m benchmarks.reliability [--fits 2000] [--first 1000] [--known FILE] [--default-only]
    python -m benchmarks.reliability --ablate [--fits 2000] [--first 1000]

Each seed gives one case: a model with random options, on a real sample or on a simulated and mostly awkward one. The
default fit is compared with reference fits that share no starting values with it. They begin at random points, and at
fits with each d held on a grid.

The file of known likelihoods is read and then updated, so a run of another version of lmgarch adds its own maxima.

``--ablate`` measures what each stage of the search is worth, and needs no reference fits. It fits each case with the
default search, and then again with one stage at a time turned off. Its tables have a row for each stage:

    ran           the fits in which the stage did any work
    lost          the converged default fits whose log likelihood is over 0.05 lower without the stage
    worst loss    the largest such fall
    failed        the converged default fits that do not converge, or raise an exception, without the stage
    saved         the share of the CPU time of all default fits that is saved without the stage
    where it ran  the same share, over only the fits in which the stage ran

The stages can stand in for each other, so the losses without two stages may be more than the sum of their rows. Each
fit is timed once, so small savings are lost in the noise unless there are many fits and the machine is idle.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lmgarch as lg
from benchmarks import real_data
from lmgarch._optimize import search
from lmgarch._utils.types import Array

Rng = np.random.Generator

MISS = 0.05  # A fit has missed a maximum whose log likelihood is higher by more than this.
RANDOM_STARTS = 12  # the number of reference fits from random points
HELD_D = (0.0, 0.1, 0.25, 0.4, 0.6, 0.9)  # the values at which the other reference fits first hold d
ARFIMA_D_LIMIT = 0.45  # ARFIMA's d may be negative, so its random and held values begin at minus this.
# The ranges from which random starting values are drawn.
RANGES = {
    "d": (0, 1),
    "alpha": (0, 0.3),
    "gamma": (-0.3, 0.6),
    "delta": (0.7, 2.5),
    "skew": (-0.3, 0.3),
    "ar": (-0.95, 0.95),
    "amplitude": (0.5, 1.5),
}
UNIVARIATE = [lg.GARCH, lg.IGARCH, lg.GJRGARCH, lg.APARCH, lg.EGARCH, lg.FIGARCH, lg.FIAPARCH, lg.HYGARCH, lg.FIEGARCH]
MULTIVARIATE = [lg.MultivariateGARCH, lg.MultivariateFIGARCH, lg.MultivariateFIAPARCH]


# The cases


def pick(rng: Rng, *choices: Any) -> Any:
    """Return one of the choices at random."""
    return choices[rng.integers(len(choices))]


def window(rng: Rng, whole: Array) -> Array:
    """Return a random run of 500, 1,000 or 2,500 rows, or nearly all rows if there are fewer."""
    length = min(rng.choice([500, 1000, 2500]), len(whole) - 1)
    start = rng.integers(len(whole) - length)
    return whole[start : start + length]


def real_window(rng: Rng, count: int) -> Array:
    """Return a random window of one real series of returns, or of two that share their dates."""
    series = real_data.series()
    if count == 1:
        whole = pick(rng, *series.values()).to_numpy()[:, None]
    else:
        stocks_and_oil = pd.concat([series[name] for name in ("sp500", "nasdaq", "wti")], axis=1, join="inner")
        whole = stocks_and_oil.to_numpy()[:, rng.permutation(3)[:2]]
    return window(rng, whole)


def true_garch(rng: Rng, nobs: int = 1000, rho: float = 0.5) -> Array:
    """Simulate two GARCH(1, 1) series with the constant correlation `rho`."""
    template = lg.BivariateGARCH(rng.standard_normal((100, 2)), covariance="constant")
    one_series = [0.0, 0.05, 0.08, 0.88]  # the mean, omega, alpha and beta
    return np.asarray(template.simulate([*one_series, *one_series, rho], nobs, seed=rng, burn=200))


# Each kind of simulated sample has two columns, and a model of one series takes the first.
SIMULATED: dict[str, Callable[[Rng], Array]] = {
    "true GARCH": true_garch,
    "white noise": lambda rng: rng.standard_normal((1000, 2)),
    "variance ramp": lambda rng: rng.standard_normal((1000, 2)) * np.linspace(1, 10, 1000)[:, None],
    "50-sigma outlier": lambda rng: np.insert(true_garch(rng), rng.integers(1000), [55.0, 1.0], axis=0),
    "60% zeros": lambda rng: true_garch(rng) * (rng.random((1000, 2)) > 0.6),
    "100 observations": lambda rng: true_garch(rng, 100),
}
SIMULATED_PAIRS: dict[str, Callable[[Rng], Array]] = {
    **SIMULATED,
    "correlation 0.999": lambda rng: true_garch(rng, rho=0.999),
    "correlation -0.8": lambda rng: true_garch(rng, rho=-0.8),
}


def case(seed: int, with_submodel: bool = False) -> tuple[str, Any]:
    """Return the kind of sample and the model of one seed.

    Odd seeds have windows of real returns, and even seeds have simulated ones. Models of trades always have real data.
    `with_submodel` gives FIEGARCH a psi and makes DCC asymmetric. Only those models have a nested submodel.
    """
    rng = np.random.default_rng(seed)
    group = rng.choice(["one", "two", "ARFIMA", "trades"], p=[0.78, 0.08, 0.08, 0.06])
    if seed % 2:
        kind = "real window"
        returns = real_window(rng, count=2 if group == "two" else 1)
    else:
        simulators = SIMULATED_PAIRS if group == "two" else SIMULATED
        kind = pick(rng, *simulators)
        returns = simulators[kind](rng)

    if group == "one":
        options = pick(rng, {}, {}, {}, {}, {"ar": 1}, {"ar": 1, "ma": 1}, {"arch": 2})
        family = pick(rng, *UNIVARIATE)
        if with_submodel and family is lg.FIEGARCH:
            options["psi"] = 1
        return kind, family(returns[:, 0], dist=pick(rng, "normal", "normal", "t", "skewt", "ged"), **options)
    if group == "two":
        family = pick(rng, *MULTIVARIATE)
        options = {"covariance": pick(rng, "constant", "dcc", "diagonal")}
        if with_submodel and options["covariance"] == "dcc":
            options["covariance"] = "adcc"
        if family is lg.MultivariateFIAPARCH and np.corrcoef(returns.T)[0, 1] < 0.3:
            options["asymmetry"] = "separate"
        return kind, family(returns, dist=pick(rng, "normal", "normal", "t"), **options)
    if group == "ARFIMA":
        return kind, lg.ARFIMA(np.abs(returns[:, 0]), ar=pick(rng, 0, 1, 1, 2), ma=pick(rng, 0, 1))
    events = window(rng, real_data.events().to_numpy())
    driver = pick(rng, "log", "innovation")
    models = lg.LogACD(events[:, 1], driver=driver), lg.DurationMagnitude(events, driver=driver)
    return "real events", pick(rng, *models)


# The comparison with reference fits


def random_dynamics(model: Any, rng: Rng) -> dict[str, float]:
    """Draw one value for each kind of parameter, such that the values are usually admissible together."""
    first_weight = rng.uniform(0.0, 0.25)
    drawn = {kind: rng.uniform(*ends) for kind, ends in RANGES.items()}
    drawn["beta"] = drawn["pi"] = 1 - 10 ** rng.uniform(-2.5, 0)
    drawn["alpha"] = min(drawn["alpha"], 1 - drawn["beta"])
    drawn["d"] = min(drawn["d"] ** rng.choice([1, 3]), 0.999)  # Half of the draws favour a small d.
    # The first ARCH weight is d + phi - beta. It is made smaller where beta is near one.
    first_weight *= min(1, 10 * (1 - drawn["beta"]))
    drawn["phi"] = np.clip(drawn["beta"] + first_weight - drawn["d"], -0.99, 0.999)
    drawn["ma"] = -drawn["ar"]  # The two roots cancel.
    if isinstance(model, lg.ARFIMA):
        drawn["d"] = rng.uniform(-ARFIMA_D_LIMIT, ARFIMA_D_LIMIT)
    if isinstance(model, lg.LogACD | lg.DurationMagnitude):
        drawn["gamma"] = rng.uniform(-0.5, 0.9) * (1 - drawn["pi"])
    return drawn


def random_start(model: Any, rng: Rng) -> pd.Series:
    """Return random starting values. All equations get the same `random_dynamics`, each moved a little."""
    start = pd.Series(model.start_params, model.param_names)
    drawn = random_dynamics(model, rng)
    for name in start.index:
        parts = name.split(".")
        kind = next((part for part in parts if part in drawn), None)
        is_cross_effect = len(parts) >= 4 and parts[0] != parts[3]  # the effect of one series on the other
        if kind and "L2" not in parts and not is_cross_effect:
            start[name] = drawn[kind] * rng.uniform(0.98, 1.0)
    if isinstance(model, lg.IGARCH):
        start["beta.L1"] = 1 - start["alpha.L1"]
    omegas = start.index.str.endswith("omega")
    start[omegas] *= 10 ** rng.uniform(-1.5, 0.5)
    return start


def references(model: Any, seed: int) -> Iterator[Any]:
    """Yield the reference fits. Those whose starting values are refused are left out."""
    rng = np.random.default_rng([seed, 1])
    for _ in range(RANDOM_STARTS):
        with suppress(ValueError):
            yield model.fit(random_start(model, rng), maxiter=200)
    lowest_d = -ARFIMA_D_LIMIT if isinstance(model, lg.ARFIMA) else 0.0
    for name in [name for name in model.param_names if name.rpartition(".")[2] == "d"]:
        for d in HELD_D:
            with suppress(ValueError):
                held = model.fit_constrained({name: lowest_d + d}, starts=1, maxiter=60)
                yield model.fit(held.params, maxiter=200)


def trial(seed: int, default_only: bool) -> dict[str, Any]:
    """Fit one case, and return its faults, its log likelihood and the best one that any converged fit reached.

    Convergence is *false* if a further local optimisation from the estimates gains more than `MISS`.
    """
    warnings.simplefilter("ignore")
    kind, model = case(seed)
    row = {"seed": seed, "series": kind, "model": type(model).__name__}
    try:
        fit = model.fit()
        summary = str(fit.summary())
        restarted = model.fit(fit.params)
        values = np.concatenate([np.ravel(part) for part in (fit.params, fit.std_resid, fit.get_forecast().variance)])
    except Exception:
        return {**row, "crashed": True}
    others = [] if default_only else references(model, seed)
    return row | {
        "unexplained NaN": not np.isfinite(values).all() or "nan" in summary.split("Diagnostics")[0].split(),
        "not converged": not fit.converged,
        "false convergence": fit.converged and restarted.llf > fit.llf + MISS,
        "llf": fit.llf,
        "best": max([result.llf for result in (fit, restarted, *others) if result.converged], default=np.nan),
    }


def reliability_study(seeds: range, known: Path | None, default_only: bool) -> pd.DataFrame:
    """Print the faults of the default fits by kind of sample and by model, and return a row for each seed."""
    trials = pd.DataFrame(Parallel(-1)(delayed(trial)(seed, default_only) for seed in seeds)).set_index("seed")
    if known:
        earlier = [pd.read_csv(known, index_col="seed")["best"]] if known.exists() else []
        best = pd.concat([trials["best"], *earlier], axis=1).max(axis=1).rename("best")
        best.to_csv(known)
        trials["best"] = best
    other_faults = ["crashed", "unexplained NaN", "not converged", "false convergence"]
    faults = [*other_faults, "missed"]
    shortfall = trials["best"] - trials["llf"]
    trials[faults] = trials.assign(missed=shortfall > MISS).reindex(columns=faults).eq(True)
    for key in ("series", "model"):
        table = trials.assign(fits=1).groupby(key)[["fits", *faults]].sum()
        table.loc["all"] = table.sum()
        print(table.to_string(), end="\n\n")
    print("Shortfalls by seed:", shortfall[trials["missed"]].round(2).to_dict())
    print("Other faults:", *trials.index[trials[other_faults].any(axis=1)])
    return trials


# The ablation of the search

# The method of `Search` that runs each stage. The first starting values cannot be turned off, because every later stage
# begins from their maximum. A stage is also turned off inside the searches of special cases and of the submodel.
STAGES = {
    "nested submodel first": "_fit_submodel_first",
    "grid search": "_search_grid",
    "other candidates": "_try_other_candidates",
    "repeats of those two": "_repeat_from_higher_maxima",
    "starts beside the grid": "_try_starts_beside_grid",
    "special cases": "_fit_special_cases",
    "scattered starts": "_try_scattered_starts",
    "short-memory edge": "_try_short_memory_edges",
    "polish: search among cusps": "_search_among_cusps",
    "polish: all of it": "_polish",
}
# A stage has done work if it calls one of these functions of the search module. Otherwise it has only tested whether
# it applies.
WORK = ("maximize_locally", "grid_starts", "higher_cusp")


def stages_that_run(model: Any) -> set[str]:
    """Fit the model by the default search, and return the names of the stages that did any work."""
    entered: list[str] = []  # the stages that are running now, of which one may be inside another
    ran: set[str] = set()

    def watched_stage(stage: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            entered.append(stage)
            try:
                return method(*args, **kwargs)
            finally:
                entered.pop()

        return wrapper

    def watched_work(function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*args: Any, **kwargs: Any) -> Any:
            ran.update(entered)
            return function(*args, **kwargs)

        return wrapper

    with ExitStack() as patches:
        for stage, name in STAGES.items():
            patches.enter_context(patch.object(search.Search, name, watched_stage(stage, getattr(search.Search, name))))
        for name in WORK:
            patches.enter_context(patch.object(search, name, watched_work(getattr(search, name))))
        model.fit()
    return ran


def timed_fit(model: Any) -> tuple[float, bool, float]:
    """Return the log likelihood of a fit, whether it converged, and its CPU seconds. A fit that raises has NaN."""
    began = time.process_time()
    try:
        fit = model.fit()
    except ValueError:  # No starting values were feasible.
        return np.nan, False, time.process_time() - began
    return fit.llf, fit.converged, time.process_time() - began


def ablation_trial(seed: int) -> list[dict[str, Any]]:
    """Return a row for each stage, with what one case loses and saves without it. A case that crashes has no rows."""
    warnings.simplefilter("ignore")
    # Half of the real and half of the simulated cases may have a submodel, or else its stage would never run.
    kind, model = case(seed, with_submodel=seed % 4 >= 2)
    try:
        # This first fit also fills the caches, so that the timed fits all have the same advantage.
        ran = stages_that_run(model)
    except Exception:
        return []
    default_llf, default_converged, default_seconds = timed_fit(model)
    rows = []
    for stage, method in STAGES.items():
        llf, converged, seconds = default_llf, default_converged, default_seconds
        if stage in ran:
            with patch.object(search.Search, method, lambda *_: None):
                llf, converged, seconds = timed_fit(model)
        rows.append(
            {
                "seed": seed,
                "samples": "real" if kind.startswith("real") else "awkward",
                "model": type(model).__name__,
                "stage": stage,
                "ran": stage in ran,
                "loss": default_llf - llf if default_converged else np.nan,
                "failed": default_converged and not converged,
                "default seconds": default_seconds,
                "saved seconds": default_seconds - seconds,
            }
        )
    return rows


def stage_summary(rows: pd.DataFrame) -> dict[str, Any]:
    """Return one row of the printed table, from the trials of one stage."""
    ran = rows[rows["ran"]]
    losses = rows.loc[rows["loss"] > MISS, "loss"]
    saved = rows["saved seconds"].sum()
    return {
        "ran": len(ran),
        "lost": len(losses),
        "worst loss": f"{losses.max():.2f}" if len(losses) else "-",
        "failed": rows["failed"].sum(),
        "saved": f"{saved / rows['default seconds'].sum():.1%}",
        "where it ran": f"{saved / ran['default seconds'].sum():.1%}" if len(ran) else "-",
    }


def ablation_study(seeds: range) -> pd.DataFrame:
    """Print what each stage is worth on real and on awkward samples, and return a row for each seed and stage."""
    rows_by_seed = Parallel(-1)(delayed(ablation_trial)(seed) for seed in seeds)
    trials = pd.DataFrame([row for rows in rows_by_seed for row in rows])
    for samples, group in trials.groupby("samples"):
        summaries = {stage: stage_summary(rows) for stage, rows in group.groupby("stage", sort=False)}
        print(f"{group['seed'].nunique()} fits to {samples} samples")
        print(pd.DataFrame.from_dict(summaries, orient="index").to_string(), end="\n\n")
    for stage, rows in trials[trials["loss"] > MISS].groupby("stage"):
        print(f"Losses by seed without {stage!r}:", rows.set_index("seed")["loss"].round(2).to_dict())
    print("Default fits that crashed:", *(seed for seed, rows in zip(seeds, rows_by_seed, strict=True) if not rows))
    return trials


def main() -> pd.DataFrame:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fits", type=int, default=2000, help="the number of cases")
    parser.add_argument("--first", type=int, default=1000, help="the seed of the first case")
    parser.add_argument("--known", type=Path, help="a CSV file with the highest known log likelihood of each seed")
    parser.add_argument("--default-only", action="store_true", help="skip the reference fits")
    parser.add_argument("--ablate", action="store_true", help="measure each stage of the search by turning it off")
    options = parser.parse_args()
    if options.ablate and (options.known or options.default_only):
        parser.error("--ablate uses no reference fits, so it takes neither --known nor --default-only")
    seeds = range(options.first, options.first + options.fits)
    if options.ablate:
        return ablation_study(seeds)
    return reliability_study(seeds, options.known, options.default_only)


if __name__ == "__main__":
    main()
