"""What a summary says about d, the order of fractional integration.

The likelihood of a long-memory model often has several local maxima. A Wald interval, which comes from the standard
error, describes only one of them. So a summary adds the interval from the profile likelihood of d and the likelihood
ratio test of ``d = 0``. They take many fits. Where they are not computed, a note tells the user how to get them.
"""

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
from lmgarch._utils.messages import collected_warnings, format_number

# The cost of a profile is estimated as slowness * parameters * (data points + _OVERHEAD).
_LARGEST_COST = 3e5  # At this cost, the compiled engine traces a profile in about a second.
_OVERHEAD = 2000  # This is the fixed cost of one iteration, counted in data points.
# The slowness is 1 for most models that the compiled engine covers. A model that it does not cover is slower, and one
# whose recursion is not linear is slower still, above all in an install without the engine.
_SLOWNESS_ON_WHOLE_ARRAYS = 8.0
_SLOWNESS_DATE_BY_DATE = 30.0

_WALD_CAUTION_FOR_VARIANCE = (
    "The Wald intervals and p-values of d, phi and beta are too narrow and too small: they describe one maximum."
)
_WALD_CAUTION_FOR_MEAN = "The Wald interval of d describes one maximum."


@dataclass(frozen=True)
class MemoryReport:
    """What a summary adds for long memory.

    Attributes
    ----------
    notes
        The sentences that do not depend on the level of the intervals.
    profiles
        For each d that was profiled, its intervals and its test of ``d = 0``.
    """

    notes: list[str] = field(default_factory=list)
    profiles: Sequence[tuple[ProfileIntervals, TestResult]] = ()

    def tables_and_notes(self, alpha: float) -> tuple[list[Table], list[str]]:
        """Return the table of ``1 - alpha`` intervals and tests, if any d was profiled, and all notes."""
        if not self.profiles:
            return [], self.notes
        _, first_test = self.profiles[0]
        hypothesis = first_test.null if len(self.profiles) == 1 else "d = 0"
        rows = [["Profile likelihood", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", f"LR of {hypothesis}", "p-value"]]
        notes = list(self.notes)
        for profile, test in self.profiles:
            interval = profile.at_level(alpha)
            rows.append([profile.name, *map(format_number, interval), f"{test.statistic:.3f}", f"{test.pvalue:.3f}"])
            notes += interval.notes
        return [Table(rows, "lrrrr", header=True)], notes


def is_quick_to_profile(fit: Fit[Likelihood]) -> bool:
    """Return whether a summary has the profile by default: the model must have one free d, and be cheap to fit.

    The answer does not depend on whether the compiled engine is installed, so a summary is the same on every machine.
    """
    likelihood = fit.spec.likelihood
    if likelihood.runs_date_by_date:
        slowness = _SLOWNESS_DATE_BY_DATE
    elif is_covered(likelihood):
        slowness = 1.0
    else:
        slowness = _SLOWNESS_ON_WHOLE_ARRAYS
    cost = slowness * len(likelihood.parameters) * (likelihood.size + _OVERHEAD)
    return len(memory_positions(fit)) == 1 and cost < _LARGEST_COST


def _report_without_profile(fit: Fit[Likelihood], position: int, d_is_in_variance: bool) -> MemoryReport:
    """Return one note, which warns of the Wald interval and names the calls that profile the d at `position`."""
    caution = _WALD_CAUTION_FOR_VARIANCE if d_is_in_variance else _WALD_CAUTION_FOR_MEAN
    calls = f"profile({fit.spec.names[position]!r}).conf_int() and test_long_memory()"
    if fit.estimate.two_step:
        return MemoryReport([f"{caution} Use {calls}, after a joint fit."])
    return MemoryReport([f"{caution} Use {calls}, or summary(profile=True) on a fit that converged."])


def _report_with_profile(fit: Fit[Likelihood], positions: Sequence[int], d_is_in_variance: bool) -> MemoryReport:
    """Profile and test the d at each of the `positions`. Warnings on the way become notes."""
    notes = []
    if d_is_in_variance:
        notes.append(f"{_WALD_CAUTION_FOR_VARIANCE} For d, rely on the profile likelihood.")
    profiles = []
    with collected_warnings() as warnings:
        for position in positions:
            curve = trace_profile(fit, position)
            intervals = ProfileIntervals(fit.spec.names[position], curve, ratio_distribution(fit, position))
            profiles.append((intervals, test_zero_memory(fit, [position], None)))
            notes += profile_cautions(fit, curve)
    if not is_calibrated(fit):
        notes.append(
            "For this model the profile's interval and p-value are approximate. test_long_memory(bootstrap=199) takes "
            "its critical values from the sample itself."
        )
    distinct_warnings = list(dict.fromkeys(warnings))
    return MemoryReport(notes + distinct_warnings, profiles)


def memory_report(fit: Fit[Likelihood], with_profile: bool) -> MemoryReport:
    """Return the report on d, which is empty if no d was estimated.

    Even `with_profile`, only a joint fit that converged is profiled, because a profile is measured from a maximum.
    """
    estimate = fit.estimate
    positions = memory_positions(fit) if estimate.fitted else []
    if not positions:
        return MemoryReport()
    d_is_in_variance = positions[0] not in fit.spec.likelihood.mean_positions
    if with_profile and not estimate.two_step and estimate.retvals["converged"]:
        return _report_with_profile(fit, positions, d_is_in_variance)
    return _report_without_profile(fit, positions[0], d_is_in_variance)
