"""Regenerate the degrees of freedom behind the profile interval and the test of long memory.

python -m benchmarks.calibration [--samples 600] [--jobs -1]

Each row of the table draws random designs with one true d. In each simulated sample it computes the likelihood ratio of
the true value, scaled for fat tails as the package does. The row's degrees of freedom are those of the chi-square that
has the same 95% point as these ratios. They stand beside the value that the package uses, which is in
``lmgarch/_inference/critical_values.py``. The designs of ``benchmarks.coverage`` are other ones, and check the outcome.
"""

import argparse
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import optimize, signal, stats

import lmgarch as lg
from benchmarks import processes
from lmgarch._inference.critical_values import ratio_distribution
from lmgarch._inference.likelihood_ratio import likelihood_ratio
from lmgarch._inference.records.fit import fit_of
from lmgarch._utils.types import Array

SAMPLES_PER_DESIGN = 5
SHARE_OF_FIAPARCH = 0.25
LEVEL = 0.95


@dataclass(frozen=True)
class Row:
    """One case of the calibration. Without `has_phi`, both the data and the fitted model have phi = 0."""

    label: str
    d: float
    has_phi: bool = True
    is_hygarch: bool = False


ROWS = [
    *(Row("phi and beta free", d) for d in (0.0, 0.1, 0.25, 0.45, 0.7)),
    *(Row("only beta free", d, has_phi=False) for d in (0.15, 0.3, 0.55, 0.75)),
    Row("HYGARCH", 0.0, is_hygarch=True),
]


def random_dynamics(row: Row, rng: np.random.Generator) -> tuple[float, float]:
    """Draw phi and beta until no ARCH weight is negative. The weight of the last shock is ``d + phi - beta``."""
    while True:
        first_weight = rng.uniform(0.03, 0.2)
        if row.d == 0:
            phi = rng.uniform(0.85, 0.995)  # At d = 0 the model is GARCH, and phi is its persistence.
        elif row.has_phi:
            phi = rng.uniform(0.0, 0.6)
        else:
            phi = 0.0
        beta = row.d + phi - first_weight
        weights = -signal.lfilter([1, -phi], [1, -beta], processes.difference_weights(row.d, 1001))[1:]
        if 0 <= beta < 1 and weights.min() >= 0:
            return phi, beta


def design_ratios(row: Row, number: int) -> list[tuple[float, float]]:
    """Simulate one random design. For each sample, return the ratio and the critical value that the package uses."""
    warnings.simplefilter("ignore")
    rng = processes.stream(f"{row.label}, {row.d}, {number}")
    phi, beta = random_dynamics(row, rng)
    nobs = int(rng.integers(750, 4001))
    nu = rng.uniform(5, 10) if rng.random() < 0.5 else None
    dist = "t" if nu and rng.random() < 0.5 else "normal"
    family = lg.HYGARCH if row.is_hygarch else lg.FIGARCH
    gamma, delta = 0.0, 2.0
    if not row.is_hygarch and rng.random() < SHARE_OF_FIAPARCH:
        family = lg.FIAPARCH
        gamma, delta = rng.uniform(0.0, 0.4), rng.uniform(1.2, 1.8)
    shocks = processes.shocks(rng, (SAMPLES_PER_DESIGN, processes.BURN + nobs), nu)
    results = []
    for returns in processes.fiaparch(shocks, phi, row.d, beta, gamma, delta):
        fit = fit_of(family(returns, dist=dist, arch=int(row.has_phi)).fit())
        position = fit.spec.names.index("d")
        ratio = likelihood_ratio(fit, {position: row.d}).statistic
        results.append((ratio, ratio_distribution(fit, position).critical_value(1 - LEVEL, row.d)))
    return results


def matching_degrees(point: float) -> float:
    """The degrees of freedom of the chi-square whose 95% point this is."""
    return optimize.brentq(lambda degrees: stats.chi2.ppf(LEVEL, degrees) - point, 1e-3, 50)


def summarize(row: Row, ratios: Array, critical_values: Array) -> dict[str, object]:
    """One line of the table. Its range comes from the order statistics that enclose the 95% point nine times in ten."""
    ranks = np.array(stats.binom.interval(0.9, len(ratios), LEVEL), dtype=int).clip(max=len(ratios) - 1)
    low, high = np.sort(ratios)[ranks]
    return {
        "case": row.label,
        "d": row.d,
        "degrees": matching_degrees(float(np.quantile(ratios, LEVEL))),
        "from": matching_degrees(low),
        "to": matching_degrees(high),
        "in use": matching_degrees(critical_values[0]),
        "rejected, %": 100 * np.mean(ratios > critical_values),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=600, help="for each row")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    lines = []
    for row in ROWS:
        jobs = [delayed(design_ratios)(row, number) for number in range(options.samples // SAMPLES_PER_DESIGN)]
        ratios, critical_values = np.concatenate(Parallel(options.jobs)(jobs)).T
        lines.append(summarize(row, ratios, critical_values))
    print(pd.DataFrame(lines).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
