"""Distributions of the standardised error, by the names that users give. Each has mean 0 and variance 1."""

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.distributions.ged import GeneralizedError
from lmgarch._components.distributions.normal import Normal
from lmgarch._components.distributions.skewed_t import SkewedT
from lmgarch._components.distributions.student_t import StudentT

DISTRIBUTIONS: dict[str, type[Distribution]] = {
    "normal": Normal,
    "t": StudentT,
    "skewt": SkewedT,
    "ged": GeneralizedError,
}
