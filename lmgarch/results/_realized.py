"""The results of the models that explain returns together with a realised variance, which is called "the measure"."""

from typing import cast

import numpy as np

from lmgarch._data.appending import with_sample_names
from lmgarch._data.assembly import join_columns
from lmgarch._data.containers import is_pandas
from lmgarch._data.sample import REALIZED_KEY, Sample
from lmgarch._inference.records.fit import Fit, fit_of
from lmgarch._likelihoods.measure_checks import outlier_remarks
from lmgarch._likelihoods.realized import RealizedLikelihood
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Data, Labelled
from lmgarch.results._univariate import UnivariateResults


def _rows_with_measure(sample: Sample, new_data: Data, realized: Data) -> Data:
    """Join new returns and their `realized` variances, under the names that those columns have in the `sample`."""
    return_rows = [new_data] if np.isscalar(new_data) else new_data
    measure_rows = [realized] if np.isscalar(realized) else realized
    returns = with_sample_names(sample, return_rows, list(sample.equations[0].design.left), "new_data")
    measures = with_sample_names(sample, measure_rows, list(sample.extras[REALIZED_KEY].design.left), REALIZED_KEY)
    both_labelled = is_pandas(new_data) and is_pandas(realized)
    joined = join_columns(returns, measures, both_labelled, REALIZED_KEY)
    if is_pandas(new_data):
        return joined
    # The user gave no index, so the one that was made up for the join is dropped again.
    return {name: column.to_numpy() for name, column in joined.items()}


class RealizedResults(UnivariateResults, likelihoods=[RealizedLikelihood]):
    """A fitted RealizedGARCH or RealizedFIGARCH model. Start with ``summary()``.

    It has `llf_returns` and `realized_resid`, and the members of `UnivariateResults`, such as ``params``, ``conf_int``,
    ``t_test`` and ``forecast``. ``llf`` and the criteria cover the realised measure too. In ``simulate``, given shocks
    are those of the returns, and the measure's shocks are drawn. To give both, use the shape (steps, 2, repetitions).

    Under fat tails, the term ``tau2 z^2`` makes the expected variance infinite after one step. So in forecasts and in
    drawn paths, a shock beyond six standard deviations moves the measure only as much as a shock of six, as in EGARCH.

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

    _fit: Fit[RealizedLikelihood]

    @property
    def llf_returns(self) -> float:
        """The part of ``llf`` that belongs to the returns. Compare this, and not ``llf``, with the ``llf`` of GARCH."""
        returns_loglike, _ = self._fit.spec.likelihood.loglike_terms(self._estimate.params)
        return float(returns_loglike.value.sum())

    @property
    def realized_resid(self) -> Labelled:
        """u, the residuals of the measure's equation."""
        _, residuals = self._fit.spec.likelihood.residuals(self._estimate.params)
        return self._dated_column("realized_resid", residuals)

    def _summary_notes(self) -> list[str]:
        return [
            f"The log-likelihood covers the realised measure too. That of the returns alone is {self.llf_returns:.3f}."
        ]

    def append(self, new_data: Data, exog: Data = None, *, realized: Data = None) -> "RealizedResults":
        """Return results on the longer sample, with the same parameters and pre-sample values.

        Parameters
        ----------
        new_data, exog
            As in `Results.append`.
        realized : Series or array, optional
            The realised variances of the new rows, if `new_data` does not hold them.
        """
        if realized is not None:
            new_data = _rows_with_measure(self._spec.sample, new_data, realized)
        longer = super().append(new_data, exog)
        # The new measures are checked against what the model expects of them.
        fit = cast(Fit[RealizedLikelihood], fit_of(longer))
        for message in outlier_remarks(fit.spec.likelihood, fit.estimate.params, fit.spec.sample.index, self.nobs):
            warn(message, DataWarning)
        return longer
