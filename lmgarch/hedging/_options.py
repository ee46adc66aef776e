"""The options that tomorrow's hedge and the backtest share."""

from collections.abc import Sized
from math import inf

from lmgarch._utils.arguments import one_of

Bounds = tuple[float | None, float | None] | None


def is_final(objective: object) -> bool:
    return one_of("objective", objective, ("daily", "final")) == "final"


def checked_bounds(bounds: Bounds) -> tuple[float, float]:
    if bounds is None:
        return -inf, inf
    if isinstance(bounds, Sized) and len(bounds) == 2:
        low, high = (far if end is None else float(end) for end, far in zip(bounds, (-inf, inf), strict=True))
        if low <= high:
            return low, high
    raise ValueError(f"bounds must be the least and the most ratio, as in (0.5, 1.5), not {bounds!r}.")
