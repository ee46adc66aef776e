"""Inference on d, on simulated data: how often 95% intervals cover it, and how often long memory is found at 5%.

python -m benchmarks.coverage [intervals|size|cost|all] [samples] [n_jobs]

Neither these designs nor their seeds played a part in the choice of the critical values.
"""

import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lmgarch as lg
from benchmarks import panel, processes, real_data
from benchmarks.timing import Job, seconds
from lmgarch._utils.types import Array

_RHO = 0.6  # of the pairs, whose two series have the same dynamics
_GAMMA, _DELTA = 0.3, 1.6  # of FIAPARCH


@dataclass(frozen=True)
class Design:
    """The `truth` is phi, d and beta, or for GARCH data alpha and beta. The errors are t if they have a `nu`."""

    family: str
    truth: tuple[float, ...]
    nobs: int
    nu: float | None = None
    dist: str = "normal"

    def __str__(self) -> str:
        errors = f"t({self.nu:g})" if self.nu else "normal"
        truth = ("GARCH " if len(self.truth) == 2 else "") + ", ".join(f"{value:g}" for value in self.truth)
        return f"{self.family}{'-t' * (self.dist == 't')} | {truth} | {errors} | {self.nobs:,}"

    def samples(self, count: int) -> Array:
        z = processes.shocks(processes.stream(str(self)), (2, count, processes.BURN + self.nobs), self.nu)
        if self.family != "pair":
            return self._errors(z[0])
        return np.stack([self._errors(z[0]), self._errors(_RHO * z[0] + np.sqrt(1 - _RHO**2) * z[1])], axis=-1)

    def _errors(self, z: Array) -> Array:
        if len(self.truth) == 2:
            return processes.garch(z, *self.truth)[:, processes.BURN :]
        return processes.fiaparch(z, *self.truth, *(_GAMMA, _DELTA) * (self.family == "FIAPARCH"))

    def fit(self, sample: Array) -> Any:
        if self.family == "pair":
            return lg.BivariateFIGARCH(pd.DataFrame(sample, columns=["a", "b"]), covariance="constant").fit()
        return getattr(lg, self.family)(pd.Series(sample), dist=self.dist).fit()


LONG = [
    Design("FIGARCH", (0.4, 0.15, 0.45), 2500),
    Design("FIGARCH", (0.15, 0.3, 0.35), 1000, 5),
    Design("FIGARCH", (0.25, 0.45, 0.6), 5000),
    Design("FIGARCH", (0.25, 0.45, 0.6), 2500, 5),
    Design("FIGARCH", (0.25, 0.45, 0.6), 2500, 5, "t"),
    Design("FIGARCH", (0.1, 0.7, 0.7), 1500),
    Design("FIAPARCH", (0.25, 0.35, 0.5), 3000),
    Design("FIAPARCH", (0.2, 0.55, 0.65), 2000, 5),
    Design("pair", (0.2, 0.35, 0.45), 2000),
]
SHORT = [
    Design("FIGARCH", (0.1, 0.85), 1000),
    Design("FIGARCH", (0.06, 0.92), 5000),
    Design("FIGARCH", (0.04, 0.95), 2500),
    Design("FIGARCH", (0.09, 0.88), 2500, 5),
    Design("FIGARCH", (0.09, 0.88), 2500, 5, "t"),
    Design("FIAPARCH", (0.07, 0.9), 2000),
    Design("FIAPARCH", (0.07, 0.9), 2000, 5),
    Design("HYGARCH", (0.08, 0.89), 1500),
    Design("HYGARCH", (0.09, 0.88), 2500, 5, "t"),
    Design("pair", (0.08, 0.88), 2000),
]


def answers(design: Design, sample: Array) -> dict[str, float]:
    """Wald's interval does not cover, and its test does not reject, where d is on a bound and has no error."""
    warnings.simplefilter("ignore")
    fit, name = design.fit(sample), "a.d" if design.family == "pair" else "d"
    row = {"test": fit.test_long_memory().pvalue < 0.05, "Wald test": fit.pvalues[name] < 0.05}
    if len(design.truth) == 3:
        for kind, (lower, upper) in (("profile", fit.profile(name).conf_int()), ("Wald", fit.conf_int().loc[name])):
            row |= {f"{kind} covers": lower <= design.truth[1] <= upper, f"{kind} width": upper - lower}
    return row


def study(designs: Iterable[Design], columns: list[str], count: int, n_jobs: int) -> None:
    """Percent of the samples, and median widths."""
    print("| Fit | Truth | Errors | T |", " | ".join(columns), "|")
    for design in designs:
        found = pd.DataFrame(Parallel(n_jobs)(delayed(answers)(design, x) for x in design.samples(count)))
        cells = [
            f"{found[key].median():.2f}" if "width" in key else f"{100 * found[key].mean():.1f}" for key in columns
        ]
        print(f"| {design} |", " | ".join(cells), "|", flush=True)


def _interval(fit: Any) -> object:
    return fit.profile("d").conf_int()


def cost(*_: int) -> None:
    """A profile of d with its interval, on the last 2,500 returns of each real series, in FIGARCH fits by arch."""
    ratios = {}
    for name, returns in real_data.series().items():
        if len(returns) >= 2500:
            fit = lg.FIGARCH(recent := returns.iloc[-2500:]).fit()
            jobs: list[Job] = [partial(_interval, fit), partial(panel.peer, recent, "FIGARCH")]
            ours, theirs = seconds(jobs, 3)
            ratios[name] = ours / theirs
    print(pd.Series(ratios).round(2).to_dict(), f"median {np.median(list(ratios.values())):.2f}")


PARTS: dict[str, Callable[[int, int], None]] = {
    "intervals": partial(study, LONG, ["profile covers", "Wald covers", "profile width", "Wald width", "test"]),
    "size": partial(study, SHORT, ["test", "Wald test"]),
    "cost": cost,
}


def main() -> None:
    chosen, count, n_jobs = [*sys.argv[1:], *["all", "300", "-1"][len(sys.argv) - 1 :]]
    if chosen not in (*PARTS, "all"):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    for name in PARTS if chosen == "all" else [chosen]:
        PARTS[name](int(count), int(n_jobs))


if __name__ == "__main__":
    main()
