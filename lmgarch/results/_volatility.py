"""Value at risk and expected shortfall, which all results have but those of the trade models."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from lmgarch._data.future import after
from lmgarch._filters.matrices import square_root
from lmgarch._fit.specification import L
from lmgarch._messages import listed, one_of, probability, whole_number
from lmgarch._stats.tails import running_tails, sample_tails
from lmgarch._typing import Array, Data, Labelled, Seed
from lmgarch.results._forecast import check_request, most_paths
from lmgarch.results._linear_forecasts import LinearForecasts, checked_variances

Weights: TypeAlias = float | Sequence[float] | Mapping[str, float] | pd.Series | Array | None

_RISK_METHODS = ("parametric", "historical")


class VolatilityResults(LinearForecasts[L]):
    """`Results` with value at risk and expected shortfall, which all models have but those of trades.

    The attributes are those of `Results`.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> isinstance(res, lg.results.VolatilityResults)
    True
    >>> bool((res.expected_shortfall() > res.value_at_risk()).all())
    True
    """

    def _weights(self, weights: Weights) -> Array:
        labels = self._spec.labels
        if isinstance(weights, Mapping | pd.Series):
            given = {one_of("Each label in weights", label, labels): value for label, value in weights.items()}
            weights = [given.get(label, 0.0) for label in labels]
        vector = np.atleast_1d(np.asarray(1.0 if weights is None else weights, dtype=float))
        if vector.shape != (len(labels),) or not np.isfinite(vector).all() or not vector.any():
            raise ValueError(f"weights must give the position in each of {listed(labels)}, and not all zero.")
        return vector

    def _parametric_tail(self, alpha: float, weights: Array) -> tuple[float, float]:
        """The quantile and tail mean of a position's standardised error. Only one series can be skewed."""
        return self._distribution.tail(self._estimate.params, alpha, -1.0 if weights[0] < 0 else 1.0)

    def _risk(self, alpha: float, method: str, weights: Weights, which: int) -> Labelled:
        alpha, position = probability("alpha", alpha, 0.5), self._weights(weights)
        sigma = np.sqrt(np.einsum("i,ijt,j->t", position, self._matrices, position))
        if one_of("method", method, _RISK_METHODS) == "parametric":
            tail: float | Array = self._parametric_tail(alpha, position)[which]
        else:
            tail = running_tails(self.resid.reshape(self.nobs, -1) @ position / sigma, alpha, self._estimate.nobs)[
                which
            ]
        loss = -(self.fittedvalues.reshape(self.nobs, -1) @ position + sigma * tail)
        name = ("value_at_risk", "expected_shortfall")[which]
        return self._spec.output(pd.DataFrame({name: loss}, self._spec.sample.index))

    def value_at_risk(self, alpha: float = 0.01, method: str = "parametric", *, weights: Weights = None) -> Labelled:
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

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> var = lg.GARCH(r).fit().value_at_risk(0.05)
        >>> bool(0.04 < (-r > var).mean() < 0.06)
        True
        """
        return self._risk(alpha, method, weights, 0)

    def expected_shortfall(
        self, alpha: float = 0.01, method: str = "parametric", *, weights: Weights = None
    ) -> Labelled:
        """The mean loss beyond `value_at_risk`, whose arguments it has.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> round(float(res.expected_shortfall(0.025).mean()), 1)
        1.9
        """
        return self._risk(alpha, method, weights, 1)

    def _past_shocks(self) -> Array:
        """The uncorrelated standardised residuals: dates by series."""
        root = square_root(self._matrices)[0].transpose(2, 0, 1)
        return np.linalg.solve(root, self.resid.reshape(self.nobs, -1, 1))[..., 0]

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

        The first step is exact. Later ones are simulated, with shocks from the fitted distribution or, for
        ``method="historical"``, drawn from the standardised residuals (Barone-Adesi, Giannopoulos and Vosper 1999).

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
        alpha, position = probability("alpha", alpha, 0.5), self._weights(weights)
        if simulations is None:
            simulations = min(100_000, most_paths(whole_number("steps", steps, 1, 10_000), len(position)))
        index = check_request(steps, None, "simulation", simulations, len(position))
        future, rng = after(self._spec.sample, steps, exog), np.random.default_rng(seed)
        parametric = one_of("method", method, _RISK_METHODS) == "parametric"
        past = np.empty(0) if parametric else self._past_shocks()
        if parametric:
            shocks = self._shocks(rng, steps, simulations)
        else:
            shocks = past[rng.integers(self.nobs, size=(steps, simulations))].transpose(0, 2, 1).copy()
        matrices, series = self._run(future, shocks)
        checked_variances(matrices)
        centre = self._unshocked(future, steps) @ position
        tails = np.array(sample_tails(((position @ series) + centre[:, None]).cumsum(axis=0), alpha))
        loading = position @ np.linalg.cholesky(matrices[..., 0])
        first = np.linalg.norm(loading) * np.array(self._parametric_tail(alpha, position))
        now = self._predicted(future.first(1), 1)[0] @ position
        tails[:, 0] = now + (first if parametric else sample_tails(past @ loading, alpha))
        return pd.DataFrame(-tails.T, index, ["value_at_risk", "expected_shortfall"])
