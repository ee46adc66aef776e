"""The work behind the results' ``get_forecast``, ``simulate`` and ``predict``, which is the same for every model.

Each function checks the user's arguments, builds the regressors after the sample, asks a forecaster for the numbers,
and labels them. The arguments are described in the docstrings of those methods.
"""

import numpy as np
import pandas as pd

from lmgarch._data.appending import repeats_sample
from lmgarch._data.containers import as_frame, to_pandas_if_foreign
from lmgarch._data.dates.parsing import first_row_from
from lmgarch._data.feedback import warn_of_looking_ahead
from lmgarch._data.future import future_after_sample
from lmgarch._data.sample import Sample
from lmgarch._forecasts.forecast import Forecast
from lmgarch._forecasts.forecasters.base import Forecaster
from lmgarch._forecasts.limits import checked_path_count, horizon_index
from lmgarch._forecasts.request import Request
from lmgarch._forecasts.shocks import SHOCK_SOURCES
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._utils.arguments import flag, one_of, whole_number
from lmgarch._utils.types import Data, Date, Seed


def _origins(sample: Sample, start: Date | int | None, steps: int) -> range:
    """Return the origins from the date `start` to the end of the sample. Without `start`, only the end is an origin."""
    if start is None:
        return range(sample.nobs, sample.nobs + 1)
    first = first_row_from(sample.index, start) + 1  # An origin counts the known rows, including its own.
    count = sample.nobs + 1 - first
    most = MAX_DRAWS // (steps * len(sample.equations) ** 2)
    if count > most:
        raise ValueError(
            f"With {steps:,} steps there can be at most {most:,} origins, not {count:,}. Start later, or forecast "
            "fewer steps."
        )
    return range(first, sample.nobs + 1)


def _origin_horizon_index(origins: pd.Index, horizons: pd.Index) -> pd.MultiIndex:
    """Return the index with every pair of an origin and a horizon."""
    levels = [origins, horizons]
    names = ["origin", "horizon"]
    if not all(level.is_monotonic_increasing and level.is_unique for level in levels):
        return pd.MultiIndex.from_product(levels, names=names)
    # Labels in rising order can serve as the levels unchanged, which spares pandas the search in from_product.
    codes = np.indices((len(origins), len(horizons)), dtype=np.int32).reshape(2, -1)
    return pd.MultiIndex(levels, list(codes), names=names, verify_integrity=False)


def get_forecast(
    forecaster: Forecaster[Likelihood],
    steps: int,
    *,
    exog: Data,
    index: Data,
    method: str,
    seed: Seed,
    simulations: int,
    cumulative: bool,
    start: Date | int | None,
) -> Forecast:
    """Forecast from the end of the sample, or from every date since `start`."""
    sample = forecaster.sample
    series = len(forecaster.labels)
    row_labels = horizon_index(steps, series, index)
    by_simulation = one_of("method", method, ("analytic", "simulation")) == "simulation"
    if by_simulation:
        checked_path_count("simulations", simulations, steps, series)
        if start is not None:
            raise ValueError("Forecasts from many origins are analytic. Leave out either start or method.")
    origins = _origins(sample, start, steps)
    request = Request(future_after_sample(sample, steps, exog), origins, steps, flag("cumulative", cumulative))

    if by_simulation:
        shocks = forecaster.draw_shocks("parametric", seed, steps, simulations)
        return forecaster.simulated_forecast(request, row_labels, shocks)
    if start is not None:
        origin_dates = sample.index[origins.start - 1 :].to_flat_index()
        row_labels = _origin_horizon_index(origin_dates, row_labels)
    if len(origins) > 1:
        warn_of_looking_ahead(sample, steps, request.future.feedback)
    return forecaster.analytic_forecast(request, row_labels)


def simulate(
    forecaster: Forecaster[Likelihood],
    steps: int,
    *,
    repetitions: int,
    seed: Seed,
    shocks: str | Data,
    exog: Data,
    which: str,
) -> pd.DataFrame:
    """Return paths of the series, or of their variances, that go on from the end of the sample."""
    labels = forecaster.labels
    which = one_of("which", which, ("series", "variance"))
    index = horizon_index(steps, len(labels))
    if shocks is None or isinstance(shocks, str):
        paths = checked_path_count("repetitions", repetitions, steps, len(labels), least=1)
        source = one_of("shocks", shocks or "parametric", SHOCK_SOURCES)
        shocks = forecaster.draw_shocks(source, seed, steps, paths)
    else:
        source = "given"
        shocks = forecaster.given_shocks(shocks, seed, steps, repetitions)

    with np.errstate(all="ignore"):
        series, variances = forecaster.paths(future_after_sample(forecaster.sample, steps, exog), shocks, source)
    values = series if which == "series" else variances
    finite_steps = np.isfinite(values).all(axis=(1, 2))
    if not finite_steps.all():
        raise ValueError(
            f"The variance is not positive and finite at step {finite_steps.argmin() + 1} of a path. Check the size of "
            "any given shocks, and the future values of any regressors in the variance."
        )

    columns = pd.RangeIndex(values.shape[2], name="repetition")
    if len(labels) > 1:
        columns = pd.MultiIndex.from_product([labels, columns], names=["series", "repetition"])
    return pd.DataFrame(values.reshape(steps, -1), index, columns)


def predict(forecaster: Forecaster[Likelihood], exog: Data) -> pd.DataFrame:
    """Return fitted values if `exog` is None or holds rows of the sample, and otherwise forecasts for its rows."""
    sample = forecaster.sample
    fitted = forecaster.frame(forecaster.fitted_values())
    if exog is None:
        return fitted
    rows = as_frame(exog, "exog")
    has_labels = isinstance(to_pandas_if_foreign(exog), pd.DataFrame | pd.Series)
    if has_labels and repeats_sample(sample, rows):
        return fitted.reindex(rows.index)
    steps = whole_number("The number of rows", len(rows))
    predicted = forecaster.predicted_values(future_after_sample(sample, steps, exog), steps)
    return pd.DataFrame(predicted, index=rows.index, columns=fitted.columns)
