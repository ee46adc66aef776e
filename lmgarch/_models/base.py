"""What every model class offers."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from patsy import EvalEnvironment
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from lmgarch._components.likelihood import Likelihood
from lmgarch._components.parameters import Values
from lmgarch._data import cautions
from lmgarch._data.checks import check_length
from lmgarch._data.dates import place
from lmgarch._data.future import Future, afresh
from lmgarch._data.readers import read_formulas
from lmgarch._data.sample import Sample
from lmgarch._estimation import inference
from lmgarch._estimation.leverage import unbounded_row
from lmgarch._estimation.problem import Point, Problem
from lmgarch._estimation.search import Search, distinct_maxima, first_start
from lmgarch._habits import explains_keywords, unknown_keyword, unknown_member
from lmgarch._messages import DataWarning, listed, one_of, warn, whole_number
from lmgarch._models.arguments import as_vector, by_name, check_domains, check_names
from lmgarch._results import storage
from lmgarch._results.base import Results, ResultsWrapper, copy_attributes
from lmgarch._results.estimate import Estimate
from lmgarch._results.forecast import MAX_DRAWS
from lmgarch._typing import Array, Params, Seed

BURN = 2000
_MAX_STARTS = 10_000

M = TypeVar("M", bound="Model")

_MESSAGES = {
    "converged": "A local maximum was found.",
    "maxiter": "It ran out of iterations: raise maxiter.",
    "singular": "One date's covariance matrix became singular, where the likelihood has no bound. Use "
    "positive_definite='always' or a correlation model.",
    "stalled": "No step improved the likelihood, though its slope is not zero. Try more starts, or a smaller model.",
}


class Model(GenericLikelihoodModel, ABC):
    """The members of every model."""

    _results_class: type[Results]
    _crosses: Sequence[str] = ()  # the labels of the covariances

    def __init__(self, sample: Sample, likelihood: Likelihood, labels: list[str], options: dict[str, Any]) -> None:
        names = [parameter.name for parameter in likelihood.parameters]
        check_names(names)
        count = len(sample.equations)
        check_length(sample.nobs, -(-5 * len(names) // count), f"{len(names)} parameters")
        endog: Any = (
            np.column_stack([item.y for item in sample.equations]) if count > 1 else sample.equations[0].y.copy()
        )
        first = sample.equations[0]
        exog: Any = first.x.copy() if count == 1 and first.exog_names else None
        if sample.labelled:
            index = sample.index
            endog = pd.DataFrame(endog, index, labels) if count > 1 else pd.Series(endog, index, name=labels[0])
            exog = pd.DataFrame(exog, index, first.exog_names) if exog is not None and first.design.right else exog
        super().__init__(endog, exog, hasconst=False)
        self.k_constant = self.data.k_constant = int(
            any((np.ptp(item.x, axis=0) == 0).any() for item in sample.equations)
        )
        self.data.xnames, self.data.param_names = list(names), list(names)
        self.data.ynames = list(labels) if count > 1 else labels[0]
        self.nobs, self.nparams = sample.nobs, len(names)
        self.df_model = len(names) - bool(likelihood.unit_sum)
        self.df_resid = self.nobs - self.df_model
        self._sample, self._likelihood = replace(sample, checked=True), likelihood
        self._labels, self._options = labels, options

    def _on(self: M, sample: Sample) -> M:
        """The same model on other data. Every constructor takes a `Sample` for `endog`, and its own `_options`."""
        kind: Any = type(self)
        return kind(sample, **self._options)

    def initialize(self) -> None:
        """Nothing to do: the constructor has counted the degrees of freedom."""

    @property
    @abstractmethod
    def _title(self) -> str:
        """The family and its orders."""

    @abstractmethod
    def _settings(self) -> list[tuple[str, str]]:
        """The labelled lines that describe the model in a summary."""

    @classmethod
    def _read(cls, formula: Any, data: Any, subset: Any, scope: Mapping[str, Any], options: dict[str, Any]) -> Sample:
        return read_formulas([formula], data, subset, options.pop("missing", "raise"), scope)

    @classmethod
    def from_formula(
        cls: type[M],
        formula: Any,
        data: Any,
        subset: Any = None,
        *,
        eval_env: int | EvalEnvironment = 0,
        **options: Any,
    ) -> M:
        """Create the model from a patsy formula for its mean.

        Parameters
        ----------
        formula : str
            Such as ``"r ~ lag(r, 1) + C(weekday)"``. ``lag(x, k)`` is built in, and the rows that lags
            cost are trimmed from the start. A formula runs as Python code.
        data : DataFrame or dict
            Oldest row first.
        subset : mask, labels or slice, optional
            The rows to fit, as for ``data.loc``. Lags may reach into earlier rows.
        eval_env : int or patsy.EvalEnvironment
            Where to look for names that are not in `data`: by default, the caller's variables.
        **options
            The keywords of the constructor, other than ``trend``.
        """
        known = [name for name, item in inspect.signature(cls).parameters.items() if item.kind is item.KEYWORD_ONLY]
        for name in options:
            if name == "trend":
                raise TypeError("trend is for arrays. A formula has an intercept unless it says '- 1'.")
            if name not in known:
                raise unknown_keyword(f"{cls.__name__}.from_formula", name, (item for item in known if item != "trend"))
        scope = EvalEnvironment.capture(eval_env, reference=1).namespace
        return cls(cls._read(formula, data, subset, scope, options), **options)

    @property
    def formula(self) -> Any:
        """The formula, or several by label. Models made from arrays have none."""
        formulas = [getattr(design, "formula") for design in self._sample.designs[: len(self._labels)]]  # noqa: B009
        return formulas[0] if len(formulas) == 1 else dict(zip(self._labels, formulas, strict=True))

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in the order of every parameter array."""
        return [parameter.name for parameter in self._likelihood.parameters]

    @property
    def start_params(self) -> Array:
        """The first of the fixed starts, in the data's units."""
        return first_start(self._likelihood)

    def _vector(self, params: Params) -> Array:
        return as_vector(params, self.param_names)

    def loglikeobs(self, params: Params) -> Array:
        """Each observation's log likelihood. It is minus infinity where the variance is not positive."""
        theta = self._vector(params)
        with np.errstate(all="ignore"):
            try:
                value = self._likelihood.loglike(theta).value
            except (ValueError, ArithmeticError):  # a shape parameter outside its range
                value = np.full(self.nobs, np.nan)
        return np.where(np.isnan(value), -np.inf, value)

    def loglike(self, params: Params) -> float:
        """The log likelihood."""
        return float(self.loglikeobs(params).sum())

    def score(self, params: Params) -> Array:
        """The analytic gradient of `loglike`."""
        return inference.score(self._likelihood, self._vector(params))

    def score_obs(self, params: Params) -> Array:
        """The analytic gradient of `loglikeobs`: a row per observation."""
        return inference.scores(self._likelihood, self._vector(params)).T

    def hessian(self, params: Params) -> Array:
        """The second derivatives of `loglike`, by central differences of `score`."""
        theta = self._vector(params)
        self._require_defined(theta)
        return inference.Local(self._likelihood, theta, {}).hessian()

    def information(self, params: Params) -> Array:
        """The observed information, which is minus `hessian`."""
        return -self.hessian(params)

    def predict(self, params: Params, exog: Any = None) -> Any:
        """The mean at the given parameters. See the results' ``predict``."""
        return self.filter(params).predict(exog)

    def expandparams(self, params: Params) -> Array:
        """The parameters as they are: a model holds none fixed. For that, use `fit_constrained`."""
        return self._vector(params)

    reduceparams = expandparams

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if hasattr(type(self), name):  # a property that raised, and knows why
                return object.__getattribute__(self, name)
            raise unknown_member(type(self).__name__, name)

    def _warn_about_new_rows(self, first: int) -> None:
        cautions.warn_about_returns(self._sample, first)

    def _undefined(self, where: str) -> str:
        return f"The variance is not positive and finite at {where} under these parameters."

    def _require_defined(self, theta: Array) -> None:
        finite = np.isfinite(self.loglikeobs(theta))
        if not finite.all():
            raise ValueError(self._undefined(place(self._sample.index, int(finite.argmin()))))

    def _admissible(self, params: Params) -> tuple[Array, list[str]]:
        """The parameters, which must lie in their ranges, and the other constraints that they break."""
        theta = self._vector(params)
        check_domains(dict(enumerate(theta)), self._likelihood.parameters)
        problem = Problem(self._likelihood, {})
        with np.errstate(all="ignore"):
            point = Point(problem, problem.coordinates(theta), theta)
        broken = np.flatnonzero(point.slack < -1e-8)
        names = point.constraint_names if len(broken) else []
        return theta, [names[row] for row in broken[:3]]

    def _wrap(self, estimate: Estimate) -> ResultsWrapper:
        return ResultsWrapper(self._results_class(self, estimate))

    @explains_keywords
    def filter(self, params: Params, *, cov_type: str = "robust") -> ResultsWrapper:
        """Results at the given parameters, without fitting.

        Parameters
        ----------
        params : array, or dict or Series by name
        cov_type : {"robust", "hessian", "opg"}
        """
        theta, broken = self._admissible(params)
        self._require_defined(theta)
        if broken:
            warn(f"These parameters break the constraint on {listed(broken)}, so forecasts may misbehave.")
        return self._wrap(Estimate(theta, self.nobs, one_of("cov_type", cov_type, inference.COV_TYPES)))

    @explains_keywords
    def fit(
        self,
        start_params: Params | None = None,
        *,
        starts: int | None = None,
        cov_type: str = "robust",
        maxiter: int = 500,
        disp: bool = False,
    ) -> ResultsWrapper:
        """Maximise the likelihood under the model's constraints.

        Parameters
        ----------
        start_params : array, or dict or Series by name, optional
            Climb from this point alone.
        starts : int, optional
            How many of a fixed sequence of starts to climb from. By default a handful that find the usual
            rival maxima. Unless it is 1, the maxima of nested models are added.
        cov_type : {"robust", "hessian", "opg"}
            The quasi-likelihood sandwich, the inverse Hessian, or the outer product of the scores.
        maxiter : int
            The most iterations from each start.
        disp : bool
            Print a line for each start.

        Returns
        -------
        results
            At the highest maximum found. The others are in ``optima``.
        """
        return self._fit({}, start_params, starts, cov_type, maxiter, disp)

    @explains_keywords
    def fit_constrained(
        self,
        constraints: Mapping[str, float],
        start_params: Params | None = None,
        *,
        starts: int | None = None,
        cov_type: str = "robust",
        maxiter: int = 500,
        disp: bool = False,
    ) -> ResultsWrapper:
        """Fit with some parameters fixed, as in ``{"delta": 2.0}``. The other arguments are those of `fit`."""
        fixed = self._fixed_values(constraints)
        if isinstance(start_params, Mapping):
            start_params = {**constraints, **start_params}
        return self._fit(fixed, start_params, starts, cov_type, maxiter, disp)

    def _fixed_values(self, constraints: Mapping[str, float]) -> Values:
        fixed = by_name(constraints, self.param_names)
        check_domains(fixed, self._likelihood.parameters)
        if not len(Problem(self._likelihood, fixed).free):
            raise ValueError("Every parameter is fixed, so there is nothing to fit. Use filter(params).")
        return fixed

    @staticmethod
    def _searcher(starts: int | None, cov_type: str, maxiter: int, disp: bool) -> Callable[[Likelihood], Search]:
        one_of("cov_type", cov_type, inference.COV_TYPES)
        starts = None if starts is None else whole_number("starts", starts, 1, _MAX_STARTS)
        return partial(
            Search, maxiter=whole_number("maxiter", maxiter, 0), starts=starts, disp=disp not in (False, "off", None)
        )

    def _outcome(self, status: str, iterations: int, total: int, climbs: int) -> dict[str, Any]:
        """The ``mle_retvals``, and a warning if the fit did not converge."""
        if status != "converged":
            warn(f"The {self._title} fit did not converge. {_MESSAGES[status]}", ConvergenceWarning)
        counts = {"iterations": iterations, "total_iterations": total, "starts": climbs}
        return {"converged": status == "converged", "message": _MESSAGES[status], **counts}

    def _fit(
        self, fixed: Values, start_params: Params | None, starts: int | None, cov_type: str, maxiter: int, disp: bool
    ) -> ResultsWrapper:
        search, start = self._searcher(starts, cov_type, maxiter, disp)(self._likelihood), None
        if start_params is not None:
            if starts not in (None, 1):
                raise ValueError("start_params is one start. Leave out either it or starts.")
            start = self._vector(start_params)
            start[list(fixed)] = list(fixed.values())
            start = self._admissible(start)[0]
        self._require_bounded(fixed)
        peaks = search.run(fixed, start)
        if not peaks:
            given = "start_params" if start is not None else "the fixed values" if fixed else "these data"
            raise ValueError(f"With {given}, no start satisfies the constraints and gives a finite likelihood.")
        best = peaks[0]
        retvals = self._outcome(best.status, best.iterations, search.iterations, search.climbs)
        optima = np.array([[point.llf, *point.theta] for point in distinct_maxima(peaks)])
        settings = {"optimizer": "sqp", "starts": search.starts, "maxiter": search.maxiter, "cov_type": cov_type}
        settings["start_params"] = None if start is None else start.tolist()
        estimate = Estimate(best.point.theta, self.nobs, cov_type, dict(fixed), optima, retvals, settings)
        return self._fitted(replace(estimate, point=best.point))

    def _fitted(self, estimate: Estimate) -> ResultsWrapper:
        results = self._wrap(estimate)
        for sentence in results._thin_coefficients:
            warn(sentence, DataWarning)
        return results

    def _require_bounded(self, fixed: Values) -> None:
        if found := unbounded_row(self._likelihood, list(fixed)):
            raise ValueError(
                f"The likelihood is unbounded: the dummy {self.param_names[found[1]]!r} gives "
                f"{place(self._sample.index, found[0])} a variance of its own, and the mean fits that row exactly, so "
                "the variance can fall to zero. Keep the dummy in one equation, or lag it in the variance."
            )

    @explains_keywords
    def simulate(self, params: Params, nobs: int, seed: Seed = None, *, exog: Any = None, burn: int = BURN) -> Any:
        """Draw a sample from the model.

        Parameters
        ----------
        params : array, or dict or Series by name
        nobs : int
        seed : int or Generator, optional
        exog : DataFrame, optional
            Regressors, as for ``forecast``. By default, those of the model's first `nobs` rows.
        burn : int
            How many draws to discard first, so that the start is forgotten.

        Returns
        -------
        Series or DataFrame, or array if the model was given arrays
            The simulated left side, numbered from 0.
        """
        most = MAX_DRAWS // len(self._labels) ** 2
        theta, burn = self._admissible(params)[0], whole_number("burn", burn, 0, most)
        future = afresh(self._sample, whole_number("nobs", nobs, 1, most), burn, exog)
        series = self._checked_draw(theta, future, burn, np.random.default_rng(seed))
        return self._output(pd.DataFrame(series[burn:], columns=self._labels))

    def _checked_draw(self, theta: Array, future: Future, burn: int, rng: np.random.Generator) -> Array:
        with np.errstate(all="ignore"):
            series = self._draw(theta, future, len(future.regressors[0]), burn, rng)
        if not np.isfinite(series).all():
            broken = self._admissible(theta)[1]
            cause = f"break the constraint on {listed(broken)}" if broken else "are explosive, or let it turn negative"
            raise ValueError(f"The simulated variance did not stay positive and finite: these parameters {cause}.")
        return series

    @abstractmethod
    def _draw(self, theta: Array, future: Future, total: int, burn: int, rng: np.random.Generator) -> Array:
        """`total` simulated dates by series, of which the first `burn` will be discarded."""

    def _output(self, frame: pd.DataFrame) -> Any:
        """One column as a Series, and without labels if the data had none."""
        result = frame if frame.shape[1] > 1 else frame.iloc[:, 0]
        return result if self._sample.labelled else result.to_numpy(copy=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return storage.restore, (storage.model_state(self),)

    def __deepcopy__(self: M, memo: dict[int, Any]) -> M:
        return copy_attributes(self, memo)
