"""The adaptive intercept of Baillie and Morana (2009): sines and cosines of time among the variance's regressors."""

import numpy as np

from lmgarch._utils.types import Array


def fourier_names(pairs: int) -> list[str]:
    return [f"{wave}{order}" for order in range(1, pairs + 1) for wave in ("sin", "cos")]


def phases(count: int, period: int, before: int = 0) -> Array:
    """``t / T`` for `count` dates, of which the first `before` precede t = 1. Outside the period it stands still."""
    return np.clip(np.arange(1 - before, count + 1 - before), 1, period) / period


def fourier_terms(pairs: int, phase: Array) -> Array:
    """Dates by `fourier_names`."""
    angles = 2 * np.pi * np.outer(phase, np.arange(1, pairs + 1))
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(phase), 2 * pairs)
