"""The lower tail of a sample: its alpha quantile, and the mean of the values up to that quantile.

For returns, these two numbers with their signs changed are the value at risk and the expected shortfall.
"""

from heapq import heappop, heappush, heappushpop

import numpy as np

from lmgarch._utils.types import Array


def require_tail(count: int, alpha: float) -> None:
    """Raise a ValueError if a share `alpha` of `count` values is less than one value."""
    if count * alpha < 1:
        raise ValueError(
            f"A tail of {alpha:g} needs at least {int(np.ceil(1 / alpha)):,} values, and there are {count:,}."
        )


def sample_tails(x: Array, alpha: float) -> tuple[Array, Array]:
    """Return the `alpha` quantile along the last axis, and the mean of the values up to that quantile.

    The quantile is interpolated linearly between two sorted values, as in ``np.quantile``.
    """
    count = x.shape[-1]
    require_tail(count, alpha)
    ordered = np.sort(x)
    position, fraction = divmod(alpha * (count - 1), 1)
    last_in_tail = int(position)
    quantile = ordered[..., last_in_tail] * (1 - fraction) + ordered[..., last_in_tail + 1] * fraction
    return quantile, ordered[..., : last_in_tail + 1].mean(axis=-1)


def shortfall_standard_errors(x: Array, edges: Array, alpha: float) -> Array:
    """Return the standard error of the tail mean, for each row of independent draws in `x`.

    `edges` holds the `alpha` quantile of each row.
    """
    # The tail mean is quantile + mean(min(x - quantile, 0)) / alpha. To first order, only the mean adds sampling noise.
    deviations = [np.minimum(row - quantile, 0.0).std() for row, quantile in zip(x, edges, strict=True)]
    return np.array(deviations) / (alpha * np.sqrt(x.shape[1]))


def running_tails(x: Array, alpha: float, known: int) -> Array:
    """Return the quantile (row 0) and the tail mean (row 1) at each date, from a growing window of `x`.

    The first `known` dates all get the `sample_tails` of ``x[:known]``. Each later date t gets those of ``x[:t]``.
    """
    result = np.empty((2, len(x)))
    result[:, :known] = np.array(sample_tails(x[:known], alpha))[:, None]

    # To avoid sorting again at each date, the values are kept in two heaps that meet at the quantile. A heap has its
    # lowest value first, so the values of the tail are negated to put the highest first. A sorted list is a valid heap.
    negated_tail: list[float] = []
    above_tail = np.sort(x[:known]).tolist()
    tail_sum = 0.0
    for date, value in enumerate(x[known:].tolist(), known):
        last_in_tail, fraction = divmod(alpha * (date - 1), 1)
        while len(negated_tail) <= last_in_tail:
            tail_sum += above_tail[0]
            heappush(negated_tail, -heappop(above_tail))
        quantile = -negated_tail[0] * (1 - fraction) + above_tail[0] * fraction
        result[:, date] = quantile, tail_sum / len(negated_tail)

        # The new value joins the tail, and then the highest value of the tail, which may be the new one, leaves.
        leaving = -heappushpop(negated_tail, -value)
        tail_sum += value - leaving
        heappush(above_tail, leaving)
    return result
