"""The fits and forecasts of a rolling study, one window after another.

A window is the range of rows to which the model is fitted. Its estimates then serve several consecutive forecast
origins, until the next window is fitted. An origin is the number of rows that a forecast knows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._data.feedback import Feedback
from lmgarch._data.future import future_within_sample
from lmgarch._forecasts.forecasters import forecaster_for
from lmgarch._forecasts.forecasters.linear import LinearForecaster
from lmgarch._forecasts.request import Request
from lmgarch._forecasts.value_at_risk import RISK_COLUMNS, Tail, one_step_risk, simulate_position
from lmgarch._inference.assessment import warn_of_faults
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import estimated, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import FEWEST_ROWS, thin_dummies
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._models.base import AnyModel
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.refits import FAILURES, Refitter, with_idle_regressors_held
from lmgarch._stats.tails import sample_tails
from lmgarch._utils.messages import collected_warnings, listed, warn
from lmgarch._utils.types import Array

# Forecasts by name, each as series by origins: "mean", "variance", "squared_residual", and in a cumulative study
# "error_variance". If risk is measured, "risk" has one row for the value at risk and one for the expected shortfall.
Columns = dict[str, Array]

_BLOCK_SIZE = MAX_DRAWS // 10  # Origins are forecast in blocks whose covariance forecasts hold at most so many numbers.


class Window(NamedTuple):
    """A fit to the rows ``start:stop``, which serves the origins in ``range(stop, origins_stop)``."""

    start: int
    stop: int
    origins_stop: int

    @property
    def nobs(self) -> int:
        return self.stop - self.start

    @property
    def origins(self) -> range:
        return range(self.stop, self.origins_stop)


@dataclass(frozen=True)
class WindowOutcome:
    """The parameters and forecasts of one window. `problem` says why the window failed, and is empty if it did not."""

    params: Array
    columns: Columns
    problem: str
    warnings: Sequence[str] = ()


def join_columns(blocks: Sequence[Columns]) -> Columns:
    """Join the forecasts of consecutive blocks of origins."""
    return {name: np.concatenate([block[name] for block in blocks], axis=1) for name in blocks[0]}


@dataclass(frozen=True)
class Plan:
    """Everything that is needed to fit and forecast any window of a study. It is sent to each parallel worker.

    Attributes
    ----------
    model
        The model on the whole sample.
    given
        The parameters, if none is left to estimate.
    estimator, fixed
        Otherwise, how each window is fitted, and the values of the fixed parameters by position.
    steps, cumulative
        The horizon, and whether the forecast is for the sum over all steps.
    feedback
        The regressors that are lags of the dependent variables, and so must be fed back from the forecasts.
    tail
        The loss tail whose risk is measured, if any.
    entropy, paths
        For risk beyond one step: the number from which each origin's seed is made, and the number of simulated paths.
    """

    model: AnyModel
    given: Array | None
    estimator: Estimator
    fixed: Values
    steps: int
    cumulative: bool
    feedback: Feedback
    tail: Tail | None
    entropy: int
    paths: int

    # Estimation

    def _held_values(self, likelihood: Likelihood, window: Window) -> Values:
        """Return the fixed parameters, and zero for the regressors that this window says too little about.

        Those regressors are the redundant ones, and the "thin" dummies, which are on in only a few rows of the window.
        A thin dummy in a mean is still estimated if it is off on all dates to be forecast. It then only takes outliers
        out of the fit.
        """
        held = with_idle_regressors_held(likelihood, self.fixed)
        nparams = len(likelihood.parameters)
        thin = []
        for regression in likelihood.variance_regressions:
            if regression:
                thin.extend(thin_dummies(regression, list(held), nparams))

        forecast_rows = slice(window.stop, window.origins_stop + self.steps - 1)
        whole_sample_regressions = specification(self.model).likelihood.mean_regressions
        for in_window, in_whole_sample in zip(likelihood.mean_regressions, whole_sample_regressions, strict=True):
            for position in thin_dummies(in_window, list(held), nparams):
                column = list(in_window.positions).index(position)
                off_value = np.median(in_window.x[:, column])
                if (in_whole_sample.x[forecast_rows, column] != off_value).any():
                    thin.append(position)

        if thin:
            names = listed(likelihood.parameters[position].name for position in thin)
            warn(
                f"The coefficient of {names} would rest on fewer than {FEWEST_ROWS} rows of the window, so it is "
                "held at zero."
            )
        return {**held, **dict.fromkeys(thin, 0.0)}

    def _fit_window(self, window: Window, refitter: Refitter) -> tuple[Array, bool]:
        """Return the parameters for a window, and whether their fit converged."""
        if self.given is not None:
            return self.given, True
        model = on_sample(self.model, specification(self.model).sample.window_of(window.start, window.stop))
        spec = specification(model)
        held = self._held_values(spec.likelihood, window)
        if self.estimator.seeks_highest_maximum:
            # The refitter starts from the last window's estimates, which is quicker than a whole search.
            theta, converged = refitter.fit(spec.likelihood, fixed=held)
        else:
            estimate = estimated(model, self.estimator, held)
            theta, converged = estimate.params, estimate.retvals["converged"]
        if converged:
            warn_of_faults(Fit(spec, Estimate(theta, spec.sample.nobs, "robust", dict(held))))
        return theta, converged

    # Forecasts

    def _forecaster(self, window: Window, stop: int, theta: Array) -> LinearForecaster[Likelihood]:
        """Return a forecaster on the window and the later rows before `stop`, as if those rows had been appended."""
        sample = specification(self.model).sample.window_of(window.start, stop)
        sample = replace(sample, window=window.nobs)  # Pre-sample values must come from the fitted rows alone.
        spec = specification(on_sample(self.model, sample))
        forecaster = forecaster_for(Fit.of(spec, Estimate(theta, window.nobs, "robust")))
        return cast(LinearForecaster[Likelihood], forecaster)  # `rolling` refuses the only other kind, that of trades.

    def _simulated_risk(self, window: Window, origin: int, theta: Array, tail: Tail) -> Array:
        """Return the value at risk and the expected shortfall from one origin, or NaN if the simulation fails."""
        future = future_within_sample(
            specification(self.model).sample, slice(origin, origin + self.steps), self.feedback
        )
        # Each origin has its own draws, so that the Monte Carlo errors average out over the study.
        seed = np.random.SeedSequence([self.entropy, origin])
        try:
            forecaster = self._forecaster(window, origin, theta)
            returns, _ = simulate_position(forecaster, tail, future, steps=self.steps, paths=self.paths, seed=seed)
        except FAILURES:  # A variance turned negative. The study reports the NaN as a failure of this window.
            return np.full(len(RISK_COLUMNS), np.nan)
        outcomes = returns.sum(axis=0) if self.cumulative else returns[-1]
        return -np.array(sample_tails(outcomes, tail.alpha))

    def forecasts(self, window: Window, theta: Array) -> Columns:
        """Return the forecasts from the window's origins. There are no columns if the parameters are NaN."""
        if np.isnan(theta).any():
            return {}
        steps = self.steps
        # The forecaster's sample runs to the last date to be forecast, and its rows count from the window's start.
        forecaster = self._forecaster(window, window.origins_stop + steps - 1, theta)
        origins = range(window.nobs, window.origins_stop - window.start)
        # A request needs regressors for the dates after that sample. No forecast reaches them, so any rows will do.
        future = future_within_sample(forecaster.sample, slice(-steps, None), self.feedback)
        squared_residuals = forecaster.residuals**2

        origins_per_block = max(_BLOCK_SIZE // (steps * len(forecaster.labels) ** 2), 1)
        blocks = []
        for first in range(0, len(origins), origins_per_block):
            request = Request(future, origins[first : first + origins_per_block], steps, self.cumulative)
            block = forecaster.last_step_moments(request)
            block["squared_residual"] = request.accumulate(request.after_origins(squared_residuals))[-1]
            blocks.append(block)
        columns = join_columns(blocks)

        if self.tail and steps == 1:
            columns["risk"] = one_step_risk(forecaster, self.tail)[:, origins.start :]
        elif self.tail:
            by_origin = [self._simulated_risk(window, origin, theta, self.tail) for origin in window.origins]
            columns["risk"] = np.transpose(by_origin)
        return columns

    def missing_forecasts(self, window: Window) -> Columns:
        """Return columns of NaN, in the shape of `forecasts`, for a window that has no parameters."""
        names = ["mean", "variance"]
        if self.cumulative:
            names.append("error_variance")
        names.append("squared_residual")
        series = len(specification(self.model).labels)
        columns = {name: np.full((series, len(window.origins)), np.nan) for name in names}
        if self.tail:
            columns["risk"] = np.full((len(RISK_COLUMNS), len(window.origins)), np.nan)
        return columns

    def fit_and_forecast(self, windows: Sequence[Window]) -> list[WindowOutcome]:
        """Work through consecutive `windows`. After a fit that fails, the last estimates stay in use."""
        refitter = Refitter(self.estimator)
        theta = np.full(self.model.nparams, np.nan)
        outcomes = []
        for window in windows:
            with np.errstate(all="ignore"), collected_warnings() as warnings:
                try:
                    new_theta, converged = self._fit_window(window, refitter)
                    if converged or np.isnan(theta).any():  # Estimates that did not converge are better than none.
                        theta = new_theta
                    problem = "" if converged else "The fit did not converge."
                except FAILURES as error:
                    problem = f"The fit failed: {error}"
                columns = self.forecasts(window, theta)
            if not problem and not all(np.isfinite(values).all() for values in columns.values()):
                problem = "A variance was not positive."
            outcomes.append(WindowOutcome(theta, columns, problem, warnings))
        return outcomes
