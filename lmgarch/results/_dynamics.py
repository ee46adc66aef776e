"""How long news lasts in the variance, and where the variance ends."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._components.volatility.power_family import UNIT_ROOT
from lmgarch._inference.records.specification import L
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array, Labelled
from lmgarch.results._base import Results

MAX_LAGS = 20_000  # without truncation, the work grows as the square


def _half_life(persistence: float) -> float:
    if abs(persistence) > 1 - UNIT_ROOT:
        return np.inf
    return np.log(0.5) / np.log(abs(persistence)) if persistence else 0.0


class Dynamics(Results[L]):
    """With several series, a number becomes a Series by label, and a Series a DataFrame."""

    @property
    def _usual_scales(self) -> Array:
        """The mean factor by which each error's variance exceeds that of its recursion."""
        return np.ones(1)

    def _by_series(self, values: Sequence[float] | Array, name: str) -> "float | pd.Series":
        return pd.Series(values, self._spec.labels, name=name) if len(values) > 1 else float(values[0])

    def _by_lag(self, columns: Sequence[Array], axis: str, name: str) -> Labelled:
        frame = pd.DataFrame(np.transpose(columns), pd.RangeIndex(1, len(columns[0]) + 1, name=axis), self._spec.labels)
        return frame if len(columns) > 1 else frame.iloc[:, 0].rename(name)

    def _persistences(self) -> list[float]:
        return [item.persistence(self._estimate.params) for item in self._parts.variances]

    @property
    def persistence(self) -> "float | pd.Series":
        """The share of a gap between the variance and its mean that is expected to be left a period later.

        It is ``alpha E(news) + beta``, summed over the lags, with the expectation under the fitted distribution; for
        EGARCH it is beta, and for BEKK the largest root of the whole system. Long memory fades at no one rate, so with
        d above 0 it is NaN: see `impulse_responses`. It is NaN for ARFIMA too, whose variance is constant. Regressors
        are taken as given, here and below.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> round(lg.GARCH(r).fit().persistence, 1)
        0.9
        >>> lg.FIGARCH(r).fit_constrained({"d": 0.3}).persistence
        nan
        """
        return self._by_series(self._persistences(), "persistence")

    @property
    def half_life(self) -> "float | pd.Series":
        """The periods in which that gap halves: ``log(0.5) / log(persistence)``.

        It is ``inf`` at a persistence of 1, and NaN under long memory. With more than one lag of a kind it is
        the customary figure, but too short: read `impulse_responses`.

        Examples
        --------
        >>> import lmgarch as lg
        >>> model = lg.GARCH(lg.datasets.simulated_market().returns["spot"])
        >>> round(model.filter([0.0, 0.02, 0.08, 0.9]).half_life, 1)
        34.3
        """
        return self._by_series([_half_life(value) for value in self._persistences()], "half_life")

    @property
    def unconditional_variance(self) -> "float | pd.Series":
        """The variance of the errors that forecasts tend to, with any regressors at their means.

        It is that of the model without truncation. So it is ``inf`` for IGARCH, for FIGARCH with d above 0, for
        HYGARCH with an amplitude of 1 or more, and for FIEGARCH with a d of 0.5 or more. For APARCH it is the limit
        of its analytic forecasts. For FIAPARCH it is ``inf`` where that can be shown, and otherwise NaN.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> round(lg.GARCH(r).fit().unconditional_variance, 1)
        0.7
        >>> lg.FIGARCH(r).fit_constrained({"d": 0.3}).unconditional_variance
        inf
        """
        own = [item.unconditional_variance(self._estimate.params) for item in self._parts.variances]
        return self._by_series(own * self._usual_scales, "unconditional_variance")

    def impulse_responses(self, steps: int = 20) -> Labelled:
        """What one more unit of news adds to the expected variance, 1 to `steps` periods later.

        The news is the squared error, of either sign. Other families are linear in another scale, after which the
        Series is named: APARCH's news moves ``sigma^delta``, and a unit of ``|z|`` moves EGARCH's log variance.
        The responses are those of the model without truncation.

        Parameters
        ----------
        steps : int

        Returns
        -------
        Series
            By horizon. With several series, a DataFrame of each variance's response to its own news.

        Examples
        --------
        >>> import lmgarch as lg
        >>> model = lg.GARCH(lg.datasets.simulated_market().returns["spot"])
        >>> model.filter([0.0, 0.1, 0.1, 0.8]).impulse_responses(3).round(3).to_dict()
        {1: 0.1, 2: 0.09, 3: 0.081}
        """
        steps, each = whole_number("steps", steps, 1, MAX_LAGS), self._parts.variances
        return self._by_lag(
            [item.impulse_responses(self._estimate.params, steps) for item in each], "horizon", each[0].level_name
        )

    def arch_weights(self, lags: int = 20) -> Labelled:
        """The lambda weights: those of past news in today's variance, once earlier variances are substituted out.

        News and scale are as in `impulse_responses`. The likelihood uses the first ``truncation`` of them.

        Parameters
        ----------
        lags : int

        Returns
        -------
        Series
            By lag, from 1. With several series, a DataFrame.

        Examples
        --------
        >>> import lmgarch as lg
        >>> model = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"], arch=0, garch=0)
        >>> model.filter({"const": 0.0, "omega": 0.1, "d": 0.4}).arch_weights(3).round(3).to_dict()
        {1: 0.4, 2: 0.12, 3: 0.064}
        """
        lags = whole_number("lags", lags, 1, MAX_LAGS)
        return self._by_lag(
            [item.arch_weights(self._estimate.params, lags) for item in self._parts.variances], "lag", "lambda"
        )
