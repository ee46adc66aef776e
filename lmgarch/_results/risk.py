"""Value at risk and expected shortfall."""

from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.future import after
from lmgarch._filters.matrices import square_root
from lmgarch._habits import explains_keywords
from lmgarch._messages import listed, one_of, probability, whole_number
from lmgarch._results.forecast import check_request, most_paths
from lmgarch._results.volatility import VolatilityResults, checked_variances
from lmgarch._stats.tails import running_tails, sample_tails
from lmgarch._typing import Array, Seed

_RISK_METHODS = ("parametric", "historical")


class RiskResults(VolatilityResults):
    """The members that all results have, except those of the trade models."""

    def _weights(self, weights: Any) -> Array:
        labels = self.model._labels
        if isinstance(weights, dict | pd.Series):
            given = {one_of("Each label in weights", label, labels): value for label, value in weights.items()}
            weights = [given.get(label, 0.0) for label in labels]
        vector = np.atleast_1d(np.asarray(1.0 if weights is None else weights, dtype=float))
        if vector.shape != (len(labels),) or not np.isfinite(vector).all() or not vector.any():
            raise ValueError(f"weights must give the position in each of {listed(labels)}, and not all zero.")
        return vector

    def _parametric_tail(self, alpha: float, weights: Array) -> tuple[float, float]:
        """The quantile and tail mean of a position's standardised error. Only one series can be skewed."""
        return self._distribution.tail(self._estimate.params, alpha, -1.0 if weights[0] < 0 else 1.0)

    def _risk(self, alpha: float, method: str, weights: Any, which: int) -> Any:
        alpha, weights = probability("alpha", alpha, 0.5), self._weights(weights)
        sigma = np.sqrt(np.einsum("i,ijt,j->t", weights, self._matrices, weights))
        if one_of("method", method, _RISK_METHODS) == "parametric":
            tail: Any = self._parametric_tail(alpha, weights)[which]
        else:
            tail = running_tails(self.resid.reshape(self.nobs, -1) @ weights / sigma, alpha, self._estimate.nobs)[which]
        loss = -(self.fittedvalues.reshape(self.nobs, -1) @ weights + sigma * tail)
        name = ("value_at_risk", "expected_shortfall")[which]
        return self.model._output(pd.DataFrame({name: loss}, self.model._sample.index))

    @explains_keywords
    def value_at_risk(self, alpha: float = 0.01, method: str = "parametric", *, weights: Any = None) -> Any:
        """At each date, the loss that is exceeded with probability `alpha`. A loss is positive.

        Only appended dates are out of sample.

        Parameters
        ----------
        alpha : float
            The probability of the tail, such as 0.01.
        method : {"parametric", "historical"}
            The fitted distribution, or that of the standardised residuals. Like the parameters, that comes
            from the whole fitted sample, later dates included. For appended dates, only earlier residuals count.
        weights : float, sequence or dict, optional
            The position in each series; -1 is short. It is required for several series.
        """
        return self._risk(alpha, method, weights, 0)

    @explains_keywords
    def expected_shortfall(self, alpha: float = 0.01, method: str = "parametric", *, weights: Any = None) -> Any:
        """The mean loss beyond `value_at_risk`, whose arguments it has."""
        return self._risk(alpha, method, weights, 1)

    def _past_shocks(self) -> Array:
        """The uncorrelated standardised residuals: dates by series."""
        root = square_root(self._matrices)[0].transpose(2, 0, 1)
        return np.linalg.solve(root, self.resid.reshape(self.nobs, -1, 1))[..., 0]

    @explains_keywords
    def forecast_risk(
        self,
        steps: int = 1,
        alpha: float = 0.01,
        method: str = "parametric",
        *,
        exog: Any = None,
        weights: Any = None,
        seed: Seed = 0,
        simulations: int | None = None,
    ) -> pd.DataFrame:
        """``value_at_risk`` and ``expected_shortfall`` of the summed returns from the sample's end to each horizon.

        The first step is exact. Later ones are simulated, with shocks from the fitted distribution or, for
        ``method="historical"``, drawn from the standardised residuals (Barone-Adesi, Giannopoulos and Vosper 1999).
        By default there are 100,000 paths, or as many as memory allows. The rest is as in `value_at_risk`.
        """
        alpha, weights = probability("alpha", alpha, 0.5), self._weights(weights)
        if simulations is None:
            simulations = min(100_000, most_paths(whole_number("steps", steps, 1, 10_000), len(weights)))
        index = check_request(steps, None, "simulation", simulations, len(weights))
        future, rng = after(self.model._sample, steps, exog), np.random.default_rng(seed)
        parametric = one_of("method", method, _RISK_METHODS) == "parametric"
        past = self._past_shocks()
        if parametric:
            shocks = self._shocks(rng, steps, simulations)
        else:
            shocks = past[rng.integers(self.nobs, size=(steps, simulations))].transpose(0, 2, 1).copy()
        matrices, series = self._run(future, shocks)
        checked_variances(matrices)
        centre = self._unshocked(future, steps) @ weights
        tails = np.array(sample_tails(((weights @ series) + centre[:, None]).cumsum(axis=0), alpha))
        loading = weights @ np.linalg.cholesky(matrices[..., 0])
        first = np.linalg.norm(loading) * np.array(self._parametric_tail(alpha, weights))
        now = self._predicted(future.first(1), 1)[0] @ weights
        tails[:, 0] = now + (first if parametric else sample_tails(past @ loading, alpha))
        return pd.DataFrame(-tails.T, index, ["value_at_risk", "expected_shortfall"])
