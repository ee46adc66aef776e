"""`Model`, the base class of all models, with the methods that fit, filter and simulate.

A subclass's constructor assembles a `Specification`: the sample, the likelihood and the options. All methods here work
on that record, and pass the arithmetic on to ``_optimize`` and ``_inference``. They all follow the same steps:

1. Check the user's arguments. For a fit, the checked arguments form an `Estimator`.
2. Obtain an `Estimate`, from the search for the maximum or from parameters that the user gave.
3. Wrap the model and the estimate in a results object.

In the code, `theta` is the vector of all parameters in the data's units, and `fixed` maps positions in that vector to
the values at which they are held.
"""

import inspect
import math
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
from lmgarch._data.future import future_for_simulation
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
from lmgarch._models.arguments import check_parameter_names
from lmgarch._models.formulas import one_formula
from lmgarch._optimize.bounds import GivenBounds, checked_bounds, widened, with_bounds
from lmgarch._optimize.derivatives import score_of, scores
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.search import first_start
from lmgarch._storage.models import copy_attributes, model_state
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.keyword_hints import ExplainsKeywords, unknown_attribute, unknown_keyword
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data, Formulas, Labelled, Params, Seed
from lmgarch.results._base import Results, restore, results_of
from lmgarch.results._wrapper import labelled

_MAX_STARTS = 10_000  # This is the largest value of the argument `starts`.
_MIN_VALUES_PER_PARAMETER = 5  # The data of all series together must have so many values for each parameter.

R = TypeVar("R", bound=Results[Likelihood], covariant=True)  # This is the class of a model's results.
M = TypeVar("M", bound="AnyModel")

# These are the texts of ``mle_retvals["message"]``, by the status with which a local optimisation ended.
_STATUS_MESSAGES = {
    "converged": "A local maximum was found.",
    "maxiter": "It ran out of iterations: raise maxiter.",
    "singular": "The variance of one date fell to zero, or its covariance matrix became singular. The likelihood has "
    "no bound there. Drop a regressor from the variance, or use EGARCH; for several series, use "
    "positive_definite='always' or a correlation model.",
    "stalled": "No step improved the likelihood, though its slope is not zero. Try more starts, or a smaller model.",
}


def mle_retvals(status: str, *, iterations: int, total_iterations: int, optimisations: int) -> dict[str, Any]:
    """Return the public ``mle_retvals`` of a fit.

    `status` and `iterations` belong to the local optimisation that gave the estimates. `total_iterations` is the sum
    over all local `optimisations`.
    """
    return {
        "converged": status == "converged",
        "message": _STATUS_MESSAGES[status],
        "iterations": iterations,
        "total_iterations": total_iterations,
        "starts": optimisations,
    }


def _statsmodels_data(sample: Sample, labels: list[str]) -> tuple[Labelled, Labelled]:
    """Return copies of the data for statsmodels' attributes ``endog`` and ``exog``, with labels if the user gave any.

    ``exog`` is None for several series, because each of them may have different regressors.
    """
    if len(sample.equations) > 1:
        columns = np.column_stack([equation.y for equation in sample.equations])
        return (pd.DataFrame(columns, sample.index, labels) if sample.labelled else columns), None
    (equation,) = sample.equations
    endog: Labelled = equation.y.copy()
    exog: Labelled = equation.x.copy() if equation.exog_names else None
    if sample.labelled:
        index = sample.index
        endog = pd.Series(endog, index, name=labels[0])
        # A constant alone reads no column of the user's data, and stays an array.
        if exog is not None and equation.design.right:
            exog = pd.DataFrame(exog, index, equation.exog_names)
    return endog, exog


def _has_constant(sample: Sample) -> bool:
    """Return whether the mean of any series has a regressor that never varies."""
    return any((np.ptp(equation.x, axis=0) == 0).any() for equation in sample.equations)


class Model(GenericLikelihoodModel, ExplainsKeywords, Specified[Likelihood], Generic[R]):
    """The base class of every lmgarch model. It extends statsmodels' ``GenericLikelihoodModel``.

    Its methods, such as `fit`, `filter` and `simulate`, work in the same way for all models. Do not create a `Model`
    directly: create one of its subclasses, such as `FIGARCH`. To change what a method does, subclass one of those.

    Attributes
    ----------
    nobs : int
        The number of observations that the model uses.
    df_model : int
        The number of free parameters.
    df_resid : int
        ``nobs - df_model``.

    Examples
    --------
    Code that uses only these methods works for any model.

    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> models = [lg.GARCH(returns["spot"]), lg.BivariateGARCH(returns, covariance="constant")]
    >>> all(isinstance(model, lg.Model) for model in models)
    True
    >>> [(model.df_model, model.fit().converged) for model in models]
    [(4, True), (9, True)]
    """

    def __init__(self, spec: Specification[Likelihood]) -> None:
        if not isinstance(spec, Specification):
            raise TypeError("Model is only the base class of the models. Create one of them, such as lmgarch.FIGARCH.")
        sample, labels, names = spec.sample, spec.labels, spec.names
        check_parameter_names(names)
        rows_needed = math.ceil(_MIN_VALUES_PER_PARAMETER * len(names) / len(labels))
        check_length(sample.nobs, rows_needed, f"{len(names)} parameters")

        endog, exog = _statsmodels_data(sample, labels)
        # statsmodels would look for a constant in `exog` alone, and would name the parameters after its columns.
        super().__init__(endog, exog, hasconst=False)
        self.k_constant = self.data.k_constant = int(_has_constant(sample))
        self.data.xnames = list(names)
        self.data.param_names = list(names)
        self.data.ynames = list(labels) if len(labels) > 1 else labels[0]

        self.nobs = sample.nobs
        self.nparams = len(names)
        # If some parameters must add up to one, as in IGARCH, one of them is not free.
        self.df_model = len(names) - 1 if spec.likelihood.unit_sum else len(names)
        self.df_resid = self.nobs - self.df_model
        # Models that are later made from this sample, or from windows of it, need not check the data again.
        self._spec = replace(spec, sample=replace(sample, checked=True))

    def initialize(self) -> None:
        """Do nothing. statsmodels counts the degrees of freedom here, but the constructor does that instead."""

    @classmethod
    def _sample_from_formula(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        """Read the sample for `from_formula`, and remove from `options` those that concern the data.

        `scope` holds the caller's variables, which a formula may name. The options that remain go to the constructor.
        """
        return read_formulas([one_formula(formula)], data, subset, options.pop("missing", "raise"), scope)

    @classmethod
    def _check_formula_options(cls, options: Mapping[str, Any]) -> None:
        """Refuse any keyword of `from_formula` that the constructor does not have, and ``trend``."""
        parameters = inspect.signature(cls).parameters.values()
        allowed = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "trend"]
        for name in options:
            if name == "trend":
                raise TypeError("trend is for arrays. A formula has an intercept unless it says '- 1'.")
            if name not in allowed:
                raise unknown_keyword(f"{cls.__name__}.from_formula", name, allowed)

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
            Such as ``"r ~ lag(r, 1) + C(weekday)"``. ``lag(x, k)`` is built in. The first rows, for which a lag
            is not available, are left out. A formula runs as Python code.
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
            A model of this class, ready to fit.

        Examples
        --------
        >>> import lmgarch as lg
        >>> returns = lg.datasets.simulated_market().returns
        >>> lg.FIGARCH.from_formula("spot ~ lag(spot, 1)", returns, dist="t").param_names
        ['Intercept', 'lag(spot, 1)', 'omega', 'd', 'phi.L1', 'beta.L1', 'nu']

        ``lmgarch.formula.api`` has this method under each model's lower-case name.

        >>> import lmgarch.formula.api as lmf
        >>> lmf.garch("spot ~ 1", returns, subset=slice("2005", "2006")).nobs
        520
        """
        cls._check_formula_options(options)
        # With reference=1, an `eval_env` of 0 means the frame that called this method.
        scope = EvalEnvironment.capture(eval_env, reference=1).namespace
        sample = cls._sample_from_formula(formula, data, subset, scope, options)
        constructor: Callable[..., M] = cls
        return constructor(sample, **options)

    @property
    def formula(self) -> str | dict[str, str]:
        """The formula of the mean, or for several series a dict of formulas by label.

        As in statsmodels, a model that was made from arrays does not have this attribute.
        """
        # The design of a model from arrays has no formula, so this raises the AttributeError.
        formulas = [getattr(equation.design, "formula") for equation in self._spec.sample.equations]  # noqa: B009
        return formulas[0] if len(formulas) == 1 else dict(zip(self._spec.labels, formulas, strict=True))

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in the order of every parameter array."""
        return list(self._spec.names)

    @property
    def start_params(self) -> Array:
        """The first set of starting values that `fit` tries, in the data's units."""
        return first_start(self._spec.likelihood)

    def _as_theta(self, params: Params) -> Array:
        """Return a new array of the parameters, which the user gave as an array or by name."""
        return as_vector(params, self._spec.names)

    def loglikeobs(self, params: Params) -> Array:
        """Return each observation's log likelihood. It is minus infinity where the variance is not positive."""
        return self._spec.loglikeobs(self._as_theta(params))

    def loglike(self, params: Params) -> float:
        """Return the log likelihood of the whole sample."""
        return float(self.loglikeobs(params).sum())

    def score(self, params: Params) -> Array:
        """Return the analytic gradient of `loglike`."""
        return score_of(self._spec.likelihood, self._as_theta(params))

    def score_obs(self, params: Params) -> Array:
        """Return the analytic gradient of `loglikeobs`, with a row for each observation."""
        return scores(self._spec.likelihood, self._as_theta(params)).T

    def hessian(self, params: Params) -> Array:
        """Return the second derivatives of `loglike`, computed by central differences of `score`."""
        theta = self._as_theta(params)
        self._spec.require_defined(theta)
        return full_hessian(Neighbourhood(self._spec.likelihood, theta, {}))

    def information(self, params: Params) -> Array:
        """Return the observed information matrix, which is minus `hessian`."""
        return -self.hessian(params)

    def predict(self, params: Params, exog: Data = None) -> Labelled:
        """Return the conditional mean at the given parameters. See the results' ``predict``."""
        return self.filter(params).predict(exog)

    def expandparams(self, params: Params) -> Array:
        """Return the parameters unchanged, as an array.

        statsmodels uses this method and `reduceparams` to add and remove parameters that a model holds fixed. These
        models hold none fixed themselves. To fix some for one fit, use `fit_constrained`.
        """
        return self._as_theta(params)

    reduceparams = expandparams

    if not TYPE_CHECKING:  # A type checker that saw this method would accept any misspelt attribute.

        def __getattr__(self, name: str) -> object:
            """Raise an AttributeError that says what to use instead of a name from statsmodels or arch."""
            if hasattr(type(self), name):
                # Python also comes here when a property raises AttributeError. Run it again, to pass on its message.
                return object.__getattribute__(self, name)
            raise unknown_attribute(type(self).__name__, name)

    def _results(self, estimate: Estimate) -> R:
        """Return the results object for an estimate, with pandas labels if the data had them."""
        return cast(R, labelled(results_of(self, estimate)))

    def filter(self, params: Params, *, cov_type: str = "robust", cov_kwds: Mapping[str, int] | None = None) -> R:
        """Return the results at the given parameters, without fitting.

        Parameters
        ----------
        params : array, or dict or Series by name
            In the data's units. An array is in the order of `param_names`.
        cov_type, cov_kwds
            As in `fit`.

        Returns
        -------
        results
            The same kind of results as from `fit`, but ``converged`` is False.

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
        cov_choice = checked_cov_type(cov_type, cov_kwds, self.nobs)
        return self._results(Estimate(theta, self.nobs, cov_choice.name, maxlags=cov_choice.maxlags))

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
            Starting values. If they are given, there is one local optimisation from them, and no other search.
        starts : int, optional
            How many sets of starting values to try, from a fixed sequence. Unless it is 1, the default search follows:
            local optimisations from the other promising regions of the likelihood, and from the maxima of nested
            models.
        cov_type : {"robust", "hac", "hessian", "opg"}
            How to estimate the covariance of the estimates. "robust" is the quasi-likelihood sandwich, and "hac" adds
            Newey and West's allowance for serial correlation in the scores. "hessian" is the inverse Hessian, and
            "opg" uses the outer product of the scores.
        cov_kwds : dict, optional
            For "hac", as in ``{"maxlags": 20}``: lag j of the scores has the weight ``1 - j / (maxlags + 1)``.
            By default maxlags is ``1.2 nobs^(1/3)``, rounded down, as in R's rugarch.
        maxiter : int
            The largest number of iterations in each local optimisation.
        disp : bool
            Print a line for each local optimisation.
        bounds : dict, optional
            Other ranges for the search, as in ``{"delta": (0.1, 8)}``. By default ``delta`` runs from 0.5 to 4,
            HYGARCH's ``amplitude`` from 0 to 20, and ``nu`` from 2.01 for the t, or from 0.2 to 50 for the GED. None
            at one end keeps that default. If `start_params` has a delta outside its default, the range is 0.1 to 8.

        Returns
        -------
        results
            The results at the highest maximum found. The other local maxima are in ``optima``.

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
        estimator = self._checked_estimator({}, start_params, starts, maxiter, bounds)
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
            The values of the fixed parameters by name, as in ``{"delta": 2.0}``.
        start_params, starts, cov_type, cov_kwds, maxiter, disp, bounds
            As in `fit`.

        Returns
        -------
        results
            They list all parameters. The fixed ones have no standard error, and the information criteria do not count
            them.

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
            # The user need not give starting values for the fixed parameters.
            start_params = {**constraints, **start_params}
        estimator = self._checked_estimator(fixed, start_params, starts, maxiter, bounds)
        return self._fit(estimator, fixed, checked_cov_type(cov_type, cov_kwds, self.nobs), disp)

    def _checked_estimator(
        self, fixed: Values, start_params: Params | None, starts: int | None, maxiter: int, bounds: GivenBounds | None
    ) -> Estimator:
        """Check the arguments of `fit` that steer the search, and return them as an `Estimator`."""
        parameters = self._spec.likelihood.parameters
        if starts is not None:
            starts = whole_number("starts", starts, 1, _MAX_STARTS)
        estimator = Estimator(
            starts=starts, maxiter=whole_number("maxiter", maxiter, 0), bounds=checked_bounds(bounds, parameters)
        )
        if start_params is None:
            return estimator
        if starts not in (None, 1):
            raise ValueError("start_params is one set of starting values. Leave out either it or starts.")
        theta = self._as_theta(start_params)
        theta[list(fixed)] = list(fixed.values())
        theta, _ = self._spec.admissible(theta)
        # The range of the search must include the starting values.
        return replace(estimator, start_params=theta, bounds=widened(estimator.bounds, parameters, [theta]))

    def _estimate(self, estimator: Estimator, fixed: Values, cov_choice: CovType, disp: bool) -> Estimate:
        """Search for the highest maximum of the likelihood. Unlike `_fit`, this gives no warnings about the outcome."""
        self._spec.require_bounded(fixed)
        search = estimator.search(with_bounds(self._spec.likelihood, estimator.bounds), disp)
        maxima = search.run(fixed, estimator.start_params)
        if not maxima:
            if estimator.start_params is not None:
                cause = "start_params"
            elif fixed:
                cause = "the fixed values"
            else:
                cause = "these data"
            raise ValueError(f"With {cause}, no starting values satisfy the constraints and give a finite likelihood.")
        best = maxima[0]
        reported = [maximum for maximum in maxima if maximum is best or maximum.status == "converged"]
        return Estimate(
            params=best.point.theta,
            nobs=self.nobs,
            cov_type=cov_choice.name,
            fixed=dict(fixed),
            optima=np.array([[maximum.point.llf, *maximum.point.theta] for maximum in reported]),
            retvals=mle_retvals(
                best.status,
                iterations=best.iterations,
                total_iterations=search.iterations,
                optimisations=search.local_optimizations,
            ),
            settings=estimator.settings | cov_choice.settings,
            point=best.point,
            maxlags=cov_choice.maxlags,
        )

    def _fit(self, estimator: Estimator, fixed: Values, cov_choice: CovType, disp: bool) -> R:
        """Estimate the model and return its results, with a warning for each reason not to trust them."""
        # Users of the arch package write disp="off", which would otherwise count as true.
        prints_progress = disp not in (False, "off", None)
        estimate = self._estimate(estimator, fixed, cov_choice, prints_progress)
        if not estimate.retvals["converged"]:
            warn(f"The {self._spec.title} fit did not converge. {estimate.retvals['message']}", ConvergenceWarning)
        results = self._results(estimate)
        warn_of_faults(fit_of(results))
        return results

    def simulate(
        self, params: Params, nobs: int, seed: Seed = None, *, exog: Data = None, burn: int = BURN
    ) -> Labelled:
        """Draw a sample from the model.

        Parameters
        ----------
        params : array, or dict or Series by name
            The parameters, in the data's units.
        nobs : int
            The length of the simulated sample.
        seed : int or Generator, optional
            The same seed gives the same sample.
        exog : DataFrame, optional
            Regressors, as for ``forecast``. By default, the first `nobs` rows of the model's own regressors.
        burn : int
            How many draws to discard first, so that the sample does not depend on the initial values.

        Returns
        -------
        Series or DataFrame, or array if the model was given arrays
            The simulated series, with rows numbered from 0. If the model has a realised measure, that is the second
            column.

        Examples
        --------
        The model's own data give only its form and labels.

        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> draws = lg.GARCH(r).simulate({"const": 0.0, "omega": 0.4, "alpha.L1": 0.1, "beta.L1": 0.8}, 5000, seed=1)
        >>> draws.shape, round(float(draws.std()), 1)
        ((5000,), 2.0)
        """
        spec = self._spec
        # Each date has a covariance matrix, so the memory needed grows with the square of the number of series.
        max_rows = MAX_DRAWS // len(spec.labels) ** 2
        theta, _ = spec.admissible(params)
        burn = whole_number("burn", burn, 0, max_rows)
        nobs = whole_number("nobs", nobs, 1, max_rows)
        regressors = future_for_simulation(spec.sample, nobs, burn, exog)
        series = draw(spec, theta, regressors, burn, np.random.default_rng(seed))
        names = [equation.name for equation in spec.sample.generated]
        return spec.output(pd.DataFrame(series[burn:], columns=names))

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the model in the saved form of ``_storage``, because patsy's designs cannot be pickled."""
        return restore, (model_state(self),)

    def __deepcopy__(self: M, memo: dict[int, object]) -> M:
        """Copy the attributes directly. By default Python would use `__reduce__`, which loses a formula's functions."""
        return copy_attributes(self, memo)


AnyModel = Model[Results[Likelihood]]  # This annotates a model whose class of results does not matter.
