"""A market's prices as a model's data, and whether they are those that it was fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import place
from lmgarch._data.sample import PriceRecipe, Sample
from lmgarch.hedging._market.cointegration import regressors
from lmgarch.hedging._ratios.model_free import price_changes

_CORRECTIONS = 0.1  # the share of the rows that may differ, before the market counts as another


def log_returns(data: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: 100 * np.log(data[name] / data[f"{name}_prev"]) for name in ("spot", "futures")})


def columns(data: pd.DataFrame, recipe: PriceRecipe, first: int) -> pd.DataFrame:
    """`first` is the place of the first day in the cointegrating trend."""
    if recipe.cointegrating_vector is None:
        changes = price_changes(data)
        frame = changes[["spot"]].assign(basis=changes["futures"] - changes["spot"])
    else:
        spot, futures = np.log(data[["spot", "futures"]].to_numpy().T)
        fitted = np.dot(recipe.cointegrating_vector, list(regressors(futures, first, recipe.break_row).values()))
        frame = log_returns(data).assign(z=100 * (spot - fitted))
    return frame.assign(m=data["days"] / 100) if "days" in data else frame


@dataclass(frozen=True)
class Overlap:
    """A market's rows as a model's data: those `shared` with its sample, the dates that `changed`, and `later` rows."""

    shared: pd.DataFrame
    changed: pd.Index
    later: pd.DataFrame

    @classmethod
    def of(cls, data: pd.DataFrame, sample: Sample) -> "Overlap":
        """More than a few corrections are refused."""
        if not sample.recipe:
            raise ValueError("Only a model from error_correction_model or basis_model can follow a market.")
        own, index = sample.frame, data.index
        if own.index[-1] not in index:
            raise ValueError(
                f"The market must include {place(own.index, -1)}, the model's last day, but runs from "
                f"{place(index, 0)} to {place(index, -1)}."
            )
        row = index.get_loc(own.index[-1])
        frame = columns(data, sample.recipe, len(own) - 1 - row)
        shared = frame[index.isin(own.index)]
        new, old = shared[sample.left], own.loc[shared.index, sample.left]
        differs = (~np.isclose(new, old) & (new + old).notna()).any(axis=1)
        found = cls(shared, shared.index[differs.to_numpy()], frame.iloc[row + 1 :])
        if len(found.changed) > max(_CORRECTIONS * len(shared), 3):
            raise ValueError(f"{found.difference} Is this another market, or another contract? Fit a model to it.")
        if "z" in own and not len(found.changed) and not np.isclose(shared["z"].iloc[-1], own["z"].iloc[-1], atol=1e-6):
            raise ValueError(
                f"The prices on {place(own.index, -1)} are not the model's. Is this another market, or in other units?"
            )
        return found

    @property
    def difference(self) -> str:
        return (
            f"The returns differ from the model's on {len(self.changed):,} of {len(self.shared):,} common dates, "
            f"first on {place(self.changed, 0)}."
        )

    @property
    def revision(self) -> pd.DataFrame:
        return self.shared.loc[self.changed[0] :]
