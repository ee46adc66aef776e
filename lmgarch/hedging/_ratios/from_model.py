"""The ratios of a model whose parameters are settled."""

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
class Fitted:
    """A model with its parameters. If its series are `own_returns`, its ratios must be converted to units."""

    model: SystemModel
    theta: Array
    own_returns: bool

    @classmethod
    def of(cls, model: SystemModel, theta: Array) -> "Fitted":
        """For a model that a market made."""
        recipe = specification(model).sample.recipe
        return cls(model, theta, own_returns=recipe is None or recipe.cointegrating_vector is not None)

    @property
    def sample(self) -> Sample:
        return specification(self.model).sample

    def ratios(
        self, sample: Sample, values: Array, rows: Array, spans: Array, final: bool = False
    ) -> tuple[Array, Array]:
        """In futures units per unit of spot, for hedges with `spans` periods left on `rows` of a market.

        `values` are the market's spot over futures, as far as the period after the `sample`. Where a covariance
        forecast is not positive definite, the model's last one-period ratio stays: the second array says where.
        """
        model = self.model if sample is self.sample else on_sample(self.model, sample)
        fit = Fit(
            cast(Specification[MultivariateLikelihood], specification(model)),
            Estimate(self.theta, self.sample.nobs, "robust"),
        )
        every = np.arange(sample.nobs + 1)
        offset = len(values) - len(every)
        units = values[np.maximum(every + offset, 0)] if self.own_returns else np.ones(len(every))
        rows = rows - offset
        with np.errstate(all="ignore"):
            ratios = hedge_ratios(fit, rows, spans, None, final=final) * units[rows]
            if (failed := np.isnan(ratios)).any():
                single = hedge_ratios(fit, every, np.ones_like(every), None) * units
                last = single[np.maximum.accumulate(every * np.isfinite(single))]
                ratios = np.where(failed | (spans == 1), last[rows], ratios)
        return ratios, failed
