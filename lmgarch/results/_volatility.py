"""The results of the volatility and ARFIMA models: the dynamics of the variance, and the value at risk.

The arithmetic is in ``lmgarch._forecasts``, in ``dynamics.py`` and ``value_at_risk.py``.
"""

import pandas as pd

from lmgarch._forecasts import dynamics
from lmgarch._forecasts.forecasters.linear import LinearForecaster
from lmgarch._forecasts.limits import MAX_LAGS
from lmgarch._forecasts.value_at_risk import Tail, Weights, forecast_risk, one_step_risk
from lmgarch._inference.records.specification import L
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data, Labelled, Seed
from lmgarch.results._base import Results


class VolatilityResults(Results[L]):
    """`Results` with the variance's dynamics and value at risk, which all models have but those of trades.

    The attributes are those of `Results`. "News" is the function of the last residual that drives the variance, which
    in GARCH is the squared residual. With several series, a number such as `persistence` becomes a Series by label, and
    a Series becomes a DataFrame.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> isinstance(res, lg.results.VolatilityResults)
    True
    >>> bool((res.expected_shortfall() > res.value_at_risk()).all())
    True
    """

    _forecaster: LinearForecaster[L]

    # The dynamics of the variance

    @property
    def persistence(self) -> "float | pd.Series":
        """The share of a gap between the variance and its mean that is expected to be left a period later.

        It is ``alpha E(news) + beta``, summed over the lags, with the expectation under the fitted distribution. For
        EGARCH it is beta, and for BEKK the largest root of the whole system. Long memory does not fade at a constant
        rate, so with d above 0 the persistence is NaN: see `impulse_responses`. It is NaN for ARFIMA too, whose
        variance is constant. This and the other measures of the dynamics take any regressors as given.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> round(lg.GARCH(r).fit().persistence, 1)
        0.9
        >>> lg.FIGARCH(r).fit_constrained({"d": 0.3}).persistence
        nan
        """
        return dynamics.persistence(self._fit)

    @property
    def half_life(self) -> "float | pd.Series":
        """The number of periods in which a gap between the variance and its mean halves.

        It is ``log(0.5) / log(persistence)``: ``inf`` at a persistence of 1, and NaN under long memory. With more than
        one ARCH or GARCH lag this is the customary figure, but it is too short: read `impulse_responses`.

        Examples
        --------
        >>> import lmgarch as lg
        >>> model = lg.GARCH(lg.datasets.simulated_market().returns["spot"])
        >>> round(model.filter([0.0, 0.02, 0.08, 0.9]).half_life, 1)
        34.3
        """
        return dynamics.half_life(self._fit)

    @property
    def unconditional_variance(self) -> "float | pd.Series":
        """The variance of the residuals that forecasts tend to, with any regressors at their means.

        It describes the model without truncation. So it is ``inf`` for IGARCH, for FIGARCH with d above 0, for
        HYGARCH with an amplitude of 1 or more, and for FIEGARCH with a d of 0.5 or more. For APARCH it is the limit
        of the analytic forecasts. For FIAPARCH it is ``inf`` where that can be proved, and otherwise NaN.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> round(lg.GARCH(r).fit().unconditional_variance, 1)
        0.7
        >>> lg.FIGARCH(r).fit_constrained({"d": 0.3}).unconditional_variance
        inf
        """
        return dynamics.unconditional_variance(self._forecaster)

    def impulse_responses(self, steps: int = 20) -> Labelled:
        """What one more unit of news adds to the expected variance, 1 to `steps` periods later.

        The news is the square of a residual of either sign. Some families are linear in another function of the
        variance, and the Series is named after that function: APARCH's news moves ``sigma^delta``, and a unit of
        ``|z|`` moves EGARCH's log variance. The responses are those of the model without truncation.

        Parameters
        ----------
        steps : int

        Returns
        -------
        Series
            The responses by horizon. With several series, a DataFrame of each variance's response to its own news.

        Examples
        --------
        >>> import lmgarch as lg
        >>> model = lg.GARCH(lg.datasets.simulated_market().returns["spot"])
        >>> model.filter([0.0, 0.1, 0.1, 0.8]).impulse_responses(3).round(3).to_dict()
        {1: 0.1, 2: 0.09, 3: 0.081}
        """
        return dynamics.impulse_responses(self._fit, whole_number("steps", steps, 1, MAX_LAGS))

    def arch_weights(self, lags: int = 20) -> Labelled:
        """The lambda weights of past news in today's variance, once earlier variances are substituted out.

        The news, and the function of the variance that it moves, are as in `impulse_responses`. The likelihood uses
        the first ``truncation`` weights.

        Parameters
        ----------
        lags : int

        Returns
        -------
        Series
            The weights by lag, from 1. With several series, a DataFrame.

        Examples
        --------
        >>> import lmgarch as lg
        >>> model = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"], arch=0, garch=0)
        >>> model.filter({"const": 0.0, "omega": 0.1, "d": 0.4}).arch_weights(3).round(3).to_dict()
        {1: 0.4, 2: 0.12, 3: 0.064}
        """
        return dynamics.arch_weights(self._fit, whole_number("lags", lags, 1, MAX_LAGS))

    # Risk

    def value_at_risk(self, alpha: float = 0.01, method: str = "parametric", *, weights: Weights = None) -> Labelled:
        """At each date, the loss that is exceeded with probability `alpha`. A loss is positive.

        Only appended dates are out of sample.

        Parameters
        ----------
        alpha : float
            The probability of the tail, such as 0.01.
        method : {"parametric", "historical"}
            Use the fitted distribution, or the empirical distribution of the standardised residuals. Like the
            parameters, the empirical distribution comes from the whole fitted sample, later dates included. For
            appended dates, only earlier residuals count.
        weights : float, sequence or dict, optional
            The position in each series; -1 is short. It is required for several series.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> var = lg.GARCH(r).fit().value_at_risk(0.05)
        >>> bool(0.04 < (-r > var).mean() < 0.06)
        True
        """
        tail = Tail.checked(alpha, method, weights, self._spec.labels)
        value_at_risk, _ = one_step_risk(self._forecaster, tail)
        return self._dated_column("value_at_risk", value_at_risk)

    def expected_shortfall(
        self, alpha: float = 0.01, method: str = "parametric", *, weights: Weights = None
    ) -> Labelled:
        """At each date, the mean loss beyond the value at risk. The arguments are those of `value_at_risk`.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> round(float(res.expected_shortfall(0.025).mean()), 1)
        1.9
        """
        tail = Tail.checked(alpha, method, weights, self._spec.labels)
        _, shortfall = one_step_risk(self._forecaster, tail)
        return self._dated_column("expected_shortfall", shortfall)

    def forecast_risk(
        self,
        steps: int = 1,
        alpha: float = 0.01,
        method: str = "parametric",
        *,
        exog: Data = None,
        weights: Weights = None,
        seed: Seed = 0,
        simulations: int | None = None,
    ) -> pd.DataFrame:
        """The risk of the summed returns from the sample's end to each horizon.

        The first step is exact. Later steps are simulated, with shocks from the fitted distribution or, for
        ``method="historical"``, drawn from the standardised residuals (Barone-Adesi, Giannopoulos and Vosper 1999).
        A warning says if the Monte Carlo error of an expected shortfall exceeds 5%.

        Parameters
        ----------
        steps : int
            The longest horizon.
        alpha, method, weights
            As in `value_at_risk`.
        exog : DataFrame, optional
            As in `forecast`.
        seed : int or Generator, optional
        simulations : int, optional
            The number of paths. By default 100,000, or as many as memory allows.

        Returns
        -------
        DataFrame
            ``value_at_risk`` and ``expected_shortfall``, by horizon.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> risk = res.forecast_risk(10, alpha=0.01)
        >>> risk.shape, risk["value_at_risk"].is_monotonic_increasing
        ((10, 2), True)
        """
        tail = Tail.checked(alpha, method, weights, self._spec.labels)
        return forecast_risk(self._forecaster, tail, steps=steps, exog=exog, seed=seed, simulations=simulations)
