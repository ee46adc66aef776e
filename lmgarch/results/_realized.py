"""Results of the models with a realised variance."""

from typing import cast

import numpy as np
import pandas as pd

from lmgarch._data.appending import named
from lmgarch._data.assembly import beside
from lmgarch._data.containers import is_pandas, native
from lmgarch._data.sample import MEASURE
from lmgarch._inference.records.fit import Fit, fit_of
from lmgarch._likelihoods.measure_checks import strays
from lmgarch._likelihoods.realized import RealizedLikelihood
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data, Labelled, Seed
from lmgarch.results._forecasting import given_shocks
from lmgarch.results._univariate import UnivariateResults


class RealizedResults(UnivariateResults, of=RealizedLikelihood):
    """A fitted RealizedGARCH or RealizedFIGARCH model. Start with ``summary()``.

    It has `llf_returns` and `realized_resid`, and the members of `UnivariateResults`, such as ``params``, ``conf_int``,
    ``t_test`` and ``forecast``. ``llf`` and the criteria cover the measure too. In ``simulate``, given shocks are those
    of the returns, and the measure's are drawn; to give both, pass steps by 2 by repetitions.

    Under fat tails the expected variance is infinite after one step, through ``tau2 z^2``. So in forecasts and in drawn
    paths, a shock beyond six standard deviations moves the measure as one of six does, as in EGARCH.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> x = (r**2).rolling(3, min_periods=1).mean().rename("x")  # a stand-in for a realised variance
    >>> res = lg.RealizedGARCH(r.iloc[:-5], realized=x.iloc[:-5]).fit()
    >>> res.append(r.iloc[-5:], realized=x.iloc[-5:]).nobs
    2999
    """

    _parts: RealizedLikelihood

    @property
    def llf_returns(self) -> float:
        """The part of ``llf`` that belongs to the returns. This, and not ``llf``, compares with a GARCH model's."""
        return float(self._parts.parts(self._estimate.params)[0].value.sum())

    @property
    def realized_resid(self) -> Labelled:
        """u, the errors of the measure's equation."""
        _, errors = self._parts.residuals(self._estimate.params)
        return self._spec.output(pd.DataFrame({"realized_resid": errors}, self._spec.sample.index))

    def _remarks(self) -> list[str]:
        part = (
            f"The log-likelihood covers the realised measure too. That of the returns alone is {self.llf_returns:.3f}."
        )
        return [part, *super()._remarks()]

    def _given(self, shocks: Data, seed: Seed, steps: int, repetitions: int) -> Array:
        if np.ndim(native(shocks)) == 3:
            return given_shocks(shocks, steps, 2, repetitions)
        own = given_shocks(shocks, steps, 1, repetitions)
        return np.concatenate([own, np.random.default_rng(seed).standard_normal(own.shape)], axis=1)

    def append(self, new_data: Data, exog: Data = None, *, realized: Data = None) -> "RealizedResults":
        """Results on the longer sample, with the same parameters and pre-sample values.

        Parameters
        ----------
        new_data, exog
            As for other results.
        realized : Series or array, optional
            The measure's column for the new rows, if `new_data` does not hold it.
        """
        sample = self._spec.sample
        if realized is not None:
            left = [list(part.design.left) for part in (sample.equations[0], sample.extras[MEASURE])]
            rows, more = ([item] if np.isscalar(item) else item for item in (new_data, realized))
            columns = named(sample, rows, left[0], "new_data"), named(sample, more, left[1], MEASURE)
            both = beside(*columns, is_pandas(new_data) and is_pandas(realized), MEASURE)
            new_data = both if is_pandas(new_data) else {name: column.to_numpy() for name, column in both.items()}
        longer = super().append(new_data, exog)
        fit = cast(Fit[RealizedLikelihood], fit_of(longer))
        for doubt in strays(fit.spec.likelihood, fit.estimate.params, fit.spec.sample.index, self.nobs):
            warn(doubt, DataWarning)
        return longer
