"""Type aliases for the arguments and results that recur throughout the package."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Order: TypeAlias = int | Sequence[int]  # a number of lags, or a list of the lags themselves
Params: TypeAlias = ArrayLike | Mapping[str, float]  # parameter values, in order or by name
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Date: TypeAlias = str | datetime.date | np.datetime64
Dates: TypeAlias = Date | Sequence[Date] | pd.Index
Formulas: TypeAlias = str | Sequence[str] | Mapping[str, str]  # one formula, or several in order or by name

# These three cannot be narrower, since the user's choice of container decides them.
Data: TypeAlias = Any  # pandas, polars, Arrow, an array, a list, or a dict of those
Labelled: TypeAlias = "pd.Series | pd.DataFrame | Any"  # pandas for pandas input, and otherwise an array
Options: TypeAlias = Mapping[str, Any]  # a constructor's keywords, in built-in types
