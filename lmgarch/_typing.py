"""Type aliases."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Order: TypeAlias = int | Sequence[int]
Params: TypeAlias = ArrayLike | Mapping[str, float]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Data: TypeAlias = Any  # as users hold it: pandas, polars, Arrow, an array, a list, a dict of those
