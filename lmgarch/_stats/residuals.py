"""Diagnostic tests on standardised residuals.

Throughout, `z` holds the residuals divided by their conditional standard deviation. If the model is right, `z` is
independent over time with mean 0 and variance 1. Each test returns a frame with the columns statistic and pvalue.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import acf

from lmgarch._stats.regression import blocks, lagged, triangular_factor
from lmgarch._utils.arguments import one_of, whole_number
from lmgarch._utils.types import Array, Order

_MAX_LAGS = 5_000  # with this many lags in a regression, the matrix of their cross products takes 200 MB
_SUMMARY_LAGS = (10, 15, 20)  # the lags of the Box-Pierce tests in `diagnostic_pvalues`


def table(rows: Mapping[Any, Sequence[float]], name: str | None = None) -> pd.DataFrame:
    """Make a frame of tests from a mapping of labels to (statistic, p-value) pairs. `name` names the index."""
    index = pd.Index(list(rows), name=name)
    return pd.DataFrame(np.array(list(rows.values()), dtype=float), index=index, columns=["statistic", "pvalue"])


def _checked_lags(lags: Order, max_lag: int) -> list[int]:
    """Return one lag or several as a list, after checking that each lies between 1 and `max_lag`."""
    # A range is not made into an array, so a huge one is refused at its first bad lag and never fills the memory.
    given = lags if isinstance(lags, range) else np.atleast_1d(np.asarray(lags, dtype=object))
    checked = [whole_number("lags", lag, 1, max_lag) for lag in given]
    if not checked:
        raise ValueError("lags is empty. Give at least one.")
    return checked


def serial_correlation(z: Array, method: str, lags: Order, model_df: int) -> pd.DataFrame:
    """Test that `z` has no autocorrelation up to each of the `lags`.

    The Box-Pierce statistic is T times the sum of the squared autocorrelations. Ljung-Box weights the term at lag j by
    ``(T + 2) / (T - j)``. A large value rejects; the chi-square has ``lag - model_df`` degrees of freedom.
    """
    one_of("method", method, ("boxpierce", "ljungbox"))
    nobs = len(z)
    tested_lags = _checked_lags(lags, nobs - 1)
    whole_number("model_df", model_df, 0, min(tested_lags) - 1)
    squares = acf(z, nlags=max(tested_lags), fft=True)[1:] ** 2
    if method == "ljungbox":
        squares *= (nobs + 2) / (nobs - np.arange(1, len(squares) + 1))
    statistics = nobs * squares.cumsum()[np.subtract(tested_lags, 1)]
    pvalues = special.chdtrc(np.subtract(tested_lags, model_df), statistics)
    rows = {lag: (statistic, pvalue) for lag, statistic, pvalue in zip(tested_lags, statistics, pvalues, strict=True)}
    return table(rows, "lag")


def arch_lm(z: Array, lags: Order) -> pd.DataFrame:
    """Run Engle's Lagrange multiplier test that no ARCH effects remain in `z`, once for each of the `lags`.

    The statistic is the number of rows times the R-squared of a regression of ``z^2`` on a constant and its own lags.
    A large value rejects; the chi-square has one degree of freedom for each lag.
    """
    squares = z * z
    rows = {}
    for lag in _checked_lags(lags, min(len(z) // 2 - 1, _MAX_LAGS)):
        nrows = len(z) - lag
        factor = triangular_factor([np.ones(nrows), *lagged(squares, lag), squares[lag:]])
        # The sum of squares about the mean splits into a part for each lag, followed by the residual sum of squares.
        sums_of_squares = factor[1:, -1] ** 2
        statistic = nrows * sums_of_squares[:-1].sum() / sums_of_squares.sum()
        rows[lag] = statistic, special.chdtrc(lag, statistic)
    return table(rows, "lag")


def normality(z: Array) -> pd.DataFrame:
    """Test that `z` is normal, by its skewness, by its kurtosis, and by both together (Jarque-Bera).

    The first two statistics are the sample skewness and kurtosis themselves, which reject when they are far from 0 and
    from 3. The Jarque-Bera statistic rejects when it is large.
    """
    deviations = z - z.mean()
    squares = deviations * deviations
    variance = squares.mean()
    skewness = (squares * deviations).mean() / variance**1.5
    kurtosis = (squares * squares).mean() / variance**2
    # Under normality, the sample skewness has the variance 6 / T, and the sample kurtosis 24 / T.
    from_skewness = len(z) * skewness**2 / 6
    from_kurtosis = len(z) * (kurtosis - 3) ** 2 / 24
    return table(
        {
            "skewness": (skewness, special.chdtrc(1, from_skewness)),
            "kurtosis": (kurtosis, special.chdtrc(1, from_kurtosis)),
            "jarque_bera": (from_skewness + from_kurtosis, special.chdtrc(2, from_skewness + from_kurtosis)),
        }
    )


def sign_bias(z: Array, error: Array) -> pd.DataFrame:
    """Run Engle and Ng's (1993) tests that neither the sign nor the size of the last residual predicts ``z^2``.

    `error` holds the residuals before standardising. ``z^2`` is regressed on a constant, a dummy for a negative last
    residual, and the negative and positive parts of that residual. The first three statistics are the t ratios of the
    slopes, which reject when far from zero. The joint statistic is Wald's for all three, and rejects when large.
    """
    last_resid = error[:-1] / error.std()
    negative = last_resid < 0
    design = np.column_stack([np.ones(len(last_resid)), negative, negative * last_resid, ~negative * last_resid])
    names = ("sign", "negative_size", "positive_size", "joint")
    if np.linalg.matrix_rank(design) < design.shape[1]:  # as when all the residuals have the same sign
        return table(dict.fromkeys(names, (np.nan, np.nan)))
    fit = OLS(z[1:] ** 2, design).fit()
    n_slopes = 3
    wald = n_slopes * fit.fvalue
    rows = list(zip(fit.tvalues[1:], fit.pvalues[1:], strict=True))
    rows.append((wald, special.chdtrc(n_slopes, max(wald, 0.0))))
    return table(dict(zip(names, rows, strict=True)))


def diagnostic_pvalues(z: Array, error: Array) -> pd.Series:
    """Return the p-values of a summary: Box-Pierce on `z` (Q) and on its square (Q2), sign bias, and normality.

    `error` holds the residuals before standardising. Lags that are too long for the sample are left out.
    """
    lags = [lag for lag in _SUMMARY_LAGS if lag < len(z)]
    if not lags:
        lags = [len(z) - 1]
    tests = [
        serial_correlation(z, "boxpierce", lags, model_df=0),
        serial_correlation(z * z, "boxpierce", lags, model_df=0),
        sign_bias(z, error),
        normality(z),
    ]
    names = [f"{stem}({lag})" for stem in ("Q", "Q2") for lag in lags]
    names += ["Sign bias", "Negative size bias", "Positive size bias", "Joint test"]
    names += ["Skewness", "Excess kurtosis", "Jarque-Bera"]
    return pd.Series(np.concatenate([test.to_numpy()[:, 1] for test in tests]), index=names)


def constant_correlation(z: Array, lags: int) -> pd.DataFrame:
    """Run Engle and Sheppard's (2001) test that the correlations of `z`, which is dates by series, are constant.

    The constant correlation is first removed from `z`. The product of any two series should then be unpredictable from
    its own past. The statistic is a score test that `lags` autoregressive coefficients, shared by all pairs of series,
    are zero. A large value rejects; the chi-square has `lags` degrees of freedom.
    """
    whole_number("lags", lags, 1, _MAX_LAGS)
    eigenvalues, eigenvectors = np.linalg.eigh(z.T @ z / len(z))
    uncorrelated = z @ (eigenvectors / np.sqrt(eigenvalues)) @ eigenvectors.T
    first, second = np.triu_indices(z.shape[1], 1)
    products = uncorrelated[:, first] * uncorrelated[:, second]
    current = products[lags:]
    lagged_products = lagged(products, lags)

    score_sum = np.zeros(lags)
    score_covariance = np.zeros((lags, lags))
    for block in blocks(len(current), width=lags, min_rows=lags):
        # The scores of all pairs at one date are added up first, so the covariance allows for dependence among pairs.
        scores = np.array([(current[block] * past[block]).sum(axis=1) for past in lagged_products])
        score_sum += scores.sum(axis=1)
        score_covariance += scores @ scores.T
    statistic = float(score_sum @ np.linalg.solve(score_covariance, score_sum))
    return table({lags: (statistic, special.chdtrc(lags, statistic))}, "lag")
