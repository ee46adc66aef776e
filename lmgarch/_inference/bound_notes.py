"""What each binding constraint means for the model, and what to try."""

import re

from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood

# A key is the name of a parameter without its series and its lag, and the end of its range at which it lies. In the
# texts, {name} is the full name and {value} the estimate.
_ENDS = {
    ("d", "lower"): (
        "{name} is 0, so this equation has short memory only. The data may still allow long memory: read "
        "profile({name!r}), or use the matching short-memory model."
    ),
    ("d", "upper"): (
        "{name} is 1, so shocks to the variance never die out, as in IGARCH. This does not measure long memory. A "
        "break in the variance is a common cause: see longmemory.variance_breaks, and the other rows of optima."
    ),
    ("phi", "upper"): (
        "{name} is 1, so shocks to the variance never die out, whatever d is, and d does not measure the memory. "
        "Compare the other rows of optima, or fit with constraints='bollerslev-mikkelsen'."
    ),
    ("phi", "lower"): "{name} is at its lowest value, {value:.3g}. Try the model without it, with arch=0.",
    ("omega", "lower"): (
        "{name} is 0, so the variance has no floor, and after a calm spell its forecasts can be far too low. This is "
        "common where volatility falls over the sample. Use a longer sample, or keep to short horizons."
    ),
    ("alpha", "lower"): (
        "{name} is 0, so shocks enter the variance only through any other terms. If there are none, the variance does "
        "not respond to shocks, and beta and the half-life mean nothing. Try a smaller model."
    ),
    ("beta", "lower"): "{name} is at its lowest value, {value:.3g}. Try a model with a lower order in garch=.",
    ("beta", "upper"): (
        "{name} is 1, so the variance follows a trend and never returns to a mean. Look for a break with "
        "longmemory.variance_breaks."
    ),
    ("gamma", "upper"): (
        "{name} is 1, so only negative shocks raise the variance. This is common for stock indices, and the fit can be "
        "used. To test the asymmetry, use compare_lr_test."
    ),
    ("gamma", "lower"): (
        "{name} is -1, so only positive shocks raise the variance. To test the asymmetry, use compare_lr_test."
    ),
    ("delta", "lower"): (
        "{name} is at the lower end of its search range, {value:.3g}, so the data say little about it. Hold it at 1 "
        "or 2 with fit_constrained, or widen the range with bounds=."
    ),
    ("delta", "upper"): (
        "{name} is at the upper end of its search range, {value:.3g}, so a few large shocks decide the fit. Hold it at "
        "2 with fit_constrained, or widen the range with bounds=."
    ),
    ("amplitude", "lower"): "{name} is 0, so the long-memory term is absent and d means nothing. Use GARCH.",
    ("amplitude", "upper"): (
        "{name} is at the upper end of its search range, {value:.3g}. The data then determine only its product with "
        "d, so d does not measure the memory. Use FIGARCH."
    ),
    ("nu", "upper"): "{name} is at the upper end of its search range: the tails are not fat. Try dist='normal'.",
    ("nu", "lower"): (
        "{name} is at the lower end of its search range, {value:.3g}: the data ask for fatter tails still. Look for "
        "many zero returns or for outliers."
    ),
    ("dcc.alpha", "lower"): (
        "{name} is 0, so unless dcc.gamma is positive, the correlations do not move and dcc.beta means nothing. Try "
        "covariance='constant'."
    ),
    ("dcc.beta", "lower"): (
        "{name} is 0, so a shock moves the correlations for one period only. Try covariance='constant'."
    ),
    ("dcc.gamma", "lower"): "{name} is 0, so joint falls have no effect of their own. Use covariance='dcc'.",
}
_MEAN_D = (
    "{name} is at the end of its range, {value:.3g}. At the upper end the series may not be stationary: difference "
    "it, or give ARFIMA enforce_stationarity=False. At the lower end it may have been differenced once too often."
)
_OTHER_END = "{name} is at the end of its range, {value:.3g}, so it has no standard error. Try a smaller model."

# Constraints on several parameters. A key is a pattern for the name without its series.
_CONSTRAINTS = {
    r"lambda\.L\d+": (
        "a zero weight",
        "The weight of one past shock (lambda) is held at zero, since a negative one could make the variance negative. "
        "This is common, and the fit can be used.",
    ),
    r"dcc\.persistence": (
        "integrated correlations",
        "dcc.alpha and dcc.beta add up to 1, so the correlations never return to a mean. Keep to short horizons.",
    ),
    r"persistence": (
        "persistence 1",
        "The persistence is at its limit of 1, so shocks to the variance never die out, and there is no unconditional "
        "variance. Look for a break with longmemory.variance_breaks, or try FIGARCH.",
    ),
    r"invertibility": (
        "barely invertible",
        "alpha is negative, and as far below zero as a stable recursion allows: large shocks lower the variance. This "
        "is typical of a short or calm sample. Use a longer one, or GJRGARCH.",
    ),
    r"alpha\.L\d+ \+ gamma": (
        "alpha + gamma = 0",
        "alpha + gamma is 0, so only positive shocks raise the variance. To test the asymmetry, use compare_lr_test.",
    ),
    r"alpha \+ beta <= rho": (
        "equal components",
        "The two components fade at the same rate, so the data do not tell them apart. Use GARCH.",
    ),
    r"phi <= beta": (
        "phi = beta",
        "phi is held down to beta, which keeps the variance positive. The transitory component is then very short, or "
        "absent. Compare with GARCH.",
    ),
    r"beta <= d \+ phi|phi <= .*": (
        "the sufficient conditions bind",
        "The conditions chosen with constraints= are stricter than a positive variance needs, and they limit the "
        "estimates. Compare with constraints='exact'.",
    ),
    r"omega at the regressors' means": (
        "omega = 0",
        "The intercept of the variance is 0 at the regressors' means, so the variance has no floor. Keep to short "
        "horizons, or use EGARCH.",
    ),
    r".*definite.*": (
        "barely positive definite",
        "The estimates are at the limit of what keeps every covariance matrix positive definite. Wald tests of the "
        "covariance parameters are unreliable there. Compare with another covariance=.",
    ),
    r".*\.root\d+|beta\.sum": (
        "a unit root",
        "A lag polynomial has a root on the unit circle. Its terms may cancel others, so try lower orders.",
    ),
    r"\S+ = \S+": (
        "equal dynamics",
        "All equations have the same dynamics, since positive_definite='always' allows little else under long memory. "
        "Compare with positive_definite='sample'.",
    ),
}
_OTHER_CONSTRAINT = "The constraint {name} binds, so the likelihood would rise beyond it. Try a smaller model."


def _without_series(fit: Fit[Likelihood], name: str) -> str:
    """The name of a parameter or constraint without its series, as "d" for "spot.d"."""
    labels = [*fit.spec.labels, *fit.spec.cov_labels] if len(fit.spec.labels) > 1 else []
    return min([name, *(name.removeprefix(f"{label}.") for label in labels)], key=len)


def _explain_parameter(fit: Fit[Likelihood], name: str) -> tuple[str, str]:
    """A short label and an explanation for a parameter that lies at one end of its search range."""
    likelihood = fit.spec.likelihood
    position = fit.spec.names.index(name)
    value = fit.estimate.params[position]
    low, high = likelihood.parameters[position].search_range
    end = "lower" if value - low < high - value else "upper"
    kind = re.sub(r"\.L\d+$", "", _without_series(fit, name))
    if position in likelihood.mean_positions or not likelihood.variances:
        text = _MEAN_D if kind in ("d", "d_mean") and likelihood.variances else _OTHER_END
    else:
        text = {**_ENDS, **likelihood.variances[0].bound_notes()}.get((kind, end), _OTHER_END)
    # The lowest omega that the search allows is a tiny positive number. Adding 0.0 turns -0.0 into 0.0.
    shown = 0.0 if kind == "omega" else round(value, 3) + 0.0
    return f"{name} = {shown:g}", text.format(name=name, value=shown)


def explain_bound(fit: Fit[Likelihood], name: str) -> tuple[str, str] | None:
    """A short label and an explanation for one of the ``active_constraints``. None if the model itself imposes it."""
    if name in fit.spec.names:
        return _explain_parameter(fit, name)
    if name == "persistence" and fit.spec.likelihood.unit_sum:
        return None
    for pattern, note in _CONSTRAINTS.items():
        if re.fullmatch(pattern, _without_series(fit, name)):
            return note
    return name, _OTHER_CONSTRAINT.format(name=name)
