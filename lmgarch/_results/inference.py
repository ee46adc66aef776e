"""The part of every results class that concerns the parameters."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from patsy import DesignInfo
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults
from statsmodels.tools.sm_exceptions import HessianInversionWarning

from lmgarch._data.dates import place
from lmgarch._data.design import FormulaDesign
from lmgarch._estimation.inference import Covariance, Local, tame_scores
from lmgarch._estimation.leverage import mean_supports, variance_support
from lmgarch._messages import listed, warn
from lmgarch._results.estimate import Estimate
from lmgarch._stats.nyblom import nyblom
from lmgarch._stats.residuals import table
from lmgarch._typing import Array

if TYPE_CHECKING:
    from lmgarch._models.base import Model


class Inference(LikelihoodModelResults):
    """The estimates and their tests, beside statsmodels' own ``params``, ``bse``, ``llf`` and the rest."""

    model: "Model"

    def __init__(self, model: "Model", estimate: Estimate) -> None:
        super().__init__(model, estimate.params.copy())
        self._estimate = estimate
        self.cov_type = estimate.cov_type
        self.nobs = model._sample.nobs
        summed = set(model._likelihood.unit_sum) - estimate.fixed.keys()
        self.df_model = len(estimate.params) - len(estimate.fixed) - bool(summed)
        self.df_resid = self.nobs - self.df_model
        self.mle_retvals = {"converged": False, **estimate.retvals}
        self.mle_settings = {"optimizer": None, **estimate.settings}

    @property
    def converged(self) -> bool:
        """Whether a fit ended at a local maximum. It is False for parameters that were given."""
        return self.mle_retvals["converged"]

    @property
    def fixed_params(self) -> list[str]:
        """The names of the parameters that ``fit_constrained`` held."""
        return [self.model.param_names[at] for at in sorted(self._estimate.fixed)]

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct local maxima found, best first: ``llf`` and the parameters."""
        columns = ["llf", *self.model.param_names]
        return pd.DataFrame(self._estimate.optima.reshape(-1, len(columns)), columns=columns, copy=True)

    @cached_property
    def _local(self) -> Local:
        return Local(self.model._likelihood, self._estimate.params, self._estimate.fixed, self._estimate.point)

    @property
    def active_constraints(self) -> list[str]:
        """The names of the constraints that bind. A bound on one parameter has that parameter's name."""
        known = self._estimate.active
        return list(self._local.active_constraints if known is None else known)

    @cached_property
    def _covariance(self) -> Covariance:
        return self._estimate.covariance or self._local.covariance(self.cov_type)

    @cached_property
    def cov_params_default(self) -> Array:
        if self._covariance.unidentified:
            warn(
                f"There are no standard errors for {listed(self._covariance.unidentified)}: the likelihood is "
                "flat, or not at a maximum, in them. A smaller model may suit these data.",
                HessianInversionWarning,
            )
        return self._covariance.matrix.copy()

    @cached_property
    def _thin_coefficients(self) -> list[str]:
        """A sentence on each group of coefficients that rests on a few observations."""
        likelihood, names, fixed = self.model._likelihood, self.model.param_names, list(self._estimate.fixed)
        rough = "Its standard error comes from the fitted variance there, and its test is rough."
        found = [(item, rough) for item in mean_supports(likelihood, self._estimate.params, fixed)]
        if dummies := variance_support(likelihood, fixed):
            found.append((dummies, "That is too few for a standard error."))
        return [
            f"The coefficient of {listed(names[at] for at in item.coefficients)} rests on {len(item.rows)} "
            f"observation{'s' * (len(item.rows) > 1)}, from {place(self.model._sample.index, item.rows[0])}. {effect}"
            for item, effect in found
        ]

    def _settled(self) -> Estimate:
        """The estimate with nothing left to compute from its own sample."""
        return replace(self._estimate, active=self.active_constraints, covariance=self._covariance, point=None)

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, scale: Any = None, cov_p: Any = None, other: Any = None
    ) -> Any:
        """The covariance of the estimates, or of the combinations of them in the rows of `r_matrix`.

        Entries that involve a fixed parameter, or one on a bound, are NaN.
        """
        if r_matrix is None or cov_p is not None:
            return super().cov_params(r_matrix, column, scale, cov_p, other)
        unknown = np.isnan(self.cov_params_default.diagonal())
        result = super().cov_params(r_matrix, column, scale, np.nan_to_num(self.cov_params_default), other)
        left, right = (
            (np.asarray(side)[..., unknown] != 0) for side in (r_matrix, r_matrix if other is None else other)
        )
        return np.where(np.logical_or.outer(left.any(axis=-1), right.any(axis=-1)), np.nan, result)[()]

    def _restriction(self, r_matrix: Any, cov_p: Any) -> tuple[Array, Array]:
        restriction = DesignInfo(self.model.param_names).linear_constraint(r_matrix)
        if cov_p is None:
            lacking = np.isnan(self.cov_params_default.diagonal()) & restriction.coefs.any(axis=0)
            if lacking.any():
                raise ValueError(
                    f"{listed(np.array(self.model.param_names)[lacking].tolist())} cannot be tested this way: a "
                    "parameter that is fixed, on a bound or unidentified has no standard error. Use compare_lr_test."
                )
        return restriction.coefs, restriction.constants

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test each linear restriction alone, as in ``"d = 0"``. The arguments are those of statsmodels."""
        return super().t_test(self._restriction(r_matrix, cov_p), cov_p=cov_p, use_t=use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> Any:
        """Test linear restrictions jointly, as in ``"gamma = 0, delta = 2"``, with statsmodels' arguments."""
        rows, values = self._restriction(r_matrix, cov_p)
        if invcov is None:
            # Parameters in small units would otherwise be lost in the pseudo-inverse.
            sizes = np.sqrt(self.cov_params(rows, cov_p=cov_p).diagonal())[:, None]
            rows, values = (part / np.where(sizes > 0, sizes, 1.0) for part in (rows, values))
        return super().wald_test(
            (rows, values), cov_p=cov_p, invcov=invcov, use_f=use_f, df_constraints=df_constraints, scalar=scalar
        )

    def _terms(self) -> dict[str, list[int]]:
        """The positions of the parameters by term: those of one formula term together, and each other alone."""
        names, grouped = self.model.param_names, dict[str, str]()
        for equation in self.model._sample.equations:
            prefix = f"{equation.name}." if len(self.model._labels) > 1 else ""
            if isinstance(equation.design, FormulaDesign):
                for term, columns in equation.design.infos[1].term_name_slices.items():
                    grouped |= {prefix + name: prefix + term for name in equation.exog_names[columns]}
        terms: dict[str, list[int]] = {}
        for at, name in enumerate(names):
            terms.setdefault(grouped.get(name, name), []).append(at)
        return terms

    def wald_test_terms(
        self, skip_single: bool = False, extra_constraints: Any = None, combine_terms: Any = None, scalar: bool = True
    ) -> WaldTestResults:
        """A joint test for each term of the formulas, and for each other parameter that has a standard error."""
        names, known = self.model.param_names, np.isfinite(self.bse)
        groups = {term: rows for term, rows in self._terms().items() if len(rows) > 1 or not skip_single}
        groups |= {part: [at for at, name in enumerate(names) if part in name] for part in combine_terms or ()}
        tests = [(term, np.eye(len(names))[rows]) for term, rows in groups.items() if known[rows].all()]
        found = {term: self.wald_test(rows) for term, rows in [*tests, *(extra_constraints or ())]}
        rows = [(float(test.statistic), float(test.pvalue), int(test.df_denom)) for test in found.values()]
        return WaldTestResults(
            None, "chi2", None, table=pd.DataFrame(rows, list(found), ["statistic", "pvalue", "df_constraint"])
        )

    def t_test_pairwise(
        self, term_name: str, method: Any = "hs", alpha: float = 0.05, factor_labels: Any = None
    ) -> Any:
        """Compare the levels of a categorical term in a one-series formula. The arguments are those of statsmodels."""
        design, *others = (equation.design for equation in self.model._sample.equations)
        if others or not isinstance(design, FormulaDesign):
            raise ValueError("t_test_pairwise needs a model of one series, made from a formula. Use t_test.")
        self.model.data.design_info = self.model.data.model_spec = design.infos[1]  # its names in 0.14 and 0.15
        try:
            return super().t_test_pairwise(term_name, method=method, alpha=alpha, factor_labels=factor_labels)
        finally:  # they can be neither copied nor saved
            del self.model.data.design_info, self.model.data.model_spec

    @cached_property
    def llf(self) -> float:
        return self.model.loglike(self._estimate.params)

    @property
    def aic(self) -> float:
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        return float(-2 * self.llf + np.log(self.nobs) * self.df_model)

    @property
    def hqic(self) -> float:
        return float(-2 * self.llf + 2 * np.log(np.log(self.nobs)) * self.df_model)

    def info_criteria(self) -> pd.Series:
        """The Akaike, Schwarz, Shibata and Hannan-Quinn criteria, per observation."""
        shibata = -2 * self.llf + self.nobs * np.log1p(2 * self.df_model / self.nobs)
        return pd.Series({"aic": self.aic, "bic": self.bic, "shibata": shibata, "hqic": self.hqic}) / self.nobs

    def test_nyblom(self) -> pd.DataFrame:
        """Nyblom's test that each parameter, and then all ``joint``, stay constant over the sample.

        Where a constraint binds, the scores do not sum to zero, so they are centred first, and the joint
        test covers the directions that stay free. Fixed parameters are NaN.
        """
        rows = tame_scores(self.model._likelihood, self._estimate.params)
        if self._estimate.fitted and (self.active_constraints or self._estimate.two_step):
            rows -= rows[:, : self._estimate.nobs].mean(axis=1, keepdims=True)
        rows[list(self._estimate.fixed)] = 0.0
        tests = {name: nyblom(row[None]) for name, row in zip(self.model.param_names, rows, strict=True)}
        return table({**tests, "joint": nyblom(self._local.directions.T @ rows)})

    def _same_data(self, other: "Inference") -> bool:
        mine, theirs = (sorted(item.y.tobytes() for item in fit.model._sample.equations) for fit in (self, other))
        return mine == theirs

    def _differs_by_its_start(self, restricted: "Inference") -> bool:
        """Whether `restricted` is this model at d = 0, and does better only by starting its recursion otherwise."""
        theirs = dict(zip(restricted.model.param_names, restricted._estimate.params, strict=True))
        names = self.model.param_names
        for name in [name for name in theirs if name not in names and name.replace("alpha.", "phi.") in names]:
            theirs[name.replace("alpha.", "phi.")] = theirs.pop(name) + theirs.get(name.replace("alpha.", "beta."), 0.0)
        if not theirs.keys() <= set(names):
            return False
        plain = {at: value for case in self.model._likelihood.special_cases() for at, value in case.values.items()}
        llf = self.model.loglike([theirs.get(name, plain.get(at, 0.0)) for at, name in enumerate(names)])
        return abs(llf - restricted.llf) < 0.01 * self.nobs and llf < self.llf + 1e-3

    def compare_lr_test(self, restricted: Any) -> tuple[float, float, int]:
        """The likelihood ratio test of a model that this one nests, fitted to the same observations.

        Returns the statistic, its chi-square p-value and the degrees of freedom. The p-value takes the
        distribution to be right, and is conservative for a restriction on a bound, such as ``d = 0``.
        FIGARCH starts its recursion otherwise than GARCH, so there the statistic may be slightly negative.
        """
        if not self._same_data(restricted):
            raise ValueError(
                f"The two fits are of different data ({self.nobs:,} and {restricted.nobs:,} observations), so their "
                "likelihoods cannot be compared. Lags cost the first rows: use subset= to give both the same ones."
            )
        df = self.df_model - restricted.df_model
        if df <= 0:
            raise ValueError(
                f"The restricted model has {restricted.df_model} free parameters, and this one {self.df_model}. "
                "Call compare_lr_test on the larger model."
            )
        if self._estimate.two_step or restricted._estimate.two_step:
            warn("A two-step likelihood is not a maximum, so this p-value is only a guide. Fit with method='joint'.")
        statistic = 2 * (self.llf - restricted.llf)
        if statistic < -1e-3 and not self._differs_by_its_start(restricted):
            warn("The restricted model has the higher likelihood: it is not nested, or this fit missed its maximum.")
        return statistic, float(stats.chi2.sf(statistic, df)), df
