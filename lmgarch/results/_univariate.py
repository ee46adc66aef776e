"""Results of the one-series models."""

from functools import cached_property

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._components.mean.in_mean import InMean
from lmgarch._data.future import Future
from lmgarch._filters.autodiff import Node
from lmgarch._likelihoods.regressors import one_series_regressors
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array, Labelled
from lmgarch.results._forecast import Request
from lmgarch.results._volatility import VolatilityResults


class UnivariateResults(VolatilityResults[UnivariateLikelihood], of=UnivariateLikelihood):
    """A fitted model of one series. Start with ``summary()``.

    It has the methods of `Results` and `VolatilityResults`, such as ``conf_int``, ``t_test``, ``diagnostics``,
    ``forecast``, ``value_at_risk``, ``append``, ``plot_volatility`` and ``save``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the criteria as totals.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, its errors, and those over their volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        Each error's variance given the past, and its square root.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> list(res.bse.index)
    ['const', 'omega', 'alpha.L1', 'beta.L1']
    >>> round(float(res.std_resid.std()), 1)
    1.0
    """

    @cached_property
    def _errors(self) -> Array:
        return self._parts.errors(self._estimate.params).value

    @cached_property
    def _variance(self) -> Array:
        return np.broadcast_to(self._parts.paths(self._estimate.params)[1].value, self.nobs)

    @property
    def resid(self) -> Labelled:
        return self._errors.copy()

    @property
    def conditional_variance(self) -> Labelled:
        return self._variance.copy()

    @property
    def _matrices(self) -> Array:
        return self._variance[None, None]

    @property
    def _distribution(self) -> Distribution:
        return self._parts.distribution

    @property
    def _means(self) -> list[Mean]:
        return [self._parts.mean]

    @property
    def _premium(self) -> InMean | None:
        return self._parts.premium

    def _news_impact(self, at: int, shocks: Array) -> Array:
        return self._parts.volatility.news_impact(self._estimate.params, Node(self.resid), shocks)

    def _later(self, future: Future, steps: int) -> Array:
        return one_series_regressors(self._spec.sample, self._parts.fourier_pairs, future.extras, np.ones(steps))

    def _expected_matrices(self, request: Request) -> Array:
        later = self._later(request.future, request.steps)
        each = self._parts.volatility.forecasts(self._estimate.params, Node(self.resid), request.origins, later)
        return np.array(list(each))[None, None]

    def _shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        return self._parts.draw(self._estimate.params, rng, steps, paths)

    def _run(self, future: Future, shocks: Array, parametric: bool) -> tuple[Array, Array, Array]:
        theta, later = self._estimate.params, self._later(future, len(shocks))
        variance = self._parts.simulate(theta, Node(self.resid), later, shocks, capped=parametric)
        series = self._response(future, shocks[:, :1] * np.sqrt(variance))
        if self._premium is not None:
            series += self._feed_back(future, self._premium.values(theta, variance))
        return variance.mean(axis=2).T[None], series, variance
