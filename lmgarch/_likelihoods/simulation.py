"""Limits and warnings that the simulations of all likelihoods share."""

from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array

# The largest allowed product of steps, paths and series. An array of that many numbers takes 160 MB.
MAX_DRAWS = 20_000_000

# The default number of dates that are simulated and then discarded, so that a sample forgets its initial values.
BURN = 2000


def warn_of_failures(failures: Array, draws: int) -> None:
    """Warn if any of the `draws` simulated covariance matrices was not positive definite.

    `failures` counts those matrices at each step.
    """
    if failures.any():
        warn(
            f"The simulated covariance matrix was not positive definite in {failures.sum():,} of {draws:,} draws, "
            "where the correlation was pulled back inside its range. positive_definite='always' prevents this."
        )
