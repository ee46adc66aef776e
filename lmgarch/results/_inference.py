"""The part of every results class that concerns the parameters."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from patsy import DesignInfo
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel, LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.tools.sm_exceptions import HessianInversionWarning

from lmgarch._data.formulas.design import FormulaDesign
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit, HoldsFit, fit_of
from lmgarch._inference.records.specification import ONE_MEASURE, L, Specified, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.derivatives import secant_scores
from lmgarch._stats.nyblom import nyblom
from lmgarch._stats.pairwise import pairwise_tests
from lmgarch._stats.residuals import table
from lmgarch._utils.arguments import probability
from lmgarch._utils.keyword_hints import ExplainsKeywords
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array, Data, Labelled


class Inference(LikelihoodModelResults, ExplainsKeywords, HoldsFit[L]):
    """The estimates and their tests, beside statsmodels' own ``params``, ``bse``, ``llf`` and the rest."""

    model: GenericLikelihoodModel
    params: Labelled
    if TYPE_CHECKING:  # statsmodels computes these
        bse: Labelled
        tvalues: Labelled
        pvalues: Labelled

    def __init__(self, model: Specified[L], estimate: Estimate) -> None:
        super().__init__(model, estimate.params.copy())
        self._fit = Fit.of(specification(model), estimate)
        self._spec, self._estimate, self._parts = self._fit.spec, estimate, self._fit.spec.likelihood
        self.cov_type = estimate.cov_type
        self.nobs = self._spec.sample.nobs
        summed = set(self._parts.unit_sum) - estimate.fixed.keys()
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
        return [self._spec.names[at] for at in sorted(self._estimate.fixed)]

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct local maxima found, best first: ``llf`` and the parameters."""
        columns = ["llf", *self._spec.names]
        return pd.DataFrame(self._estimate.optima.reshape(-1, len(columns)), columns=columns, copy=True)

    @property
    def active_constraints(self) -> list[str]:
        """The names of the constraints that bind. A bound on one parameter has that parameter's name."""
        return list(self._fit.active_constraints)

    @cached_property
    def cov_params_default(self) -> Array:
        if self._fit.covariance.unidentified:
            warn(
                f"There are no standard errors for {listed(self._fit.covariance.unidentified)}: the likelihood is "
                "flat, or not at a maximum, in them. A smaller model may suit these data.",
                HessianInversionWarning,
            )
        return self._fit.covariance.matrix.copy()

    def cov_params(
        self, r_matrix: Data = None, column: Data = None, scale: Data = None, cov_p: Data = None, other: Data = None
    ) -> Labelled:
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

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """The ``1 - alpha`` confidence interval of each parameter, from its standard error."""
        return super().conf_int(probability("alpha", alpha))

    def _restriction(self, r_matrix: Data, cov_p: Data) -> tuple[Array, Array]:
        restriction = DesignInfo(self._spec.names).linear_constraint(r_matrix)
        if cov_p is None:
            lacking = np.isnan(self.cov_params_default.diagonal()) & restriction.coefs.any(axis=0)
            if lacking.any():
                raise ValueError(
                    f"{listed(np.array(self._spec.names)[lacking].tolist())} cannot be tested this way: a "
                    "parameter that is fixed, on a bound or unidentified has no standard error. Use compare_lr_test."
                )
        return restriction.coefs, restriction.constants

    def t_test(self, r_matrix: Data, cov_p: Data = None, use_t: bool | None = None) -> ContrastResults:
        """Test each linear restriction alone, as in ``"d = 0"``. The arguments are those of statsmodels.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> bool(res.t_test("alpha.L1 + beta.L1 = 1").pvalue < 0.05)
        True
        """
        return super().t_test(self._restriction(r_matrix, cov_p), cov_p=cov_p, use_t=use_t)

    def wald_test(
        self,
        r_matrix: Data,
        cov_p: Data = None,
        invcov: Data = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear restrictions jointly, as in ``"gamma = 0, delta = 2"``, with statsmodels' arguments.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> test = lg.APARCH(r).fit().wald_test("gamma = 0, delta = 2")
        >>> int(test.df_denom), bool(test.pvalue < 0.05)
        (2, False)
        """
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
        names, grouped = self._spec.names, dict[str, str]()
        for equation in self._spec.sample.equations:
            prefix = f"{equation.name}." if len(self._spec.labels) > 1 else ""
            if isinstance(equation.design, FormulaDesign):
                for term, columns in equation.design.infos[1].term_name_slices.items():
                    grouped |= {prefix + name: prefix + term for name in equation.exog_names[columns]}
        terms: dict[str, list[int]] = {}
        for at, name in enumerate(names):
            terms.setdefault(grouped.get(name, name), []).append(at)
        return terms

    def wald_test_terms(
        self, skip_single: bool = False, extra_constraints: Data = None, combine_terms: Data = None, scalar: bool = True
    ) -> WaldTestResults:
        """A joint test for each term of the formulas, and for each other parameter that has a standard error."""
        names, known = self._spec.names, np.isfinite(self.bse)
        groups = {term: rows for term, rows in self._terms().items() if len(rows) > 1 or not skip_single}
        groups |= {part: [at for at, name in enumerate(names) if part in name] for part in combine_terms or ()}
        tests = [(term, np.eye(len(names))[rows]) for term, rows in groups.items() if known[rows].all()]
        found = {term: self.wald_test(rows) for term, rows in [*tests, *(extra_constraints or ())]}
        rows = [(float(test.statistic), float(test.pvalue), int(test.df_denom)) for test in found.values()]
        return WaldTestResults(
            None, "chi2", None, table=pd.DataFrame(rows, list(found), ["statistic", "pvalue", "df_constraint"])
        )

    def t_test_pairwise(
        self, term_name: str, method: str | Sequence[str] = "hs", alpha: float = 0.05, factor_labels: Data = None
    ) -> Labelled:
        """Compare the levels of a categorical term in a one-series formula. The arguments are those of statsmodels."""
        design, *others = (equation.design for equation in self._spec.sample.equations)
        if others or not isinstance(design, FormulaDesign):
            raise ValueError("t_test_pairwise needs a model of one series, made from a formula. Use t_test.")
        return pairwise_tests(self, design.infos[1], term_name, method, alpha, factor_labels)

    @cached_property
    def llf(self) -> float:
        """The log likelihood at `params`."""
        return self._fit.llf

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``-2 llf + 2 df_model``."""
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``-2 llf + log(nobs) df_model``."""
        return float(-2 * self.llf + np.log(self.nobs) * self.df_model)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, ``-2 llf + 2 log(log(nobs)) df_model``."""
        return float(-2 * self.llf + 2 * np.log(np.log(self.nobs)) * self.df_model)

    def info_criteria(self) -> pd.Series:
        """The Akaike, Schwarz, Shibata and Hannan-Quinn criteria, per observation."""
        shibata = -2 * self.llf + self.nobs * np.log1p(2 * self.df_model / self.nobs)
        return pd.Series({"aic": self.aic, "bic": self.bic, "shibata": shibata, "hqic": self.hqic}) / self.nobs

    def test_nyblom(self) -> pd.DataFrame:
        """Nyblom's test that each parameter, and then all ``joint``, stay constant over the sample.

        Where a constraint binds, the scores do not sum to zero, so they are centred first, and the joint
        test covers the directions that stay free. Fixed parameters are NaN.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> list(res.test_nyblom().index)
        ['const', 'omega', 'alpha.L1', 'beta.L1', 'joint']
        """
        rows = secant_scores(self._parts, self._estimate.params)
        if self._estimate.fitted and (self.active_constraints or self._estimate.two_step):
            rows -= rows[:, : self._estimate.nobs].mean(axis=1, keepdims=True)
        rows[list(self._estimate.fixed)] = 0.0
        tests = {name: nyblom(row[None]) for name, row in zip(self._spec.names, rows, strict=True)}
        return table({**tests, "joint": nyblom(self._fit.neighbourhood.directions.T @ rows)})

    def compare_lr_test(self, restricted: "Inference[Likelihood]") -> tuple[float, float, int]:
        """The likelihood ratio test of a model that this one nests, fitted to the same observations.

        The p-value takes the distribution to be right, and is conservative for a restriction on a bound, such as
        ``d = 0``. FIGARCH starts its recursion otherwise than GARCH, so there the statistic may be slightly negative.

        Parameters
        ----------
        restricted : results
            Of the smaller model.

        Returns
        -------
        statistic, pvalue : float
            Twice the gain in `llf`, and its chi-square p-value.
        df : int
            The number of restrictions.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> statistic, pvalue, df = lg.GJRGARCH(r).fit().compare_lr_test(lg.GARCH(r).fit())
        >>> df, pvalue < 0.05
        (1, False)
        """
        other = fit_of(restricted)
        if self._spec.differs_in_measure(other.spec):
            raise ValueError(ONE_MEASURE)
        if not self._spec.same_data(other.spec):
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
        if self._estimate.two_step or other.estimate.two_step:
            warn("A two-step likelihood is not a maximum, so this p-value is only a guide. Fit with method='joint'.")
        statistic = 2 * (self.llf - restricted.llf)
        if statistic < -1e-3 and not self._fit.differs_by_its_start(other):
            warn("The restricted model has the higher likelihood: it is not nested, or this fit missed its maximum.")
        return statistic, float(stats.chi2.sf(statistic, df)), df
