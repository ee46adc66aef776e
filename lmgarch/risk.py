"""Backtests of value at risk and expected shortfall. Both are losses, and so positive."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from lmgarch._data.assembly import beside
from lmgarch._data.containers import is_pandas
from lmgarch._data.dates import place
from lmgarch._data.series import one_series, unbroken
from lmgarch._messages import probability, warn
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._typing import Array, Data, Seed

__all__ = ["christoffersen_test", "kupiec_test", "shortfall_test"]


def _aligned(returns: Data, **measures: Any) -> list[Array]:
    """The losses and the measures, on the dates of the measures."""
    losses = -one_series(returns, "returns")
    given = {role: one_series(data, role) for role, data in measures.items()}
    first = given["value_at_risk"]
    if is_pandas(returns) and is_pandas(measures["value_at_risk"]):
        if not (present := first.index.isin(losses.index)).all():
            raise ValueError(f"returns lack {place(first.index, int(present.argmin()))}, a date of value_at_risk.")
        losses = losses.reindex(first.index)
    frame = losses.to_frame("returns")
    for role, series in given.items():
        frame = beside(frame, series.to_frame(role), is_pandas(returns) and is_pandas(measures[role]), role)
    for _, column in frame.items():
        unbroken(column)
    frame = frame.dropna()
    if len(frame) < 2:
        raise ValueError("Too few observations: a backtest needs at least two dates with all its values.")
    if (frame[list(given)].median() < 0).any():
        raise ValueError("The risk measure is mostly negative, but must be a loss. Change its sign.")
    return list(frame.to_numpy().T)


def _ratio(counts: Array, expected: Array) -> float:
    """The likelihood ratio statistic of a table. Empty cells add nothing."""
    return max(2 * float(np.sum(special.xlogy(counts, counts) - special.xlogy(counts, expected))), 0.0)


def kupiec_test(returns: Data, value_at_risk: Data, alpha: float = 0.01) -> pd.Series:
    """Kupiec's (1995) likelihood ratio test that losses exceed the value at risk on a share `alpha` of dates.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        For each date to be tested, as a positive loss.
    alpha : float
        The probability of the tail that `value_at_risk` was made for.

    Returns
    -------
    Series
        The ``statistic``, its chi-square(1) ``pvalue``, and the numbers of ``exceedances`` and of those ``expected``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> res = lg.GARCH(r.loc[:"2007"]).fit().append(r.loc["2008":])
    >>> var = res.value_at_risk(0.05).loc["2008":]
    >>> bool(lg.risk.kupiec_test(r, var, alpha=0.05)["pvalue"] < 0.01)
    False
    """
    losses, limit = _aligned(returns, value_at_risk=value_at_risk)
    count, expected = np.sum(losses > limit), len(losses) * probability("alpha", alpha, 0.5)
    statistic = _ratio(np.array([count, len(losses) - count]), np.array([expected, len(losses) - expected]))
    found = {"statistic": statistic, "pvalue": stats.chi2.sf(statistic, 1), "exceedances": count, "expected": expected}
    return pd.Series(found, name="kupiec")


def christoffersen_test(returns: Data, value_at_risk: Data, alpha: float = 0.01) -> pd.DataFrame:
    """Christoffersen's (1998) tests of the rate of exceedances, and of their independence.

    Independence is rejected when one exceedance makes another on the next date more or less likely.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        For each date to be tested, as a positive loss.
    alpha : float
        The probability of the tail that `value_at_risk` was made for.

    Returns
    -------
    DataFrame
        ``statistic`` and ``pvalue`` of ``coverage``, ``independence`` and both ``joint``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> res = lg.GARCH(r.loc[:"2007"]).fit().append(r.loc["2008":])
    >>> var = res.value_at_risk(0.05).loc["2008":]
    >>> list(lg.risk.christoffersen_test(r, var, alpha=0.05).index)
    ['coverage', 'independence', 'joint']
    """
    losses, limit = _aligned(returns, value_at_risk=value_at_risk)
    hits = (losses > limit).astype(int)
    counts = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    coverage = kupiec_test(-losses, limit, alpha)["statistic"]
    independence = _ratio(counts, np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum())
    statistics = pd.Series({"coverage": coverage, "independence": independence, "joint": coverage + independence})
    return pd.DataFrame({"statistic": statistics, "pvalue": stats.chi2.sf(statistics, [1, 1, 2])})


def shortfall_test(returns: Data, value_at_risk: Data, expected_shortfall: Data, *, seed: Seed = 0) -> pd.Series:
    """McNeil and Frey's (2000) test that losses beyond the value at risk are no larger than the expected shortfall.

    Each excess is scaled by its expected shortfall.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        For each date to be tested, as a positive loss.
    expected_shortfall : Series or array
        For the same dates and the same tail.
    seed : int or Generator, optional
        For the bootstrap.

    Returns
    -------
    Series
        The excesses' t ``statistic``, its one-sided bootstrap ``pvalue``, the number of ``exceedances``, and the
        mean ``ratio`` of loss to expected shortfall.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> res = lg.GARCH(r.loc[:"2007"]).fit().append(r.loc["2008":])
    >>> var = res.value_at_risk(0.05).loc["2008":]
    >>> test = lg.risk.shortfall_test(r, var, res.expected_shortfall(0.05).loc["2008":])
    >>> round(float(test["ratio"]), 1)
    1.0
    """
    losses, limit, shortfall = _aligned(returns, value_at_risk=value_at_risk, expected_shortfall=expected_shortfall)
    excess = losses[losses > limit] / shortfall[losses > limit] - 1
    found: dict[str, Any] = {"statistic": np.nan, "pvalue": np.nan, "exceedances": len(excess), "ratio": np.nan}
    if len(np.unique(excess)) < 3:
        warn(f"With {len(excess)} exceedances the shortfall cannot be tested. Use a longer sample or a wider tail.")
        return pd.Series(found, name="shortfall")

    def t_value(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return x.mean(axis=-1) / x.std(axis=-1, ddof=1) * np.sqrt(len(excess))

    rng, statistic = np.random.default_rng(seed), t_value(excess)
    draws = np.array([t_value(rng.choice(excess - excess.mean(), (100, len(excess)))) for _ in range(100)])
    found |= {"statistic": statistic, "pvalue": simulated_pvalue(draws, float(statistic)), "ratio": 1 + excess.mean()}
    return pd.Series(found, name="shortfall")
