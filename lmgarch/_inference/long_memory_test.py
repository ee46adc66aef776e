"""The likelihood ratio test of d = 0 against d > 0."""

import numpy as np

from lmgarch._inference.bootstrap import Bootstrap
from lmgarch._inference.likelihood_ratio import (
    Resampled,
    distribution_at_zero,
    likelihood_ratio,
    memory_positions,
    nests_short_memory,
)
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats.test_result import TestResult
from lmgarch._utils.messages import warn

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}


def tested_positions(fit: Fit[Likelihood], position: int | None) -> list[int]:
    """The positions of the orders of integration that are to be zero."""
    names = fit.spec.names
    if position is not None and names[position].rpartition(".")[2] not in ("d", "d_mean"):
        raise ValueError(f"{names[position]!r} is no order of integration. Use profile({names[position]!r}).")
    if not (positions := memory_positions(fit) if position is None else [position]):
        raise ValueError(f"This {fit.spec.title} fit has no free d. Fit a long-memory model, such as FIGARCH.")
    return positions


def test_zero_memory(fit: Fit[Likelihood], positions: list[int], runs: Bootstrap | None) -> TestResult:
    held = dict.fromkeys(positions, 0.0)
    if not nests_short_memory(fit, positions):
        warn(
            "At d = 0 this model cannot be every GARCH(1, 1), so short memory alone can make the test reject. Fit "
            "with arch=1 and garch=1, both free, and the default constraints."
        )
    ratio = likelihood_ratio(fit, held, one_sided=True)
    if not ratio.converged:
        warn("The fit at d = 0 did not converge, so the test may reject too readily.")
    if runs is None:
        law, details = distribution_at_zero(fit, positions), dict[str, float]()
        pvalue = law.pvalue(ratio.statistic, 0.0) if ratio.statistic > 1e-6 else 1.0
        critical = {name: law.critical_value(level, 0.0) for name, level in _LEVELS.items()}
    else:
        draws = runs.statistics(ratio.restricted, held, one_sided=True)
        pvalue, details = (1 + np.sum(draws > ratio.statistic - 1e-6)) / (1 + len(draws)), {"bootstrap": len(draws)}
        critical = {
            name: Resampled([0.0], [draws]).critical_value(level, 0.0) if level * (len(draws) + 1) >= 1 else np.nan
            for name, level in _LEVELS.items()
        }
    null = " = ".join([*(fit.spec.names[at] for at in positions), "0"])
    return TestResult(null, ratio.statistic, float(pvalue), critical, details)
