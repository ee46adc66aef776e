"""The test of long memory, and what a summary says about d."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lmgarch._inference.critical_values import is_calibrated, ratio_distribution
from lmgarch._inference.long_memory_test import memory_positions, test_zero_memory
from lmgarch._inference.profile_interval import ProfileIntervals, profile_cautions, trace_profile
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.compiled import is_covered
from lmgarch._output.tables import Table
from lmgarch._stats.test_result import TestResult
from lmgarch._utils.messages import collected_warnings, number

_LARGEST_COST = 3e5  # parameters times rows, for which the engine traces a profile in about a second
_OVERHEAD = 2000  # an iteration's fixed cost, in rows
_UNCOVERED, _STEPWISE = 8.0, 30.0  # how many times slower other models are: on whole arrays, and date by date


@dataclass(frozen=True)
class MemoryReport:
    """What a summary adds for long memory: `notes`, and for each d that was profiled, its profile and its test."""

    notes: list[str] = field(default_factory=list)
    answers: Sequence[tuple[ProfileIntervals, TestResult]] = ()

    def shown(self, alpha: float) -> tuple[list[Table], list[str]]:
        if not self.answers:
            return [], self.notes
        null = self.answers[0][1].null if len(self.answers) == 1 else "d = 0"
        rows = [["Profile likelihood", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", f"LR of {null}", "p-value"]]
        notes = list(self.notes)
        for profile, result in self.answers:
            interval = profile.at_level(alpha)
            rows.append([profile.name, *map(number, interval), f"{result.statistic:.3f}", f"{result.pvalue:.3f}"])
            notes += interval.notes
        return [Table(rows, "lrrrr", header=True)], notes


def is_quick_to_profile(fit: Fit[Likelihood]) -> bool:
    """Whether a summary has the profile by default. That depends on the model and its size, not on the install."""
    likelihood = fit.spec.likelihood
    slowness = 1.0 if is_covered(likelihood) else _STEPWISE if likelihood.runs_date_by_date else _UNCOVERED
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
            curve = trace_profile(fit, position)
            answers.append(
                (
                    ProfileIntervals(fit.spec.names[position], curve, ratio_distribution(fit, position)),
                    test_zero_memory(fit, [position], None),
                )
            )
            notes += profile_cautions(fit, curve)
    if not is_calibrated(fit):
        notes.append(
            "For this model the profile's interval and p-value are approximate. test_long_memory(bootstrap=199) takes "
            "its critical values from the sample itself."
        )
    return MemoryReport([*notes, *dict.fromkeys(doubts)], answers)
