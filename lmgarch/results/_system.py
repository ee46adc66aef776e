"""Results of the models of several series."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._data.dates.parsing import place
from lmgarch._data.future import Future, after
from lmgarch._filters.matrices import positive_definite
from lmgarch._forecasts.hedge_ratios import hedge_ratios
from lmgarch._forecasts.limits import MAX_STEPS
from lmgarch._forecasts.portfolio_weights import least_variance
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities, system_regressors
from lmgarch._likelihoods.simulation import warn_of_failures
from lmgarch._output import figures
from lmgarch._stats import residuals
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array, Data, Labelled
from lmgarch.results._forecast import Request
from lmgarch.results._volatility import VolatilityResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_ALWAYS = "Fit with positive_definite='always' or a correlation model."


class SystemResults(VolatilityResults[MultivariateLikelihood], of=MultivariateLikelihood):
    """A fitted model of several series. Start with ``summary()``.

    Beside `hedge_ratio`, `portfolio_weights` and its own tests and plots, it has the methods of `Results` and
    `VolatilityResults`, such as ``conf_int``, ``t_test``, ``diagnostics``, ``forecast``, ``value_at_risk``, ``append``
    and ``save``.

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
    conditional_covariance, conditional_correlation : Series, DataFrame or array
        By date, for each pair.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
    >>> list(res.conditional_covariance.columns)
    ['spot', 'cov', 'futures']
    >>> bool(res.conditional_correlation.mean() > 0.8)
    True
    """

    @cached_property
    def _maturities(self) -> dict[int, Array]:
        return maturities(self._spec.sample.extra_regressors)

    @cached_property
    def _errors(self) -> Array:
        return np.array([margin.mean.errors(self._estimate.params).value for margin in self._parts.margins])

    @cached_property
    def _scales(self) -> Array:
        return self._parts.scales(self._estimate.params, self._maturities, self.nobs)

    @cached_property
    def _matrices(self) -> Array:
        (matrices,) = self._parts.forecasts(self._estimate.params, range(self.nobs), 1)
        return matrices * self._scales * self._scales[:, None]

    @property
    def resid(self) -> Labelled:
        return self._errors.T.copy()

    @property
    def conditional_variance(self) -> Labelled:
        return self._matrices.diagonal().copy()

    def _covariance_frame(self) -> pd.DataFrame:
        first, *others = self._spec.labels
        frame = self._frame(self.conditional_variance).assign(**self._by_pair(self._matrices))
        return frame[[first, "cov", *others]] if len(others) == 1 else frame

    def _correlation_frame(self) -> pd.DataFrame:
        sigma = self.conditional_volatility.T
        frame = pd.DataFrame(self._by_pair(self._matrices / (sigma * sigma[:, None])), index=self._spec.sample.index)
        return frame.rename(columns=lambda name: "rho" + name.removeprefix("cov"))

    @property
    def conditional_covariance(self) -> Labelled:
        """The variances and covariances, maturity scale included. For two series: the first, ``cov``, the second."""
        return self._spec.output(self._covariance_frame())

    @property
    def conditional_correlation(self) -> Labelled:
        """The correlation at each date; for more than two series, a column for each pair."""
        return self._spec.output(self._correlation_frame())

    def test_causality(self, caused: str, causing: str) -> ContrastResults:
        """The Wald test that no regressor made from the series `causing` enters the mean of `caused`.

        An error-correction term is not among them: test it with ``t_test``. The result has ``statistic``,
        ``pvalue`` and ``df_denom``, the number of restrictions.

        Parameters
        ----------
        caused, causing : str
            The labels of two series.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> res = market.error_correction_model(lg.BivariateGARCH, lags=2, covariance="constant").fit()
        >>> int(res.test_causality(caused="spot", causing="futures").df_denom)
        2
        """
        equations, (target, source) = self._spec.sample.equations, self._pair(caused, causing)
        columns = set(equations[source].design.left)
        each = zip(self._parts.margins[target].mean.slopes, equations[target].design.sources(), strict=True)
        tested = [at for at, sources in each if sources.keys() & columns]
        if not tested:
            raise ValueError(f"The mean of {caused!r} has no term in {listed(columns)}. Add lags of it to the formula.")
        return self._test_zeros(np.array(tested))

    def test_spillover(self, caused: str, causing: str) -> ContrastResults:
        """The Wald test that the shocks and the variance of `causing` do not enter the variance of `caused`.

        In a BEKK model that is ``a.causing.caused = g.causing.caused = 0``. The result has ``statistic``, ``pvalue``
        and ``df_denom``, the number of restrictions. It rejects too often in samples of about a thousand. If the
        fit lies on a constraint, as it often does in shorter ones, the test is unreliable and warns.

        Parameters
        ----------
        caused, causing : str
            The labels of two series.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns, covariance="bekk").fit()
        >>> int(res.test_spillover(caused="spot", causing="futures").df_denom)
        2
        """
        target, source = self._pair(caused, causing)
        if target == source:
            raise ValueError("caused and causing must be two different series.")
        positions = self._parts.spillover_positions(source, target)
        if not positions:
            raise ValueError(
                "This test is for BivariateGARCH or MultivariateGARCH with covariance='bekk'. In other models, give "
                "one variance the other's lagged square with variance=, and use t_test."
            )
        if self.active_constraints:
            warn(
                f"This fit lies on a constraint ({listed(self.active_constraints)}), where the Wald test finds "
                "spillovers far too often. Do not rely on its p-value. Use a longer sample, or give one variance of a "
                "DCC model the other series' lagged square with variance=."
            )
        return self._test_zeros(np.array(positions))

    def portfolio_weights(self, short: bool | None = None) -> Labelled:
        """The shares, adding up to 1, of the portfolio of least variance. Row t uses data to t - 1.

        For two series that is Kroner and Ng's (1998) ``w1 = (h22 - h12) / (h11 - 2 h12 + h22)``.

        Parameters
        ----------
        short : bool, optional
            Whether a weight may be negative. By default not for two series, as in Kroner and Ng, but for more.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
        >>> weights = res.portfolio_weights()
        >>> list(weights.columns), bool(weights["spot"].between(0, 1).all())
        (['spot', 'futures'], True)
        """
        return self._spec.output(self._frame(least_variance(self._matrices, self._spec.labels, short)))

    def next_portfolio_weights(self, short: bool | None = None, *, exog: Data = None) -> pd.Series:
        """`portfolio_weights` for the period after the sample. `exog` is as in ``forecast``."""
        matrices = self._expected_matrices(self._from_the_end(after(self._spec.sample, 1, exog), 1))[:, :, 0]
        if not positive_definite(matrices).all():
            raise ValueError(f"The forecast covariance is not positive definite, so it gives no weights. {_ALWAYS}")
        return pd.Series(least_variance(matrices, self._spec.labels, short)[0], self._spec.labels, name="weight")

    def hedge_ratio(self, horizon: int = 1, second: str | None = None, *, exog: Data = None) -> Labelled:
        """The ratio that minimises the variance of a hedge. Row t is held over period t, and uses data to t - 1.

        It is in the units of the model's series. From returns on each market's own price, multiply it by
        spot over futures at t - 1 for futures units per unit of spot, as ``SpotFutures.hedge`` does.

        Parameters
        ----------
        horizon : int
            The forecasts for this many periods, from t on, are summed (Lee 1999).
        second : {"futures", "basis"}
            What the second series is; the first is spot. By default "futures", unless its label is ``basis``.
        exog : DataFrame, optional
            Times to expiry after the sample. By default they come from the market's calendar, or failing
            that, repeat those of the last whole contract. Regressors in a variance keep, for the whole horizon, the
            value that they have in its first period.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
        >>> ratios = res.hedge_ratio(horizon=20)
        >>> ratios.shape, bool(0.6 < ratios.mean() < 0.7)
        ((2999,), True)
        """
        spans, index = np.full(self.nobs, whole_number("horizon", horizon, 1, MAX_STEPS)), self._spec.sample.index
        with np.errstate(all="ignore"):
            ratios = hedge_ratios(self._fit, np.arange(self.nobs), spans, second, exog)
        if (failed := np.isnan(ratios)).any():
            warn(
                f"The forecast covariance is not positive definite on {failed.sum():,} dates, first at "
                f"{place(index, int(failed.argmax()))}, so their ratios are NaN. {_ALWAYS}"
            )
        return self._spec.output(pd.DataFrame({"hedge_ratio": ratios}, index))

    def next_hedge_ratio(self, horizon: int = 1, second: str | None = None, *, exog: Data = None) -> float:
        """`hedge_ratio` for the period after the sample."""
        spans = np.array([whole_number("horizon", horizon, 1, MAX_STEPS)])
        (ratio,) = hedge_ratios(self._fit, np.array([self.nobs]), spans, second, exog)
        if np.isnan(ratio):
            raise ValueError(f"The forecast covariance is not positive definite, so it gives no hedge ratio. {_ALWAYS}")
        return float(ratio)

    def test_constant_correlation(self, lags: int = 5) -> pd.DataFrame:
        """Engle and Sheppard's (2001) test that the correlations are constant: ``statistic`` and ``pvalue``.

        The errors are standardised by their own volatilities and then by their sample correlation. The products
        of pairs are tested against `lags` of their own lags. This is the robust score form, which bears fat
        tails. The products have mean zero by construction, so the constant is not counted: there are `lags`
        degrees of freedom.
        """
        return residuals.constant_correlation(self.std_resid, whole_number("lags", lags, 1, self.nobs // 10))

    @property
    def _distribution(self) -> Distribution:
        return self._parts.distribution

    def _remarks(self) -> list[str]:
        if not self._estimate.two_step:
            return []
        return ["Estimated in two steps, so the log-likelihood is not a maximum."]

    def _news_impact(self, at: int, shocks: Array) -> Array:
        theta, margin = self._estimate.params, self._parts.margins[at]
        scale = np.sqrt(self._usual_scales[at])
        return scale**2 * self._parts.variances[at].news_impact(theta, margin.errors(theta), shocks / scale)

    @property
    def _means(self) -> list[Mean]:
        return [margin.mean for margin in self._parts.margins]

    @property
    def _usual_scales(self) -> Array:
        return np.mean(self._scales**2, axis=1)

    def _future_scales(self, future: Future, steps: int) -> Array:
        return self._parts.scales(self._estimate.params, maturities(future.extras), steps)

    def _expected_matrices(self, request: Request) -> Array:
        later = system_regressors(self._spec.sample, request.future.extras, request.steps)
        each = self._parts.forecasts(self._estimate.params, request.origins, request.steps, later)
        matrices = np.stack(list(each), axis=2)
        fine = positive_definite(matrices.reshape(*matrices.shape[:2], -1)).reshape(request.steps, -1).all(axis=1)
        if not fine.all():
            warn(
                f"The forecast covariance matrix is not positive definite, first at step {fine.argmin() + 1}. {_ALWAYS}"
            )
        scales = request.since(self._scales.T, self._future_scales(request.future, request.steps).T).swapaxes(0, 1)
        return matrices * scales * scales[:, None]

    def _shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        return self._distribution.draw_jointly(self._estimate.params, rng, (steps, len(self._means), paths))

    def _run(self, future: Future, shocks: Array, parametric: bool) -> tuple[Array, Array, Array]:
        later = system_regressors(self._spec.sample, future.extras, len(shocks))
        matrices, failures, variances = self._parts.simulate(self._estimate.params, shocks, later, fresh=False)
        warn_of_failures(failures, shocks[:, 0].size)
        scales = self._future_scales(future, len(shocks))
        variances *= scales.T[..., None] ** 2
        return matrices * scales * scales[:, None], self._response(future, shocks * scales.T[..., None]), variances

    def plot_covariance(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The conditional variances and covariances."""
        return figures.lines(self._covariance_frame(), self._spec.title, "Variance or covariance", fig, figsize)

    def plot_correlation(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The conditional correlations."""
        return figures.lines(self._correlation_frame(), self._spec.title, "Conditional correlation", fig, figsize)
