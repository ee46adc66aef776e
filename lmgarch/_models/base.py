"""What every model class offers."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np
import pandas as pd
from patsy import EvalEnvironment
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from lmgarch._components.parameters import Values
from lmgarch._data.checks import check_length
from lmgarch._data.future import afresh
from lmgarch._data.readers import read_formulas
from lmgarch._data.sample import Sample
from lmgarch._inference.assessment import warn_of_faults
from lmgarch._inference.cov_type import CovType, checked_cov_type
from lmgarch._inference.hessian import full_hessian
from lmgarch._inference.neighbourhood import Neighbourhood
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.given_values import as_vector
from lmgarch._inference.records.specification import Specification, Specified
from lmgarch._inference.simulation import draw
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.simulation import BURN, MAX_DRAWS
from lmgarch._models.arguments import check_names, one_formula
from lmgarch._optimize.bounds import GivenBounds, checked_bounds, widened, with_bounds
from lmgarch._optimize.derivatives import score_of, scores
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.search import first_start
from lmgarch._storage.models import copy_attributes, model_state
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.keyword_hints import ExplainsKeywords, unknown_keyword, unknown_member
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data, Formulas, Labelled, Params, Seed
from lmgarch.results._base import Results, restore, results_of
from lmgarch.results._wrapper import labelled

_MAX_STARTS = 10_000

R = TypeVar("R", bound=Results[Likelihood], covariant=True)
M = TypeVar("M", bound="AnyModel")

_MESSAGES = {
    "converged": "A local maximum was found.",
    "maxiter": "It ran out of iterations: raise maxiter.",
    "singular": "The variance of one date fell to zero, or its covariance matrix became singular. The likelihood has "
    "no bound there. Drop a regressor from the variance, or use EGARCH; for several series, use "
    "positive_definite='always' or a correlation model.",
    "stalled": "No step improved the likelihood, though its slope is not zero. Try more starts, or a smaller model.",
}


class Model(GenericLikelihoodModel, ExplainsKeywords, Specified[Likelihood], Generic[R]):
    """The members of every model. R is the class of its results."""

    def __init__(self, spec: Specification[Likelihood]) -> None:
        sample, labels, names = spec.sample, spec.labels, spec.names
        check_names(names)
        count = len(sample.equations)
        check_length(sample.nobs, -(-5 * len(names) // count), f"{len(names)} parameters")
        endog: Labelled = (
            np.column_stack([item.y for item in sample.equations]) if count > 1 else sample.equations[0].y.copy()
        )
        first = sample.equations[0]
        exog: Labelled = first.x.copy() if count == 1 and first.exog_names else None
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
        self.df_model = len(names) - bool(spec.likelihood.unit_sum)
        self.df_resid = self.nobs - self.df_model
        self._spec = replace(spec, sample=replace(sample, checked=True))

    def initialize(self) -> None:
        """Nothing to do: the constructor has counted the degrees of freedom."""

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        return read_formulas([one_formula(formula)], data, subset, options.pop("missing", "raise"), scope)

    @classmethod
    def from_formula(
        cls: type[M],
        formula: Formulas,
        data: Data,
        subset: Data = None,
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

        Returns
        -------
        model
            Of this class, ready to fit.

        Examples
        --------
        >>> import lmgarch as lg
        >>> returns = lg.datasets.simulated_market().returns
        >>> lg.FIGARCH.from_formula("spot ~ lag(spot, 1)", returns, dist="t").param_names
        ['Intercept', 'lag(spot, 1)', 'omega', 'd', 'phi.L1', 'beta.L1', 'nu']

        ``lmgarch.formula.api`` has the same under each model's lower-case name.

        >>> import lmgarch.formula.api as lmf
        >>> lmf.garch("spot ~ 1", returns, subset=slice("2005", "2006")).nobs
        520
        """
        known = [name for name, item in inspect.signature(cls).parameters.items() if item.kind is item.KEYWORD_ONLY]
        for name in options:
            if name == "trend":
                raise TypeError("trend is for arrays. A formula has an intercept unless it says '- 1'.")
            if name not in known:
                raise unknown_keyword(f"{cls.__name__}.from_formula", name, (item for item in known if item != "trend"))
        scope = EvalEnvironment.capture(eval_env, reference=1).namespace
        build: Callable[..., M] = cls
        return build(cls._read(formula, data, subset, scope, options), **options)

    @property
    def formula(self) -> str | dict[str, str]:
        """The formula, or several by label. Models made from arrays have none."""
        formulas = [getattr(design, "formula") for design in self._spec.sample.designs[: len(self._spec.labels)]]  # noqa: B009
        return formulas[0] if len(formulas) == 1 else dict(zip(self._spec.labels, formulas, strict=True))

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in the order of every parameter array."""
        return list(self._spec.names)

    @property
    def start_params(self) -> Array:
        """The first of the fixed starts, in the data's units."""
        return first_start(self._spec.likelihood)

    def _vector(self, params: Params) -> Array:
        return as_vector(params, self._spec.names)

    def loglikeobs(self, params: Params) -> Array:
        """Each observation's log likelihood. It is minus infinity where the variance is not positive."""
        return self._spec.loglikeobs(self._vector(params))

    def loglike(self, params: Params) -> float:
        """The log likelihood."""
        return float(self.loglikeobs(params).sum())

    def score(self, params: Params) -> Array:
        """The analytic gradient of `loglike`."""
        return score_of(self._spec.likelihood, self._vector(params))

    def score_obs(self, params: Params) -> Array:
        """The analytic gradient of `loglikeobs`: a row per observation."""
        return scores(self._spec.likelihood, self._vector(params)).T

    def hessian(self, params: Params) -> Array:
        """The second derivatives of `loglike`, by central differences of `score`."""
        theta = self._vector(params)
        self._spec.require_defined(theta)
        return full_hessian(Neighbourhood(self._spec.likelihood, theta, {}))

    def information(self, params: Params) -> Array:
        """The observed information, which is minus `hessian`."""
        return -self.hessian(params)

    def predict(self, params: Params, exog: Data = None) -> Labelled:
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

    def _wrap(self, estimate: Estimate) -> R:
        return cast(R, labelled(results_of(self, estimate)))

    def filter(self, params: Params, *, cov_type: str = "robust", cov_kwds: Mapping[str, int] | None = None) -> R:
        """Results at the given parameters, without fitting.

        Parameters
        ----------
        params : array, or dict or Series by name
            In the data's units. An array is in the order of `param_names`.
        cov_type, cov_kwds
            As in `fit`.

        Returns
        -------
        results
            As from `fit`, but ``converged`` is False.

        Examples
        --------
        An exponentially weighted variance with a decay of 0.94:

        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> res = lg.IGARCH(r, trend="n").filter({"omega": 0.0, "alpha.L1": 0.06, "beta.L1": 0.94})
        >>> round(float(res.conditional_volatility.iloc[-1]), 2)
        0.61
        """
        theta = self._spec.given_values(params)
        cov = checked_cov_type(cov_type, cov_kwds, self.nobs)
        return self._wrap(Estimate(theta, self.nobs, cov.name, maxlags=cov.maxlags))

    def fit(
        self,
        start_params: Params | None = None,
        *,
        starts: int | None = None,
        cov_type: str = "robust",
        cov_kwds: Mapping[str, int] | None = None,
        maxiter: int = 500,
        disp: bool = False,
        bounds: GivenBounds | None = None,
    ) -> R:
        """Maximise the likelihood under the model's constraints.

        Parameters
        ----------
        start_params : array, or dict or Series by name, optional
            Climb from this point alone.
        starts : int, optional
            How many of a fixed sequence of starts to climb from. Unless it is 1, the default search follows:
            a climb from each other basin of the likelihood, and from the maxima of nested models.
        cov_type : {"robust", "hac", "hessian", "opg"}
            The quasi-likelihood sandwich; the same with Newey and West's allowance for serial correlation in the
            scores; the inverse Hessian; or the outer product of the scores.
        cov_kwds : dict, optional
            For "hac", as in ``{"maxlags": 20}``: lag j of the scores has the weight ``1 - j / (maxlags + 1)``.
            By default maxlags is ``1.2 nobs^(1/3)``, rounded down, as in R's rugarch.
        maxiter : int
            The most iterations from each start.
        disp : bool
            Print a line for each start.
        bounds : dict, optional
            Other ranges for the search, as in ``{"delta": (0.1, 8)}``. By default ``delta`` runs from 0.5 to 4,
            HYGARCH's ``amplitude`` from 0 to 20, and ``nu`` from 2.01 for the t, or from 0.2 to 50 for the GED. None
            at one end keeps that default. If `start_params` has a delta outside its default, the range is 0.1 to 8.

        Returns
        -------
        results
            At the highest maximum found. The others are in ``optima``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> res = lg.GARCH(r).fit()
        >>> res.converged
        True
        >>> res.params[["alpha.L1", "beta.L1"]].round(1).to_dict()
        {'alpha.L1': 0.1, 'beta.L1': 0.8}
        """
        estimator = self._estimator({}, start_params, starts, maxiter, bounds)
        return self._fit(estimator, {}, checked_cov_type(cov_type, cov_kwds, self.nobs), disp)

    def fit_constrained(
        self,
        constraints: Mapping[str, float],
        start_params: Params | None = None,
        *,
        starts: int | None = None,
        cov_type: str = "robust",
        cov_kwds: Mapping[str, int] | None = None,
        maxiter: int = 500,
        disp: bool = False,
        bounds: GivenBounds | None = None,
    ) -> R:
        """Fit with some parameters fixed.

        Parameters
        ----------
        constraints : dict
            Their values by name, as in ``{"delta": 2.0}``.
        start_params, starts, cov_type, cov_kwds, maxiter, disp, bounds
            As in `fit`.

        Returns
        -------
        results
            With all parameters. The fixed ones have no standard error, and the criteria do not count them.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> res = lg.APARCH(r).fit_constrained({"delta": 2.0})
        >>> res.fixed_params, res.df_model
        (['delta'], 5)
        """
        fixed = self._spec.fixed_values(constraints)
        if isinstance(start_params, Mapping):
            start_params = {**constraints, **start_params}
        estimator = self._estimator(fixed, start_params, starts, maxiter, bounds)
        return self._fit(estimator, fixed, checked_cov_type(cov_type, cov_kwds, self.nobs), disp)

    def _estimator(
        self, fixed: Values, start_params: Params | None, starts: int | None, maxiter: int, bounds: GivenBounds | None
    ) -> Estimator:
        """The arguments of `fit`, checked."""
        parameters = self._spec.likelihood.parameters
        starts = None if starts is None else whole_number("starts", starts, 1, _MAX_STARTS)
        estimator = Estimator(None, starts, whole_number("maxiter", maxiter, 0), checked_bounds(bounds, parameters))
        if start_params is None:
            return estimator
        if starts not in (None, 1):
            raise ValueError("start_params is one start. Leave out either it or starts.")
        start = self._vector(start_params)
        start[list(fixed)] = list(fixed.values())
        start = self._spec.admissible(start)[0]
        return replace(estimator, start_params=start, bounds=widened(estimator.bounds, parameters, [start]))

    @staticmethod
    def _outcome(status: str, iterations: int, total: int, climbs: int) -> dict[str, Any]:
        """The ``mle_retvals``."""
        counts = {"iterations": iterations, "total_iterations": total, "starts": climbs}
        return {"converged": status == "converged", "message": _MESSAGES[status], **counts}

    def _estimate(self, estimator: Estimator, fixed: Values, cov: CovType, disp: bool) -> Estimate:
        self._spec.require_bounded(fixed)
        search = estimator.search(with_bounds(self._spec.likelihood, estimator.bounds), disp)
        maxima = search.run(fixed, estimator.start_params)
        if not maxima:
            given = "the fixed values" if fixed else "these data"
            given = given if estimator.start_params is None else "start_params"
            raise ValueError(f"With {given}, no start satisfies the constraints and gives a finite likelihood.")
        best = maxima[0]
        retvals = self._outcome(best.status, best.iterations, search.iterations, search.climbs)
        optima = np.array(
            [[item.point.llf, *item.point.theta] for item in maxima if item is best or item.status == "converged"]
        )
        settings = estimator.settings | cov.settings
        estimate = Estimate(best.point.theta, self.nobs, cov.name, dict(fixed), optima, retvals, settings)
        return replace(estimate, point=best.point, maxlags=cov.maxlags)

    def _fit(self, estimator: Estimator, fixed: Values, cov: CovType, disp: bool) -> R:
        """The results, and a warning for each reason not to use them."""
        estimate = self._estimate(estimator, fixed, cov, disp not in (False, "off", None))
        if not estimate.retvals["converged"]:
            warn(f"The {self._spec.title} fit did not converge. {estimate.retvals['message']}", ConvergenceWarning)
        results = self._wrap(estimate)
        warn_of_faults(fit_of(results))
        return results

    def simulate(
        self, params: Params, nobs: int, seed: Seed = None, *, exog: Data = None, burn: int = BURN
    ) -> Labelled:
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
            The simulated left side, numbered from 0. A realised measure is its second column.

        Examples
        --------
        The model's own data give only its form and labels.

        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> draws = lg.GARCH(r).simulate({"const": 0.0, "omega": 0.4, "alpha.L1": 0.1, "beta.L1": 0.8}, 5000, seed=1)
        >>> draws.shape, round(float(draws.std()), 1)
        ((5000,), 2.0)
        """
        most = MAX_DRAWS // len(self._spec.labels) ** 2
        theta, burn = self._spec.admissible(params)[0], whole_number("burn", burn, 0, most)
        future = afresh(self._spec.sample, whole_number("nobs", nobs, 1, most), burn, exog)
        series = draw(self._spec, theta, future, burn, np.random.default_rng(seed))
        return self._spec.output(
            pd.DataFrame(series[burn:], columns=[item.name for item in self._spec.sample.generated])
        )

    def __reduce__(self) -> tuple[object, ...]:
        return restore, (model_state(self),)

    def __deepcopy__(self: M, memo: dict[int, object]) -> M:
        return copy_attributes(self, memo)


AnyModel = Model[Results[Likelihood]]
