"""The part of every results class that looks beyond one maximum: profiles, the test of long memory, the bootstrap."""

from functools import cached_property, partial

import numpy as np
import pandas as pd

from lmgarch._inference.bootstrap import Bootstrap
from lmgarch._inference.critical_values import NullDistribution, Resampled, ratio_distribution
from lmgarch._inference.long_memory_test import test_zero_memory, tested_positions
from lmgarch._inference.profile_interval import profile_cautions, trace_profile
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import L, Specified, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats.test_result import TestResult
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Labelled, Seed
from lmgarch.results._inference import Inference
from lmgarch.results._profile import Profile

_FEWEST = 19  # bootstrap samples: with fewer, nothing can be rejected at 5%


class Uncertainty(Inference[L]):
    """Inference that does not rest on standard errors. It concerns the rows that were fitted, not those appended."""

    @cached_property
    def _original(self) -> tuple[Specified[Likelihood], Fit[Likelihood]]:
        if self._estimate.nobs == self.nobs:
            return self.model, self._fit
        model = on_sample(self.model, self._spec.sample.window_of(0, self._estimate.nobs))
        return model, Fit.of(specification(model), self._estimate)

    def _maximum(self, call: str, joint: bool = True) -> Fit[Likelihood]:
        if not self._estimate.fitted:
            raise ValueError(f"{call} needs estimates, and these parameters were given. Use fit(), not filter().")
        if joint and self._estimate.two_step:
            raise ValueError(
                f"{call} needs a maximum of the likelihood, which two steps do not give. Fit with method='joint', "
                "or fit that series alone."
            )
        if not self.converged:
            warn(f"The fit did not converge, so {call} may be wrong. {self.mle_retvals['message']}")
        return self._original[1]

    def _free(self, name: str) -> int:
        position = self._spec.names.index(one_of("name", name, self._spec.names))
        if position in self._estimate.fixed:
            raise ValueError(f"{name!r} was held fixed. Fit the model with it free.")
        if self.df_model < 2 or set(self._parts.unit_sum) - self._estimate.fixed.keys() == {position}:
            raise ValueError(f"With the fixed values and {name!r} held, nothing is left to fit. Use model.loglike.")
        return position

    def _replications(self, count: int, seed: Seed, n_jobs: int | None, progress: bool | None) -> Bootstrap:
        return Bootstrap(
            self._original[0], self._estimate, self._fit.estimator, count, np.random.default_rng(seed), n_jobs, progress
        )

    def _calibration(
        self, count: int | None, seed: Seed, n_jobs: int | None, progress: bool | None
    ) -> Bootstrap | None:
        return (
            None if count is None else self._replications(count, seed, n_jobs, progress).checked("bootstrap", _FEWEST)
        )

    def profile(
        self,
        name: str = "d",
        bootstrap: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        *,
        progress: bool | None = None,
    ) -> Profile:
        """The profile likelihood of one parameter: at each of its values, the highest maximum over the others.

        Its interval holds the values that a likelihood ratio does not reject, so unlike ``conf_int`` it allows for
        rival maxima and for bounds. The ratio is scaled for fat tails. For ``d``, phi and beta of a long-memory
        variance its critical values come from simulation, and for other parameters from the chi-square.

        Parameters
        ----------
        name : str
            Any free parameter.
        bootstrap : int, optional
            Take the critical values from so many samples, such as 199, rebuilt from this fit's residuals with the
            parameter held at each end of the default interval.
        seed : int or Generator, optional
        n_jobs : int, optional
            The number of workers for the bootstrap, as in joblib.
        progress : bool, optional
            Show a bar. By default terminals and notebooks get one, if tqdm is installed.

        Returns
        -------
        Profile
            With ``conf_int(alpha)``, ``table`` and ``plot()``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> interval = res.profile("d").conf_int()
        >>> round(interval.lower, 2), round(interval.upper, 1)
        (0.0, 0.3)
        >>> interval.notes[-1]
        'The interval for d reaches its lower bound.'
        """
        position, fit = self._free(name), self._maximum("profile")
        runs = self._calibration(bootstrap, seed, n_jobs, progress)
        curve = trace_profile(fit, position)
        law: NullDistribution = ratio_distribution(fit, position)
        if runs is not None:
            pieces = curve.pieces(partial(law.critical_value, 0.05))
            values = [pieces[0].ends[0], pieces[-1].ends[1]]
            if pieces[0].bounded[0] or pieces[-1].bounded[1]:  # the ratio is smaller on a bound than inside
                values.insert(1, curve.middle(*values))
            truths = [curve.nearest(value).theta for value in values]
            draws = [runs.statistics(truth, {position: truth[position]}) for truth in truths]
            law = Resampled([truth[position] for truth in truths], draws)
        for sentence in profile_cautions(fit, curve):
            warn(sentence)
        return Profile(fit, curve, law)

    def test_long_memory(
        self,
        bootstrap: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        *,
        name: str | None = None,
        progress: bool | None = None,
    ) -> TestResult:
        """Test ``d = 0`` against ``d > 0``, by a likelihood ratio that allows for fat tails and for the bound.

        Parameters
        ----------
        bootstrap : int, optional
            Take the p-value from so many samples, such as 199, rebuilt from the fit at ``d = 0``.
        seed, n_jobs, progress
            As in `profile`.
        name : str, optional
            One order of integration, such as ``"spot.d"`` or ``"d_mean"``. By default those of all variances and
            covariances are tested jointly, or if they have short memory, those of the means.

        Returns
        -------
        TestResult
            With ``statistic`` and ``pvalue``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> result = lg.FIGARCH(r).fit().test_long_memory()
        >>> result.null, result.pvalue < 0.05
        ('d = 0', False)
        """
        positions = tested_positions(self._fit, None if name is None else self._free(name))
        fit = self._maximum("test_long_memory")
        runs = self._calibration(bootstrap, seed, n_jobs, progress)
        return test_zero_memory(fit, positions, runs)

    def bootstrap(
        self, nrep: int = 100, seed: Seed = None, n_jobs: int | None = None, *, progress: bool | None = None
    ) -> tuple[Labelled, Labelled, Labelled]:
        """Fit again and again to samples rebuilt from the estimates, with resampled standardised residuals.

        Each keeps the regressors, the pre-sample values and the fixed parameters. Several series are resampled by
        date, after their conditional correlation is taken out. For an interval for ``d``, prefer `profile`.

        Parameters
        ----------
        nrep : int
            The number of samples. Refits that fail are left out, and a warning counts them.
        seed, n_jobs, progress
            As in `profile`.

        Returns
        -------
        mean, std : Series or array
            Of the estimates.
        draws : DataFrame or array
            A row for each refit that converged.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> mean, std, draws = res.bootstrap(30, seed=0)
        >>> draws.shape, bool(0.5 < std["const"] / res.bse["const"] < 2)
        ((30, 4), True)
        """
        self._maximum("bootstrap", joint=False)
        found = self._replications(nrep, seed, n_jobs, progress).checked("nrep", 2).estimates()
        draws = pd.DataFrame(list(found.values()), list(found), self._spec.names)
        mean, std = draws.mean(), draws.std()
        return (
            (mean, std, draws)
            if self._spec.sample.labelled
            else (mean.to_numpy(copy=True), std.to_numpy(copy=True), draws.to_numpy(copy=True))
        )
