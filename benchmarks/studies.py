"""Monte Carlo studies of the estimators, on simulated data.

python -m benchmarks.studies trades|bivariate|DESIGN [replications] [n_jobs]

"bivariate" runs all the designs for two series, and prints two short tables. One design alone prints all its figures.
The designs are figarch, figarch-constant, fiaparch, fiaparch-product and fiaparch-constant, and each with -t after it.
"""

import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

import lmgarch as lg
from lmgarch._utils.types import Options
from lmgarch.batch import MonteCarlo

TRADE_TRUTH = [0.4, 0.3, -0.5, 0.6, 0.3, 0.1, 0.2, -0.4, -0.4, 0.5, 1.0, 1.0, 0.5]  # Chan and Petchey's design

# The constant, omega, d, phi and beta of each series; then the covariance, whose weights are the smallest.
_FIRST, _SECOND, _CROSS = [0.0, 0.1, 0.4, 0.2, 0.45], [0.0, 0.12, 0.35, 0.25, 0.45], [0.05, 0.25, 0.25, 0.4]
_POWERS = [*_FIRST, 0.2, 1.8, *_SECOND, 0.15, 1.9]  # with gamma and delta
_RHO, _NU = 0.5, 8.0

_PAIRS: dict[str, tuple[Any, Options, list[float]]] = {
    "figarch-constant": (lg.BivariateFIGARCH, {"covariance": "constant"}, [*_FIRST, *_SECOND, _RHO]),
    "figarch": (lg.BivariateFIGARCH, {}, [*_FIRST, *_SECOND, *_CROSS]),
    "fiaparch-constant": (lg.BivariateFIAPARCH, {"covariance": "constant"}, [*_POWERS, _RHO]),
    "fiaparch-product": (lg.BivariateFIAPARCH, {"asymmetry": "product"}, [*_POWERS, *_CROSS]),
    "fiaparch": (lg.BivariateFIAPARCH, {"asymmetry": "separate"}, [*_POWERS, *_CROSS, 0.1]),
}
BIVARIATE = [name + errors for name in _PAIRS for errors in ("", "-t")]


def trade_model() -> lg.DurationMagnitude:
    return lg.DurationMagnitude(np.random.default_rng(0).lognormal(size=(100, 2)))


def study(name: str, replications: int | None = None, n_jobs: int = -1) -> MonteCarlo:
    if name == "trades":
        return lg.batch.monte_carlo(trade_model(), TRADE_TRUTH, 5000, replications or 1000, n_jobs=n_jobs)
    (family, options, truth), fat = _PAIRS[name.removesuffix("-t")], name.endswith("-t")
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 2)).cumsum(axis=1), columns=["s", "f"])
    model = family(noise, dist="t" if fat else "normal", **options)
    return lg.batch.monte_carlo(model, truth + [_NU] * fat, 3000, replications or 100, n_jobs=n_jobs)


def markdown(table: pd.DataFrame, corner: str, digits: int = 3) -> str:
    cells = [
        [f"`{name}`", *("" if np.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}" for value in row)]
        for name, row in table.iterrows()
    ]
    rows = [[corner, *table.columns], ["---", *["--:"] * table.shape[1]], *cells]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows) + "\n"


def convergence(name: str, found: MonteCarlo) -> str:
    return f"{name}: {len(found.params):,} fits converged. The others: {dict(Counter(found.failures))}"


def overview(studies: Mapping[str, MonteCarlo]) -> str:
    """By design: how the first series' d is estimated, and then the lowest coverage of each kind of parameter."""
    memory, coverage = {}, {}
    for name, found in studies.items():
        table = found.table()
        memory[name] = table.loc["s.d", ["bias", "std", "median_bse", "skewness", "kurtosis"]].to_dict()
        memory[name]["phi above 0.9"] = (found.params["s.phi.L1"] > 0.9).mean()
        kinds = [item.removesuffix(".L1").split(".")[-1] for item in table.index]
        coverage[name] = table["coverage"].groupby(kinds, sort=False).min().to_dict()
        coverage[name]["no_bse"] = table["no_bse"].max()
    order = ["const", "omega", "d", "phi", "beta", "gamma", "delta", "rho", "nu", "no_bse"]
    tables = pd.DataFrame(memory).T, pd.DataFrame(coverage).T[order]
    return "\n".join(
        [*(markdown(table, "Design", 2) for table in tables), *map(convergence, studies, studies.values())]
    )


def main() -> None:
    name, *numbers = sys.argv[1:] or [""]
    if name not in ("trades", "bivariate", *BIVARIATE):
        sys.exit(__doc__)
    if name == "bivariate":
        print(overview({item: study(item, *map(int, numbers)) for item in BIVARIATE}))
    else:
        found = study(name, *map(int, numbers))
        print(markdown(found.table(), "Parameter"), convergence(name, found), sep="\n")


if __name__ == "__main__":
    main()
