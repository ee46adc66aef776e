"""The likelihood ratio test of short memory, d = 0, against long memory, d > 0."""

from collections.abc import Sequence

import numpy as np

from lmgarch._inference.bootstrap import Bootstrap
from lmgarch._inference.critical_values import Resampled, distribution_at_zero, is_estimated
from lmgarch._inference.likelihood_ratio import likelihood_ratio
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats.test_result import TestResult
from lmgarch._utils.messages import warn

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}
_ROUNDING = 1e-6  # Two statistics that differ by less are equal, up to the precision of the optimiser.


def memory_positions(fit: Fit[Likelihood]) -> list[int]:
    """The positions of the estimated d of all variances and covariances.

    If those equations have no d, the positions are those of the means' d.
    """
    likelihood = fit.spec.likelihood
    positions = {term.d for term in likelihood.fractional_terms()} or set(likelihood.mean_memory_positions())
    return sorted(positions - fit.estimate.fixed.keys())


def tested_positions(fit: Fit[Likelihood], position: int | None) -> list[int]:
    """The positions of the d to be tested: the one that the user chose, or by default the `memory_positions`."""
    names = fit.spec.names
    if position is not None and names[position].rpartition(".")[2] not in ("d", "d_mean"):
        raise ValueError(f"{names[position]!r} is no order of integration. Use profile({names[position]!r}).")
    positions = memory_positions(fit) if position is None else [position]
    if not positions:
        raise ValueError(f"This {fit.spec.title} fit has no free d. Fit a long-memory model, such as FIGARCH.")
    return positions


def _nests_short_memory(fit: Fit[Likelihood], positions: Sequence[int]) -> bool:
    """Whether the variances under test can be any GARCH(1, 1) or EGARCH(1, 1) when their d is zero."""
    terms = [term for term in fit.spec.likelihood.fractional_terms() if term.d in positions]
    if any(term.is_restricted for term in terms):
        return False
    return all(is_estimated(polynomial, fit) for term in terms for polynomial in term.short_run)


def test_zero_memory(fit: Fit[Likelihood], positions: list[int], bootstrap: Bootstrap | None) -> TestResult:
    """Test that every d at these `positions` is zero. Without a `bootstrap`, the p-value is from a chi-square."""
    if not _nests_short_memory(fit, positions):
        warn(
            "At d = 0 this model cannot be every GARCH(1, 1), so short memory alone can make the test reject. Fit "
            "with arch=1 and garch=1, both free, and the default constraints."
        )
    held = dict.fromkeys(positions, 0.0)
    ratio = likelihood_ratio(fit, held, one_sided=True)
    if not ratio.converged:
        warn("The fit at d = 0 did not converge, so the test may reject too readily.")
    null = " = ".join([*(fit.spec.names[position] for position in positions), "0"])

    if bootstrap is None:
        distribution = distribution_at_zero(fit, positions)
        pvalue = distribution.pvalue(ratio.statistic, 0.0) if ratio.statistic > _ROUNDING else 1.0
        critical_values = {name: distribution.critical_value(level, 0.0) for name, level in _LEVELS.items()}
        return TestResult(null, ratio.statistic, pvalue, critical_values)

    draws = bootstrap.statistics(ratio.restricted, held, one_sided=True)
    pvalue = float((1 + np.sum(draws > ratio.statistic - _ROUNDING)) / (1 + len(draws)))
    critical_values = dict.fromkeys(_LEVELS, np.nan)
    for name, level in _LEVELS.items():
        if level * (len(draws) + 1) >= 1:  # Too few draws cannot give a small level.
            critical_values[name] = Resampled([0.0], [draws]).critical_value(level, 0.0)
    return TestResult(null, ratio.statistic, pvalue, critical_values, {"bootstrap": len(draws)})
