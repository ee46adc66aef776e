"""The columns that a market's models are fitted to, and the check that a later market continues a fitted sample.

A basis model uses ``spot`` and ``basis``, which are changes in percent of the previous spot price. An error-correction
model uses the log returns ``spot`` and ``futures``, and the cointegrating residual ``z``. With expiries, both also get
``m``, the time to expiry. The sample keeps a `PriceRecipe`, so that the same columns can be made from later prices.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import row_label
from lmgarch._data.sample import PriceRecipe, Sample
from lmgarch.hedging._market.cointegration import cointegrating_regressors
from lmgarch.hedging._ratios.model_free import price_changes

MATURITY_UNIT = 100  # The column m is the number of calendar days to expiry, divided by this number.

# Returns that differ from the sample's count as corrections if they are at most this share of the common rows, or at
# most this many. If more differ, the prices are taken to be those of another market.
_MAX_CORRECTED_SHARE = 0.1
_ALWAYS_CORRECTABLE_ROWS = 3


def log_returns(data: pd.DataFrame) -> pd.DataFrame:
    """Return 100 times the log returns of spot and futures, from a market's `data`."""
    return pd.DataFrame({name: 100 * np.log(data[name] / data[f"{name}_prev"]) for name in ("spot", "futures")})


def model_columns(data: pd.DataFrame, recipe: PriceRecipe, trend_start: int = 0) -> pd.DataFrame:
    """Return the columns of the model that `recipe` describes, for each row of a market's `data`.

    `trend_start` is the value that the trend of the cointegrating regression has on the first row.
    """
    if recipe.cointegrating_vector is None:
        changes = price_changes(data)
        frame = changes[["spot"]].assign(basis=changes["futures"] - changes["spot"])
    else:
        log_spot, log_futures = np.log(data[["spot", "futures"]].to_numpy().T)
        regressors = cointegrating_regressors(log_futures, trend_start, recipe.break_row)
        fitted = np.dot(recipe.cointegrating_vector, list(regressors.values()))
        frame = log_returns(data).assign(z=100 * (log_spot - fitted))
    return frame.assign(m=data["days"] / MATURITY_UNIT) if "days" in data else frame


@dataclass(frozen=True)
class SampleComparison:
    """How the rows of a market compare with the sample of a model that was fitted earlier.

    Attributes
    ----------
    common_rows : DataFrame
        The model's columns, made from the market's prices, on the dates that the sample has too.
    corrected_dates : Index
        The common dates on which the market's returns differ from the sample's.
    later_rows : DataFrame
        The model's columns on the market's dates after the sample.
    """

    common_rows: pd.DataFrame
    corrected_dates: pd.Index
    later_rows: pd.DataFrame

    @property
    def difference_message(self) -> str:
        """A sentence for the user that says where the returns differ."""
        return (
            f"The returns differ from the model's on {len(self.corrected_dates):,} of {len(self.common_rows):,} "
            f"common dates, first on {row_label(self.corrected_dates, 0)}."
        )

    @property
    def revised_rows(self) -> pd.DataFrame:
        """The common rows from the first corrected date on, which replace the sample's own."""
        return self.common_rows.loc[self.corrected_dates[0] :]


def compare_with_sample(data: pd.DataFrame, sample: Sample) -> SampleComparison:
    """Compare a market's `data` with a model's `sample`, and raise an exception if they are not the same market."""
    if not sample.recipe:
        raise ValueError("Only a model from error_correction_model or basis_model can follow a market.")
    fitted, index = sample.frame, data.index
    if fitted.index[-1] not in index:
        raise ValueError(
            f"The market must include {row_label(fitted.index, -1)}, the model's last day, but runs from "
            f"{row_label(index, 0)} to {row_label(index, -1)}."
        )
    # The market may start on another day than the sample, so their trends are matched on the sample's last day.
    last_common_row = index.get_loc(fitted.index[-1])
    frame = model_columns(data, sample.recipe, trend_start=len(fitted) - 1 - last_common_row)
    common = frame[index.isin(fitted.index)]
    new = common[sample.left]
    old = fitted.loc[common.index, sample.left]
    differs = (~np.isclose(new, old) & (new + old).notna()).any(axis=1)
    corrected_dates = common.index[differs.to_numpy()]
    comparison = SampleComparison(common, corrected_dates, later_rows=frame.iloc[last_common_row + 1 :])

    if len(corrected_dates) > max(_MAX_CORRECTED_SHARE * len(common), _ALWAYS_CORRECTABLE_ROWS):
        raise ValueError(
            f"{comparison.difference_message} Is this another market, or another contract? Fit a model to it."
        )
    # Prices in other units have the same log returns, so only the cointegrating residual can reveal them.
    same_returns = not len(corrected_dates)
    if "z" in fitted and same_returns and not np.isclose(common["z"].iloc[-1], fitted["z"].iloc[-1], atol=1e-6):
        raise ValueError(
            f"The prices on {row_label(fitted.index, -1)} are not the model's. "
            "Is this another market, or in other units?"
        )
    return comparison
