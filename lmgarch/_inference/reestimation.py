"""Inference that estimates the model again, and so does not rest on standard errors.

The profile likelihood and the test of long memory estimate it with a parameter held fixed. The bootstrap estimates it
on samples rebuilt from the residuals. This module checks that a fit allows each of them, and sets them up. All of them
use the rows that were fitted, and not rows that were appended later.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from lmgarch._inference.bootstrap import Bootstrap
from lmgarch._inference.critical_values import NullDistribution, Resampled, ratio_distribution
from lmgarch._inference.long_memory_test import test_zero_memory, tested_positions
from lmgarch._inference.model_comparison import free_parameter_count
from lmgarch._inference.profile_interval import profile_cautions, trace_profile
from lmgarch._inference.profile_likelihood import ProfileLikelihood
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import Specified, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats.test_result import TestResult
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Seed

_FEWEST_FOR_TEST = 19  # With fewer bootstrap samples, nothing can be rejected at 5%.
_FEWEST_FOR_SPREAD = 2  # A standard deviation needs two bootstrap samples.
_DEFAULT_ALPHA = 0.05  # A profile's bootstrap is run at the ends of the interval with the level 1 - _DEFAULT_ALPHA.


@dataclass(frozen=True)
class BootstrapOptions:
    """The user's choices of how a bootstrap draws its samples and runs its fits."""

    seed: Seed
    n_jobs: int | None
    progress: bool | None


def _bootstrap_distribution(curve: ProfileLikelihood, default: NullDistribution, bootstrap: Bootstrap) -> Resampled:
    """Bootstrap the likelihood ratio with the parameter at each end of the interval that the `default` gives."""
    pieces = curve.pieces(partial(default.critical_value, _DEFAULT_ALPHA))
    lower, upper = pieces[0].ends[0], pieces[-1].ends[1]
    values = [lower, upper]
    if pieces[0].bounded[0] or pieces[-1].bounded[1]:
        # The ratio is smaller on a bound than inside the range, so a value in between is added.
        values.insert(1, curve.middle(lower, upper))
    position = curve.position
    true_params = [curve.nearest(value).theta for value in values]
    draws = [bootstrap.statistics(theta, {position: theta[position]}) for theta in true_params]
    return Resampled([theta[position] for theta in true_params], draws)


class Reestimation:
    """The profiles, the test of long memory and the bootstrap of one `fit` of a `model`."""

    def __init__(self, model: Specified[Likelihood], fit: Fit[Likelihood]) -> None:
        self._model = model
        self._fit = fit

    @cached_property
    def _original_model(self) -> Specified[Likelihood]:
        """The model without any appended rows."""
        sample = self._fit.spec.sample
        if self._fit.estimate.nobs == sample.nobs:
            return self._model
        return on_sample(self._model, sample.window_of(0, self._fit.estimate.nobs))

    @cached_property
    def original_fit(self) -> Fit[Likelihood]:
        """The fit without any appended rows."""
        if self._original_model is self._model:
            return self._fit
        return Fit.of(specification(self._original_model), self._fit.estimate)

    def _require_estimates(self, method_name: str, allow_two_step: bool = False) -> None:
        """Raise an exception unless the parameters were estimated, and warn if the fit did not converge."""
        estimate = self._fit.estimate
        if not estimate.fitted:
            raise ValueError(
                f"{method_name} needs estimates, and these parameters were given. Use fit(), not filter()."
            )
        if estimate.two_step and not allow_two_step:
            raise ValueError(
                f"{method_name} needs a maximum of the likelihood, which two steps do not give. Fit with "
                "method='joint', or fit that series alone."
            )
        if not estimate.retvals.get("converged", False):
            warn(f"The fit did not converge, so {method_name} may be wrong. {estimate.retvals['message']}")

    def _free_position(self, name: str) -> int:
        """Return the position of the parameter `name`. It must be free, and leave something to fit once it is held."""
        spec, fixed = self._fit.spec, self._fit.estimate.fixed
        position = spec.names.index(one_of("name", name, spec.names))
        if position in fixed:
            raise ValueError(f"{name!r} was held fixed. Fit the model with it free.")
        determined_by_unit_sum = set(spec.likelihood.unit_sum) - fixed.keys() == {position}
        if free_parameter_count(self._fit) < 2 or determined_by_unit_sum:
            raise ValueError(f"With the fixed values and {name!r} held, nothing is left to fit. Use model.loglike.")
        return position

    def _bootstrap(self, count: int, options: BootstrapOptions) -> Bootstrap:
        """Set up a bootstrap of `count` samples. The caller must check the count."""
        rng = np.random.default_rng(options.seed)
        fit = self._fit
        return Bootstrap(
            self._original_model, fit.estimate, fit.estimator, count, rng, options.n_jobs, options.progress
        )

    def _bootstrap_for_test(self, count: int | None, options: BootstrapOptions) -> Bootstrap | None:
        """Set up the bootstrap that gives critical values, or return None if the user asked for none."""
        if count is None:
            return None
        return self._bootstrap(count, options).checked("bootstrap", _FEWEST_FOR_TEST)

    def profile(
        self, name: str, samples: int | None, options: BootstrapOptions
    ) -> tuple[ProfileLikelihood, NullDistribution]:
        """Return the profile likelihood of a parameter, and the distribution that gives its critical values.

        That distribution comes from a bootstrap if the number of its `samples` is given.
        """
        position = self._free_position(name)
        self._require_estimates("profile")
        fit = self.original_fit
        bootstrap = self._bootstrap_for_test(samples, options)
        curve = trace_profile(fit, position)
        distribution: NullDistribution = ratio_distribution(fit, position)
        if bootstrap is not None:
            distribution = _bootstrap_distribution(curve, distribution, bootstrap)
        for caution in profile_cautions(fit, curve):
            warn(caution)
        return curve, distribution

    def test_long_memory(self, name: str | None, samples: int | None, options: BootstrapOptions) -> TestResult:
        """Test that the order of integration `name` is zero, or without a name, that all of them are."""
        position = None if name is None else self._free_position(name)
        positions = tested_positions(self._fit, position)
        self._require_estimates("test_long_memory")
        return test_zero_memory(self.original_fit, positions, self._bootstrap_for_test(samples, options))

    def bootstrap_estimates(self, samples: int, options: BootstrapOptions) -> pd.DataFrame:
        """Return the estimates from each bootstrap sample whose fit converged, indexed by the number of the sample."""
        self._require_estimates("bootstrap", allow_two_step=True)
        estimates = self._bootstrap(samples, options).checked("nrep", _FEWEST_FOR_SPREAD).estimates()
        return pd.DataFrame(list(estimates.values()), list(estimates), self._fit.spec.names)
