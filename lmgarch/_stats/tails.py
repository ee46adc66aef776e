"""The lower tail of a sample."""

from heapq import heappop, heappush, heappushpop

import numpy as np

from lmgarch._utils.types import Array


def require_tail(count: int, alpha: float) -> None:
    if count * alpha < 1:
        raise ValueError(
            f"A tail of {alpha:g} needs at least {int(np.ceil(1 / alpha)):,} values, and there are {count:,}."
        )


def sample_tails(x: Array, alpha: float) -> tuple[Array, Array]:
    """Along the last axis: the quantile, interpolated as by numpy, and the mean of the values up to it."""
    ordered, count = np.sort(x), x.shape[-1]
    require_tail(count, alpha)
    whole, share = divmod(alpha * (count - 1), 1)
    edge = ordered[..., int(whole)] * (1 - share) + ordered[..., int(whole) + 1] * share
    return edge, ordered[..., : int(whole) + 1].mean(axis=-1)


def shortfall_errors(x: Array, edges: Array, alpha: float) -> Array:
    """For each row of independent draws, the standard error of their mean below its quantile, which is in `edges`."""
    spreads = [np.minimum(row - edge, 0.0).std() for row, edge in zip(x, edges, strict=True)]
    return np.array(spreads) / (alpha * np.sqrt(x.shape[1]))


def running_tails(x: Array, alpha: float, known: int) -> Array:
    """`sample_tails` for each date: of the first `known` values, and after those, of all earlier ones."""
    result = np.empty((2, len(x)))
    result[:, :known] = np.array(sample_tails(x[:known], alpha))[:, None]
    # Two heaps that meet at the quantile. The tail's values are negated, so that its highest is on top.
    tail: list[float] = []
    rest, total = np.sort(x[:known]).tolist(), 0.0
    for at, value in enumerate(x[known:].tolist(), known):
        whole, share = divmod(alpha * (at - 1), 1)
        while len(tail) <= whole:
            total += rest[0]
            heappush(tail, -heappop(rest))
        result[:, at] = -tail[0] * (1 - share) + rest[0] * share, total / len(tail)
        leaving = -heappushpop(tail, -value)
        total += value - leaving
        heappush(rest, leaving)
    return result
