"""The fits and forecasts of a rolling study, one window after another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._data.feedback import Feedback
from lmgarch._data.future import within
from lmgarch._inference.assessment import warn_of_faults
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import estimated, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import FEW, thin_dummies
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._models.base import AnyModel
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.refits import FAILURES, Refitter, with_idle_regressors_held
from lmgarch._stats.tails import sample_tails
from lmgarch._utils.messages import collected_warnings, listed, warn
from lmgarch._utils.types import Array
from lmgarch.results._base import results_of
from lmgarch.results._forecast import Request
from lmgarch.results._linear_forecasts import last_moments
from lmgarch.results._volatility import Tail, VolatilityResults, one_step_risk, position_paths

Run = tuple[int, int, int]  # the first row of a window, and the first and the stop of the origins that it serves
Columns = dict[str, Array]  # each is series by origins, but "risk" has a row for each of its two measures


@dataclass(frozen=True)
class Window:
    """What one run came to. `problem` says why it failed, and `warnings` what is doubtful about it."""

    params: Array
    columns: Columns
    problem: str
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Plan:
    """What every window of a study does. `entropy` and `paths` are for risk beyond one step.

    If the parameters are `given`, nothing is estimated. Otherwise the `estimator` fits those that are not `fixed`.
    """

    model: AnyModel
    given: Array | None
    estimator: Estimator
    fixed: Values
    steps: int
    cumulative: bool
    lags: Feedback
    tail: Tail | None
    entropy: int
    paths: int

    def _results(self, run: Run, stop: int, theta: Array) -> VolatilityResults[Likelihood]:
        """On the window and the later rows before `stop`, as if those had been appended."""
        first, begin, _ = run
        sample = replace(specification(self.model).sample.window_of(first, stop), window=begin - first)
        results = results_of(on_sample(self.model, sample), Estimate(theta, begin - first, "robust"))
        assert isinstance(results, VolatilityResults)
        return results

    def _simulated_risk(self, run: Run, origin: int, theta: Array, tail: Tail) -> Array:
        """Each origin has draws of its own, so that their errors average out over the study."""
        future = within(specification(self.model).sample, slice(origin, origin + self.steps), self.lags)
        seed = np.random.SeedSequence([self.entropy, origin])
        try:
            returns = position_paths(self._results(run, origin, theta), tail, future, self.steps, seed, self.paths)[0]
        except FAILURES:  # a variance turned negative, which the study reports
            return np.full(2, np.nan)
        return -np.array(sample_tails(returns.sum(axis=0) if self.cumulative else returns[-1], tail.alpha))

    def forecasts(self, run: Run, theta: Array) -> Columns:
        """``square`` is that of the forecast date's own error. Without parameters there are no columns."""
        if np.isnan(theta).any():
            return {}
        (first, begin, end), steps = run, self.steps
        results = self._results(run, end + steps - 1, theta)
        sample, squares = specification(results.model).sample, results.resid.reshape(results.nobs, -1) ** 2
        future = within(sample, slice(-steps, None), self.lags)  # no forecast reaches it, so any rows will do
        origins, size = range(begin - first, end - first), max(MAX_DRAWS // (10 * steps * squares.shape[1] ** 2), 1)
        blocks = []
        for at in range(0, len(origins), size):
            request = Request(future, origins[at : at + size], steps, self.cumulative)
            blocks.append({**last_moments(results, request), "square": request.summed(request.since(squares))[-1]})
        columns = joined(blocks)
        if self.tail and steps == 1:
            columns["risk"] = one_step_risk(results, self.tail)[:, origins.start :]
        elif self.tail:
            columns["risk"] = np.transpose(
                [self._simulated_risk(run, at, theta, self.tail) for at in range(begin, end)]
            )
        return columns

    def _held(self, likelihood: Likelihood, run: Run) -> Values:
        """The fixed parameters, and zero for the regressors that this window can tell too little about.

        A thin dummy in a mean is estimated all the same if it is off on the dates to be forecast: it then only takes
        an outlier out of the fit.
        """
        held, size = with_idle_regressors_held(likelihood, self.fixed), len(likelihood.parameters)
        thin = [at for item in likelihood.variance_regressions if item for at in thin_dummies(item, list(held), size)]
        _, begin, end = run
        for own, whole in zip(
            likelihood.mean_regressions, specification(self.model).likelihood.mean_regressions, strict=True
        ):
            for at in thin_dummies(own, list(held), size):
                column = list(own.positions).index(at)
                if (whole.x[begin : end + self.steps - 1, column] != np.median(own.x[:, column])).any():
                    thin.append(at)
        if thin:
            warn(
                f"The coefficient of {listed(likelihood.parameters[at].name for at in thin)} would rest on fewer than "
                f"{FEW} rows of the window, so it is held at zero."
            )
        return {**held, **dict.fromkeys(thin, 0.0)}

    def _fitted(self, run: Run, refitter: Refitter) -> tuple[Array, bool]:
        """The parameters for a window, and whether their fit converged."""
        if self.given is not None:
            return self.given, True
        window = on_sample(self.model, specification(self.model).sample.window_of(*run[:2]))
        spec = specification(window)
        held = self._held(spec.likelihood, run)
        if self.estimator.seeks_highest_maximum:
            theta, converged = refitter.fit(spec.likelihood, fixed=held)
        else:
            estimate = estimated(window, self.estimator, held)
            theta, converged = estimate.params, estimate.retvals["converged"]
        if converged:
            warn_of_faults(Fit(spec, Estimate(theta, spec.sample.nobs, "robust", dict(held))))
        return theta, converged

    def work(self, runs: Sequence[Run]) -> list[Window]:
        refitter, done, theta = Refitter(self.estimator), [], np.full(self.model.nparams, np.nan)
        for run in runs:
            with np.errstate(all="ignore"), collected_warnings() as messages:
                try:
                    estimate, converged = self._fitted(run, refitter)
                    theta = estimate if converged or np.isnan(theta).any() else theta
                    problem = "" if converged else "The fit did not converge."
                except FAILURES as error:
                    problem = f"The fit failed: {error}"
                columns = self.forecasts(run, theta)
            if not problem and not all(np.isfinite(values).all() for values in columns.values()):
                problem = "A variance was not positive."
            done.append(Window(theta, columns, problem, messages))
        return done


def joined(blocks: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([block[name] for block in blocks], axis=1) for name in blocks[0]}
