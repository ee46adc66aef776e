"""The hedge ratios of a fitted two-series model, for the rows of a market.

`lmgarch._forecasts.hedge_ratios` computes the minimum-variance ratio from the model's covariance forecasts. This file
adds what a trader needs: it translates the market's rows into the sample's, converts the ratio into futures units per
unit of spot, and supplies a ratio where the forecast gives none.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from lmgarch._data.sample import Sample
from lmgarch._forecasts.hedge_ratios import hedge_ratios
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import Specification, on_sample, specification
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._models.multivariate_base import SystemModel
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class FittedHedgeModel:
    """A model of spot and futures, with the parameter vector `theta` at which it gives hedge ratios.

    `in_own_returns` is true if each series is a return on its own price, so that the model's ratios must be multiplied
    by S/F. It is false for a market's basis model, whose two series are both in percent of the spot price.
    """

    model: SystemModel
    theta: Array
    in_own_returns: bool

    @classmethod
    def from_market_model(cls, model: SystemModel, theta: Array) -> "FittedHedgeModel":
        """Wrap a model that `SpotFutures` made. The recipe of its sample tells which units its series have."""
        recipe = specification(model).sample.recipe
        return cls(model, theta, in_own_returns=recipe is None or recipe.cointegrating_vector is not None)

    @property
    def sample(self) -> Sample:
        """The sample that the model was fitted to."""
        return specification(self.model).sample

    def _fit_on(self, sample: Sample) -> Fit[MultivariateLikelihood]:
        """Return the record of a fit that has these parameters, but runs over `sample`."""
        model = self.model if sample is self.sample else on_sample(self.model, sample)
        spec = cast(Specification[MultivariateLikelihood], specification(model))
        return Fit(spec, Estimate(self.theta, self.sample.nobs, "robust"))

    def ratios(
        self, sample: Sample, value_ratio: Array, rows: Array, spans: Array, final: bool = False
    ) -> tuple[Array, Array]:
        """Return the hedge ratios on some rows of a market, in futures units per unit of spot.

        Parameters
        ----------
        sample : Sample
            The model's own sample, or that sample with later rows appended.
        value_ratio : ndarray
            S/F on the market's rows. The last entry must be that of the period just after `sample`.
        rows, spans : ndarray
            For each ratio, the row of the market, and the number of periods that the hedge has left.
        final : bool
            Minimise the variance of the whole profit, and not that of the daily returns.

        Returns
        -------
        ratios : ndarray
        failed : ndarray of bool
            True where the covariance forecast is not positive definite. The ratio there is the latest one-period ratio
            that the model could give.
        """
        fit = self._fit_on(sample)
        periods = np.arange(sample.nobs + 1)
        # The sample may start later than the market. But the two end together, which gives the offset between them.
        offset = len(value_ratio) - len(periods)
        sample_rows = rows - offset
        to_units = value_ratio[np.maximum(periods + offset, 0)] if self.in_own_returns else np.ones(len(periods))
        with np.errstate(all="ignore"):
            ratios = hedge_ratios(fit, sample_rows, spans, None, final=final) * to_units[sample_rows]
            failed = np.isnan(ratios)
            if failed.any():
                one_period = hedge_ratios(fit, periods, np.ones_like(periods), None) * to_units
                latest_valid_period = np.maximum.accumulate(np.where(np.isfinite(one_period), periods, 0))
                ratios = np.where(failed | (spans == 1), one_period[latest_valid_period][sample_rows], ratios)
        return ratios, failed
