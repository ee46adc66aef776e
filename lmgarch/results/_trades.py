"""The results of the models of durations between trades and magnitudes of price changes.

With z the logarithms of the series, the model is ``mu = const + Gamma(L) z + Pi(L) mu``. The residuals ``z - mu`` have
the constant covariance matrix Sigma. A row of the sample is an event, not a date.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from lmgarch._forecasts.forecasters.trades import TradeForecaster
from lmgarch._forecasts.limits import MAX_STEPS
from lmgarch._inference import trade_parameters
from lmgarch._inference.causality_tests import no_trade_causality
from lmgarch._inference.wald_tests import zero_restriction
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._output import figures
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Labelled
from lmgarch.results._base import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TradeResults(Results[DurationLikelihood], likelihoods=[DurationLikelihood]):
    """A fitted DurationMagnitude or LogACD model. Start with ``summary()``.

    `resid`, `fittedvalues`, `conditional_variance` and ``predict`` concern the logarithms.
    `conditional_mean` and forecasts are in levels. Beside `impulse_responses` and its own tests, it has the
    methods of `Results`, such as ``conf_int``, ``t_test``, ``diagnostics``, ``forecast``, ``append`` and ``save``.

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
    conditional_mean : Series, DataFrame or array
        Each expected value in levels.
    matrices, roots
        Gamma, Pi and Sigma by name, and the moduli of the inverse roots.

    Examples
    --------
    >>> import lmgarch as lg
    >>> events = lg.price_events(lg.datasets.simulated_trades(days=2), session=("09:30", "16:00"))
    >>> res = lg.DurationMagnitude(events).fit()
    >>> list(res.matrices)
    ['gamma.L1', 'pi.L1', 'sigma']
    >>> res.impulse_responses(20).shape
    (21, 4)
    """

    _forecaster: TradeForecaster

    @property
    def fittedvalues(self) -> Labelled:
        """mu, the conditional mean of the logarithms."""
        return super().fittedvalues

    @property
    def conditional_mean(self) -> Labelled:
        """Each expected value in levels, ``exp(mu) E exp(residual)``.

        The second factor is ``exp(sigma2 / 2)``, unless the Jarque-Bera test rejects normal residuals at 0.1%. It is
        then a smearing estimate (Duan 1983): the mean of ``exp(residual)`` over the sample, weighted so that the
        fitted values have the sample's mean.
        """
        return self._spec.output(self._forecaster.frame(self._forecaster.observed_means()))

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """The matrices ``gamma.L1``, ``pi.L1``, ... and ``sigma``, by name. A row is the series that is explained."""
        return trade_parameters.coefficient_matrices(self._fit)

    @property
    def roots(self) -> pd.DataFrame:
        """The moduli of the inverse roots, largest first, in the columns ``stationarity`` and ``invertibility``.

        The model has each of these two properties if all values in its column are below 1.
        """
        return trade_parameters.inverse_root_moduli(self._fit)

    def reparameterize(self) -> pd.DataFrame:
        """The estimates of the equivalent form in which the residuals drive mu: the columns ``coef`` and ``bse``.

        That form is ``mu = const + Gamma(L) (z - mu) + Lambda(L) mu``, where z holds the logarithms and
        ``lambda = gamma + pi``. It is equation 8 in Chan and Petchey's paper on durations and magnitudes.
        """
        names, transform = trade_parameters.lambda_form(self._fit)
        standard_errors = np.sqrt(self.cov_params(transform).diagonal())
        return pd.DataFrame({"coef": transform @ self.params, "bse": standard_errors}, names)

    def _summary_notes(self) -> list[str]:
        largest_roots = ", ".join(f"{name} {value:.4f}" for name, value in self.roots.iloc[0].items())
        notes = [f"Largest inverse roots: {largest_roots}."]
        if self._forecaster.non_normal_residuals is not None:
            notes.append("The log residuals are not normal, so values in levels use their empirical distribution.")
        return notes

    def test_causality(self, caused: str, causing: str) -> ContrastResults:
        """The Wald test that the past of `causing` enters mu of `caused` through neither Gamma nor Pi."""
        return self.wald_test(no_trade_causality(self._fit, caused, causing))

    def test_covariance(self) -> ContrastResults:
        """The Wald test that the residuals of the two series are uncorrelated."""
        if len(self._spec.labels) == 1:
            raise ValueError("This test is for two series. Use DurationMagnitude.")
        covariance_positions = self._spec.likelihood.cross
        return self.wald_test(zero_restriction(self._fit, covariance_positions))

    def impulse_responses(self, steps: int = 20, orthogonalized: bool = False) -> pd.DataFrame:
        """The expected change in each logarithm, from step 0, with columns by ``shock`` and ``response``.

        A shock adds 1 to the residual of one series. If `orthogonalized`, a shock is one standard deviation, and the
        first series' shock moves the residual of the second series too.
        """
        responses = self._forecaster.impulse_responses(whole_number("steps", steps, 1, MAX_STEPS), orthogonalized)
        labels = self._spec.labels
        columns = pd.MultiIndex.from_product([labels, labels], names=["shock", "response"])
        table = pd.DataFrame(responses.swapaxes(1, 2).reshape(steps + 1, -1), columns=columns)
        return table.rename_axis("Events later")

    def plot_volatility(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot `conditional_mean` event by event. The expected magnitude is this model's volatility."""
        means = self._forecaster.frame(self._forecaster.observed_means()).reset_index(drop=True).rename_axis("Event")
        return figures.panels({name: means[[name]] for name in means}, "Expected value", fig, figsize)

    def plot_impulse_responses(
        self,
        steps: int = 20,
        orthogonalized: bool = False,
        *,
        fig: "Figure | None" = None,
        figsize: figures.Size = None,
    ) -> "Figure":
        """Plot `impulse_responses` from step 1, with a panel for each shock."""
        table = self.impulse_responses(steps, orthogonalized).iloc[1:]
        panels = {f"A shock to {name}": table[name] for name in self._spec.labels}
        return figures.panels(panels, "Change in log", fig, figsize)
