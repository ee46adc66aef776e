"""The adaptive intercept of Baillie and Morana (2009), which lets omega change slowly over a sample of T dates::

    omega[t] = omega + sum_j (a_j sin(2 pi j t / T) + b_j cos(2 pi j t / T)),    for j = 1, ..., pairs

The sines and cosines are ordinary regressors in the variance, so any family can have them. This file builds their
columns. The *phase* of a date is ``t / T``.
"""

import numpy as np

from lmgarch._utils.types import Array


def fourier_names(pairs: int) -> list[str]:
    """Return the names of the regressors in the order of their columns: sin1, cos1, sin2, cos2 and so on."""
    return [f"{wave}{order}" for order in range(1, pairs + 1) for wave in ("sin", "cos")]


def phases(count: int, period: int, before: int = 0) -> Array:
    """Return the phase ``t / T`` of `count` consecutive dates, where T is the `period`.

    The first `before` dates precede t = 1, as the burn-in of a simulation does. Outside the period, t is held at 1 or
    at T. So forecasts keep the last intercept of the sample, and do not begin a new cycle.
    """
    dates = np.arange(1 - before, count + 1 - before)
    return np.clip(dates, 1, period) / period


def fourier_terms(pairs: int, phase: Array) -> Array:
    """Return the sines and cosines, with a row for each `phase` and a column for each of the `fourier_names`."""
    angles = 2 * np.pi * np.outer(phase, np.arange(1, pairs + 1))
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(phase), 2 * pairs)
