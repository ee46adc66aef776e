"""The likelihood ratio test between two fitted models, of which one nests the other.

The statistic is twice the difference of the log likelihoods. Under the smaller model it is chi-square, with as many
degrees of freedom as the larger model has further free parameters.
"""

from scipy import stats

from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import MEASURE_MISMATCH_MESSAGE
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import warn

_STATISTIC_TOLERANCE = 1e-3  # The statistic may fall this far below zero without a warning.


def free_parameter_count(fit: Fit[Likelihood]) -> int:
    """Return the number of parameters that are neither fixed nor determined by the others."""
    fixed = fit.estimate.fixed
    count = len(fit.estimate.params) - len(fixed)
    # In IGARCH some parameters add up to 1, so one of them follows from the others.
    if set(fit.spec.likelihood.unit_sum) - fixed.keys():
        count -= 1
    return count


def compare_nested(fit: Fit[Likelihood], restricted: Fit[Likelihood]) -> tuple[float, float, int]:
    """Test the `restricted` model against the larger `fit`. Return the statistic, its p-value and its degrees."""
    if fit.spec.differs_in_measure(restricted.spec):
        raise ValueError(MEASURE_MISMATCH_MESSAGE)
    if not fit.spec.same_data(restricted.spec):
        raise ValueError(
            f"The two fits are of different data ({fit.spec.sample.nobs:,} and {restricted.spec.sample.nobs:,} "
            "observations), so their likelihoods cannot be compared. Lags cost the first rows: use subset= to give "
            "both the same ones."
        )
    larger_count = free_parameter_count(fit)
    restricted_count = free_parameter_count(restricted)
    df = larger_count - restricted_count
    if df <= 0:
        raise ValueError(
            f"The restricted model has {restricted_count} free parameters, and this one {larger_count}. "
            "Call compare_lr_test on the larger model."
        )
    if fit.estimate.two_step or restricted.estimate.two_step:
        warn("A two-step likelihood is not a maximum, so this p-value is only a guide. Fit with method='joint'.")
    statistic = 2 * (fit.llf - restricted.llf)
    # GARCH can beat FIGARCH slightly because the two start their recursions differently. That deserves no warning.
    if statistic < -_STATISTIC_TOLERANCE and not fit.differs_only_by_presample(restricted):
        warn("The restricted model has the higher likelihood: it is not nested, or this fit missed its maximum.")
    return statistic, float(stats.chi2.sf(statistic, df)), df
