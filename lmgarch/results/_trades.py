"""Results of the models of durations and magnitudes."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.contrast import ContrastResults

from lmgarch._components.mean.vector_lags import companion
from lmgarch._forecasts.limits import MAX_STEPS
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._output import figures
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array, Labelled
from lmgarch.results._trade_forecasts import TradeForecasts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TradeResults(TradeForecasts, of=DurationLikelihood):
    """A fitted DurationMagnitude or LogACD model. Start with ``summary()``.

    `resid`, `fittedvalues`, `conditional_variance` and ``predict`` concern the logarithms.
    `conditional_mean` and forecasts are in levels. Beside `impulse_responses` and its own tests, it has the
    methods of `Results`, such as ``conf_int``, ``t_test``, ``diagnostics``, ``forecast``, ``append`` and ``save``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the criteria as totals.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, its errors, and those over their volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        Each error's variance given the past, and its square root.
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

    def _by_date(self, values: Array) -> Array:
        return values.T.reshape(self.model.endog.shape).copy()

    @property
    def fittedvalues(self) -> Labelled:
        """mu, the conditional mean of the logarithms."""
        return self._by_date(self._mu)

    @property
    def resid(self) -> Labelled:
        return self._by_date(self._parts.z - self._mu)

    @property
    def conditional_variance(self) -> Labelled:
        return self._by_date(np.repeat(self._sigma.diagonal()[:, None], self.nobs, axis=1))

    @property
    def conditional_mean(self) -> Labelled:
        """Each expected value in levels, ``exp(mu) E exp(error)``.

        The factor is ``exp(sigma2 / 2)``, unless the Jarque-Bera test rejects normal errors at 0.1%. It is then
        a smearing estimate (Duan 1983): the mean over the residuals, weighted so that the fitted values have the
        sample's mean.
        """
        return self._spec.output(self._frame(np.exp(self.fittedvalues) * self._factors[0]))

    @property
    def _matrices(self) -> Array:
        return self._sigma[..., None]

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """``gamma.L1``, ``pi.L1``, ... and ``sigma``. A row is the series that is explained."""
        parts, theta, labels = self._parts, self._estimate.params, self._spec.labels
        found = {
            f"{terms.stem}.L{lag}": theta[positions]
            for terms in (parts.gamma, parts.pi)
            for lag, positions in zip(terms.lags, terms.positions, strict=True)
        }
        return {name: pd.DataFrame(values, labels, labels) for name, values in {**found, "sigma": self._sigma}.items()}

    def reparameterize(self) -> pd.DataFrame:
        """Equation 8, whose news is ``z - mu`` and whose lags of mu have ``lambda = gamma + pi``: ``coef``, ``bse``."""
        if self._parts.feedback:
            raise ValueError("With driver='innovation' the news is already independent, so there is no other form.")
        rows: dict[str, Array] = {}
        names, unit = self._spec.names, np.eye(len(self.params))
        pis = self._parts.pi.positions.ravel()
        for at, name in enumerate(names):
            if at not in pis:
                rows[name] = unit[at]
        for terms in (self._parts.gamma, self._parts.pi):
            for at in terms.positions.ravel():
                name = names[at].replace(f"{terms.stem}.L", "lambda.L")
                rows[name] = rows.get(name, 0.0) + unit[at]
        matrix = np.array(list(rows.values()))
        return pd.DataFrame(
            {"coef": matrix @ self.params, "bse": np.sqrt(self.cov_params(matrix).diagonal())}, list(rows)
        )

    @property
    def roots(self) -> pd.DataFrame:
        """The moduli of the inverse roots, largest first. ``stationarity`` and ``invertibility`` need all below 1."""
        each = self._parts.dynamics(self._estimate.params).items()
        return pd.DataFrame({name: -np.sort(-np.abs(np.linalg.eigvals(companion(item[0])))) for name, item in each})

    def _remarks(self) -> list[str]:
        largest = self.roots.iloc[0]
        roots = "Largest inverse roots: " + ", ".join(f"{name} {value:.4f}" for name, value in largest.items()) + "."
        smearing = "The log errors are not normal, so values in levels use the residuals' own distribution."
        return [roots] + [smearing] * (self._empirical is not None)

    def _wald(self, positions: Array) -> ContrastResults:
        if len(self._spec.labels) == 1:
            raise ValueError("This test is for two series. Use DurationMagnitude.")
        return self._test_zeros(positions)

    def test_causality(self, caused: str, causing: str) -> ContrastResults:
        """The Wald test that the past of `causing` enters mu of `caused` through neither Gamma nor Pi."""
        row, column = self._pair(caused, causing)
        if row == column:
            raise ValueError("caused and causing must be two different series.")
        return self._wald(
            np.concatenate([terms.positions[:, row, column] for terms in (self._parts.gamma, self._parts.pi)])
        )

    def test_covariance(self) -> ContrastResults:
        """The Wald test that the two errors are uncorrelated."""
        return self._wald(np.array(self._parts.cross))

    def impulse_responses(self, steps: int = 20, orthogonalized: bool = False) -> pd.DataFrame:
        """The expected change in each logarithm, from step 0, with columns by ``shock`` and ``response``.

        A shock adds 1 to one error. If `orthogonalized`, it is one standard deviation, and the first
        series' shock moves the second's error too.
        """
        parts, labels = self._parts, self._spec.labels
        shocks = np.linalg.cholesky(self._sigma) if orthogonalized else np.eye(len(labels))
        news = (
            parts.news_moments(self._estimate.params)[0][:, None] * np.expm1(shocks / 2) if parts.feedback else shocks
        )
        responses = self._news_responses(whole_number("steps", steps, 1, MAX_STEPS) + 1) @ news
        responses[0] = shocks
        columns = pd.MultiIndex.from_product([labels, labels], names=["shock", "response"])
        return pd.DataFrame(responses.swapaxes(1, 2).reshape(steps + 1, -1), columns=columns).rename_axis(
            "Events later"
        )

    def _quantile(self, probability: Array) -> Array:
        return special.ndtri(probability)

    def _cdf(self, z: Array) -> Array:
        return special.ndtr(z)

    def _news_impact(self, at: int, shocks: Array) -> Array:
        surprise = self._parts.news(shocks) - self._parts.news_moments(self._estimate.params)[0][at]
        mu = self._mu[at].mean() + self._news_responses(2)[1, at, at] * surprise
        return np.exp(2 * mu) * self._factors[1][at]

    def plot_volatility(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """`conditional_mean` event by event: the expected magnitude is this model's volatility."""
        means = self._frame(np.asarray(self.conditional_mean)).reset_index(drop=True).rename_axis("Event")
        return figures.panels({name: means[[name]] for name in means}, "Expected value", fig, figsize)

    def plot_impulse_responses(
        self,
        steps: int = 20,
        orthogonalized: bool = False,
        *,
        fig: "Figure | None" = None,
        figsize: figures.Size = None,
    ) -> "Figure":
        """`impulse_responses` from step 1, a panel for each shock."""
        table = self.impulse_responses(steps, orthogonalized).iloc[1:]
        return figures.panels(
            {f"A shock to {name}": table[name] for name in self._spec.labels}, "Change in log", fig, figsize
        )
