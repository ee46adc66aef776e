"""The regressors outside the mean, in the sample or after it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lmgarch._components.volatility.fourier import fourier_terms
from lmgarch._components.volatility.regressors import no_regressors
from lmgarch._data.dates.parsing import place
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._utils.types import Array


def variance_regressors(
    sample: Sample, extras: Mapping[str, Array], steps: int, key: str = "variance"
) -> tuple[Array, list[str]]:
    """Their values in `extras` and their names, less a formula's intercept, which omega stands for."""
    if key not in extras:
        return no_regressors(steps), []
    names = sample.extras[key].exog_names
    kept = [at for at, name in enumerate(names) if name != "Intercept"]
    return extras[key][:, kept], [names[at] for at in kept]


def one_series_regressors(sample: Sample, pairs: int, extras: Mapping[str, Array], phase: Array) -> Array:
    """Those of the variance, and then so many `pairs` of Fourier terms, at dates with this `phase`."""
    x = variance_regressors(sample, extras, len(phase))[0]
    return np.hstack([x, fourier_terms(pairs, phase)]) if pairs else x


def system_regressors(sample: Sample, extras: Mapping[str, Array], steps: int) -> list[Array]:
    """Those of each series' variance."""
    return [variance_regressors(sample, extras, steps, f"variance:{at}")[0] for at in range(len(sample.equations))]


def maturities(extras: Mapping[str, Array], index: pd.Index | None = None) -> dict[int, Array]:
    """The time to expiry, by the position of its series. `index` names the rows, if they are a sample's."""
    result = {}
    for key, x in extras.items():
        if not key.startswith("maturity:"):
            continue
        if x.shape[1] != 1:
            raise ValueError(f"maturity must be one column of numbers, not {x.shape[1]}.")
        if (x <= 0).any():
            row = int((x <= 0).argmax())
            raise ValueError(
                f"A maturity effect needs a positive time to expiry, but it is {x[row, 0]:g} at "
                f"{f'step {row + 1}' if index is None else place(index, row)}. Roll to the next contract earlier, "
                "as with roll_days= in SpotFutures.from_contracts."
            )
        result[int(key.partition(":")[2])] = x[:, 0]
    return result


def future_regressors(future: Future, steps: int) -> list[Array]:
    if any(term.lag < steps for term in future.feedback.own_lags):
        raise ValueError(
            "A lag of the left side among the regressors is not in logs, so it cannot be carried forward. "
            "Raise arch= instead, or forecast no further than that lag."
        )
    return future.regressors
