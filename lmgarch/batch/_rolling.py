"""Forecasts out of sample, from a window that moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lmgarch._components.parameters import Values
from lmgarch._data.checks import check_length
from lmgarch._data.feedback import Feedback, feedback
from lmgarch._data.sample import Sample
from lmgarch._estimation.estimate import Estimate
from lmgarch._estimation.refits import FAILURES, Refitter, schedule, search_interval
from lmgarch._fit.specification import on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.durations import Durations
from lmgarch._messages import DataWarning, warn, whole_number
from lmgarch._models.base import AnyModel, Model
from lmgarch._typing import Array
from lmgarch._workers import report, run
from lmgarch.results._base import Results, results_of
from lmgarch.results._inference import fit_of
from lmgarch.results._linear_forecasts import from_origins
from lmgarch.results._volatility import VolatilityResults

_COLUMNS = ("actual", "mean", "variance", "qlike", "mse")
Run = tuple[int, int, int]  # the first row of a window, and the first and the stop of the origins that it serves


@dataclass(frozen=True, repr=False)
class Rolling:
    """The outcome of `rolling`.

    Attributes
    ----------
    forecasts : DataFrame
        By the date that is forecast: ``actual``, ``mean``, ``variance``, and with e that date's error,
        the losses ``qlike = log(variance) + e^2 / variance`` and ``mse = (e^2 - variance)^2``.
    fits : DataFrame
        By the last date of each window: its ``nobs``, and the parameters used.
    failures : Series
        By the same dates, what went wrong. After a failed fit the last estimates stay, if there are any.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> study = lg.batch.rolling(lg.GARCH(r), window=2500, refit=None)
    >>> list(study.forecasts.columns), list(study.losses.index)
    (['actual', 'mean', 'variance', 'qlike', 'mse'], ['qlike', 'mse'])
    """

    forecasts: pd.DataFrame
    fits: pd.DataFrame
    failures: pd.Series

    @property
    def losses(self) -> pd.Series:
        """The mean of each loss. It is NaN if any date has no forecast, since the rest may be the calm ones."""
        return self.forecasts.filter(regex="(qlike|mse)$").mean(skipna=False)

    def __repr__(self) -> str:
        return f"<Rolling: {len(self.forecasts):,} forecasts from {len(self.fits):,} fits; see forecasts and losses>"


def _forecasts(model: AnyModel, run: Run, theta: Array, steps: int, lags: Feedback) -> Array:
    """Columns by series by origins."""
    (first, begin, end), spec = run, specification(model)
    if np.isnan(theta).any():
        return np.full((len(_COLUMNS), len(spec.labels), end - begin), np.nan)
    model = on_sample(model, replace(spec.sample.window_of(first, end + steps - 1), window=begin - first))
    results = results_of(model, Estimate(theta, 0, "robust"))
    assert isinstance(results, VolatilityResults)
    mean, variance = from_origins(results, range(begin - first, end - first), steps, lags)
    actual, errors = (values.reshape(model.nobs, -1).T[:, begin - end :] for values in (model.endog, results.resid))
    return np.array([actual, mean, variance, np.log(variance) + errors**2 / variance, (errors**2 - variance) ** 2])


def _work(
    model: Model, runs: Sequence[Run], steps: int, lags: Feedback, fixed: Values
) -> list[tuple[Array, Array, str]]:
    """For each run: the parameters, the forecasts, and any problem."""
    refitter, done, theta = Refitter(), [], np.full(model.nparams, np.nan)
    for item in runs:
        with np.errstate(all="ignore"):
            try:
                window = on_sample(model, specification(model).sample.window_of(*item[:2]))
                estimate, converged = refitter.fit(specification(window).likelihood, fixed=fixed)
                theta = estimate if converged or np.isnan(theta).any() else theta
                problem = "" if converged else "The fit did not converge."
            except FAILURES as error:
                problem = f"The fit failed: {error}"
            found = _forecasts(model, item, theta, steps, lags)
        done.append((theta, found, problem or ("" if np.isfinite(found).all() else "A variance was not positive.")))
    return done


def _warn_about_lags(sample: Sample, steps: int, lags: Feedback) -> None:
    """Regressors without a lag, such as the weekday, are taken to be known ahead."""
    for at, part in enumerate(sample.parts):
        for column, sources in enumerate(part.design.sources()):
            early = [lag for some in sources.values() for lag in some if 0 < lag < steps]
            if early and (at, column) not in lags.constants:
                warn(
                    f"With steps={steps}, the term {part.exog_names[column]!r} uses values from after each forecast's "
                    f"origin, so the forecasts look ahead. Lag it by at least {steps}, unless it is known in advance.",
                    DataWarning,
                )


def rolling(
    model: AnyModel | Results[Likelihood],
    window: int,
    *,
    steps: int = 1,
    refit: int | None = 1,
    expanding: bool = False,
    fixed: Mapping[str, float] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Rolling:
    """Forecast each date after the first `window` observations, knowing only the past.

    Parameters
    ----------
    model
        A volatility or ARFIMA model on the whole sample, or its results, whose fixed parameters stay fixed.
        Its regressors keep their actual values. One that is constant in a window is held at zero there.
    window : int
        The number of observations in each fit; if `expanding`, in the first.
    steps : int
        How many periods ahead each forecast is made.
    refit : int or None
        Estimate again after this many periods, starting from the last estimates. Each time that the window has
        moved by a tenth, the search is from all starts. None estimates once.
    expanding : bool
        Keep all earlier observations in each fit.
    fixed : dict, optional
        Parameters to hold in every fit, as in ``fit_constrained``.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.

    Returns
    -------
    Rolling

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> study = lg.batch.rolling(lg.GARCH(r), window=2500, refit=100)
    >>> len(study.fits), len(study.forecasts)
    (5, 499)
    """
    held: Values = {}
    if isinstance(model, Results):
        model, held = model.model, fit_of(model).estimate.fixed
    if not isinstance(model, Model) or isinstance(specification(model).likelihood, Durations):
        raise TypeError(f"Pass a volatility or ARFIMA model, or its results, not {type(model).__name__}.")
    spec = specification(model)
    sample, labels, steps = spec.sample, spec.labels, whole_number("steps", steps)
    check_length(whole_number("window", window), 5 * len(model.param_names) // len(labels), "the fits in each window")
    check_length(sample.nobs, window + steps, f"a window of {window:,} and a forecast {steps:,} ahead")
    if sample.recipe.get("model") == "error correction":
        raise ValueError(
            "This model's cointegrating vector comes from the whole sample, so its forecasts would see the future. "
            "Use lmgarch.hedging.backtest, which estimates it in each window."
        )
    lags = feedback(sample, set(sample.frame.columns), steps) if steps > 1 else Feedback()
    if steps > 1 and (lags.others or spec.options.get("in_mean")):
        raise ValueError("With in_mean, or a regressor made from the left side other than its lags, steps must be 1.")
    _warn_about_lags(sample, steps, lags)
    held = spec.fixed_values({**{model.param_names[at]: value for at, value in held.items()}, **(fixed or {})})
    spans = schedule(window, sample.nobs - steps + 1, None if refit is None else whole_number("refit", refit))
    runs = [(0 if expanding else begin - window, begin, end) for begin, end in spans]
    bare = on_sample(
        model, replace(sample, labelled=False, frame=pd.DataFrame(index=range(len(sample.frame))))
    )  # arrays only
    size = max(search_interval(window) // (refit or 1), 1)  # each job starts afresh, whichever worker takes it
    jobs = [partial(_work, bare, runs[at : at + size], steps, lags, held) for at in range(0, len(runs), size)]
    done: list[tuple[Array, Array, str]] = []
    for outcome in run(jobs, f"Fits, by {size}", n_jobs, progress):
        if outcome.error is not None:
            raise outcome.error
        done += outcome.value
    for at in range(1, len(done)):
        if np.isnan(done[at][0]).any():  # a job's first fit failed, and the last estimates are the job's before
            done[at] = done[at - 1][0], _forecasts(bare, runs[at], done[at - 1][0], steps, lags), done[at][2]

    params, found, problems = zip(*done, strict=True)
    names = [f"{label}.{name}" if len(labels) > 1 else name for label in labels for name in _COLUMNS]
    forecasts = np.concatenate(found, axis=2).swapaxes(0, 1).reshape(len(names), -1).T
    ends = sample.index[[begin - 1 for _, begin, _ in runs]]
    fits = pd.DataFrame(params, ends, model.param_names)
    fits.insert(0, "nobs", [begin - first for first, begin, _ in runs])
    failures = report({end: problem for end, problem in zip(ends, problems, strict=True) if problem}, len(runs), "fits")
    return Rolling(pd.DataFrame(forecasts, sample.index[window + steps - 1 :], names), fits, failures)
