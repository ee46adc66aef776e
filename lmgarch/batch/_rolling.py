"""``rolling``, which forecasts out of sample from a window that moves through the data.

This module checks the arguments, shares the windows among parallel jobs, and makes the tables of the result.
``_windows.py`` fits and forecasts each window, and ``_rolling_study.py`` has the class of the result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lmgarch._components.parameters import Values
from lmgarch._data import realized
from lmgarch._data.checks import check_fourier, check_length
from lmgarch._data.containers import to_pandas_if_foreign
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.feedback import Feedback, warn_of_looking_ahead
from lmgarch._data.future import checked_feedback
from lmgarch._forecasts.limits import checked_path_count, horizon_index
from lmgarch._forecasts.value_at_risk import RISK_COLUMNS, Tail, Weights
from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.given_values import by_name, check_domains
from lmgarch._inference.records.specification import Specification, default_estimator, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._models.base import AnyModel, Model
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.problem import Problem
from lmgarch._optimize.refits import schedule, search_interval
from lmgarch._stats.tails import require_tail
from lmgarch._utils.arguments import flag, whole_number
from lmgarch._utils.messages import DataWarning, collected_warnings, listed, warn
from lmgarch._utils.parallel import report_failures, report_warnings, run_jobs
from lmgarch._utils.types import Array, Data, Seed
from lmgarch.batch._rolling_study import Rolling
from lmgarch.batch._windows import Columns, Plan, Window, WindowOutcome, join_columns
from lmgarch.results._base import Results

_POINTS_PER_PARAMETER = 5  # A window needs this many data points, over all series, for each parameter.


def _check_window(spec: Specification[Likelihood], window: int, steps: int) -> None:
    """Raise an exception unless the model can be fitted to `window` rows, and forecast from there out of sample."""
    sample = spec.sample
    fewest_rows = _POINTS_PER_PARAMETER * len(spec.names) // len(spec.labels)
    check_length(whole_number("window", window), fewest_rows, "the fits in each window")
    check_fourier(spec.options.get("fourier", 0), window)
    check_length(sample.nobs, window + steps, f"a window of {window:,} and a forecast {steps:,} ahead")
    if sample.recipe and sample.recipe.uses_whole_sample:
        raise ValueError(
            "This model's cointegrating vector comes from the whole sample, so its forecasts would see the future. "
            "Use lmgarch.hedging.backtest, which estimates it in each window."
        )


def _checked_tail(
    alpha: float | None,
    method: str,
    weights: Weights,
    labels: Sequence[str],
    *,
    window: int,
    steps: int,
    simulations: int,
) -> Tail | None:
    """Return the loss tail whose risk is to be forecast, or None if the user asked for no risk."""
    if alpha is None:
        if weights is not None or method != "parametric":
            raise ValueError("method and weights are those of a value at risk. Give its alpha too, as in alpha=0.01.")
        return None
    tail = Tail.checked(alpha, method, weights, labels)
    # An empirical quantile needs enough values: simulated paths beyond one step, and otherwise the window's residuals.
    if steps > 1:
        require_tail(checked_path_count("simulations", simulations, steps, len(labels)), tail.alpha)
    elif tail.method == "historical":
        require_tail(window, tail.alpha)
    return tail


def _checked_proxies(proxy: Data, spec: Specification[Likelihood], first_needed: int) -> Array:
    """Return the user's realised variances as series by dates. The losses need those from the row `first_needed` on."""
    sample = spec.sample
    proxy = to_pandas_if_foreign(proxy)
    several = len(spec.labels) > 1
    if several and not (isinstance(proxy, Mapping | pd.DataFrame) and all(label in proxy for label in spec.labels)):
        raise ValueError(
            f"proxy must be a DataFrame or a dict with a realised variance for each of {listed(spec.labels)}."
        )
    proxies = []
    for equation in sample.equations:
        subject = f"The proxy of {equation.name!r}" if several else "proxy"
        values = realized.align_with_sample(proxy[equation.name] if several else proxy, sample, subject)
        realized.require_variances(values, sample.index, subject, zero=True)
        missing = np.isnan(values[first_needed:])
        if missing.all():
            raise ValueError(
                f"{subject} has none of the dates to be forecast, which run from "
                f"{row_label(sample.index, first_needed)} to {row_label(sample.index, -1)}. Check its index."
            )
        if missing.any():
            warn(
                f"{subject} lacks {missing.sum():,} of the {len(missing):,} dates to be forecast, first "
                f"{row_label(sample.index, first_needed + int(missing.argmax()))}. The losses leave them out.",
                DataWarning,
            )
        realized.warn_if_unlike(values, equation.y, subject)
        realized.warn_if_averaged(values, subject)
        proxies.append(values)
    return np.array(proxies)


def _estimation_settings(
    source: AnyModel | Results[Likelihood], spec: Specification[Likelihood], fixed: Mapping[str, float] | None
) -> tuple[Array | None, Estimator, Values]:
    """Return how each window gets its parameters, as the `given`, `estimator` and `fixed` of a `Plan`."""
    held = by_name({} if fixed is None else fixed, spec.names)
    if isinstance(source, Results):
        fit = fit_of(source)
        estimator = fit.estimator
        # Results from `filter` were not fitted, so all of their parameters stay as they are.
        held_by_results = fit.estimate.fixed if fit.estimate.fitted else dict(enumerate(fit.estimate.params))
        held = {**held_by_results, **held}
    else:
        # A model is estimated as `fit` would do it, or with fixed values, as `fit_constrained` would.
        estimator = Estimator() if held else default_estimator(source)
    check_domains(held, spec.likelihood.parameters)
    problem = Problem(spec.likelihood, held)
    if len(problem.free):
        return None, estimator, held
    return spec.given_values(problem.theta(np.empty(0))), estimator, held


def _schedule_windows(nobs: int, window: int, steps: int, refit: int | None, expanding: bool) -> list[Window]:
    """Return the windows of a study. The last origin is the one that forecasts the last row of the sample."""
    refit = None if refit is None else whole_number("refit", refit)
    windows = []
    for first_origin, origins_stop in schedule(window, nobs - steps + 1, refit):
        start = 0 if expanding else first_origin - window
        windows.append(Window(start, first_origin, origins_stop))
    return windows


def _without_labels(model: AnyModel, feedback: Feedback) -> AnyModel:
    """Return the model with as little of its DataFrame as possible, since the windows need only arrays.

    Only the columns that are fed back as levels, such as an error-correction term, are still read from the frame.
    """
    sample = specification(model).sample
    levels = sample.frame[[level.name for level in feedback.levels]].reset_index(drop=True)
    return on_sample(model, replace(sample, labelled=False, frame=levels))


def _run_windows(
    plan: Plan, windows: Sequence[Window], per_job: int, n_jobs: int | None, progress: bool | None
) -> list[WindowOutcome]:
    """Fit and forecast all `windows`, in jobs of `per_job` consecutive windows.

    Each job begins with a whole search, not from earlier estimates, so the results do not depend on `n_jobs`.
    """
    batches = [windows[first : first + per_job] for first in range(0, len(windows), per_job)]
    jobs = [partial(plan.fit_and_forecast, batch) for batch in batches]
    outcomes: list[WindowOutcome] = []
    for job in run_jobs(jobs, f"Fits, by {per_job}", n_jobs, progress):
        if job.error is not None:
            raise job.error
        outcomes += job.value
    # If the first fit of a job failed, that job had no earlier estimates to fall back on. They are filled in now.
    for i in range(1, len(outcomes)):
        if np.isnan(outcomes[i].params).any():
            last_params = outcomes[i - 1].params
            with collected_warnings() as warnings:
                columns = plan.forecasts(windows[i], last_params)
            outcomes[i] = WindowOutcome(last_params, columns, outcomes[i].problem, warnings)
    return outcomes


def _forecast_targets(plan: Plan, values: Array, first_origin: int) -> Array:
    """Return the value that each origin forecasts, as series by origins, from `values` that are series by dates."""
    next_steps = sliding_window_view(values[:, first_origin:], plan.steps, axis=1)
    return next_steps.sum(axis=2) if plan.cumulative else next_steps[..., -1]


def _forecast_table(
    plan: Plan, columns: Columns, first_origin: int, proxies: Array | None, with_position: bool
) -> dict[str, Array]:
    """Return the columns of `Rolling.forecasts`: the actual values, the forecasts, their losses, and any risk."""
    equations = specification(plan.model).sample.equations
    observed = np.array([equation.y for equation in equations])
    per_series = {"actual": _forecast_targets(plan, observed, first_origin)}
    for name in ("mean", "variance", "error_variance"):
        if name in columns:
            per_series[name] = columns[name]

    if proxies is None:
        realised_variance = columns["squared_residual"]
    else:
        realised_variance = _forecast_targets(plan, proxies, first_origin)
        per_series["proxy"] = realised_variance
    variance = columns["variance"]
    per_series["qlike"] = np.log(variance) + realised_variance / variance
    per_series["mse"] = (realised_variance - variance) ** 2

    table = {}
    for series, equation in enumerate(equations):
        prefix = f"{equation.name}." if len(equations) > 1 else ""
        for name, values in per_series.items():
            table[prefix + name] = values[series]
    if plan.tail:
        if with_position:
            table["position"] = plan.tail.position @ per_series["actual"]
        table.update(zip(RISK_COLUMNS, columns["risk"], strict=True))
    return table


def _study(
    plan: Plan, index: pd.Index, windows: Sequence[Window], outcomes: Sequence[WindowOutcome], table: dict[str, Array]
) -> Rolling:
    """Label the forecast `table` and each window's outcome with the sample's `index`, and report what went wrong."""
    first_forecast_row = windows[0].stop + plan.steps - 1
    forecasts = pd.DataFrame(table, index[first_forecast_row:])
    last_dates = index[[window.stop - 1 for window in windows]]
    fits = pd.DataFrame([outcome.params for outcome in outcomes], last_dates, plan.model.param_names)
    fits.insert(0, "nobs", [window.nobs for window in windows])

    dated_outcomes = list(zip(last_dates, outcomes, strict=True))
    problems = {date: outcome.problem for date, outcome in dated_outcomes if outcome.problem}
    failures = report_failures(problems, len(windows), "fits")
    warnings = report_warnings({date: outcome.warnings for date, outcome in dated_outcomes}, "windows")
    alpha = plan.tail.alpha if plan.tail else None
    return Rolling(forecasts, fits, failures, plan.steps, plan.cumulative, alpha, warnings)


def rolling(
    model: AnyModel | Results[Likelihood],
    window: int,
    *,
    steps: int = 1,
    refit: int | None = 1,
    expanding: bool = False,
    fixed: Mapping[str, float] | None = None,
    cumulative: bool = False,
    proxy: Data = None,
    alpha: float | None = None,
    method: str = "parametric",
    weights: Weights = None,
    simulations: int = 10_000,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Rolling:
    """Forecast each date after the first `window` observations, knowing only the past.

    Parameters
    ----------
    model
        A volatility or ARFIMA model on the whole sample, or its results. Results are refitted as they were made: with
        the same fixed parameters, method, starting values and bounds. Results from ``filter`` keep all their
        parameters. Regressors keep their actual values. If a regressor is constant in a window, its coefficient is held
        at zero there. So is the coefficient of a dummy, until ten rows of the window support it.
    window : int
        The number of observations in each fit; if `expanding`, in the first.
    steps : int
        How many periods ahead each forecast is made.
    refit : int or None
        Estimate again after this many periods, starting from the last estimates. Each time that the window has
        moved by a tenth of its length, all starting values are tried again. None estimates once.
    expanding : bool
        Keep all earlier observations in each fit.
    fixed : dict, optional
        Parameters to hold in every fit, as in ``fit_constrained``. If they are all given, nothing is estimated.
    cumulative : bool
        Forecast the sum over the `steps` periods that end on each date, and not that date's value alone.
    proxy : Series, optional
        A realised variance, which takes the place of the squared residual in the losses. It is for one period, in the
        squared units of the returns, and dated like them. For several series, a DataFrame with their labels.
    alpha : float, optional
        The probability of a tail, such as 0.01. It adds the columns ``value_at_risk`` and ``expected_shortfall``.
    method, weights
        How those two columns are computed, and for which position, as in the results' ``value_at_risk``.
    simulations, seed
        Beyond one step, those two columns come from this many simulated paths for each date, as in ``forecast_risk``.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a progress bar. By default terminals and notebooks get one, if tqdm is installed.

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

    A value at risk goes straight to the backtests:

    >>> days = lg.batch.rolling(lg.GARCH(r), window=2500, refit=100, alpha=0.05).forecasts
    >>> round(float(lg.risk.kupiec_test(days["actual"], days["value_at_risk"], alpha=0.05)["expected"]))
    25
    """
    source = model
    model = source.model if isinstance(source, Results) else source
    if not isinstance(model, Model) or not specification(model).likelihood.variances:
        raise TypeError(f"Pass a volatility or ARFIMA model, or its results, not {type(model).__name__}.")
    spec = specification(model)
    sample = spec.sample
    steps = len(horizon_index(steps, len(spec.labels)))  # This checks the number, and makes it a plain int.
    _check_window(spec, window, steps)
    feedback = checked_feedback(sample, steps) if steps > 1 else Feedback()
    tail = _checked_tail(alpha, method, weights, spec.labels, window=window, steps=steps, simulations=simulations)
    proxies = None
    if proxy is not None:
        proxies = _checked_proxies(proxy, spec, first_needed=window if cumulative else window + steps - 1)
    warn_of_looking_ahead(sample, steps, feedback, () if proxies is None else proxies)
    given, estimator, held = _estimation_settings(source, spec, fixed)
    windows = _schedule_windows(sample.nobs, window, steps, refit, expanding)

    plan = Plan(
        model=_without_labels(model, feedback),
        given=given,
        estimator=estimator,
        fixed=held,
        steps=steps,
        feedback=feedback,
        tail=tail,
        entropy=int(np.random.default_rng(seed).integers(2**63)),
        cumulative=flag("cumulative", cumulative),
        paths=simulations,
    )
    # Each job begins with a whole search, so a job covers as many rows as may pass between two such searches.
    windows_per_job = max(search_interval(window) // (refit or 1), 1)
    outcomes = _run_windows(plan, windows, windows_per_job, n_jobs, progress)

    blocks = [outcome.columns or plan.missing_forecasts(rows) for rows, outcome in zip(windows, outcomes, strict=True)]
    table = _forecast_table(plan, join_columns(blocks), window, proxies, with_position=weights is not None)
    return _study(plan, sample.index, windows, outcomes, table)
