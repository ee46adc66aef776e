"""Results of component GARCH."""

import pandas as pd

from lmgarch._filters.autodiff import Node
from lmgarch._likelihoods.univariate import ComponentLikelihood
from lmgarch._utils.types import Labelled
from lmgarch.results._univariate import UnivariateResults


class ComponentResults(UnivariateResults, of=ComponentLikelihood):
    """A fitted ComponentGARCH model. Start with ``summary()``.

    It has `permanent_variance`, and the members of `UnivariateResults`, such as ``params``, ``conf_int``, ``t_test``
    and ``forecast``. Its ``persistence`` is that of the permanent component, rho. If phi is 0, no shock moves that
    component. The persistence is then that of the transitory one, ``alpha + beta``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> model = lg.ComponentGARCH(lg.datasets.simulated_market().returns["spot"])
    >>> res = model.filter([0.0, 0.01, 0.1, 0.6, 0.99, 0.02])
    >>> bool(res.permanent_variance.std() < res.conditional_variance.std())
    True
    """

    _parts: ComponentLikelihood

    @property
    def unconditional_variance(self) -> float:
        """The variance that forecasts tend to, ``omega / (1 - rho)``, with any regressors at their means.

        If phi is 0, the permanent component is a fixed trend whose far end the sample cannot show. This is then its
        level at the end of the sample, which forecasts approach as the shocks fade.
        """
        volatility, theta = self._parts.volatility, self._estimate.params
        if volatility.has_permanent_component(theta):
            return float(volatility.unconditional_variance(theta))
        return float(volatility.drifted_level(theta, Node(self.resid)))

    @property
    def permanent_variance(self) -> Labelled:
        """q, the slow component of ``conditional_variance``."""
        values = self._parts.volatility.permanent(self._estimate.params, Node(self.resid))
        return self._spec.output(pd.DataFrame({"permanent_variance": values}, self._spec.sample.index))
