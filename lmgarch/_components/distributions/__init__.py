"""The distributions of the shock z, the residual divided by its conditional standard deviation.

Each has mean 0 and variance 1. `DISTRIBUTIONS` lists them under the names that users pass as ``dist=``.
"""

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
