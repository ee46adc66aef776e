"""The public classes of the volatility models of one series.

Most classes are only a docstring and one line. The base class supplies the constructor, and `_volatility` names the
function in ``_components/volatility`` that makes the family's variance equation. A docstring is assigned to
``__doc__`` because it is an f-string, which inserts the shared description of the arguments.

In the formulas, e is the residual of the mean, sigma is its conditional standard deviation, ``z = e / sigma``, and L is
the lag operator. The *news* is the function of the last shock that drives the variance, such as ``e^2`` in GARCH.
"""

from lmgarch._components.volatility.aparch import aparch
from lmgarch._components.volatility.component import component_garch
from lmgarch._components.volatility.egarch import egarch
from lmgarch._components.volatility.fiaparch import fiaparch
from lmgarch._components.volatility.fiegarch import fiegarch
from lmgarch._components.volatility.figarch import figarch
from lmgarch._components.volatility.garch import garch
from lmgarch._components.volatility.gjr import gjr
from lmgarch._components.volatility.hygarch import hygarch
from lmgarch._components.volatility.igarch import igarch
from lmgarch._likelihoods.univariate import ComponentLikelihood
from lmgarch._models.arguments import constructor_arguments
from lmgarch._models.univariate_base import VolatilityModel
from lmgarch._models.univariate_constructors import (
    COMMON_DOC,
    DATA_DOC,
    LONG_MEMORY_DOC,
    SHORT_MEMORY_DOC,
    TRUNCATED_DOC,
    LongMemoryModel,
    ShortMemoryModel,
    TruncatedModel,
)
from lmgarch._utils.types import Data, Order
from lmgarch.results._component import ComponentResults
from lmgarch.results._univariate import UnivariateResults


class GARCH(ShortMemoryModel):
    __doc__ = f"""The GARCH model of Bollerslev (1986).

    ``sigma^2[t] = omega + sum alpha_j e[t-j]^2 + sum beta_j sigma^2[t-j]``, where the sum of all alpha and
    beta is at most 1.
    {SHORT_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "alpha.L1": 0.1, "beta.L1": 0.8}}
    >>> r = lg.GARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.GARCH(r).fit()
    >>> res.params[["alpha.L1", "beta.L1"]].round(1).to_dict()
    {{'alpha.L1': 0.1, 'beta.L1': 0.8}}
    """

    _volatility = staticmethod(garch)


class IGARCH(ShortMemoryModel):
    __doc__ = f"""The integrated GARCH model of Engle and Bollerslev (1986).

    This is GARCH with the alphas and betas constrained to add up to 1. All of them are reported, but the information
    criteria count one parameter fewer.
    {SHORT_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "alpha.L1": 0.2, "beta.L1": 0.8}}
    >>> r = lg.IGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.IGARCH(r).fit()
    >>> res.params[["alpha.L1", "beta.L1"]].round(1).to_dict()
    {{'alpha.L1': 0.2, 'beta.L1': 0.8}}
    """

    _volatility = staticmethod(igarch)


class GJRGARCH(ShortMemoryModel):
    __doc__ = f"""The threshold GARCH model of Glosten, Jagannathan and Runkle (1993).

    ``sigma^2[t] = omega + sum (alpha_j + gamma_j [e[t-j] < 0]) e[t-j]^2 + sum beta_j sigma^2[t-j]``, as in
    ``arch`` and rugarch. With one lag, its gamma is named ``gamma``.
    {SHORT_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "alpha.L1": 0.1, "beta.L1": 0.7, "gamma": 0.2}}
    >>> r = lg.GJRGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.GJRGARCH(r).fit()
    >>> round(float(res.params["gamma"]), 1)
    0.2
    """

    _volatility = staticmethod(gjr)


class APARCH(ShortMemoryModel):
    __doc__ = f"""The asymmetric power ARCH model of Ding, Granger and Engle (1993).

    ``sigma^delta[t] = omega + sum alpha_j x[t-j] + sum beta_j sigma^delta[t-j]``, with the news term
    ``x = (|e| - gamma e)^delta``. A positive gamma lets falls raise volatility more than rises do.
    {SHORT_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "alpha.L1": 0.2, "beta.L1": 0.7, "gamma": 0.4, "delta": 1.5}}
    >>> r = lg.APARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.APARCH(r).fit()
    >>> round(float(res.params["gamma"]), 1)
    0.4
    """

    _volatility = staticmethod(aparch)


class EGARCH(ShortMemoryModel):
    __doc__ = f"""The exponential GARCH model of Nelson (1991).

    ``log sigma^2[t] = omega + sum (alpha_j (|z[t-j]| - sqrt(2 / pi)) + gamma_j z[t-j]) + sum beta_j log sigma^2[t-j]``.
    As in ``arch``, alpha weighs the size of a shock and gamma its sign, and ``sqrt(2 / pi)``, the mean of ``|z|`` under
    the normal distribution, is used whatever `dist` is. A negative gamma lets falls raise volatility more than rises
    do. With one lag it is named ``gamma``.
    {SHORT_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.0, "alpha.L1": 0.3, "beta.L1": 0.9, "gamma": -0.1}}
    >>> r = lg.EGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.EGARCH(r).fit()
    >>> res.params[["alpha.L1", "gamma"]].round(1).to_dict()
    {{'alpha.L1': 0.3, 'gamma': -0.1}}
    """

    _volatility = staticmethod(egarch)


class FIGARCH(LongMemoryModel):
    __doc__ = f"""The fractionally integrated GARCH model of Baillie, Bollerslev and Mikkelsen (1996).

    ``sigma^2[t] = omega / (1 - beta(1)) + lambda(L) e[t]^2``, where
    ``lambda(L) = 1 - (1 - phi(L)) (1 - L)^d / (1 - beta(L))``.
    {LONG_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "d": 0.6, "phi.L1": 0.1, "beta.L1": 0.4}}
    >>> r = lg.FIGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.FIGARCH(r).fit()
    >>> round(float(res.params["d"]), 1)
    0.6
    """

    _volatility = staticmethod(figarch)


class FIAPARCH(LongMemoryModel):
    __doc__ = f"""The fractionally integrated asymmetric power ARCH model of Tse (1998).

    ``sigma^delta[t] = omega / (1 - beta(1)) + lambda(L) (|e[t]| - gamma e[t])^delta``, where
    ``lambda(L) = 1 - (1 - phi(L)) (1 - L)^d / (1 - beta(L))``.
    {LONG_MEMORY_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "d": 0.5, "phi.L1": 0.1, "beta.L1": 0.3, "gamma": 0.4, "delta": 1.5}}
    >>> r = lg.FIAPARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.FIAPARCH(r).fit()
    >>> res.params[["d", "gamma"]].round(1).to_dict()
    {{'d': 0.5, 'gamma': 0.4}}
    """

    _volatility = staticmethod(fiaparch)


class HYGARCH(TruncatedModel):
    __doc__ = f"""The hyperbolic GARCH model of Davidson (2004).

    This is FIGARCH with ``1 + amplitude ((1 - L)^d - 1)`` in place of ``(1 - L)^d``. The amplitude is Davidson's alpha;
    G@RCH reports its logarithm. At an amplitude of 1 the model is FIGARCH, and below 1 it is covariance stationary.
    {TRUNCATED_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.1, "d": 0.6, "phi.L1": 0.1, "beta.L1": 0.3, "amplitude": 0.9}}
    >>> r = lg.HYGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.HYGARCH(r).fit()
    >>> bool(res.params["amplitude"] < 1)
    True
    """

    _volatility = staticmethod(hygarch)


class FIEGARCH(VolatilityModel[UnivariateResults]):
    __doc__ = f"""The fractionally integrated EGARCH model of Bollerslev and Mikkelsen (1996).

    ``(1 - beta(L)) log sigma^2[t] = omega + (1 - L)^-d (1 + psi(L)) sum (alpha_j (|z[t-j]| - E|z|) + gamma_j z[t-j])``.
    At d = 0 the model is EGARCH, and its parameters have EGARCH's names. Bollerslev and Mikkelsen's mean log variance
    is ``omega / (1 - beta(1))`` here, and their phi is beta.
    {TRUNCATED_DOC}psi : int or list of int
        The order, or the lags, of ``psi(L)``, the moving average of the past shocks.

    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.0, "d": 0.4, "alpha.L1": 0.3, "beta.L1": 0.3, "gamma": -0.2}}
    >>> r = lg.FIEGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.FIEGARCH(r).fit()
    >>> res.params[["d", "gamma"]].round(1).to_dict()
    {{'d': 0.4, 'gamma': -0.2}}
    """

    _volatility = staticmethod(fiegarch)

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        arch: Order = 1,
        garch: Order = 1,
        psi: Order = 0,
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


class ComponentGARCH(VolatilityModel[ComponentResults]):
    __doc__ = f"""The component GARCH model of Engle and Lee (1999), with rugarch's parameters.

    The variance h returns quickly to a permanent component q, which returns slowly to its own mean:
    ``q[t] = omega + rho q[t-1] + phi (e[t-1]^2 - h[t-1])`` and
    ``h[t] = q[t] + alpha (e[t-1]^2 - q[t-1]) + beta (h[t-1] - q[t-1])``, where ``alpha + beta <= rho <= 1`` and
    ``phi <= beta``. Regressors in the variance enter q. At ``alpha = 0`` the model is GARCH.
    {DATA_DOC}{COMMON_DOC}
    Examples
    --------
    Simulate from known parameters, and estimate them again.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.Series(np.random.default_rng(0).standard_normal(1000))
    >>> truth = {{"const": 0.0, "omega": 0.01, "alpha.L1": 0.2, "beta.L1": 0.5, "rho": 0.99, "phi": 0.04}}
    >>> r = lg.ComponentGARCH(noise).simulate(truth, 5000, seed=1)
    >>> res = lg.ComponentGARCH(r).fit()
    >>> round(float(res.params["alpha.L1"]), 1), round(res.persistence, 2)
    (0.2, 0.99)
    """

    _volatility = staticmethod(component_garch)
    _likelihood_class = ComponentLikelihood

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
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
