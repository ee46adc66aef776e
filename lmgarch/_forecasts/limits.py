"""The largest forecasts and simulations that may be asked for, so that a mistyped number cannot exhaust memory."""

import pandas as pd

from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data

MAX_STEPS = 100_000  # The longest horizon of a forecast or a hedge.
MAX_LAGS = 20_000  # The longest impulse response. Without truncation, the work grows as the square of the length.


def most_paths(steps: int, series: int) -> int:
    """Return the largest number of paths for which no array of a simulation exceeds `MAX_DRAWS` numbers.

    A path has ``steps * series`` shocks, and at each step a covariance matrix of ``series * series`` numbers.
    """
    return MAX_DRAWS // (series * max(steps, series))


def checked_path_count(option: str, paths: int, steps: int, series: int, least: int = 2) -> int:
    """Return the number of `paths`, or raise an exception that names the argument `option` if it is out of range."""
    return whole_number(f"For {steps:,} steps, {option}", paths, least, most_paths(steps, series))


def horizon_index(steps: int, series: int, index: Data = None) -> pd.Index:
    """Check the number of `steps`, and return their labels: the user's `index`, or 1, 2, ..."""
    steps = whole_number("steps", steps, 1, min(MAX_STEPS, MAX_DRAWS // series**2))
    if index is None:
        return pd.RangeIndex(1, steps + 1, name="horizon")
    if len(index) != steps:
        raise ValueError(f"index has {len(index):,} labels, but there are {steps:,} steps.")
    return pd.Index(index)
