"""The test of long memory, and what a summary says about d."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lmgarch._components.volatility.egarch import EGARCHVolatility
from lmgarch._estimation.compiled import is_covered
from lmgarch._fit.fit import Fit
from lmgarch._fit.ratio import (
    Resampled,
    default_law,
    is_calibrated,
    likelihood_ratio,
    memory_positions,
    nests_short_memory,
    null_law,
)
from lmgarch._graphics.tables import Table, number
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._messages import collected_warnings, warn
from lmgarch.longmemory import TestResult
from lmgarch.results._profile import Profile, cautions, traced
from lmgarch.results._replications import Replications

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}
_LARGEST_COST = 3e5  # parameters times rows, for which the engine traces a profile in about a second
_OVERHEAD = 2000  # an iteration's fixed cost, in rows
_UNCOVERED, _STEPWISE = 8.0, 30.0  # how many times slower other models are: on whole arrays, and date by date


def tested(fit: Fit[Likelihood], position: int | None) -> list[int]:
    """The positions of the orders of integration that are to be zero."""
    names = fit.spec.names
    if position is not None and names[position].rpartition(".")[2] not in ("d", "d_mean"):
        raise ValueError(f"{names[position]!r} is no order of integration. Use profile({names[position]!r}).")
    if not (positions := memory_positions(fit) if position is None else [position]):
        raise ValueError(f"This {fit.spec.title} fit has no free d. Fit a long-memory model, such as FIGARCH.")
    return positions


def test(fit: Fit[Likelihood], positions: list[int], runs: Replications | None) -> TestResult:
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
        law, details = null_law(fit, positions), dict[str, float]()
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


@dataclass(frozen=True)
class MemoryReport:
    """What a summary adds for long memory: `notes`, and for each d that was profiled, its profile and its test."""

    notes: list[str] = field(default_factory=list)
    answers: Sequence[tuple[Profile, TestResult]] = ()

    def shown(self, alpha: float) -> tuple[list[Table], list[str]]:
        if not self.answers:
            return [], self.notes
        null = self.answers[0][1].null if len(self.answers) == 1 else "d = 0"
        rows = [["Profile likelihood", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", f"LR of {null}", "p-value"]]
        notes = list(self.notes)
        for profile, result in self.answers:
            interval = profile.conf_int(alpha)
            rows.append([profile.name, *map(number, interval), f"{result.statistic:.3f}", f"{result.pvalue:.3f}"])
            notes += interval.notes
        return [Table(rows, "lrrrr", header=True)], notes


def is_quick_to_profile(fit: Fit[Likelihood]) -> bool:
    """Whether a summary has the profile by default. That depends on the model and its size, not on the install."""
    likelihood = fit.spec.likelihood
    stepwise = isinstance(likelihood, ExactARFIMA) or (
        isinstance(likelihood, OneSeries)
        and (likelihood.premium is not None or isinstance(likelihood.volatility, EGARCHVolatility))
    )
    slowness = 1.0 if is_covered(likelihood) else _STEPWISE if stepwise else _UNCOVERED
    cost = slowness * len(likelihood.parameters) * (likelihood.size + _OVERHEAD)
    return len(memory_positions(fit)) == 1 and cost < _LARGEST_COST


def memory_report(fit: Fit[Likelihood], with_profile: bool) -> MemoryReport:
    estimate = fit.estimate
    if not (estimate.fitted and (positions := memory_positions(fit))):
        return MemoryReport()
    of_variance = positions[0] not in fit.spec.likelihood.mean_positions
    wald = "The Wald intervals and p-values of d, phi and beta are too narrow and too small: they describe one maximum."
    if not with_profile or estimate.two_step or not estimate.retvals["converged"]:
        opening = wald if of_variance else "The Wald interval of d describes one maximum."
        calls = f"profile({fit.spec.names[positions[0]]!r}).conf_int() and test_long_memory()"
        if estimate.two_step:
            return MemoryReport([f"{opening} Use {calls}, after a joint fit."])
        return MemoryReport([f"{opening} Use {calls}, or summary(profile=True) on a fit that converged."])
    notes = [f"{wald} For d, rely on the profile likelihood."] if of_variance else []
    answers = []
    with collected_warnings() as doubts:
        for position in positions:
            curve = traced(fit, position)
            answers.append((Profile(fit, curve, default_law(fit, position)), test(fit, [position], None)))
            notes += cautions(fit, curve)
    if not is_calibrated(fit):
        notes.append(
            "For this model the profile's interval and p-value are approximate. test_long_memory(bootstrap=199) takes "
            "its critical values from the sample itself."
        )
    return MemoryReport([*notes, *dict.fromkeys(doubts)], answers)
