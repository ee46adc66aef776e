"""Compares the forecasts of several rolling studies.

A *loss* measures how bad the forecast for one date was. `compare` first makes sure that the studies forecast the same
data in the same way, and finds the dates that all of them cover. It then averages each loss over those dates, and
tests the differences in two ways:

- Diebold and Mariano's test asks whether one study's mean loss differs from that of a benchmark.
- The model confidence set keeps all the studies that cannot be told apart from the best one.
"""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd
from scipy import stats

from lmgarch._data.checks import check_length
from lmgarch._data.dates.parsing import row_label
from lmgarch._filters.long_run import long_run_variance
from lmgarch._utils.arguments import one_of, probability
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array, Seed
from lmgarch.batch._rolling_study import Rolling, column_prefixes, returns_at_risk

_BOOTSTRAP_REPLICATIONS = 2000  # The model confidence set draws so many bootstrap samples.
# A comparison needs at least `_MIN_DATES` dates, and room for `_MIN_SEPARATE_FORECASTS` forecasts that do not overlap.
_MIN_DATES = 20
_MIN_SEPARATE_FORECASTS = 4
# Two studies have the same data if the values agree to within the sum of these shares, which allow for rounding. The
# first is a share of each value, and the second a share of the largest value.
_RELATIVE_TOLERANCE = 1e-6
_ABSOLUTE_TOLERANCE = 1e-9


def _losses(study: Rolling) -> pd.DataFrame:
    """Return the losses of a study, with a row for each date and a column for each kind of loss.

    With several series, a column such as ``qlike`` is the sum over the series. The losses of each series follow in
    columns such as ``spot.qlike``.
    """
    forecasts = study.forecasts
    losses_by_prefix = {}
    for prefix in column_prefixes(forecasts):
        forecast_error = forecasts[prefix + "actual"] - forecasts[prefix + "mean"]
        losses_by_prefix[prefix] = pd.DataFrame(
            {"qlike": forecasts[prefix + "qlike"], "mse": forecasts[prefix + "mse"], "mean_mse": forecast_error**2}
        )
    totals = reduce(pd.DataFrame.add, losses_by_prefix.values())
    if study.alpha is not None:
        # The value at risk is the size of a loss, so the forecast quantile of the return is minus the value at risk.
        above_quantile = returns_at_risk(forecasts) + forecasts["value_at_risk"]
        is_exceedance = above_quantile < 0
        totals["quantile"] = above_quantile * (study.alpha - is_exceedance)
    single_series = [losses.add_prefix(prefix) for prefix, losses in losses_by_prefix.items() if prefix]
    return pd.concat([totals, *single_series], axis=1)


def _forecast_setup(study: Rolling) -> dict[str, object]:
    """Return the settings that decide what a study forecasts, and what its forecasts are judged against."""
    return {
        "steps": study.steps,
        "cumulative": study.cumulative and study.steps > 1,  # A sum over one step is the same as no sum.
        "proxy": any(name.endswith("proxy") for name in study.forecasts),
        "series": column_prefixes(study.forecasts),
    }


def _require_same_setup(studies: Mapping[str, Rolling]) -> None:
    """Refuse studies that differ in their horizon, in their series, or in whether they use a realised variance."""
    first_name, *other_names = studies
    first_setup = _forecast_setup(studies[first_name])
    for name in other_names:
        for setting, value in _forecast_setup(studies[name]).items():
            if value != first_setup[setting]:
                raise ValueError(
                    f"{first_name!r} and {name!r} differ in {setting}, {first_setup[setting]} against {value}, so "
                    "their losses are not of the same forecasts. Run both studies alike."
                )


def _common_dates(losses: Mapping[str, pd.DataFrame]) -> pd.Index:
    """Return the dates on which every study has all its losses. A warning counts the dates that are left out."""
    for name, frame in losses.items():
        if not frame.index.is_unique:
            repeated = row_label(frame.index, int(frame.index.duplicated().argmax()))
            raise ValueError(
                f"{name!r} has {repeated} twice, so it cannot be matched. Number the rows: reset_index(drop=True)."
            )
    complete_dates = [frame.index[frame.notna().all(axis=1)] for frame in losses.values()]
    dates = reduce(lambda kept, other: kept[kept.isin(other)], complete_dates)
    if not len(dates):
        spans = [
            f"{name!r} runs from {row_label(frame.index, 0)} to {row_label(frame.index, -1)}"
            for name, frame in losses.items()
        ]
        raise ValueError(
            f"The studies have no common dates with losses: {'; '.join(spans)}. Run them on one sample, indexed alike."
        )
    _warn_of_dropped_dates(losses, dates)
    return dates


def _warn_of_dropped_dates(losses: Mapping[str, pd.DataFrame], dates: pd.Index) -> None:
    """Give one warning that says, for each study, how many of its dates are not among the common `dates`."""
    counts = []
    for name, frame in losses.items():
        is_dropped = ~frame.index.isin(dates)
        if is_dropped.any():
            counts.append(f"{is_dropped.sum():,} of {name!r}, first {row_label(frame.index, int(is_dropped.argmax()))}")
    if counts:
        warn(
            f"Only the {len(dates):,} dates on which every study has its losses are compared. That leaves out "
            f"{'; '.join(counts)}.",
            DataWarning,
        )


def _require_same_data(studies: Mapping[str, Rolling], dates: pd.Index) -> None:
    """Refuse studies whose actual values or realised variances differ on any of the `dates`."""
    observed = {name: study.forecasts.filter(regex="(actual|proxy)$").loc[dates] for name, study in studies.items()}
    first_name, *other_names = observed
    first = observed[first_name]
    tolerance = _ABSOLUTE_TOLERANCE * np.abs(first.to_numpy()).max()
    for name in other_names:
        other = observed[name]
        differs = ~np.isclose(other, first, rtol=_RELATIVE_TOLERANCE, atol=tolerance)
        if differs.any():
            row, column = np.argwhere(differs)[0]
            raise ValueError(
                f"{first_name!r} and {name!r} did not forecast the same data: {other.columns[column]!r} is "
                f"{first.iloc[row, column]:.6g} against {other.iloc[row, column]:.6g} at {row_label(dates, int(row))}. "
                "Give both the same series, in the same units."
            )


def _have_same_value_at_risk(studies: Mapping[str, Rolling], dates: pd.Index) -> bool:
    """Return whether all studies forecast a value at risk, with the same alpha and for the same position."""
    alphas = {study.alpha for study in studies.values()}
    if len(alphas) > 1 or None in alphas:
        return False
    # A study does not keep its weights, so the positions are compared by their returns.
    first, *others = (returns_at_risk(study.forecasts).loc[dates] for study in studies.values())
    tolerance = _ABSOLUTE_TOLERANCE * first.abs().max()
    return all(np.allclose(first, other, rtol=_RELATIVE_TOLERANCE, atol=tolerance) for other in others)


def _diebold_mariano(loss_differences: Array, steps: int) -> tuple[Array, Array]:
    """Return each study's t statistic for a mean loss difference of zero, and its two-sided p-value.

    `loss_differences` has a row for each study and a column for each date. The row of the benchmark is all zeros, and
    gets NaN.
    """
    nobs = loss_differences.shape[1]
    # Forecasts of several steps overlap, so fewer of them are independent. That limits the degrees of freedom.
    max_df = nobs // (2 * steps)
    variance, df = long_run_variance(loss_differences, most=max_df)
    with np.errstate(all="ignore"):
        statistic = loss_differences.mean(axis=1) / np.sqrt(variance / nobs)
    return statistic, 2 * stats.t.sf(np.abs(statistic), df)


def _confidence_set_pvalues(losses: Array, steps: int, size: float, seed: Seed) -> Array:
    """Return each study's p-value in the model confidence set. `losses` has a row for each study."""
    try:
        from arch.bootstrap import MCS
    except ImportError as error:
        raise ImportError(
            "The model confidence set needs arch. Install it, or lmgarch's extra 'compare': lmgarch[compare]. "
            "Or pass size=None to do without."
        ) from error
    # arch cannot rank two models with identical losses, so they enter as one model and share its p-value.
    distinct_losses, row_of_study = np.unique(losses, axis=0, return_inverse=True)
    if len(distinct_losses) == 1:
        return np.ones(len(losses))
    # The blocks of the bootstrap must be longer than the overlap of the forecasts.
    block_length = max(int(np.sqrt(losses.shape[1])), 2 * steps)
    scaled_losses = distinct_losses.T / distinct_losses.std()
    confidence_set = MCS(scaled_losses, size, _BOOTSTRAP_REPLICATIONS, block_length, seed=np.random.default_rng(seed))
    confidence_set.compute()
    pvalues = confidence_set.pvalues.sort_index().to_numpy(dtype=float)[:, 0]
    return pvalues[row_of_study.ravel()]


def compare(
    studies: Mapping[str, Rolling],
    loss: str = "qlike",
    *,
    benchmark: str | None = None,
    size: float | None = 0.1,
    seed: Seed = 0,
) -> pd.DataFrame:
    """Compare the losses of rolling studies on the dates that all of them cover, and test their differences.

    Parameters
    ----------
    studies : dict
        The results of `rolling`, by name. They must have the same series, steps and proxy. A warning counts any dates
        that are left out.
    loss : {"qlike", "mse", "mean_mse", "quantile"}
        The loss to test. ``"qlike"`` and ``"mse"`` judge the forecast h of the variance against the squared error s,
        or against the proxy if there is one. They are ``log(h) + s / h`` and ``(s - h)^2``. ``"mean_mse"`` is the
        squared error of the mean. ``"quantile"`` judges the value at risk: ``(r + VaR) (alpha - [r < -VaR])``. With
        several series the losses are summed. To test one series alone, put its label first, as in ``"spot.qlike"``.
    benchmark : str, optional
        The study against which the others are tested. By default the first.
    size : float or None
        The model confidence set holds the best models with probability ``1 - size``. It needs the package arch,
        which ``pip install lmgarch[compare]`` adds. None leaves the set out.
    seed : int or Generator, optional
        The seed for the bootstrap of the model confidence set.

    Returns
    -------
    DataFrame
        A row for each study. The first columns are the mean losses, for which lower is better, and ``nobs``. Then come
        Diebold and Mariano's (1995) ``dm_statistic``, which is negative where a study beats the benchmark, and its
        two-sided ``dm_pvalue``. The last columns, ``mcs_pvalue`` and ``in_mcs``, describe Hansen, Lunde and Nason's
        (2011) model confidence set.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> models = {"GARCH": lg.GARCH(r), "FIGARCH": lg.FIGARCH(r)}
    >>> studies = {name: lg.batch.rolling(model, window=2000, refit=250) for name, model in models.items()}
    >>> list(lg.batch.compare(studies, size=None).columns)
    ['qlike', 'mse', 'mean_mse', 'nobs', 'dm_statistic', 'dm_pvalue']
    """
    if not isinstance(studies, Mapping) or not all(isinstance(study, Rolling) for study in studies.values()):
        raise TypeError(
            "batch.compare takes a dict of the outcomes of batch.rolling, by name. For fits, use lmgarch.compare."
        )
    if len(studies) < 2:
        raise ValueError(f"A comparison needs at least two studies, not {len(studies)}.")
    names = list(studies)
    if benchmark is not None and benchmark not in studies:
        raise ValueError(f"benchmark must be one of {listed(names)}, not {benchmark!r}.")
    if size is not None:
        size = probability("size", size, 0.5)

    _require_same_setup(studies)
    steps = studies[names[0]].steps
    losses = {name: _losses(study) for name, study in studies.items()}
    dates = _common_dates(losses)
    _require_same_data(studies, dates)
    check_length(len(dates), max(_MIN_DATES, _MIN_SEPARATE_FORECASTS * steps), "a comparison")

    loss_names = list(losses[names[0]])
    if not _have_same_value_at_risk(studies, dates):
        if loss == "quantile":
            raise ValueError("The quantile loss needs the same alpha and weights in every study. Pass them to rolling.")
        loss_names = [name for name in loss_names if name != "quantile"]
    loss = one_of("loss", loss, loss_names)

    mean_losses = [frame.loc[dates, loss_names].mean() for frame in losses.values()]
    table = pd.DataFrame(mean_losses, index=names).assign(nobs=len(dates))
    tested_losses = np.array([frame.loc[dates, loss] for frame in losses.values()])
    benchmark_row = 0 if benchmark is None else names.index(benchmark)
    table["dm_statistic"], table["dm_pvalue"] = _diebold_mariano(tested_losses - tested_losses[benchmark_row], steps)
    if size is not None:
        table["mcs_pvalue"] = _confidence_set_pvalues(tested_losses, steps, size, seed)
        table["in_mcs"] = table["mcs_pvalue"] > size
    return table
