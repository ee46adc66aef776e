"""Backtests of value at risk and expected shortfall. Both are losses, and so positive."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from lmgarch._data.assembly import beside
from lmgarch._data.checks import check_length
from lmgarch._data.containers import is_pandas
from lmgarch._data.dates.parsing import place
from lmgarch._data.series import numeric_frame, one_series, unbroken
from lmgarch._stats.dynamic_quantile import LAGS, basis, dates_needed, explained, null_statistics
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data, Seed

__all__ = ["christoffersen_test", "dynamic_quantile_test", "kupiec_test", "shortfall_test"]

_MAX_LAGS = 100


def _aligned(returns: Data, **measures: Any) -> pd.DataFrame:
    """The losses and the measures, on the dates of the measures. The rows are numbered as they were given."""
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
    frame = frame.reset_index(drop=True).dropna()
    if len(frame) < 2:
        raise ValueError("Too few observations: a backtest needs at least two dates with all its values.")
    if (frame[list(given)].median() < 0).any():
        raise ValueError("The risk measure is mostly negative, but must be a loss. Change its sign.")
    return frame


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
    losses, limit = _aligned(returns, value_at_risk=value_at_risk).to_numpy().T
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
    losses, limit = _aligned(returns, value_at_risk=value_at_risk).to_numpy().T
    hits = (losses > limit).astype(int)
    counts = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    coverage = kupiec_test(-losses, limit, alpha)["statistic"]
    independence = _ratio(counts, np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum())
    statistics = pd.Series({"coverage": coverage, "independence": independence, "joint": coverage + independence})
    return pd.DataFrame({"statistic": statistics, "pvalue": stats.chi2.sf(statistics, [1, 1, 2])})


def _regressors(exog: Data, value_at_risk: Data, rows: pd.Index) -> Array:
    """`exog` at these rows of the value at risk."""
    frame, dates = numeric_frame(exog, "exog"), one_series(value_at_risk, "value_at_risk").index
    if is_pandas(exog) and is_pandas(value_at_risk) and not frame.index.equals(dates):
        frame = frame.reindex(dates)
    if len(frame) != len(dates):
        raise ValueError(f"exog has {len(frame):,} rows, but value_at_risk has {len(dates):,}. They must match.")
    values = frame.to_numpy()[rows]
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(
            f"exog has no finite value of {frame.columns[column]!r} at {place(dates, rows[row])}, a date to be tested. "
            "Mend it, or start value_at_risk later."
        )
    return values


def dynamic_quantile_test(
    returns: Data, value_at_risk: Data, alpha: float = 0.01, lags: int = LAGS, exog: Data = None, *, seed: Seed = 0
) -> pd.Series:
    """Engle and Manganelli's (2004) test that nothing known beforehand predicts an exceedance.

    ``hit - alpha`` is regressed on a constant, the value at risk, its own lags and `exog`. The statistic is the
    explained sum of squares over ``alpha (1 - alpha)``.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        For each date to be tested, as a positive loss.
    alpha : float
        The probability of the tail that `value_at_risk` was made for.
    lags : int
        Of the hits. They cost the first dates.
    exog : DataFrame, Series or array, optional
        More regressors, taken as dated: lag them yourself, as in ``returns.shift() ** 2``.
    seed : int or Generator, optional
        For the simulated p-value.

    Returns
    -------
    Series
        The ``statistic``, its chi-square ``pvalue`` and ``df``, which does not count a regressor that repeats others.
        With few exceedances that p-value is too small. Prefer ``simulated_pvalue``, from 1,999 independent sequences
        of hits.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> res = lg.GARCH(r.loc[:"2007"]).fit().append(r.loc["2008":])
    >>> var = res.value_at_risk(0.05).loc["2008":]
    >>> int(lg.risk.dynamic_quantile_test(r, var, alpha=0.05, exog=r.shift() ** 2)["df"])
    7
    """
    alpha, lags = probability("alpha", alpha, 0.5), whole_number("lags", lags, 0, _MAX_LAGS)
    frame = _aligned(returns, value_at_risk=value_at_risk)
    (losses, limit), rows = frame.to_numpy().T, frame.index[lags:]
    others = np.empty((len(rows), 0)) if exog is None else _regressors(exog, value_at_risk, rows)
    check_length(len(frame), dates_needed(lags, others.shape[1]), "the dynamic quantile test")
    known = basis(np.column_stack([np.ones(len(rows)), limit[lags:], others]))
    (statistic,), (df,) = explained((losses > limit)[None], known, lags, alpha)
    # Equal counts of hits give equal statistics, which rounding must not tell apart.
    simulated = simulated_pvalue(null_statistics(known, lags, alpha, np.random.default_rng(seed)), statistic - 1e-8)
    found = {"statistic": statistic, "pvalue": stats.chi2.sf(statistic, df), "df": df, "simulated_pvalue": simulated}
    return pd.Series(found, name="dynamic quantile")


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
    frame = _aligned(returns, value_at_risk=value_at_risk, expected_shortfall=expected_shortfall)
    losses, limit, shortfall = frame.to_numpy().T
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
