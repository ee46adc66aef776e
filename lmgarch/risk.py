"""Backtests of value at risk and expected shortfall.

The value at risk is the loss that should be exceeded only with a small probability, alpha. The expected shortfall is
the mean loss when it is exceeded. Both are given as losses, and so are positive. An *exceedance*, or *hit*, is a date
on which the loss is larger than the value at risk. In the code, `loss_limit` is the value at risk as an array.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from lmgarch._data.assembly import join_columns
from lmgarch._data.checks import check_length
from lmgarch._data.containers import is_pandas
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.series import numeric_frame, one_series, unbroken
from lmgarch._stats import dynamic_quantile
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data, Seed

__all__ = ["christoffersen_test", "dynamic_quantile_test", "kupiec_test", "shortfall_test"]

_MAX_LAGS = 100  # the most lags of the hits in the dynamic quantile test
_TIE_TOLERANCE = 1e-8  # simulated statistics this close to the observed one count as equal to it

# The shortfall test draws 10,000 bootstrap samples, in batches to save memory.
_BOOTSTRAP_BATCHES = 100
_BOOTSTRAP_BATCH_SIZE = 100


def _losses_and_measures(returns: Data, **measures: Any) -> pd.DataFrame:
    """Return a frame of the losses, followed by the risk `measures`, on the dates of the value at risk.

    `measures` must include ``value_at_risk``. Rows with NaN at either end are dropped, and the index holds the position
    of each remaining row in the value at risk as it was given.
    """
    losses = -one_series(returns, "returns")
    measure_series = {role: one_series(data, role) for role, data in measures.items()}
    if is_pandas(returns) and is_pandas(measures["value_at_risk"]):
        dates = measure_series["value_at_risk"].index
        has_return = dates.isin(losses.index)
        if not has_return.all():
            raise ValueError(f"returns lack {row_label(dates, int(has_return.argmin()))}, a date of value_at_risk.")
        losses = losses.reindex(dates)
    frame = losses.to_frame("returns")  # messages name the column, and the user knows it as "returns"
    for role, series in measure_series.items():
        both_labelled = is_pandas(returns) and is_pandas(measures[role])
        frame = join_columns(frame, series.to_frame(role), both_labelled, role)
    for _, column in frame.items():
        unbroken(column)  # this raises if a value is missing in the middle
    frame = frame.reset_index(drop=True).dropna()
    if len(frame) < 2:
        raise ValueError("Too few observations: a backtest needs at least two dates with all its values.")
    if (frame[list(measure_series)].median() < 0).any():
        raise ValueError("The risk measure is mostly negative, but must be a loss. Change its sign.")
    return frame


def _likelihood_ratio(counts: Array, expected: Array) -> float:
    """Return ``2 sum(counts log(counts / expected))``, the likelihood ratio statistic of a table of counts.

    Empty cells add nothing.
    """
    return max(2 * float(np.sum(special.xlogy(counts, counts) - special.xlogy(counts, expected))), 0.0)


def kupiec_test(returns: Data, value_at_risk: Data, alpha: float = 0.01) -> pd.Series:
    """Kupiec's (1995) likelihood ratio test that losses exceed the value at risk on a share `alpha` of dates.

    The statistic compares the binomial likelihood at the observed share with that at `alpha`. It is large, and rejects,
    when there are either too many exceedances or too few.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        The value at risk for each date to be tested, as a positive loss.
    alpha : float
        The probability of the tail that `value_at_risk` was made for.

    Returns
    -------
    Series
        The ``statistic``, its chi-square(1) ``pvalue``, the number of ``exceedances``, and the number ``expected``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> res = lg.GARCH(r.loc[:"2007"]).fit().append(r.loc["2008":])
    >>> var = res.value_at_risk(0.05).loc["2008":]
    >>> bool(lg.risk.kupiec_test(r, var, alpha=0.05)["pvalue"] < 0.01)
    False
    """
    losses, loss_limit = _losses_and_measures(returns, value_at_risk=value_at_risk).to_numpy().T
    nobs = len(losses)
    count = np.sum(losses > loss_limit)
    expected = nobs * probability("alpha", alpha, 0.5)
    statistic = _likelihood_ratio(np.array([count, nobs - count]), np.array([expected, nobs - expected]))
    result = {"statistic": statistic, "pvalue": stats.chi2.sf(statistic, 1), "exceedances": count, "expected": expected}
    return pd.Series(result, name="kupiec")


def christoffersen_test(returns: Data, value_at_risk: Data, alpha: float = 0.01) -> pd.DataFrame:
    """Christoffersen's (1998) tests of the rate of exceedances, and of their independence.

    All three statistics are likelihood ratios, and large values reject. The test of coverage is `kupiec_test`.
    Independence is rejected when one exceedance makes another on the next date more or less likely. The joint statistic
    is the sum of the other two.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        The value at risk for each date to be tested, as a positive loss.
    alpha : float
        The probability of the tail that `value_at_risk` was made for.

    Returns
    -------
    DataFrame
        The columns are ``statistic`` and ``pvalue``, and the rows are ``coverage``, ``independence`` and ``joint``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> res = lg.GARCH(r.loc[:"2007"]).fit().append(r.loc["2008":])
    >>> var = res.value_at_risk(0.05).loc["2008":]
    >>> list(lg.risk.christoffersen_test(r, var, alpha=0.05).index)
    ['coverage', 'independence', 'joint']
    """
    losses, loss_limit = _losses_and_measures(returns, value_at_risk=value_at_risk).to_numpy().T
    coverage = kupiec_test(-losses, loss_limit, alpha)["statistic"]

    # transitions[i, j] counts the dates where the hit is j and the previous hit was i.
    hits = (losses > loss_limit).astype(int)
    transitions = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected_if_independent = np.outer(transitions.sum(axis=1), transitions.sum(axis=0)) / transitions.sum()
    independence = _likelihood_ratio(transitions, expected_if_independent)

    statistics = pd.Series({"coverage": coverage, "independence": independence, "joint": coverage + independence})
    return pd.DataFrame({"statistic": statistics, "pvalue": stats.chi2.sf(statistics, df=[1, 1, 2])})


def _exog_at_rows(exog: Data, value_at_risk: Data, rows: pd.Index) -> Array:
    """Line `exog` up with the value at risk, and return its values at the positions `rows`, which must be finite."""
    frame = numeric_frame(exog, "exog")
    dates = one_series(value_at_risk, "value_at_risk").index
    if is_pandas(exog) and is_pandas(value_at_risk) and not frame.index.equals(dates):
        frame = frame.reindex(dates)
    if len(frame) != len(dates):
        raise ValueError(f"exog has {len(frame):,} rows, but value_at_risk has {len(dates):,}. They must match.")
    values = frame.to_numpy()[rows]
    bad_cells = np.argwhere(~np.isfinite(values))
    if len(bad_cells):
        row, column = bad_cells[0]
        raise ValueError(
            f"exog has no finite value of {frame.columns[column]!r} at {row_label(dates, rows[row])}, "
            "a date to be tested. Correct it, or start value_at_risk later."
        )
    return values


def dynamic_quantile_test(
    returns: Data,
    value_at_risk: Data,
    alpha: float = 0.01,
    lags: int = dynamic_quantile.DEFAULT_LAGS,
    exog: Data = None,
    *,
    seed: Seed = 0,
) -> pd.Series:
    """Engle and Manganelli's (2004) test that nothing known beforehand predicts an exceedance.

    A hit is 1 on the date of an exceedance, and 0 otherwise. ``hit - alpha`` is regressed on a constant, the value at
    risk, the lagged hits and `exog`. The statistic is the explained sum of squares over ``alpha (1 - alpha)``, and a
    large value rejects.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        The value at risk for each date to be tested, as a positive loss.
    alpha : float
        The probability of the tail that `value_at_risk` was made for.
    lags : int
        The number of lagged hits. The regression leaves out this many dates at the start.
    exog : DataFrame, Series or array, optional
        Further regressors. They are used on the dates that they carry, so lag them yourself, as in
        ``returns.shift() ** 2``.
    seed : int or Generator, optional
        The seed of the simulated p-value.

    Returns
    -------
    Series
        The ``statistic``, its chi-square ``pvalue`` and ``df``, which does not count collinear regressors.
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
    alpha = probability("alpha", alpha, 0.5)
    lags = whole_number("lags", lags, 0, _MAX_LAGS)
    frame = _losses_and_measures(returns, value_at_risk=value_at_risk)
    losses, loss_limit = frame.to_numpy().T
    rows = frame.index[lags:]
    exog_values = np.empty((len(rows), 0)) if exog is None else _exog_at_rows(exog, value_at_risk, rows)
    check_length(len(frame), dynamic_quantile.dates_needed(lags, exog_values.shape[1]), "the dynamic quantile test")

    fixed_basis = dynamic_quantile.orthonormal_basis(
        np.column_stack([np.ones(len(rows)), loss_limit[lags:], exog_values])
    )
    hits = losses > loss_limit
    (statistic,), (df,) = dynamic_quantile.statistics_and_df(hits[None], fixed_basis, lags, alpha)
    null_draws = dynamic_quantile.null_statistics(fixed_basis, lags, alpha, np.random.default_rng(seed))
    # Different sequences of hits can give the same statistic, and rounding must not break such ties.
    simulated = simulated_pvalue(null_draws, statistic - _TIE_TOLERANCE)
    result = {"statistic": statistic, "pvalue": stats.chi2.sf(statistic, df), "df": df, "simulated_pvalue": simulated}
    return pd.Series(result, name="dynamic quantile")


def _t_ratio_of_mean(x: Array) -> Array:
    """Return the mean over its standard error, along the last axis."""
    with np.errstate(all="ignore"):  # a bootstrap sample may repeat a single value, and so have no variance
        return x.mean(axis=-1) / x.std(axis=-1, ddof=1) * np.sqrt(x.shape[-1])


def shortfall_test(returns: Data, value_at_risk: Data, expected_shortfall: Data, *, seed: Seed = 0) -> pd.Series:
    """McNeil and Frey's (2000) test that losses beyond the value at risk are no larger than the expected shortfall.

    On each date of an exceedance, the excess is ``loss / expected_shortfall - 1``. The statistic is the t ratio of the
    mean excess. A large positive value rejects, and means that the expected shortfall is too small.

    Parameters
    ----------
    returns : Series or array
        A Series may cover more dates than `value_at_risk`.
    value_at_risk : Series or array
        The value at risk for each date to be tested, as a positive loss.
    expected_shortfall : Series or array
        The expected shortfall for the same dates and the same tail probability.
    seed : int or Generator, optional
        The seed of the bootstrap.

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
    frame = _losses_and_measures(returns, value_at_risk=value_at_risk, expected_shortfall=expected_shortfall)
    losses, loss_limit, shortfall = frame.to_numpy().T
    hits = losses > loss_limit
    excess = losses[hits] / shortfall[hits] - 1
    result: dict[str, Any] = {"statistic": np.nan, "pvalue": np.nan, "exceedances": len(excess), "ratio": np.nan}
    if len(np.unique(excess)) < 3:
        warn(f"With {len(excess)} exceedances the shortfall cannot be tested. Use a longer sample or a wider tail.")
        return pd.Series(result, name="shortfall")

    statistic = _t_ratio_of_mean(excess)
    rng = np.random.default_rng(seed)
    centred = excess - excess.mean()  # resampling these imposes the null hypothesis of a zero mean
    batch_shape = (_BOOTSTRAP_BATCH_SIZE, len(excess))
    draws = np.array([_t_ratio_of_mean(rng.choice(centred, batch_shape)) for _ in range(_BOOTSTRAP_BATCHES)])
    result |= {"statistic": statistic, "pvalue": simulated_pvalue(draws, float(statistic)), "ratio": 1 + excess.mean()}
    return pd.Series(result, name="shortfall")
