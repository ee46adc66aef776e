"""The alternatives to FIGARCH on real windows: what a default fit costs, and how often it misses a maximum.

python -m benchmarks.alternatives [windows] [first seed] [model ...]

The cost is in FIGARCH fits by arch to the first series. The reference is the best of local optimisations from
random points.
"""

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import lmgarch as lg
from benchmarks import real_data
from benchmarks.panel import peer
from benchmarks.reliability import Rng, pick, random_start
from benchmarks.timing import seconds

RANDOM_STARTS = 10


def _window(rng: Rng, whole: pd.DataFrame) -> pd.DataFrame:
    length = min(rng.choice([1000, 2500, 5000]), len(whole) - 1)
    first = rng.integers(len(whole) - length)
    return whole.iloc[first : first + length]


def one(rng: Rng) -> pd.DataFrame:
    return _window(rng, pick(rng, *real_data.series().values()).to_frame("r"))


def measured(rng: Rng) -> pd.DataFrame:
    return _window(rng, pick(rng, *real_data.realized().values(), *real_data.ranges().values()))


def two(rng: Rng) -> pd.DataFrame:
    each = real_data.series()
    stocks_and_oil = pd.concat({name: each[name] for name in ("sp500", "nasdaq", "wti")}, axis=1, join="inner")
    frames = [stocks_and_oil.iloc[:, rng.permutation(3)[:2]], *(item.returns for item in real_data.pairs().values())]
    return _window(rng, frames[0] if rng.random() < 0.5 else pick(rng, *frames)).set_axis(["r", "q"], axis=1)


def waits(rng: Rng) -> pd.DataFrame:
    return _window(rng, real_data.events().reset_index(drop=True))


def _components(model: Any, rng: Rng) -> pd.Series:
    start, rho = pd.Series(model.start_params, model.param_names), 1 - 10 ** rng.uniform(-3.3, -1)
    beta = rng.uniform(0.05, 0.97) * rho
    start[["rho", "beta.L1"]] = rho, beta
    start[["alpha.L1", "phi"]] = rng.uniform(0, [min(0.25, rho - beta), min(0.12, beta)])
    start["omega"] = (1 - rho) * model.endog.var()
    return start


def _logs(model: Any, rng: Rng) -> pd.Series:
    """The first weight is ``d + gamma - beta`` in Realized FIGARCH, and ``d + gamma`` in the trades model."""
    start = pd.Series(model.start_params, model.param_names)
    d, beta, first = rng.uniform(0, 0.9) * ("d" in start), 1 - 10 ** rng.uniform(-2, 0.1), rng.uniform(0.05, 0.45)
    if "pi.L1" in start:
        start[["d", "pi.L1", "gamma.L1"]] = d, beta, min(first / 3 - d, 0.999 - beta)
    elif "d" in start:
        start[["d", "beta.L1", "gamma.L1"]] = d, beta, min(first + beta - d, 0.995)
    else:
        start[["beta.L1", "gamma.L1"]] = beta, rng.uniform(0.7, 0.99) * (1 - beta)
    return start


def _bekk(model: Any, rng: Rng) -> pd.Series:
    start, g = pd.Series(model.start_params, model.param_names), rng.uniform(0.6, 0.985)
    a = np.sqrt(1 - g * g) * rng.uniform(0.5, 0.95)
    start[["a.r.r", "a.q.q", "g.r.r", "g.q.q"]] = a, a * rng.uniform(-0.3, 1), g, g * rng.uniform(0.9, 1)
    start[["a.r.q", "a.q.r", "g.r.q", "g.q.r"]] = rng.normal(0, [0.1, 0.1, 0.03, 0.03])
    return start


def _others(model: Any, rng: Rng) -> pd.Series:
    start = random_start(model, rng)
    if "psi.L1" in start:
        start["psi.L1"] = rng.uniform(-0.8, 0.8)
    if "dcc.gamma" in start:
        beta = 1 - 10 ** rng.uniform(-2.3, 0)
        start[["dcc.beta", "dcc.alpha", "dcc.gamma"]] = beta, *rng.uniform(0, min(0.4 * (1 - beta), 0.1), 2)
    return start


@dataclass(frozen=True)
class Case:
    sample: Callable[[Rng], pd.DataFrame]
    model: Callable[[pd.DataFrame], Any]
    start: Callable[[Any, Rng], pd.Series] = _others


def _driven(frame: pd.DataFrame) -> Any:
    variance = {"q": "~ lag(I(r**2), 1)"}
    return lg.BivariateGARCH.from_formula(["r ~ 1", "q ~ 1"], frame, covariance="dcc", variance=variance)


CASES = {
    "ComponentGARCH": Case(one, lg.ComponentGARCH, _components),
    "FIGARCH, fourier=3": Case(one, partial(lg.FIGARCH, fourier=3)),
    "FIEGARCH, psi=1": Case(one, partial(lg.FIEGARCH, psi=1)),
    "RealizedGARCH": Case(measured, lambda x: lg.RealizedGARCH(x["r"], realized=x["realized"]), _logs),
    "RealizedFIGARCH": Case(measured, lambda x: lg.RealizedFIGARCH(x["r"], realized=x["realized"]), _logs),
    "BEKK": Case(two, partial(lg.BivariateGARCH, covariance="bekk"), _bekk),
    "GARCH, ADCC": Case(two, partial(lg.BivariateGARCH, covariance="adcc")),
    "FIGARCH, ADCC": Case(two, partial(lg.BivariateFIGARCH, covariance="adcc")),
    "GARCH, DCC, a regressor": Case(two, _driven),
    "LogACD, fractional": Case(waits, partial(lg.LogACD, fractional=True), _logs),
}


def trial(case: Case, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    frame = case.sample(rng)
    fit = (model := case.model(frame)).fit()
    cost = np.nan
    if "r" in frame:
        ours, theirs = seconds([lambda: case.model(frame).fit().bse, partial(peer, frame["r"], "FIGARCH")], 1)
        cost = ours / theirs
    best = fit.llf
    for _ in range(RANDOM_STARTS):
        with suppress(ValueError):
            other = model.fit(case.start(model, rng), maxiter=150)
            best = max(best, other.llf if other.converged else -np.inf)
    return {"cost": cost, "failed": not fit.converged, "short": best - fit.llf}


def main() -> None:
    warnings.simplefilter("ignore")
    count, first = (int(sys.argv[at]) if sys.argv[at:] else usual for at, usual in ((1, 20), (2, 1000)))
    print("| Model | Median cost | Most | Not converged | Missed | Worst miss |\n|---|--:|--:|--:|--:|--:|")
    for name in sys.argv[3:] or CASES:
        rows = pd.DataFrame([trial(CASES[name], seed) for seed in range(first, first + count)])
        cost, short = rows["cost"].agg(["median", "max"]), rows["short"]
        cells = *(f"{item:.2f}" for item in cost), rows["failed"].sum(), (short > 0.05).sum(), f"{short.max():.2f}"
        print(f"| {name} | " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
