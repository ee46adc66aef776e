"""The results of the models of one series. The class adds no members, and is the base of the special cases."""

from lmgarch._forecasts.forecasters.univariate import UnivariateForecaster
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch.results._volatility import VolatilityResults


class UnivariateResults(VolatilityResults[UnivariateLikelihood], likelihoods=[UnivariateLikelihood]):
    """A fitted model of one series. Start with ``summary()``.

    It has the methods of `Results` and `VolatilityResults`, such as ``conf_int``, ``t_test``, ``diagnostics``,
    ``forecast``, ``value_at_risk``, ``append``, ``plot_volatility`` and ``save``.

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

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> list(res.bse.index)
    ['const', 'omega', 'alpha.L1', 'beta.L1']
    >>> round(float(res.std_resid.std()), 1)
    1.0
    """

    _forecaster: UnivariateForecaster
