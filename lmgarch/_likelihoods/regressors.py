"""The regressors that a likelihood needs besides those of its mean, in the sample or after it.

The argument `extras` maps a key to an array with a row for each date. The key is ``"variance"`` for the regressors of a
single series' variance. With several series, the keys are ``"variance:i"`` and ``"maturity:i"``, where i is the number
of the series. A *maturity effect* multiplies a series' residual by a power of its contract's time to expiry.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lmgarch._components.volatility.fourier import fourier_terms
from lmgarch._components.volatility.regressors import no_regressors
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._utils.types import Array


def variance_regressors(
    sample: Sample, extras: Mapping[str, Array], steps: int, key: str = "variance"
) -> tuple[Array, list[str]]:
    """Return the regressors of one variance, with `steps` rows, and their names.

    A formula's intercept is left out, because omega takes its place.
    """
    if key not in extras:
        return no_regressors(steps), []
    names = sample.extras[key].exog_names
    columns = [column for column, name in enumerate(names) if name != "Intercept"]
    return extras[key][:, columns], [names[column] for column in columns]


def one_series_regressors(sample: Sample, pairs: int, extras: Mapping[str, Array], phase: Array) -> Array:
    """Return the regressors of a single series' variance, followed by this many `pairs` of sines and cosines.

    `phase` is each date's place in the sample, t / T, which is the argument of the sines and cosines.
    """
    x, _ = variance_regressors(sample, extras, len(phase))
    return np.hstack([x, fourier_terms(pairs, phase)]) if pairs else x


def system_regressors(sample: Sample, extras: Mapping[str, Array], steps: int) -> list[Array]:
    """Return the regressors of each series' variance, in a model of several series."""
    keys = [f"variance:{series}" for series in range(len(sample.equations))]
    return [variance_regressors(sample, extras, steps, key)[0] for key in keys]


def maturities(extras: Mapping[str, Array], index: pd.Index | None = None) -> dict[int, Array]:
    """Return the times to expiry of the series that have a maturity effect, keyed by the number of the series.

    `index` names the rows in the message of an exception. Without it, the rows are called steps of a forecast.
    """
    times = {}
    for key, x in extras.items():
        if not key.startswith("maturity:"):
            continue
        if x.shape[1] != 1:
            raise ValueError(f"maturity must be one column of numbers, not {x.shape[1]}.")
        if (x <= 0).any():
            row = int((x <= 0).argmax())
            where = f"step {row + 1}" if index is None else row_label(index, row)
            raise ValueError(
                f"A maturity effect needs a positive time to expiry, but it is {x[row, 0]:g} at {where}. "
                "Roll to the next contract earlier, as with roll_days= in SpotFutures.from_contracts."
            )
        series = int(key.removeprefix("maturity:"))
        times[series] = x[:, 0]
    return times


def future_regressors(future: Future, steps: int) -> list[Array]:
    """Return each equation's regressors for the next `steps` events, in a model of durations or magnitudes.

    A duration is the time between two changes of price, and a magnitude is the squared size of a change. These models
    are linear in the logs of the data. A regressor that is a lag of the data themselves does not fit into that
    recursion, so it is refused unless all its values are already known.
    """
    if any(term.lag < steps for term in future.feedback.own_lags):
        raise ValueError(
            "The regressors include a lag of the left side. The model forecasts the logarithm of that series, so it "
            "cannot fill in the later values of the lag. Raise arch= instead, or forecast no further than that lag."
        )
    return future.regressors
