"""The one place that judges a fit.

A maximum of the likelihood can be a poor answer: it may be explosive, lie on a bound, or rest on a few rows. Each
`Finding` says what that means and what to try. The summary prints them all. A *fault* is a finding that makes the fit
unsafe to use, and it is also given as a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from lmgarch._data.dates.parsing import row_label
from lmgarch._inference.bound_notes import explain_bound
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import mean_supports, variance_supports
from lmgarch._utils.messages import DataWarning, ValueWarning, listed, warn

_FAST_DOUBLING = 250  # periods, a year of daily data: a model whose forecasts double sooner is a fault
_NEARLY_TWO = 2.1  # degrees of freedom below which the variance of a t is not measured in any real sample
_PHI_NEAR_ONE = 0.95
_D_NEAR_HALF = 0.49


@dataclass(frozen=True)
class Finding:
    """A `label` of a few words for tables, and the full `text`. A fault has the `category` of its warning."""

    label: str
    text: str
    category: type[Warning] | None = None


def _explosions(fit: Fit[Likelihood]) -> Iterator[Finding]:
    """Find the variances whose forecasts grow without limit."""
    several = len(fit.spec.labels) > 1
    for label, variance in zip(fit.spec.labels, fit.spec.likelihood.variances, strict=False):
        periods = variance.doubling_time(fit.estimate.params)
        if periods == inf:
            continue
        subject = f"The variance of {label!r}" if several else "The fit"
        if periods:
            cause = f"past shocks weigh more than one in total, so far forecasts double every {periods:,.0f} periods"
        else:
            cause = "delta is not below nu, so sigma^delta has no finite forecast beyond one step"
        text = (
            f"{subject} is explosive: {cause}. Use it for short horizons only. For long ones, fit FIGARCH, APARCH or "
            "GARCH, whose estimates are never explosive."
        )
        yield Finding(
            f"{label} explosive" if several else "explosive", text, ValueWarning if periods < _FAST_DOUBLING else None
        )


def _infinite_variance(fit: Fit[Likelihood]) -> Iterator[Finding]:
    """Find estimated degrees of freedom near 2. The GED also has a nu, but its range does not begin at 2."""
    for at, parameter in enumerate(fit.spec.likelihood.parameters):
        is_degrees = parameter.name == "nu" and parameter.lower == 2
        if is_degrees and at not in fit.estimate.fixed and fit.estimate.params[at] < _NEARLY_TWO:
            text = (
                f"nu is {fit.estimate.params[at]:.2f}, and at 2 the errors have no finite variance. The level of the "
                "fitted variances is therefore arbitrary, and so are their forecasts. Look for many zero returns or "
                "for outliers, or fit with bounds={'nu': (3, None)}."
            )
            yield Finding("nu near 2", text, ValueWarning)


def _doubtful_measure(fit: Fit[Likelihood]) -> Iterator[Finding]:
    for text in fit.spec.likelihood.data_remarks(fit.estimate.params, fit.spec.sample.index):
        yield Finding("doubtful measure", text, DataWarning)


def _nonstationary_mean(fit: Fit[Likelihood]) -> Iterator[Finding]:
    """The exact likelihood of ARFIMA falls away just short of the bound on d, so that bound never binds."""
    if not fit.spec.options.get("enforce_stationarity"):
        return
    position = fit.spec.names.index("d")
    if _D_NEAR_HALF < fit.estimate.params[position] < fit.spec.likelihood.parameters[position].box[1] - 1e-8:
        text = (
            "With d this near 0.5, the series may not be stationary. Difference it, or use enforce_stationarity=False."
        )
        yield Finding("d near 0.5", text, ValueWarning)


def thin_coefficients(fit: Fit[Likelihood]) -> list[Finding]:
    """A fault for each group of coefficients that rests on a few observations."""
    likelihood = fit.spec.likelihood
    names = fit.spec.names
    fixed = list(fit.estimate.fixed)
    rough = "Its standard error comes from the fitted variance there, and its test is rough."
    found = [(item, rough) for item in mean_supports(likelihood, fit.estimate.params, fixed)]
    found += [(item, "That is too few for a standard error.") for item in variance_supports(likelihood, fixed)]
    result = []
    for item, effect in found:
        subject = listed(names[at] for at in item.coefficients)
        rows = "1 observation" if len(item.rows) == 1 else f"{len(item.rows)} observations"
        text = f"The coefficient of {subject} rests on {rows}, from {row_label(fit.spec.sample.index, item.rows[0])}."
        result.append(Finding(f"{subject} on {rows}", f"{text} {effect}", DataWarning))
    return result


def _second_unit_roots(fit: Fit[Likelihood]) -> Iterator[Finding]:
    """With phi near one, the factor ``1 - phi L`` is nearly a difference of its own, beside ``(1 - L)^d``."""
    theta = fit.estimate.params
    names = fit.spec.names
    for term in fit.spec.likelihood.fractional_terms():
        phi = term.phi
        if phi is None or phi in fit.estimate.fixed:
            continue
        if term.is_long(theta) and theta[phi] > _PHI_NEAR_ONE and names[phi] not in fit.active_constraints:
            text = (
                f"{names[phi]} is near 1, so it carries most of the persistence, as in GARCH, and {names[term.d]} "
                "alone understates how long shocks last. Read impulse_responses(), and compare the rows of optima."
            )
            yield Finding(f"{names[phi]} near 1", text)
            return


def _cusps(fit: Fit[Likelihood]) -> Iterator[Finding]:
    """Find a power below one, under which the likelihood has a sharp peak wherever a residual is zero."""
    likelihood = fit.spec.likelihood
    if likelihood.mean_positions and likelihood.lowest_power(fit.estimate.params) < 1:
        text = (
            "With delta or the GED's nu below 1, the likelihood has many small peaks in the mean, and this may be a "
            "chance one. Try more starts, or hold that power at 1 with fit_constrained."
        )
        yield Finding("power below 1", text)


def _bounds(fit: Fit[Likelihood]) -> Iterator[Finding]:
    """Constraints that have the same explanation, such as the weights at two lags, share one finding."""
    each = (explain_bound(fit, name) for name in fit.active_constraints)
    return (Finding(*note) for note in dict.fromkeys(each) if note is not None)


def _possible_faults(fit: Fit[Likelihood]) -> list[Finding]:
    """The findings that can be faults. They need no derivatives, so every fit and refit can afford them."""
    checks = _explosions, _infinite_variance, _nonstationary_mean, thin_coefficients, _doubtful_measure
    return [finding for check in checks for finding in check(fit)]


def assess(fit: Fit[Likelihood]) -> list[Finding]:
    """All findings, the possible faults first."""
    if not fit.estimate.fitted:
        return _possible_faults(fit)
    return [*_possible_faults(fit), *_bounds(fit), *_second_unit_roots(fit), *_cusps(fit)]


def warn_of_faults(fit: Fit[Likelihood]) -> None:
    """Give a warning for each finding that makes the fit unsafe to use."""
    for finding in _possible_faults(fit):
        if finding.category is not None:
            warn(finding.text, finding.category)
