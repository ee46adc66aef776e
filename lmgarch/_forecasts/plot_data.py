"""The numbers that the plots of news impact and of forecasts show, by the label of each series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._forecasts.forecasters.base import Forecaster
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array

# A news impact curve has this many points, and reaches this many standard deviations to each side of zero.
_CURVE_POINTS = 201
_CURVE_REACH = 4


def news_impact_curves(forecaster: Forecaster[Likelihood]) -> dict[str, tuple[Array, Array]]:
    """Return for each series a grid of residuals, and the variance that follows each of them."""
    curves = {}
    for series, (label, residuals) in enumerate(forecaster.frame(forecaster.residuals).items()):
        grid = np.linspace(-_CURVE_REACH, _CURVE_REACH, _CURVE_POINTS) * residuals.std()
        curves[label] = grid, forecaster.news_impact(series, grid)
    return curves


def recent_history(forecaster: Forecaster[Likelihood], dates: int) -> dict[str, pd.DataFrame]:
    """Return for each series its ``value`` and its conditional ``variance`` on the last `dates` of the sample."""
    values = forecaster.frame(forecaster.observed)
    variances = forecaster.frame(forecaster.observed_variances())
    return {
        label: pd.DataFrame({"value": values[label], "variance": variances[label]}).iloc[-dates:]
        for label in forecaster.labels
    }


def forecast_by_series(table: pd.DataFrame, labels: Sequence[str]) -> dict[str, pd.DataFrame]:
    """Return for each series the forecast `table` with that series' label removed from the names of its columns."""
    return {
        label: table.rename(columns={name: name.removeprefix(f"{label}.") for name in table.columns})
        for label in labels
    }
