"""The test of long memory, and what a summary says about d."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from lmgarch._components.volatility.egarch import EGARCHVolatility
from lmgarch._estimation.compiled import kernel_of
from lmgarch._estimation.profile import TooLongError
from lmgarch._fit.fit import Fit
from lmgarch._fit.ratio import Resampled, default_law, likelihood_ratio, memory_positions, nests_short_memory, null_law
from lmgarch._graphics.tables import Table, number
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._messages import collected_warnings, warn
from lmgarch.longmemory import TestResult
from lmgarch.results._profile import Profile, cautions, traced
from lmgarch.results._replications import Replications

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}
_SECOND = 1.5e8  # iterations times parameters times rows that the engine does in about a second
_OVERHEAD = 2000  # an iteration's fixed cost, in rows
_PYTHON, _STEPWISE = 8.0, 30.0  # how many times slower Python is: on whole arrays, and where it must go date by date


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
class Findings:
    """What a summary adds for long memory. Where a profile would keep the reader waiting, there are only `notes`."""

    notes: list[str] = field(default_factory=list)
    answers: tuple[Profile, TestResult] | None = None

    def shown(self, alpha: float) -> tuple[list[Table], list[str]]:
        if self.answers is None:
            return [], self.notes
        profile, result = self.answers
        interval = profile.conf_int(alpha)
        head = ["Profile likelihood", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]", f"LR of {result.null}", "p-value"]
        row = [profile.name, *map(number, interval), f"{result.statistic:.3f}", f"{result.pvalue:.3f}"]
        return [Table([head, row], "lrrrr", header=True)], self.notes + interval.notes


def _budget(likelihood: Likelihood) -> float:
    """The iterations of about a second. A count, not a clock, so that a summary is the same each time."""
    stepwise = isinstance(likelihood, ExactARFIMA) or (
        isinstance(likelihood, OneSeries)
        and (likelihood.premium is not None or isinstance(likelihood.volatility, EGARCHVolatility))
    )
    slowness = 1.0 if kernel_of(likelihood) else _STEPWISE if stepwise else _PYTHON
    return _SECOND / (slowness * len(likelihood.parameters) * (likelihood.size + _OVERHEAD))


def findings(fit: Fit[Likelihood]) -> Findings:
    estimate, likelihood = fit.estimate, fit.spec.likelihood
    if not (estimate.fitted and (positions := memory_positions(fit))):
        return Findings()
    of_variance = positions[0] not in likelihood.mean_positions
    wald = "The Wald intervals and p-values of d, phi and beta are too narrow and too small: they describe one maximum."
    opening = wald if of_variance else "The Wald interval of d describes one maximum."
    budget = _budget(likelihood)
    maximum = estimate.retvals["converged"] and not estimate.two_step
    if maximum and len(positions) == 1 and 8 * estimate.retvals["total_iterations"] < budget:
        with suppress(TooLongError), collected_warnings() as doubts:
            curve = traced(fit, positions[0], budget)
            answers = Profile(fit, curve, default_law(fit, positions[0])), test(fit, positions, None)
            advice = [f"{wald} For d, rely on the profile likelihood."] * of_variance
            return Findings([*advice, *cautions(fit, curve), *doubts], answers)
    calls = f"Use profile({fit.spec.names[positions[0]]!r}).conf_int() and test_long_memory()"
    return Findings([f"{opening} {calls}{', after a joint fit' * estimate.two_step}."])
