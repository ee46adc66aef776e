"""Value at risk and expected shortfall, which all results have but those of the trade models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from lmgarch._data.future import Future, after
from lmgarch._forecasts.checks import require_variances, warn_if_unsettled
from lmgarch._inference.records.specification import L
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats.tails import running_tails, sample_tails, shortfall_errors
from lmgarch._utils.arguments import one_of, probability, whole_number
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Data, Labelled, Seed
from lmgarch.results._dynamics import Dynamics
from lmgarch.results._forecast import horizons, most_paths, path_count
from lmgarch.results._forecasting import SHOCKS
from lmgarch.results._linear_forecasts import LinearForecasts

Weights: TypeAlias = float | Sequence[float] | Mapping[str, float] | pd.Series | Array | None

RISK_COLUMNS = ("value_at_risk", "expected_shortfall")
MAX_RISK_STEPS = 10_000


@dataclass(frozen=True)
class Tail:
    """The worst share `alpha` of the returns on a `position`, judged by one of the `SHOCKS`."""

    alpha: float
    method: str
    position: Array

    @classmethod
    def checked(cls, alpha: float, method: str, weights: Weights, labels: Sequence[str]) -> "Tail":
        alpha = probability("alpha", alpha, 0.5)
        if isinstance(weights, Mapping | pd.Series):
            given = {one_of("Each label in weights", label, labels): value for label, value in weights.items()}
            weights = [given.get(label, 0.0) for label in labels]
        vector = np.atleast_1d(np.asarray(1.0 if weights is None else weights, dtype=float))
        if vector.shape != (len(labels),) or not np.isfinite(vector).all() or not vector.any():
            raise ValueError(f"weights must give the position in each of {listed(labels)}, and not all zero.")
        return cls(alpha, one_of("method", method, SHOCKS), vector)


class VolatilityResults(LinearForecasts[L], Dynamics[L]):
    """`Results` with the variance's dynamics and value at risk, which all models have but those of trades.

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

    def _parametric_tail(self, tail: Tail) -> Array:
        """The quantile and tail mean of a position's standardised error. Only one series can be skewed."""
        return np.array(
            self._distribution.tail(self._estimate.params, tail.alpha, -1.0 if tail.position[0] < 0 else 1.0)
        )

    def _position(self, position: Array) -> tuple[Array, Array]:
        """Its errors, and their standard deviations."""
        return self._columns(self.resid) @ position, np.sqrt(
            np.einsum("i,ijt,j->t", position, self._matrices, position)
        )

    def _risk(self, which: int, alpha: float, method: str, weights: Weights) -> Labelled:
        losses = one_step_risk(self, Tail.checked(alpha, method, weights, self._spec.labels))[which]
        return self._spec.output(pd.DataFrame({RISK_COLUMNS[which]: losses}, self._spec.sample.index))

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
        return self._risk(0, alpha, method, weights)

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
        return self._risk(1, alpha, method, weights)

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
        count = len(tail.position)
        if simulations is None:
            simulations = min(100_000, most_paths(whole_number("steps", steps, 1, MAX_RISK_STEPS), count))
        index = horizons(steps, count)
        paths, future = path_count("simulations", simulations, steps, count), after(self._spec.sample, steps, exog)
        returns, first = position_paths(self, tail, future, steps, seed, paths)
        sums = returns.cumsum(axis=0)
        tails = np.array(sample_tails(sums, tail.alpha))
        errors = shortfall_errors(sums, tails[0], tail.alpha)
        errors[0] = 0.0  # the first step is not simulated
        # A large expected gain can take the shortfall itself to zero, so it is measured from the median.
        warn_if_unsettled("expected shortfall", tails[1] - np.median(sums[:, :1000], axis=1), errors)
        if tail.method == "parametric":
            standard = self._parametric_tail(tail)
        else:
            standard = np.array(sample_tails(np.divide(*self._position(tail.position)), tail.alpha))
        tails[:, 0] = np.sqrt(tail.position @ first @ tail.position) * standard
        tails[:, 0] += self._predicted(future.first(1), 1)[0] @ tail.position
        return pd.DataFrame(-tails.T, index, list(RISK_COLUMNS))


def one_step_risk(results: VolatilityResults[Likelihood], tail: Tail) -> Array:
    """The two `RISK_COLUMNS` by dates."""
    position, (errors, sigma) = tail.position, results._position(tail.position)
    if tail.method == "parametric":
        standard = results._parametric_tail(tail)[:, None]
    else:
        standard = running_tails(errors / sigma, tail.alpha, results._estimate.nobs)
    return -(results._columns(results.fittedvalues) @ position + sigma * standard)


def position_paths(
    results: VolatilityResults[Likelihood], tail: Tail, future: Future, steps: int, seed: Seed, paths: int
) -> tuple[Array, Array]:
    """The position's returns after the sample, steps by paths, and the first step's covariance matrix."""
    shocks = results._drawn(tail.method, seed, steps, paths)
    matrices, series, _ = results._run(future, shocks, tail.method == "parametric")
    require_variances(matrices)
    results._warn_if_runaway(matrices.diagonal()[..., None])
    return tail.position @ series + (results._unshocked(future, steps) @ tail.position)[:, None], matrices[..., 0]
