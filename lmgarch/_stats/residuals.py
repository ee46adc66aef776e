"""Tests on standardised residuals. Each returns a frame with the columns statistic and pvalue."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acf

from lmgarch._stats.regression import blocks, lagged, triangle
from lmgarch._utils.arguments import one_of, whole_number
from lmgarch._utils.types import Array, Order

_MAX_LAGS = 5_000  # in a regression: a matrix of their cross products is then 200 MB


def table(rows: Mapping[Any, Sequence[float]], name: str | None = None) -> pd.DataFrame:
    index = pd.Index(list(rows), name=name)
    return pd.DataFrame(list(rows.values()), index=index, columns=["statistic", "pvalue"], dtype=float)


def _lags(lags: Order, high: int) -> list[int]:
    given = lags if isinstance(lags, range) else np.atleast_1d(np.asarray(lags, dtype=object))
    chosen = [whole_number("lags", lag, 1, high) for lag in given]
    if not chosen:
        raise ValueError("lags is empty. Give at least one.")
    return chosen


def serial_correlation(z: Array, method: str, lags: Order, model_df: int) -> pd.DataFrame:
    one_of("method", method, ("boxpierce", "ljungbox"))
    chosen, nobs = _lags(lags, len(z) - 1), len(z)
    whole_number("model_df", model_df, 0, min(chosen) - 1)
    squares = acf(z, nlags=max(chosen), fft=True)[1:] ** 2
    if method == "ljungbox":
        squares *= (nobs + 2) / (nobs - np.arange(1, len(squares) + 1))
    statistics = nobs * squares.cumsum()[np.subtract(chosen, 1)]
    pvalues = stats.chi2.sf(statistics, np.subtract(chosen, model_df))
    return table(dict(zip(chosen, zip(statistics, pvalues, strict=True), strict=True)), "lag")


def arch_lm(z: Array, lags: Order) -> pd.DataFrame:
    """The rows times the R-squared of ``z^2`` on its own lags."""
    squares, rows = z * z, {}
    for lag in _lags(lags, min(len(z) // 2 - 1, _MAX_LAGS)):
        parts = triangle([np.ones(len(z) - lag), *lagged(squares, lag), squares[lag:]])[1:, -1] ** 2
        statistic = (len(z) - lag) * parts[:-1].sum() / parts.sum()
        rows[lag] = statistic, stats.chi2.sf(statistic, lag)
    return table(rows, "lag")


def normality(z: Array) -> pd.DataFrame:
    statistic, pvalue, skewness, kurtosis = jarque_bera(z)
    return table(
        {
            "skewness": (skewness, stats.chi2.sf(len(z) * skewness**2 / 6, 1)),
            "kurtosis": (kurtosis, stats.chi2.sf(len(z) * (kurtosis - 3) ** 2 / 24, 1)),
            "jarque_bera": (statistic, pvalue),
        }
    )


def sign_bias(z: Array, error: Array) -> pd.DataFrame:
    """Engle and Ng (1993): does the sign or size of the last error predict ``z^2``?"""
    last = error[:-1] / error.std()
    negative = last < 0
    design = np.column_stack([np.ones(len(last)), negative, negative * last, ~negative * last])
    names = ("sign", "negative_size", "positive_size", "joint")
    if np.linalg.matrix_rank(design) < 4:  # errors of one sign only
        return table(dict.fromkeys(names, (np.nan, np.nan)))
    fit = OLS(z[1:] ** 2, design).fit()
    rows = [*zip(fit.tvalues[1:], fit.pvalues[1:], strict=True), (3 * fit.fvalue, stats.chi2.sf(3 * fit.fvalue, 3))]
    return table(dict(zip(names, rows, strict=True)))


def diagnostic_pvalues(z: Array, error: Array) -> pd.Series:
    """Box-Pierce on z and its square, sign bias, and normality. Lags that the sample cannot bear are left out."""
    lags = [lag for lag in (10, 15, 20) if lag < len(z)] or [len(z) - 1]
    parts = [serial_correlation(series, "boxpierce", lags, 0) for series in (z, z * z)]
    parts += [sign_bias(z, error), normality(z)]
    names = [f"{stem}({lag})" for stem in ("Q", "Q2") for lag in lags]
    names += ["Sign bias", "Negative size bias", "Positive size bias", "Joint test"]
    names += ["Skewness", "Excess kurtosis", "Jarque-Bera"]
    return pd.Series(np.concatenate([part["pvalue"] for part in parts]), index=names)


def constant_correlation(z: Array, lags: int) -> pd.DataFrame:
    """Engle and Sheppard (2001), on dates by series. The scores of all pairs at one date count as one cluster."""
    whole_number("lags", lags, 1, _MAX_LAGS)
    values, vectors = np.linalg.eigh(z.T @ z / len(z))
    white = z @ (vectors / np.sqrt(values)) @ vectors.T
    rows, columns = np.triu_indices(z.shape[1], 1)
    products = white[:, rows] * white[:, columns]
    now, earlier, total, spread = products[lags:], lagged(products, lags), np.zeros(lags), np.zeros((lags, lags))
    for block in blocks(len(now), lags, lags):
        scores = np.array([(now[block] * past[block]).sum(axis=1) for past in earlier])
        total += scores.sum(axis=1)
        spread += scores @ scores.T
    statistic = float(total @ np.linalg.solve(spread, total))
    return table({lags: (statistic, stats.chi2.sf(statistic, lags))}, "lag")
