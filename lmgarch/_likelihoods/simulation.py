"""Limits and warnings that the simulations of all likelihoods share."""

from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array


def warn_of_failures(failures: Array, draws: int) -> None:
    if failures.any():
        warn(
            f"The simulated covariance matrix was not positive definite in {failures.sum():,} of {draws:,} draws, "
            "where the correlation was pulled back inside its range. positive_definite='always' prevents this."
        )


MAX_DRAWS = 20_000_000  # steps times paths times series: each array of paths is then 160 MB
BURN = 2000
