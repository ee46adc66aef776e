"""Forecasts out of sample, from a window that moves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lmgarch._components.parameters import Values
from lmgarch._data import realized
from lmgarch._data.checks import check_fourier, check_length
from lmgarch._data.containers import native
from lmgarch._data.dates.parsing import place
from lmgarch._data.feedback import Feedback, warn_of_looking_ahead
from lmgarch._data.future import fed_back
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
from lmgarch._utils.parallel import report, report_warnings, run
from lmgarch._utils.types import Array, Data, Seed
from lmgarch.batch._rolling_study import Rolling
from lmgarch.batch._windows import Columns, Plan, Run, Window, joined
from lmgarch.results._base import Results
from lmgarch.results._forecast import horizons, path_count
from lmgarch.results._volatility import RISK_COLUMNS, Tail, Weights


def _proxies(proxy: Data, spec: Specification[Likelihood], first: int) -> Array:
    """Series by dates, checked. Those from the row `first` on are needed."""
    sample, proxy, found = spec.sample, native(proxy), []
    several = len(spec.labels) > 1
    if several and not (isinstance(proxy, Mapping | pd.DataFrame) and all(label in proxy for label in spec.labels)):
        raise ValueError(
            f"proxy must be a DataFrame or a dict with a realised variance for each of {listed(spec.labels)}."
        )
    for equation in sample.equations:
        role = f"The proxy of {equation.name!r}" if several else "proxy"
        values = realized.on_rows(proxy[equation.name] if several else proxy, sample, role)
        realized.require_variances(values, sample.index, role, zero=True)
        absent = np.isnan(values[first:])
        if absent.all():
            raise ValueError(
                f"{role} has none of the dates to be forecast, which run from {place(sample.index, first)} to "
                f"{place(sample.index, -1)}. Check its index."
            )
        if absent.any():
            warn(
                f"{role} lacks {absent.sum():,} of the {len(absent):,} dates to be forecast, first "
                f"{place(sample.index, first + int(absent.argmax()))}. The losses leave them out.",
                DataWarning,
            )
        realized.warn_if_unlike(values, equation.y, role)
        realized.warn_if_averaged(values, role)
        found.append(values)
    return np.array(found)


def _windows(plan: Plan, runs: Sequence[Run], size: int, n_jobs: int | None, progress: bool | None) -> list[Window]:
    """Each job of `size` runs starts afresh, so that it does not matter which worker takes it."""
    done: list[Window] = []
    jobs = [partial(plan.work, runs[at : at + size]) for at in range(0, len(runs), size)]
    for outcome in run(jobs, f"Fits, by {size}", n_jobs, progress):
        if outcome.error is not None:
            raise outcome.error
        done += outcome.value
    for at in range(1, len(done)):
        if np.isnan(done[at].params).any():  # a job's first fit failed, and the last estimates are the job's before
            with collected_warnings() as messages:
                columns = plan.forecasts(runs[at], done[at - 1].params)
            done[at] = Window(done[at - 1].params, columns, done[at].problem, messages)
    return done


def _blank(plan: Plan, series: int, origins: int) -> Columns:
    """The columns of a window that has no estimates."""
    rows = dict.fromkeys(["mean", "variance", *["error_variance"] * plan.cumulative, "square"], series)
    rows |= {"risk": len(RISK_COLUMNS)} if plan.tail else {}
    return {name: np.full((count, origins), np.nan) for name, count in rows.items()}


def _table(plan: Plan, columns: Columns, window: int, proxies: Array | None, weighted: bool) -> dict[str, Array]:
    """The columns of `Rolling.forecasts`."""

    def outcome(values: Array) -> Array:
        steps = sliding_window_view(values[:, window:], plan.steps, axis=1)
        return steps.sum(axis=2) if plan.cumulative else steps[..., -1]

    equations, risk, square = specification(plan.model).sample.equations, columns.pop("risk", ()), columns.pop("square")
    columns = {"actual": outcome(np.array([item.y for item in equations])), **columns}
    if proxies is not None:
        columns["proxy"] = square = outcome(proxies)
    variance = columns["variance"]
    columns |= {"qlike": np.log(variance) + square / variance, "mse": (square - variance) ** 2}
    prefixes = [f"{item.name}." for item in equations] if len(equations) > 1 else [""]
    table = {prefix + name: values[at] for at, prefix in enumerate(prefixes) for name, values in columns.items()}
    table |= {"position": plan.tail.position @ columns["actual"]} if plan.tail and weighted else {}
    return table | dict(zip(RISK_COLUMNS, risk, strict=False))


def _estimation(
    source: AnyModel | Results[Likelihood], spec: Specification[Likelihood], fixed: Mapping[str, float] | None
) -> tuple[Array | None, Estimator, Values]:
    """How each window gets its parameters: the values if none is left to estimate, the estimator, and those fixed."""
    held = by_name({} if fixed is None else fixed, spec.names)
    if isinstance(source, Results):
        fit = fit_of(source)
        estimator = fit.estimator
        own = fit.estimate.fixed if fit.estimate.fitted else dict(enumerate(fit.estimate.params))
        held = {**own, **held}
    else:  # as `fit` would estimate it, or with fixed values, `fit_constrained`
        estimator = Estimator() if held else default_estimator(source)
    check_domains(held, spec.likelihood.parameters)
    problem = Problem(spec.likelihood, held)
    if len(problem.free):
        return None, estimator, held
    return spec.given_values(problem.theta(np.empty(0))), estimator, held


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
        the same fixed parameters, method, starting values and bounds. Those of ``filter`` keep all their parameters.
        Regressors keep their actual values. One that is constant in a window is held at zero there, and so is a dummy
        until ten rows of the window support it.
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
        Parameters to hold in every fit, as in ``fit_constrained``. If they are all given, nothing is estimated.
    cumulative : bool
        Forecast the sum over the `steps` periods that end on each date, and not that date's value alone.
    proxy : Series, optional
        A realised variance, which takes the place of the squared error in the losses. It is for one period, in the
        squared units of the returns, and dated like them. For several series, a DataFrame with their labels.
    alpha : float, optional
        The probability of a tail, such as 0.01. It adds the columns ``value_at_risk`` and ``expected_shortfall``.
    method, weights
        Of those, as in the results' ``value_at_risk``.
    simulations, seed
        Beyond one step they come from so many paths for each date, as in ``forecast_risk``.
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
    sample, labels, steps = spec.sample, spec.labels, len(horizons(steps, len(spec.labels)))
    check_length(whole_number("window", window), 5 * len(model.param_names) // len(labels), "the fits in each window")
    check_fourier(spec.options.get("fourier", 0), window)
    check_length(sample.nobs, window + steps, f"a window of {window:,} and a forecast {steps:,} ahead")
    if sample.recipe and sample.recipe.uses_whole_sample:
        raise ValueError(
            "This model's cointegrating vector comes from the whole sample, so its forecasts would see the future. "
            "Use lmgarch.hedging.backtest, which estimates it in each window."
        )
    lags = fed_back(sample, steps) if steps > 1 else Feedback()
    if alpha is None and (weights is not None or method != "parametric"):
        raise ValueError("method and weights are those of a value at risk. Give its alpha too, as in alpha=0.01.")
    tail = None if alpha is None else Tail.checked(alpha, method, weights, labels)
    if tail and (steps > 1 or tail.method == "historical"):
        require_tail(window if steps == 1 else path_count("simulations", simulations, steps, len(labels)), tail.alpha)
    proxies = None if proxy is None else _proxies(proxy, spec, window if cumulative else window + steps - 1)
    warn_of_looking_ahead(sample, steps, lags, () if proxies is None else proxies)
    given, estimator, held = _estimation(source, spec, fixed)
    spans = schedule(window, sample.nobs - steps + 1, None if refit is None else whole_number("refit", refit))
    runs = [(0 if expanding else begin - window, begin, end) for begin, end in spans]

    levels = sample.frame[[level.name for level in lags.levels]].reset_index(drop=True)  # the rest needs only arrays
    bare = on_sample(model, replace(sample, labelled=False, frame=levels))
    entropy = int(np.random.default_rng(seed).integers(2**63))
    plan = Plan(bare, given, estimator, held, steps, flag("cumulative", cumulative), lags, tail, entropy, simulations)
    done = _windows(plan, runs, max(search_interval(window) // (refit or 1), 1), n_jobs, progress)

    blocks = [
        item.columns or _blank(plan, len(labels), end - begin) for item, (begin, end) in zip(done, spans, strict=True)
    ]
    table = _table(plan, joined(blocks), window, proxies, weights is not None)
    ends = sample.index[[begin - 1 for begin, _ in spans]]
    fits = pd.DataFrame([item.params for item in done], ends, model.param_names)
    fits.insert(0, "nobs", [begin - first for first, begin, _ in runs])
    problems = {end: item.problem for end, item in zip(ends, done, strict=True) if item.problem}
    forecasts = pd.DataFrame(table, sample.index[window + steps - 1 :])
    failures = report(problems, len(runs), "fits")
    doubts = report_warnings({end: item.warnings for end, item in zip(ends, done, strict=True)}, "windows")
    return Rolling(forecasts, fits, failures, steps, plan.cumulative, tail.alpha if tail else None, doubts)
