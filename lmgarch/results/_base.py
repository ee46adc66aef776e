"""`Results`, the class that the results of every model extend, and the functions that make and load results.

The methods here hold the documentation, check their arguments, and pass the work on. Tests of the parameters and the
residuals are computed in ``lmgarch._inference``, fitted values and forecasts in ``lmgarch._forecasts``, and summaries
and figures in ``lmgarch._output``.

As in statsmodels, attributes such as ``params`` and ``resid`` are plain arrays inside these classes. Users get the
results inside a wrapper, from ``_wrapper.py``, which adds the pandas labels.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
import pandas as pd
from statsmodels.base.model import GenericLikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import ContrastResults, WaldTestResults
from statsmodels.tools.sm_exceptions import HessianInversionWarning

from lmgarch._data.appending import appended
from lmgarch._data.cautions import warn_about_returns
from lmgarch._data.formulas.design import FormulaDesign
from lmgarch._data.sample import Source
from lmgarch._forecasts import plot_data, prediction
from lmgarch._forecasts.forecast import Forecast, moments_frame
from lmgarch._forecasts.forecasters import forecaster_for
from lmgarch._forecasts.forecasters.base import Forecaster
from lmgarch._forecasts.shocks import DEFAULT_REPETITIONS
from lmgarch._inference import wald_tests
from lmgarch._inference.model_comparison import compare_nested, free_parameter_count
from lmgarch._inference.parameter_stability import nyblom_tests
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit, HoldsFit, fit_of
from lmgarch._inference.records.specification import L, Specified, on_sample, specification
from lmgarch._inference.reestimation import BootstrapOptions, Reestimation
from lmgarch._inference.residual_tests import ResidualTests
from lmgarch._likelihoods.base import Likelihood
from lmgarch._output import figures
from lmgarch._output.memory_report import MemoryReport, is_quick_to_profile, memory_report
from lmgarch._output.summary import summarise
from lmgarch._stats.pairwise import pairwise_tests
from lmgarch._stats.test_result import TestResult
from lmgarch._storage.estimates import pack_estimate
from lmgarch._storage.files import File, read, write
from lmgarch._storage.models import copy_attributes, model_state, rebuild
from lmgarch._storage.scalars import State
from lmgarch._utils.arguments import flag, one_of, probability, whole_number
from lmgarch._utils.keyword_hints import ExplainsKeywords
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array, Data, Date, Labelled, Order, Seed
from lmgarch.results._profile import Profile
from lmgarch.results._wrapper import labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

R = TypeVar("R", bound="Results[Likelihood]")

_DATA_IS_NEEDED = "The variance depends on the whole sample, so lmgarch results cannot do without their data."

# The results class for each class of likelihood. Subclasses of Results add themselves when they are defined.
_RESULTS_CLASSES: dict[type[Likelihood], "type[Results[Likelihood]]"] = {}


class Results(LikelihoodModelResults, ExplainsKeywords, HoldsFit[L]):
    """What every fit returns: statsmodels' likelihood results, with diagnostics, forecasts and plots.

    Values carry pandas labels if the data did. statsmodels' ``conf_int``, ``cov_params``, ``t_test``, ``f_test``
    and ``wald_test`` work as usual.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the information criteria as totals over the sample.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, the residuals, and the residuals divided by their conditional volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        The variance of each residual given the past, and its square root.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> isinstance(res, lg.results.Results)
    True
    >>> res.conf_int().shape
    (4, 2)
    """

    model: GenericLikelihoodModel
    params: Labelled
    if TYPE_CHECKING:  # statsmodels computes these attributes.
        bse: Labelled
        tvalues: Labelled
        pvalues: Labelled

    def __init_subclass__(cls, likelihoods: Sequence[type[Likelihood]] = ()) -> None:
        """Register a subclass as the results of the `likelihoods` that its class statement names."""
        super().__init_subclass__()
        for likelihood in likelihoods:
            _RESULTS_CLASSES[likelihood] = cls

    def __init__(self, model: Specified[L], estimate: Estimate) -> None:
        # The user gets a copy of the parameters, so writing to it cannot change what is computed from the fit.
        super().__init__(model, estimate.params.copy())
        self._fit = Fit.of(specification(model), estimate)
        self._spec = self._fit.spec
        self._estimate = estimate
        self._forecaster: Forecaster[L] = forecaster_for(self._fit)
        self._reestimation = Reestimation(model, self._fit)
        self.cov_type = estimate.cov_type
        self.nobs = self._spec.sample.nobs
        self.df_model = free_parameter_count(self._fit)
        self.df_resid = self.nobs - self.df_model
        self.mle_retvals = {"converged": False, **estimate.retvals}
        self.mle_settings = {"optimizer": None, **estimate.settings}

    # The outcome of the fit

    @property
    def converged(self) -> bool:
        """Whether a fit ended at a local maximum. It is False for parameters that were given."""
        return self.mle_retvals["converged"]

    @property
    def fixed_params(self) -> list[str]:
        """The names of the parameters that ``fit_constrained`` held."""
        return [self._spec.names[position] for position in sorted(self._estimate.fixed)]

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

    # Standard errors and Wald tests

    @cached_property
    def cov_params_default(self) -> Array:
        # statsmodels takes bse, conf_int and its tests from an attribute of this name.
        covariance = self._fit.covariance
        if covariance.unidentified:
            warn(
                f"There are no standard errors for {listed(covariance.unidentified)}: the likelihood is "
                "flat, or not at a maximum, in them. A smaller model may suit these data.",
                HessianInversionWarning,
            )
        return covariance.matrix.copy()

    def cov_params(
        self, r_matrix: Data = None, column: Data = None, scale: Data = None, cov_p: Data = None, other: Data = None
    ) -> Labelled:
        """The covariance of the estimates, or of their linear combinations in the rows of `r_matrix`.

        Entries that involve a fixed parameter, or a parameter on a bound, are NaN.
        """
        if r_matrix is None or cov_p is not None:
            return super().cov_params(r_matrix, column, scale, cov_p, other)
        # A NaN would spread to every entry of the matrix product, so NaNs are taken out first and put back afterwards.
        covariance = self.cov_params_default
        product = super().cov_params(r_matrix, column, scale, np.nan_to_num(covariance), other)
        return wald_tests.restore_nans(product, r_matrix, covariance, r_matrix if other is None else other)

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """The ``1 - alpha`` confidence interval of each parameter, from its standard error."""
        return super().conf_int(probability("alpha", alpha))

    def _restriction(self, r_matrix: Data, cov_p: Data) -> tuple[Array, Array]:
        """Return R and q of the restriction ``R theta = q``, and check that it can be tested."""
        rows, values = wald_tests.parse_restriction(self._spec.names, r_matrix)
        if cov_p is None:
            wald_tests.require_standard_errors(self._spec.names, rows, self.cov_params_default)
        return rows, values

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
            variances = self.cov_params(rows, cov_p=cov_p).diagonal()
            rows, values = wald_tests.standardise_restriction(rows, values, variances)
        return super().wald_test(
            (rows, values), cov_p=cov_p, invcov=invcov, use_f=use_f, df_constraints=df_constraints, scalar=scalar
        )

    def wald_test_terms(
        self, skip_single: bool = False, extra_constraints: Data = None, combine_terms: Data = None, scalar: bool = True
    ) -> WaldTestResults:
        """A joint test for each term of the formulas, and for each other parameter that has a standard error."""
        restrictions = wald_tests.term_restrictions(self._spec, self.bse, skip_single, combine_terms or ())
        restrictions.extend(extra_constraints or ())
        return wald_tests.wald_table({name: self.wald_test(rows) for name, rows in restrictions})

    def t_test_pairwise(
        self, term_name: str, method: str | Sequence[str] = "hs", alpha: float = 0.05, factor_labels: Data = None
    ) -> Labelled:
        """Compare the levels of a categorical term in a one-series formula. The arguments are those of statsmodels."""
        equations = self._spec.sample.equations
        design = equations[0].design
        if len(equations) > 1 or not isinstance(design, FormulaDesign):
            raise ValueError("t_test_pairwise needs a model of one series, made from a formula. Use t_test.")
        right_side = design.infos[1]
        return pairwise_tests(self, right_side, term_name, method, alpha, factor_labels)

    # Other inference on the parameters

    def test_nyblom(self) -> pd.DataFrame:
        """Nyblom's test that a parameter stays constant over the sample: a row for each, and the row ``joint`` for all.

        Where a constraint binds, the scores do not sum to zero. They are then centred first, and the joint test
        covers the directions that stay free. The rows of fixed parameters are NaN.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> list(res.test_nyblom().index)
        ['const', 'omega', 'alpha.L1', 'beta.L1', 'joint']
        """
        return nyblom_tests(self._fit)

    def compare_lr_test(self, restricted: "Results[Likelihood]") -> tuple[float, float, int]:
        """The likelihood ratio test of a smaller model that is nested in this one, and fitted to the same observations.

        The p-value assumes that the distribution of the shocks is right. It is conservative for a restriction on a
        bound, such as ``d = 0``. FIGARCH and GARCH start their recursions differently, so between those two the
        statistic may be slightly negative.

        Parameters
        ----------
        restricted : results
            The results of the smaller model.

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
        return compare_nested(self._fit, fit_of(restricted))

    def profile(
        self,
        name: str = "d",
        bootstrap: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        *,
        progress: bool | None = None,
    ) -> Profile:
        """The profile likelihood of one parameter: at each of its values, the highest maximum over the others.

        The profile's interval holds the values that a likelihood ratio test does not reject. Unlike ``conf_int``, it
        therefore allows for other local maxima and for bounds. The ratio is scaled for fat tails. For ``d``, phi and
        beta of a long-memory variance the critical values come from simulation, and for other parameters from the
        chi-square. Rows that were appended after the fit are not used.

        Parameters
        ----------
        name : str
            Any free parameter.
        bootstrap : int, optional
            Take the critical values from this many samples, such as 199, rebuilt from this fit's residuals with the
            parameter held at each end of the default interval.
        seed : int or Generator, optional
        n_jobs : int, optional
            The number of workers for the bootstrap, as in joblib.
        progress : bool, optional
            Show a progress bar. By default terminals and notebooks get one, if tqdm is installed.

        Returns
        -------
        Profile
            With ``conf_int(alpha)``, ``table`` and ``plot()``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> interval = res.profile("d").conf_int()
        >>> round(interval.lower, 2), round(interval.upper, 1)
        (0.0, 0.3)
        >>> interval.notes[-1]
        'The interval for d reaches its lower bound.'
        """
        curve, distribution = self._reestimation.profile(name, bootstrap, BootstrapOptions(seed, n_jobs, progress))
        return Profile(self._reestimation.original_fit, curve, distribution)

    def test_long_memory(
        self,
        bootstrap: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        *,
        name: str | None = None,
        progress: bool | None = None,
    ) -> TestResult:
        """Test ``d = 0`` against ``d > 0``, by a likelihood ratio that allows for fat tails and for the bound.

        Parameters
        ----------
        bootstrap : int, optional
            Take the p-value from this many samples, such as 199, rebuilt from the fit at ``d = 0``.
        seed, n_jobs, progress
            As in `profile`.
        name : str, optional
            One order of integration, such as ``"spot.d"`` or ``"d_mean"``. By default the d of every variance and
            covariance is tested jointly. If they all have short memory, the d of every mean is tested.

        Returns
        -------
        TestResult
            With ``statistic`` and ``pvalue``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> result = lg.FIGARCH(r).fit().test_long_memory()
        >>> result.null, result.pvalue < 0.05
        ('d = 0', False)
        """
        return self._reestimation.test_long_memory(name, bootstrap, BootstrapOptions(seed, n_jobs, progress))

    def bootstrap(
        self, nrep: int = 100, seed: Seed = None, n_jobs: int | None = None, *, progress: bool | None = None
    ) -> tuple[Labelled, Labelled, Labelled]:
        """Fit the model to many samples, each rebuilt from the estimates and resampled standardised residuals.

        Each sample keeps the regressors, the pre-sample values and the fixed parameters. Several series are resampled
        by date, after their conditional correlation is taken out. For an interval for ``d``, prefer `profile`.

        Parameters
        ----------
        nrep : int
            The number of samples. Refits that fail are left out, and a warning counts them.
        seed, n_jobs, progress
            As in `profile`.

        Returns
        -------
        mean, std : Series or array
            The mean and the standard deviation of the bootstrap estimates.
        draws : DataFrame or array
            A row for each refit that converged.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> mean, std, draws = res.bootstrap(30, seed=0)
        >>> draws.shape, bool(0.5 < std["const"] / res.bse["const"] < 2)
        ((30, 4), True)
        """
        draws = self._reestimation.bootstrap_estimates(nrep, BootstrapOptions(seed, n_jobs, progress))
        mean, std = draws.mean(), draws.std()
        if self._spec.sample.labelled:
            return mean, std, draws
        return mean.to_numpy(copy=True), std.to_numpy(copy=True), draws.to_numpy(copy=True)

    # Fitted values and residuals

    def _like_endog(self, values: Array) -> Array:
        """Copy `values`, which are dates by series, into the shape of ``model.endog``: one axis for one series."""
        return values.reshape(self.model.endog.shape).copy()

    def _dated_column(self, name: str, values: Array) -> Labelled:
        """Return one value for each date: as a Series called `name` if the data had labels, and else as an array."""
        return self._spec.output(pd.DataFrame({name: values}, self._spec.sample.index))

    @property
    def fittedvalues(self) -> Labelled:
        """The conditional mean."""
        return self._like_endog(self._forecaster.fitted_values())

    @property
    def resid(self) -> Labelled:
        """The residuals of the mean."""
        return self._like_endog(self._forecaster.residuals)

    @property
    def conditional_variance(self) -> Labelled:
        """The variance of each residual, given all earlier observations."""
        return self._like_endog(self._forecaster.variances)

    @property
    def conditional_volatility(self) -> Labelled:
        """The square root of `conditional_variance`."""
        return np.sqrt(self.conditional_variance)

    @property
    def std_resid(self) -> Labelled:
        """The residuals divided by their conditional volatility."""
        return self.resid / self.conditional_volatility

    @property
    def pit(self) -> Labelled:
        """The probability integral transform: the fitted distribution function at each observation, given the past.

        Under the right model the values are independent, and uniform on 0 to 1. Several series get a column each.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> round(float((res.pit < 0.2).mean()), 1)
        0.2
        """
        return self._forecaster.shock_cdf(self.std_resid)

    # Tests of the residuals

    @cached_property
    def _residual_tests(self) -> ResidualTests:
        return ResidualTests(self._spec, self._forecaster.residuals, self._forecaster.covariances)

    def test_serial_correlation(
        self,
        method: str = "boxpierce",
        lags: Order = (10, 15, 20),
        squared: bool = False,
        model_df: int = 0,
        *,
        equation: str | None = None,
    ) -> pd.DataFrame:
        """Portmanteau tests on the standardised residuals: ``statistic`` and ``pvalue``, a row per lag.

        Parameters
        ----------
        method : {"boxpierce", "ljungbox"}
        lags : int or sequence of int
            The test for lag m covers the lags 1 to m.
        squared : bool
            Test the squares, for volatility that the model has missed. Under very fat tails this test rejects too
            often: with t(5) shocks, it rejects about 8% of true models at the 5% level.
        model_df : int
            A number to subtract from the degrees of freedom.
        equation : str, optional
            With several series, the label of one series, or ``"cov"``. By default the tables of all are stacked.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> table = res.test_serial_correlation("ljungbox", lags=[5, 10], squared=True)
        >>> table.index.tolist(), list(table.columns)
        ([5, 10], ['statistic', 'pvalue'])
        """
        return self._residual_tests.serial_correlation(
            equation, method=method, lags=lags, squared=squared, model_df=model_df
        )

    def test_sign_bias(self, *, equation: str | None = None) -> pd.DataFrame:
        """Engle and Ng's tests for asymmetry that the model has missed.

        Rows ``sign``, ``negative_size`` and ``positive_size`` hold t values; ``joint`` is chi-square(3).
        """
        return self._residual_tests.sign_bias(equation)

    def test_normality(self, *, equation: str | None = None) -> pd.DataFrame:
        """Test the standardised residuals for normality: ``skewness``, ``kurtosis`` (3 if normal), ``jarque_bera``."""
        return self._residual_tests.normality(equation)

    def test_heteroskedasticity(self, lags: Order = (5, 10), *, equation: str | None = None) -> pd.DataFrame:
        """Engle's ARCH-LM test on the standardised residuals, a row per lag."""
        return self._residual_tests.arch_lm(equation, lags)

    def diagnostics(self) -> pd.DataFrame:
        """The p-values of the Box-Pierce (Q, and Q2 on squares), sign-bias and normality tests, by equation.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
        >>> list(res.diagnostics().columns)
        ['spot', 'futures', 'cov']
        """
        return self._residual_tests.pvalues()

    # The summary

    @cached_property
    def _profiled_memory_report(self) -> MemoryReport:
        """The summary's report on d with its profile likelihood. That takes many fits, so it is kept."""
        return memory_report(self._reestimation.original_fit, with_profile=True)

    def _summary_notes(self) -> list[str]:
        """Return the notes that one kind of model adds to the summary."""
        return []

    def summary(self, alpha: float = 0.05, *, title: str | None = None, profile: bool | None = None) -> Summary:
        """The settings, the estimates, the diagnostics, and any cautions.

        The notes beneath say if the fit is explosive or on a bound, what that means, and what to try.

        Parameters
        ----------
        alpha : float
            The intervals have the level ``1 - alpha``.
        title : str, optional
            A title to replace the default, which names the model.
        profile : bool, optional
            Whether to show, for each d of a long-memory fit, the interval of ``profile`` and the result of
            ``test_long_memory``. By default they are shown if the model has one d, and is small enough for the
            compiled engine to take about a second. Without the engine the default is the same, but takes longer.

        Returns
        -------
        Summary
            Print it, or use ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> "GARCH(1, 1)" in res.summary().as_text()
        True
        """
        alpha = probability("alpha", alpha)
        original_fit = self._reestimation.original_fit
        with_profile = is_quick_to_profile(original_fit) if profile is None else flag("profile", profile)
        report = self._profiled_memory_report if with_profile else memory_report(original_fit, with_profile=False)
        tables, notes = report.tables_and_notes(alpha)
        return summarise(
            self, self._fit, extra_tables=tables, extra_notes=self._summary_notes() + notes, alpha=alpha, title=title
        )

    # Forecasts

    def get_forecast(
        self,
        steps: int = 1,
        exog: Data = None,
        index: Data = None,
        method: str = "analytic",
        seed: Seed = None,
        *,
        simulations: int = 10_000,
        cumulative: bool = False,
        start: Date | int | None = None,
    ) -> Forecast:
        """Like `forecast`, but as an object with ``conf_int(alpha)`` and ``summary_frame(alpha)``.

        Analytic intervals scale the fitted distribution by the forecast's standard error, which is exact
        for one step. Simulated intervals are quantiles of the paths.

        Parameters
        ----------
        steps, exog, index, method, seed, simulations, cumulative, start
            As in `forecast`.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> res.get_forecast(5).conf_int(alpha=0.1).shape
        (5, 2)
        """
        return prediction.get_forecast(
            self._forecaster,
            steps,
            exog=exog,
            index=index,
            method=method,
            seed=seed,
            simulations=simulations,
            cumulative=cumulative,
            start=start,
        )

    def forecast(
        self,
        steps: int = 1,
        exog: Data = None,
        index: Data = None,
        method: str = "analytic",
        seed: Seed = None,
        *,
        simulations: int = 10_000,
        cumulative: bool = False,
        start: Date | int | None = None,
    ) -> pd.DataFrame:
        """Forecast from the end of the sample, or from every date since `start`.

        Parameters
        ----------
        steps : int
            How many periods ahead.
        exog : DataFrame, optional
            Values of the regressors' columns after the sample, matched by name, a row per step. Lags of the dependent
            variable need no values.
        index : sequence, optional
            Labels for the steps, in place of 1, 2, ...
        method : {"analytic", "simulation"}
            With a delta other than 1 or 2, the analytic variance is a close approximation after the first step. A
            warning says where it cannot be trusted. Simulation warns if its Monte Carlo error exceeds 5%.
        seed : int or Generator, optional
        simulations : int
            The number of simulated paths.
        cumulative : bool
            If True, row h is for the sum of the next h values. The column ``error_variance`` then allows for the
            dynamics of the mean. The column ``variance``, and any covariances, are plain sums over the steps.
        start : date or int, optional
            The first origin. An origin is the last date that a forecast knows, so horizon 1 is the date after it. All
            origins use the same parameters, so only origins from the end of the fitted sample on are out of sample.

        Returns
        -------
        DataFrame
            The columns are ``mean``, the forecast; ``variance``, the expected variance of that step's shock; and
            ``error_variance``, the variance of the forecast error. The index is ``horizon``, or with `start`,
            ``origin`` and ``horizon``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> forecast = res.forecast(250)
        >>> list(forecast.columns)
        ['mean', 'variance', 'error_variance']
        >>> round(float(forecast.loc[250, "variance"]), 1)
        0.7

        The variance of the next ten days' return, as it stood on each day of 2012:

        >>> sums = res.forecast(10, cumulative=True, start="2012")
        >>> sums["error_variance"].xs(10, level="horizon").shape
        (131,)
        """
        forecast = self.get_forecast(
            steps, exog, index, method=method, seed=seed, simulations=simulations, cumulative=cumulative, start=start
        )
        return moments_frame(forecast)

    def simulate(
        self,
        steps: int,
        repetitions: int = DEFAULT_REPETITIONS,
        seed: Seed = None,
        *,
        shocks: str | Data = "parametric",
        exog: Data = None,
        which: str = "series",
    ) -> pd.DataFrame:
        """Simulate paths that go on from the end of the sample. For a fresh sample, use the model's ``simulate``.

        Parameters
        ----------
        steps, repetitions : int
            The length of each path, and the number of paths.
        seed : int or Generator, optional
        shocks : {"parametric", "historical"} or array
            Draw the shocks from the fitted distribution, resample the standardised residuals, or use the given array.
            Given shocks are in standard deviations, with a variance of 1, and have the shape (steps, repetitions).
            For several series the shape is (steps, series, repetitions), and the shocks must be uncorrelated: the
            Cholesky factor of the covariance matrix adds the correlation. A single path needs no last axis.
        exog : DataFrame, optional
            As in `forecast`.
        which : {"series", "variance"}
            Whether to return the simulated values or their conditional variances.

        Returns
        -------
        DataFrame
            A row for each step and a column for each repetition. With several series, the columns have two levels:
            the series and the repetition.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> res.simulate(10, repetitions=500, seed=0).shape
        (10, 500)

        What a fall of five standard deviations, and then none, would do to the variance:

        >>> variance = res.simulate(3, shocks=[-5, 0, 0], which="variance")[0]
        >>> int(variance.idxmax())
        2
        """
        return prediction.simulate(
            self._forecaster, steps, repetitions=repetitions, seed=seed, shocks=shocks, exog=exog, which=which
        )

    def predict(self, exog: Data = None) -> Labelled:
        """Predict the mean: `fittedvalues` for rows of the sample, and forecasts for rows that follow it.

        The forecasts ignore any values of the dependent variable in `exog`. For one-step predictions on new data, use
        ``append(new).fittedvalues``.

        Parameters
        ----------
        exog : DataFrame, optional
            Rows of the regressors. By default the whole sample.

        Examples
        --------
        >>> import lmgarch as lg
        >>> returns = lg.datasets.simulated_market().returns
        >>> res = lg.GARCH.from_formula("spot ~ futures", returns.iloc[:-5]).fit()
        >>> res.predict(returns.iloc[-5:]).shape
        (5,)
        """
        if np.isscalar(exog):
            raise TypeError(f"predict takes rows of regressors. For a number of steps, use forecast({exog!r}).")
        return self._spec.output(prediction.predict(self._forecaster, exog))

    # Plots

    def plot_volatility(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot the conditional volatility together with the absolute residuals.

        Parameters
        ----------
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            The figure's width and height in inches.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> figure = res.plot_volatility()
        """
        residuals = self._forecaster.frame(self.resid)
        volatility = self._forecaster.frame(self.conditional_volatility)
        return figures.volatility(residuals, volatility, self._spec.title, fig, figsize)

    def plot_diagnostics(
        self, lags: int = 40, *, equation: str | None = None, fig: "Figure | None" = None, figsize: figures.Size = None
    ) -> "Figure":
        """Plot the standardised residuals, their Q-Q plot against the fitted distribution, and two correlograms.

        Parameters
        ----------
        lags : int
            The number of lags in the correlograms.
        equation : str, optional
            With several series, the label of the series to show. By default the first.
        fig, figsize
            As in `plot_volatility`.
        """
        labels = self._spec.labels
        label = labels[0] if equation is None else one_of("equation", equation, labels)
        lags = min(whole_number("lags", lags), self.nobs - 1)
        z = self._forecaster.frame(self.std_resid)[label]
        distribution_name = dict(self._spec.settings)["Distribution:"]
        return figures.diagnostics(z, self._forecaster.shock_quantile, distribution_name, lags, fig, figsize)

    def plot_news_impact(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot the next variance against the last residual, with the effects of earlier ones at their sample means."""
        curves = plot_data.news_impact_curves(self._forecaster)
        return figures.news_impact(curves, f"News impact of {self._spec.title}", fig, figsize)

    def plot_forecast(
        self,
        steps: int = 20,
        exog: Data = None,
        *,
        method: str = "analytic",
        seed: Seed = None,
        alpha: float = 0.05,
        history: int = 100,
        fig: "Figure | None" = None,
        figsize: figures.Size = None,
    ) -> "Figure":
        """Plot the last `history` observations and the forecast: the mean with its interval, and the volatility.

        Parameters
        ----------
        steps, exog, method, seed
            As in `forecast`.
        alpha : float
            The interval has the level ``1 - alpha``.
        history : int
            How many observations to show.
        fig, figsize
            As in `plot_volatility`.
        """
        table = self.get_forecast(steps, exog, method=method, seed=seed).summary_frame(alpha)
        past = plot_data.recent_history(self._forecaster, whole_number("history", history))
        return figures.forecast(past, plot_data.forecast_by_series(table, self._spec.labels), alpha, fig, figsize)

    # New data, saving and copying

    def append(self: R, new_data: Data, exog: Data = None) -> R:
        """Return results on the longer sample, with the same parameters and pre-sample values.

        Parameters
        ----------
        new_data : DataFrame, Series, array or SpotFutures
            The rows that follow the sample. For a model made from a formula, they must hold every column that the
            formula uses. For a model made by a ``SpotFutures`` market, pass a market that includes the sample's last
            day.
        exog : DataFrame or array, optional
            The regressors for those rows, if `new_data` does not hold them.

        Returns
        -------
        results
            On the new rows, the fitted values and variances are one-step forecasts out of sample.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> res = lg.GARCH(r.iloc[:2000]).fit()
        >>> later = res.append(r.iloc[2000:])
        >>> later.nobs, later.params.equals(res.params)
        (2999, True)
        """
        model = on_sample(self.model, appended(self._spec.sample, new_data, exog))
        if not isinstance(new_data, Source):
            warn_about_returns(specification(model).sample, self.nobs)
        specification(model).require_defined(self._estimate.params)
        # The settled estimate carries the standard errors of the fitted rows, so the new rows do not change them.
        return labelled(type(self)(model, self._fit.complete_estimate()))

    def _state(self) -> State:
        """Return the plain values from which `restore` makes these results again."""
        return {**model_state(self.model), "estimate": pack_estimate(self._fit.complete_estimate(), self._spec.names)}

    def save(self, fname: File, remove_data: bool = False) -> None:
        """Write the results, with their data and formula, for ``lmgarch.load``.

        Parameters
        ----------
        fname : path or binary file
        remove_data : bool
            True is refused, since the variance depends on the whole sample.

        Examples
        --------
        >>> import io
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> file = io.BytesIO()  # or a path
        >>> res.save(file)
        """
        if remove_data:
            raise ValueError(_DATA_IS_NEEDED)
        write(restore, self._state(), fname)

    @classmethod
    def load(cls, fname: File) -> "Results[Likelihood] | Any":
        """Open saved results, as ``lmgarch.load`` does."""
        return load(fname)

    def remove_data(self) -> None:
        """Raise an exception: the data cannot be removed, because the variance depends on the whole sample."""
        raise ValueError(_DATA_IS_NEEDED)

    def __reduce__(self) -> tuple[object, ...]:
        return restore, (self._state(),)

    def __deepcopy__(self: R, memo: dict[int, object]) -> R:
        return copy_attributes(self, memo)


def results_of(model: Specified[L], estimate: Estimate) -> Results[L]:
    """Return results of the class that is registered for the model's likelihood, or for its nearest base class.

    They have no pandas labels yet. Pass them through `labelled` before a user gets them.
    """
    likelihood_class = type(specification(model).likelihood)
    registered_bases = [base for base in likelihood_class.__mro__ if base in _RESULTS_CLASSES]
    results_class = _RESULTS_CLASSES[registered_bases[0]]
    return cast(Results[L], results_class(model, estimate))


def restore(state: State) -> object:
    """Make results again from their saved `state`. If the state has no estimate, return only the model."""
    model, estimate = rebuild(state)
    return model if estimate is None else labelled(results_of(model, estimate))


# Pickle records a function by its module and name, and every saved file names this module path.
restore.__module__ = "lmgarch._results.storage"


def load(fname: File) -> "Results[Likelihood] | Any":
    """Open results that were written by their ``save`` method.

    Parameters
    ----------
    fname : path or binary file
        As in statsmodels, opening a saved file can run code. Open only files that you trust.

    Returns
    -------
    results

    Examples
    --------
    >>> import io
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> file = io.BytesIO()  # or a path
    >>> res.save(file)
    >>> lg.load(io.BytesIO(file.getvalue())).params.equals(res.params)
    True
    """
    return read(fname, Results)
