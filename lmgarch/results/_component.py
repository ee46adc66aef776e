"""The results of component GARCH, whose variance is a slow permanent component q plus a transitory component."""

from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.univariate import ComponentLikelihood
from lmgarch._utils.types import Labelled
from lmgarch.results._univariate import UnivariateResults


class ComponentResults(UnivariateResults, likelihoods=[ComponentLikelihood]):
    """A fitted ComponentGARCH model. Start with ``summary()``.

    It has `permanent_variance`, and the members of `UnivariateResults`, such as ``params``, ``conf_int``, ``t_test``
    and ``forecast``. Its ``persistence`` is rho, that of the permanent component. If phi is 0, no shock moves the
    permanent component. The persistence is then ``alpha + beta``, that of the transitory component.

    Examples
    --------
    >>> import lmgarch as lg
    >>> model = lg.ComponentGARCH(lg.datasets.simulated_market().returns["spot"])
    >>> res = model.filter([0.0, 0.01, 0.1, 0.6, 0.99, 0.02])
    >>> bool(res.permanent_variance.std() < res.conditional_variance.std())
    True
    """

    _fit: Fit[ComponentLikelihood]

    @property
    def unconditional_variance(self) -> float:
        """The variance that forecasts tend to, ``omega / (1 - rho)``, with any regressors at their means.

        If phi is 0, the permanent component is a deterministic trend, and the sample cannot show where it ends. The
        value is then the trend's level at the end of the sample, which forecasts approach as the shocks fade.
        """
        volatility, theta = self._fit.spec.likelihood.volatility, self._estimate.params
        if volatility.has_permanent_component(theta):
            return float(volatility.unconditional_variance(theta))
        return float(volatility.drifted_level(theta, self._forecaster.residual_node()))

    @property
    def permanent_variance(self) -> Labelled:
        """q, the slow component of ``conditional_variance``."""
        volatility = self._fit.spec.likelihood.volatility
        values = volatility.permanent(self._estimate.params, self._forecaster.residual_node())
        return self._dated_column("permanent_variance", values)
