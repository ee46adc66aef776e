"""The public classes of the models of several series.

There are three families: GARCH, FIGARCH and FIAPARCH. Each has a private class that holds its constructor, and two
public classes: a bivariate one, which insists on two series, and a multivariate one. The work is done by `SystemModel`.
"""

from collections.abc import Mapping

from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._models.arguments import constructor_arguments
from lmgarch._models.multivariate_base import SystemModel
from lmgarch._utils.types import Data, Order

Orders = Order | Mapping[str, Order]  # This is one order for all equations, or a dict of orders by label.

# The docstrings of the public classes are assembled from these descriptions of their arguments.
_COMMON_DOC = """
    Parameters
    ----------
    endog : DataFrame or array
        Returns, a column for each series, oldest first. The columns' names label the equations. For
        different regressors in each, use ``from_formula`` with a list of formulas, or a dict by label.
    exog : DataFrame or array, optional
        Regressors in every mean.
    covariance : {"diagonal", "constant", "dcc", "adcc", "bekk"}
        "diagonal" gives each covariance a recursion of its own. "constant", or "ccc", has constant correlations, and
        "dcc" has Engle's (2002) dynamic correlations. "adcc" adds Cappiello, Engle and Sheppard's (2006) scalar term
        for joint falls, ``dcc.gamma``. "bekk" is Engle and Kroner's (1995) ``H = Omega + A' e e' A + G' H G``, which is
        for GARCH and at most five series.
    positive_definite : {"sample", "always"}
        For "diagonal": whether the covariance matrix must be positive definite at each observation of the sample, or
        on every possible path.
    arch, garch, ar, ma, fractional_mean
        As for one series. A dict by label sets them for single equations. The label of the covariance is ``"cov"``.
    maturity : dict, optional
        By label, the time to expiry m: its values, or the name of a column. That equation's residual is
        scaled by ``m ** maturity_power``.
    variance : dict, optional
        By label, regressors in that variance, as for one series. With them, "diagonal" is positive definite in the
        sample only.
    dist : {"normal", "t"}
        The joint distribution of the standardised residuals.
    presample : float or dict, optional
        Variances for the time before the sample. The correlations before the sample are then the sample correlations
        of the series.
    trend, missing
        As for one series."""

_LONG_MEMORY_DOC = """
    common_d : bool
        Use one d for all variances and covariances.
    truncation, constraints
        As for `FIGARCH`. They apply to the covariance equations too."""

_ASYMMETRY_DOC = """
    asymmetry : {"product", "separate"}
        For "diagonal": the news of a covariance, which is the function of the last shocks that drives it. "product" is
        ``(|e1| - gamma_1 e1)(|e2| - gamma_2 e2)``, which is never negative. "separate" is ``e1 e2 - gamma |e1 e2|``."""


class _GARCHSystem(SystemModel):
    """The constructor of `BivariateGARCH` and `MultivariateGARCH`."""

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        covariance: str = "diagonal",
        positive_definite: str = "always",
        arch: Orders = 1,
        garch: Orders = 1,
        ar: Orders = 0,
        ma: Orders = 0,
        fractional_mean: bool | Mapping[str, bool] = False,
        maturity: Mapping[str, Data] | None = None,
        variance: Mapping[str, Data] | None = None,
        trend: str = "c",
        dist: str = "normal",
        presample: float | Mapping[str, float] | None = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))


class _FIGARCHSystem(SystemModel):
    """The constructor of `BivariateFIGARCH` and `MultivariateFIGARCH`, which adds the options of long memory."""

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        covariance: str = "diagonal",
        common_d: bool = False,
        positive_definite: str = "sample",
        arch: Orders = 1,
        garch: Orders = 1,
        ar: Orders = 0,
        ma: Orders = 0,
        fractional_mean: bool | Mapping[str, bool] = False,
        maturity: Mapping[str, Data] | None = None,
        variance: Mapping[str, Data] | None = None,
        trend: str = "c",
        dist: str = "normal",
        truncation: int | None = 1000,
        presample: float | Mapping[str, float] | None = None,
        constraints: str = "exact",
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))


class _FIAPARCHSystem(SystemModel):
    """The constructor of `BivariateFIAPARCH` and `MultivariateFIAPARCH`, which also has the option `asymmetry`."""

    _news_class = PowerNews

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        covariance: str = "diagonal",
        common_d: bool = False,
        asymmetry: str = "product",
        positive_definite: str = "sample",
        arch: Orders = 1,
        garch: Orders = 1,
        ar: Orders = 0,
        ma: Orders = 0,
        fractional_mean: bool | Mapping[str, bool] = False,
        maturity: Mapping[str, Data] | None = None,
        variance: Mapping[str, Data] | None = None,
        trend: str = "c",
        dist: str = "normal",
        truncation: int | None = 1000,
        presample: float | Mapping[str, float] | None = None,
        constraints: str = "exact",
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))


class BivariateGARCH(_GARCHSystem):
    __doc__ = f"""Two series with GARCH variances, estimated jointly.
    {_COMMON_DOC}

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> res = lg.BivariateGARCH(returns, covariance="constant").fit()
    >>> round(float(res.params["rho"]), 2)
    0.85
    """


class BivariateFIGARCH(_FIGARCHSystem):
    __doc__ = f"""Two series with FIGARCH variances, estimated jointly (Teyssiere 1997; Dark).
    {_COMMON_DOC}{_LONG_MEMORY_DOC}

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> res = lg.BivariateFIGARCH(returns, arch=0, common_d=True, truncation=200).fit()
    >>> list(res.params.filter(regex="^cov|^d$").index)
    ['cov.omega', 'cov.beta.L1', 'd']
    >>> list(res.conditional_covariance.columns)
    ['spot', 'cov', 'futures']
    """


class BivariateFIAPARCH(_FIAPARCHSystem):
    __doc__ = f"""Two series with FIAPARCH variances, estimated jointly (Dark).
    {_COMMON_DOC}{_LONG_MEMORY_DOC}{_ASYMMETRY_DOC}

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> res = lg.BivariateFIAPARCH(returns, asymmetry="separate", arch=0, truncation=200).fit(starts=1)
    >>> list(res.params.filter(like="gamma").index)
    ['spot.gamma', 'futures.gamma', 'cov.gamma']
    """


class MultivariateGARCH(_GARCHSystem):
    __doc__ = f"""`BivariateGARCH` for two or more series.

    With more than two series, the parameters of a pair have both labels in their names, as in ``rho.a.b``.
    {_COMMON_DOC}

    Examples
    --------
    Three simulated series, with correlations of 0.5:

    >>> import numpy as np
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> noise = pd.DataFrame(np.random.default_rng(0).standard_normal((1000, 3)), columns=["a", "b", "c"])
    >>> truth = [0.0, 0.1, 0.1, 0.8] * 3 + [0.5] * 3
    >>> returns = lg.MultivariateGARCH(noise, covariance="constant").simulate(truth, 3000, seed=1)
    >>> res = lg.MultivariateGARCH(returns, covariance="constant").fit()
    >>> res.params.filter(like="rho").round(1).to_dict()
    {{'rho.a.b': 0.5, 'rho.a.c': 0.5, 'rho.b.c': 0.5}}
    """

    _series_count = None


class MultivariateFIGARCH(_FIGARCHSystem):
    __doc__ = f"""`BivariateFIGARCH` for two or more series.

    With more than two series, the parameters of a pair have both labels in their names, as in ``rho.a.b``.
    {_COMMON_DOC}{_LONG_MEMORY_DOC}

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> res = lg.MultivariateFIGARCH(returns, covariance="dcc", arch=0, truncation=200).fit(method="two-step")
    >>> list(res.params.index[-3:])
    ['rho', 'dcc.alpha', 'dcc.beta']
    """

    _series_count = None


class MultivariateFIAPARCH(_FIAPARCHSystem):
    __doc__ = f"""`BivariateFIAPARCH` for two or more series.

    With more than two series, the parameters of a pair have both labels in their names, as in ``rho.a.b``.
    {_COMMON_DOC}{_LONG_MEMORY_DOC}{_ASYMMETRY_DOC}

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> model = lg.MultivariateFIAPARCH(returns, covariance="constant", arch=0, truncation=200)
    >>> res = model.fit(method="two-step")
    >>> list(res.params.filter(like="spot").index)
    ['spot.const', 'spot.omega', 'spot.d', 'spot.beta.L1', 'spot.gamma', 'spot.delta']
    """

    _series_count = None
