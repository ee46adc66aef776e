"""Which of several rolling studies forecast best."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd
from scipy import stats

from lmgarch._data.checks import check_length
from lmgarch._data.dates.parsing import place
from lmgarch._filters.long_run import long_run_variance
from lmgarch._utils.arguments import one_of, probability
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array, Seed
from lmgarch.batch._rolling_study import Rolling, prefixes, returns_at_risk

_REPLICATIONS = 2000


def _losses(study: Rolling) -> pd.DataFrame:
    """By date. With several series: their sums, and then each series' own."""
    frame, own = study.forecasts, {}
    for prefix in prefixes(frame):
        error = frame[prefix + "actual"] - frame[prefix + "mean"]
        own[prefix] = pd.DataFrame(
            {"qlike": frame[prefix + "qlike"], "mse": frame[prefix + "mse"], "mean_mse": error**2}
        )
    table = reduce(pd.DataFrame.add, own.values())
    if study.alpha is not None:
        margin = returns_at_risk(frame) + frame["value_at_risk"]
        table["quantile"] = margin * (study.alpha - (margin < 0))
    return pd.concat([table, *(item.add_prefix(prefix) for prefix, item in own.items() if prefix)], axis=1)


def _require_one_design(studies: Mapping[str, Rolling]) -> None:
    def design(study: Rolling) -> dict[str, object]:
        proxy, series = any(name.endswith("proxy") for name in study.forecasts), prefixes(study.forecasts)
        return {
            "steps": study.steps,
            "cumulative": study.cumulative and study.steps > 1,
            "proxy": proxy,
            "series": series,
        }

    (first, wanted), *others = ((name, design(study)) for name, study in studies.items())
    for name, own in others:
        for key in (key for key in wanted if own[key] != wanted[key]):
            raise ValueError(
                f"{first!r} and {name!r} differ in {key}, {wanted[key]} against {own[key]}, so their losses are "
                "not of the same forecasts. Run both studies alike."
            )


def _common_dates(losses: Mapping[str, pd.DataFrame]) -> pd.Index:
    """Those on which every study has its losses. A warning accounts for the rest."""
    for name, frame in losses.items():
        if not frame.index.is_unique:
            where = place(frame.index, int(frame.index.duplicated().argmax()))
            raise ValueError(
                f"{name!r} has {where} twice, so it cannot be matched. Number the rows: reset_index(drop=True)."
            )
    known = [frame.index[frame.notna().all(axis=1)] for frame in losses.values()]
    dates = reduce(lambda kept, other: kept[kept.isin(other)], known)
    if not len(dates):
        spans = [
            f"{name!r} runs from {place(item.index, 0)} to {place(item.index, -1)}" for name, item in losses.items()
        ]
        raise ValueError(
            f"The studies have no common dates with losses: {'; '.join(spans)}. Run them on one sample, indexed alike."
        )
    dropped = [
        f"{mask.sum():,} of {name!r}, first {place(frame.index, int(mask.argmax()))}"
        for name, frame in losses.items()
        if (mask := ~frame.index.isin(dates)).any()
    ]
    if dropped:
        warn(
            f"Only the {len(dates):,} dates on which every study has its losses are compared. That leaves out "
            f"{'; '.join(dropped)}.",
            DataWarning,
        )
    return dates


def _require_same_outcomes(studies: Mapping[str, Rolling], dates: pd.Index, pattern: str) -> None:
    (first, wanted), *others = (
        (name, item.forecasts.filter(regex=pattern).loc[dates]) for name, item in studies.items()
    )
    for name, own in others:
        differs = ~np.isclose(own, wanted, rtol=1e-6, atol=1e-9 * np.abs(wanted.to_numpy()).max())
        if differs.any():
            row, column = np.argwhere(differs)[0]
            raise ValueError(
                f"{first!r} and {name!r} did not forecast the same data: {own.columns[column]!r} is "
                f"{wanted.iloc[row, column]:.6g} against {own.iloc[row, column]:.6g} at {place(dates, int(row))}. Give "
                "both the same series, in the same units."
            )


def _same_risk(studies: Mapping[str, Rolling], dates: pd.Index) -> bool:
    """Whether all have a value at risk of one tail and one position."""
    if len(alphas := {study.alpha for study in studies.values()}) > 1 or None in alphas:
        return False
    first, *others = (returns_at_risk(study.forecasts).loc[dates] for study in studies.values())
    return all(np.allclose(first, other, rtol=1e-6, atol=1e-9 * first.abs().max()) for other in others)


def _diebold_mariano(gaps: Array, steps: int) -> tuple[Array, Array]:
    """Of each row of differences in loss: the t statistic and its two-sided p-value. NaN where there are none."""
    variance, df = long_run_variance(gaps, most=gaps.shape[1] // (2 * steps))
    with np.errstate(all="ignore"):
        statistic = gaps.mean(axis=1) / np.sqrt(variance / gaps.shape[1])
    return statistic, 2 * stats.t.sf(np.abs(statistic), df)


def _confidence_set(losses: Array, steps: int, size: float, seed: Seed) -> Array:
    """The p-value of each row of `losses`. Equal rows, which arch cannot rank, count as one model."""
    try:
        from arch.bootstrap import MCS
    except ImportError as error:
        raise ImportError(
            "The model confidence set needs arch. Install it, or lmgarch's extra 'compare': lmgarch[compare]. "
            "Or pass size=None to do without."
        ) from error
    distinct, twin = np.unique(losses, axis=0, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(losses))
    block = max(int(np.sqrt(losses.shape[1])), 2 * steps)
    search = MCS(distinct.T / distinct.std(), size, _REPLICATIONS, block, seed=np.random.default_rng(seed))
    search.compute()
    return search.pvalues.sort_index().to_numpy(dtype=float)[twin.ravel(), 0]


def compare(
    studies: Mapping[str, Rolling],
    loss: str = "qlike",
    *,
    benchmark: str | None = None,
    size: float | None = 0.1,
    seed: Seed = 0,
) -> pd.DataFrame:
    """Set rolling studies side by side, on the dates that all of them cover, and test their differences.

    Parameters
    ----------
    studies : dict
        Outcomes of `rolling` by name, for the same series, steps and proxy. A warning counts any dates left out.
    loss : {"qlike", "mse", "mean_mse", "quantile"}
        The loss to test. The first two judge the variance, and the third the mean. ``"quantile"`` judges the value at
        risk: ``(r + VaR) (alpha - [r < -VaR])``. Several series add up; ``"spot.qlike"`` is that of one.
    benchmark : str, optional
        The study that each other is tested against. By default the first.
    size : float or None
        The model confidence set holds the best models with probability ``1 - size``. It needs the extra ``compare``;
        None leaves it out.
    seed : int or Generator, optional
        For that set's bootstrap.

    Returns
    -------
    DataFrame
        By name: each mean loss, for which lower is better, and ``nobs``. Then Diebold and Mariano's (1995)
        ``dm_statistic``, which is negative where a study beats the benchmark, and its two-sided ``dm_pvalue``. Last,
        ``mcs_pvalue`` and ``in_mcs``, of Hansen, Lunde and Nason's (2011) model confidence set.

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
    names, steps = list(studies), next(iter(studies.values())).steps
    if benchmark is not None and benchmark not in studies:
        raise ValueError(f"benchmark must be one of {listed(names)}, not {benchmark!r}.")
    size = None if size is None else probability("size", size, 0.5)
    _require_one_design(studies)
    losses = {name: _losses(study) for name, study in studies.items()}
    dates = _common_dates(losses)
    _require_same_outcomes(studies, dates, "(actual|proxy)$")
    check_length(len(dates), max(20, 4 * steps), "a comparison")
    risk = _same_risk(studies, dates)
    if loss == "quantile" and not risk:
        raise ValueError("The quantile loss needs the same alpha and weights in every study. Pass them to rolling.")
    kinds = [kind for kind in losses[names[0]] if risk or kind != "quantile"]
    tested = np.array([frame.loc[dates, one_of("loss", loss, kinds)] for frame in losses.values()])

    table = pd.DataFrame([frame.loc[dates, kinds].mean() for frame in losses.values()], names).assign(nobs=len(dates))
    gaps = tested - tested[0 if benchmark is None else names.index(benchmark)]
    table["dm_statistic"], table["dm_pvalue"] = _diebold_mariano(gaps, steps)
    if size is not None:
        table["mcs_pvalue"] = _confidence_set(tested, steps, size, seed)
        table["in_mcs"] = table["mcs_pvalue"] > size
    return table
