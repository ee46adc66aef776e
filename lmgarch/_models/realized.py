"""The public classes of Realized GARCH and Realized FIGARCH.

A *realised measure* estimates each date's variance from data within that date, for example as a sum of squared
intraday returns. In these models its past values drive the conditional variance, in place of the squared residuals.
The measure has an equation of its own, so the likelihood covers both the returns and the measure.
"""

from lmgarch._components.volatility.realized import realized_figarch, realized_garch
from lmgarch._data import realized as measures
from lmgarch._data.sample import REALIZED_KEY, Sample
from lmgarch._likelihoods.realized import RealizedLikelihood
from lmgarch._models.arguments import constructor_arguments
from lmgarch._models.univariate_base import VolatilityModel
from lmgarch._models.univariate_constructors import COMMON_DOC, DATA_DOC, TRUNCATION_DOC
from lmgarch._utils.types import Array, Data, Order
from lmgarch.results._realized import RealizedResults

# A measure counts as constant if its range is at most this share of its largest value, which allows for rounding.
_CONSTANT_TOLERANCE = 1e-13

_PARAMETERS_DOC = f"""{DATA_DOC}
    realized : Series or array
        Required: each date's realised variance, in the squared units of the returns. In ``from_formula``, also the name
        of a column, or an expression such as ``"1e4 * rv"``.
    arch, garch : int or list of int
        The orders, or the lags, of gamma and of beta.{COMMON_DOC}"""


class RealizedModel(VolatilityModel[RealizedResults]):
    """The base class of the models that need a realised measure beside the returns."""

    _likelihood_class = RealizedLikelihood

    @staticmethod
    def _realized_measure(sample: Sample) -> Array:
        """Return the realised variance of each date, after checking that the values can be variances."""
        if REALIZED_KEY not in sample.extras:
            raise TypeError("This model needs a realised variance for each date. Pass it as realized=.")
        values = sample.extras[REALIZED_KEY].y
        measures.require_variances(values, sample.index, REALIZED_KEY, zero=False)
        if not sample.checked:
            if values.max() - values.min() <= _CONSTANT_TOLERANCE * values.max():
                raise ValueError(
                    f"{REALIZED_KEY} is constant (always {values[0]:g}), so it says nothing of the variance."
                )
            measures.warn_if_unlike(values, sample.equations[0].y, REALIZED_KEY)
        return values


class RealizedGARCH(RealizedModel):
    __doc__ = f"""The log-linear Realized GARCH model of Hansen, Huang and Shek (2012).

    A realised measure x drives the variance h: ``log h[t] = omega + sum gamma_j log x[t-j] + sum beta_j log h[t-j]``.
    It has an equation of its own, ``log x[t] = xi + phi log h[t] + tau1 z[t] + tau2 (z[t]^2 - 1) + u[t]``, where u is
    normal with the variance ``sigma2``. The likelihood is that of the returns and log x together.
    {_PARAMETERS_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000), name="r")
    >>> template = lg.RealizedGARCH(noise, realized=(noise**2 + 0.5).rename("x"), trend="n")
    >>> truth = [0.05, 0.4, 0.55, -0.1, 1.0, -0.1, 0.1, 0.15]
    >>> data = template.simulate(truth, 3000, seed=1)
    >>> res = lg.RealizedGARCH(data["r"], realized=data["x"]).fit()
    >>> res.params[["gamma.L1", "tau1"]].round(1).to_dict()
    {{'gamma.L1': 0.4, 'tau1': -0.1}}
    """

    _volatility = staticmethod(realized_garch)

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        realized: Data = None,
        arch: Order = 1,
        garch: Order = 1,
        ar: Order = 0,
        ma: Order = 0,
        fractional_mean: bool = False,
        in_mean: str | bool | None = None,
        variance: Data = None,
        fourier: int = 0,
        trend: str = "c",
        dist: str = "normal",
        presample: float | None = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))


class RealizedFIGARCH(RealizedModel):
    __doc__ = f"""`RealizedGARCH` with FIGARCH's weights on the log of the measure, after Vander Elst's (2015) FloGARCH.

    ``(1 - beta(L)) log h[t] = omega + (1 - beta(L) - (1 - gamma(L)) (1 - L)^d) log x[t]``. So gamma plays the role of
    FIGARCH's phi. At d = 0 the model is Realized GARCH, whose gamma is then this model's ``gamma - beta``.
    {_PARAMETERS_DOC}{TRUNCATION_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000), name="r")
    >>> template = lg.RealizedFIGARCH(noise, realized=(noise**2 + 0.5).rename("x"), arch=0, garch=0, trend="n")
    >>> data = template.simulate([0.1, 0.4, -0.1, 1.0, -0.1, 0.1, 0.15], 3000, seed=1)
    >>> res = lg.RealizedFIGARCH(data["r"], realized=data["x"], arch=0, garch=0).fit()
    >>> round(float(res.params["d"]), 1)
    0.4
    """

    _volatility = staticmethod(realized_figarch)

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        realized: Data = None,
        arch: Order = 1,
        garch: Order = 1,
        ar: Order = 0,
        ma: Order = 0,
        fractional_mean: bool = False,
        in_mean: str | bool | None = None,
        variance: Data = None,
        fourier: int = 0,
        trend: str = "c",
        dist: str = "normal",
        truncation: int | None = 1000,
        presample: float | None = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))
