"""The results of the models of several series: covariances, tests between series, portfolios and hedge ratios."""

from typing import TYPE_CHECKING

import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from lmgarch._forecasts.forecasters.system import SystemForecaster
from lmgarch._forecasts.hedge_ratios import next_hedge_ratio, sample_hedge_ratios
from lmgarch._forecasts.limits import MAX_STEPS
from lmgarch._forecasts.portfolio_weights import minimum_variance_weights, next_weights
from lmgarch._inference.causality_tests import no_mean_causality, no_variance_spillover
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._output import figures
from lmgarch._stats import residuals
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data, Labelled
from lmgarch.results._volatility import VolatilityResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OBSERVATIONS_PER_LAG = 10  # The test of constant correlation needs this many observations for each of its lags.


class SystemResults(VolatilityResults[MultivariateLikelihood], likelihoods=[MultivariateLikelihood]):
    """A fitted model of several series. Start with ``summary()``.

    Beside `hedge_ratio`, `portfolio_weights` and its own tests and plots, it has the methods of `Results` and
    `VolatilityResults`, such as ``conf_int``, ``t_test``, ``diagnostics``, ``forecast``, ``value_at_risk``, ``append``
    and ``save``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the information criteria as totals over the sample.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, the residuals, and the residuals divided by their conditional volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        The variance of each residual given the past, and its square root.
    conditional_covariance, conditional_correlation : Series, DataFrame or array
        The covariance and the correlation of each pair of series, at each date.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
    >>> list(res.conditional_covariance.columns)
    ['spot', 'cov', 'futures']
    >>> bool(res.conditional_correlation.mean() > 0.8)
    True
    """

    _forecaster: SystemForecaster

    def _summary_notes(self) -> list[str]:
        if not self._estimate.two_step:
            return []
        return ["Estimated in two steps, so the log-likelihood is not a maximum."]

    # Covariances and correlations

    def _covariance_frame(self) -> pd.DataFrame:
        """Return a column for each variance and each covariance. With two series, the covariance is in the middle."""
        covariances = self._forecaster.off_diagonals(self._forecaster.covariances)
        frame = self._forecaster.frame(self.conditional_variance).assign(**covariances)
        labels = self._spec.labels
        return frame[[labels[0], "cov", labels[1]]] if len(labels) == 2 else frame

    def _correlation_frame(self) -> pd.DataFrame:
        """Return a column for each pair of series, named as its covariance is, but with ``rho`` for ``cov``."""
        correlations = self._forecaster.off_diagonals(self._forecaster.correlations())
        frame = pd.DataFrame(correlations, index=self._spec.sample.index)
        return frame.rename(columns=lambda name: "rho" + name.removeprefix("cov"))

    @property
    def conditional_covariance(self) -> Labelled:
        """The variances and covariances at each date, including any maturity effect.

        For two series the columns are the first variance, ``cov`` and the second variance.
        """
        return self._spec.output(self._covariance_frame())

    @property
    def conditional_correlation(self) -> Labelled:
        """The correlation at each date. For more than two series there is a column for each pair."""
        return self._spec.output(self._correlation_frame())

    def plot_covariance(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot the conditional variances and covariances."""
        return figures.lines(self._covariance_frame(), self._spec.title, "Variance or covariance", fig, figsize)

    def plot_correlation(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot the conditional correlations."""
        return figures.lines(self._correlation_frame(), self._spec.title, "Conditional correlation", fig, figsize)

    # Tests

    def test_causality(self, caused: str, causing: str) -> ContrastResults:
        """The Wald test that no regressor made from the series `causing` enters the mean of `caused`.

        An error-correction term does not count as such a regressor: test it with ``t_test``. The result has
        ``statistic``, ``pvalue`` and ``df_denom``, the number of restrictions.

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
        return self.wald_test(no_mean_causality(self._fit, caused, causing))

    def test_spillover(self, caused: str, causing: str) -> ContrastResults:
        """The Wald test that the shocks and the variance of `causing` do not enter the variance of `caused`.

        In a BEKK model that is ``a.causing.caused = g.causing.caused = 0``. The result has ``statistic``, ``pvalue``
        and ``df_denom``, the number of restrictions. The test rejects too often in samples of about a thousand. If the
        fit lies on a constraint, as it often does in shorter samples, the test is unreliable and warns.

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
        return self.wald_test(no_variance_spillover(self._fit, caused, causing))

    def test_constant_correlation(self, lags: int = 5) -> pd.DataFrame:
        """Engle and Sheppard's (2001) test that the correlations are constant: ``statistic`` and ``pvalue``.

        The residuals are standardised by their own volatilities and then by their sample correlation. The products
        of pairs are tested against `lags` of their own lags. This is the robust score form of the test, which allows
        for fat tails. The products have mean zero by construction, so the constant is not counted: there are `lags`
        degrees of freedom.
        """
        lags = whole_number("lags", lags, 1, self.nobs // _OBSERVATIONS_PER_LAG)
        return residuals.constant_correlation(self.std_resid, lags)

    # Portfolios and hedges

    def portfolio_weights(self, short: bool | None = None) -> Labelled:
        """The weights, adding up to 1, of the minimum-variance portfolio. Row t uses data to t - 1.

        For two series that is Kroner and Ng's (1998) ``w1 = (h22 - h12) / (h11 - 2 h12 + h22)``.

        Parameters
        ----------
        short : bool, optional
            Whether a weight may be negative. The default is False for two series, as in Kroner and Ng, and True for
            more than two.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
        >>> weights = res.portfolio_weights()
        >>> list(weights.columns), bool(weights["spot"].between(0, 1).all())
        (['spot', 'futures'], True)
        """
        weights = minimum_variance_weights(self._forecaster.covariances, self._spec.labels, short)
        return self._spec.output(self._forecaster.frame(weights))

    def next_portfolio_weights(self, short: bool | None = None, *, exog: Data = None) -> pd.Series:
        """The `portfolio_weights` for the period after the sample. `exog` is as in ``forecast``."""
        return next_weights(self._forecaster, short, exog)

    def hedge_ratio(self, horizon: int = 1, second: str | None = None, *, exog: Data = None) -> Labelled:
        """The ratio that minimises the variance of a hedge. Row t is held over period t, and uses data to t - 1.

        It is in the units of the model's series. If those are returns on each market's own price, multiply the ratio
        by the spot price over the futures price at t - 1. That gives futures units per unit of spot, as
        ``SpotFutures.hedge`` does.

        Parameters
        ----------
        horizon : int
            The forecasts for this many periods, from t on, are summed (Lee 1999).
        second : {"futures", "basis"}
            What the second series is; the first is spot. By default "futures", unless its label is ``basis``.
        exog : DataFrame, optional
            Times to expiry after the sample. By default they come from the market's calendar. Without a calendar, the
            times of the last whole contract are repeated. Regressors in a variance keep, for the whole horizon, the
            value that they have in its first period.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
        >>> ratios = res.hedge_ratio(horizon=20)
        >>> ratios.shape, bool(0.6 < ratios.mean() < 0.7)
        ((2999,), True)
        """
        horizon = whole_number("horizon", horizon, 1, MAX_STEPS)
        return self._spec.output(sample_hedge_ratios(self._fit, horizon, second, exog))

    def next_hedge_ratio(self, horizon: int = 1, second: str | None = None, *, exog: Data = None) -> float:
        """The `hedge_ratio` for the period after the sample."""
        horizon = whole_number("horizon", horizon, 1, MAX_STEPS)
        return next_hedge_ratio(self._fit, horizon, second, exog)
