"""The user's choice of standard errors: the arguments ``cov_type`` and ``cov_kwds``, and their checks."""

from collections.abc import Mapping
from typing import NamedTuple

from lmgarch._utils.arguments import one_of, whole_number
from lmgarch._utils.messages import listed

SANDWICHES = ("robust", "hac")  # the types that combine the Hessian with the scores


class CovType(NamedTuple):
    """A kind of standard errors. `maxlags` is the number of autocovariances of the scores that "hac" includes."""

    name: str
    maxlags: int = 0

    @property
    def keywords(self) -> dict[str, int]:
        """This choice as the argument ``cov_kwds``."""
        return {"maxlags": self.maxlags} if self.name == "hac" else {}

    @property
    def settings(self) -> dict[str, object]:
        """This choice as arguments of ``fit``, for ``mle_settings``."""
        if self.keywords:
            return {"cov_type": self.name, "cov_kwds": self.keywords}
        return {"cov_type": self.name}

    @property
    def label(self) -> str:
        """This choice as the summary prints it."""
        if self.name != "hac":
            return self.name
        return "hac, 1 lag" if self.maxlags == 1 else f"hac, {self.maxlags} lags"


def checked_cov_type(cov_type: object, cov_kwds: object, nobs: int) -> CovType:
    """Check the user's arguments for a sample of `nobs` rows, and fill in the default number of lags."""
    statsmodels_spelling = isinstance(cov_type, str) and cov_type == "HAC"
    name = one_of("cov_type", "hac" if statsmodels_spelling else cov_type, (*SANDWICHES, "hessian", "opg"))
    given = {} if cov_kwds is None else cov_kwds
    if not isinstance(given, Mapping):
        raise TypeError(f"cov_kwds must be a dict, as in {{'maxlags': 20}}, not {cov_kwds!r}.")
    if name != "hac":
        if given:
            raise ValueError(f"cov_type={name!r} takes no cov_kwds. Leave them out, or pass cov_type='hac'.")
        return CovType(name)
    if unknown := [key for key in given if key != "maxlags"]:
        raise ValueError(
            f"cov_kwds takes only 'maxlags', so leave out {listed(unknown)}. The weights are always Bartlett's, "
            "with no correction for small samples."
        )
    lags = given.get("maxlags")
    if lags is None:
        # The small term keeps rounding from lowering the result when nobs is an exact cube.
        lags = min(int(1.2 * nobs ** (1 / 3) + 1e-9), nobs - 1)
    return CovType(name, whole_number(f"For {nobs:,} observations, maxlags", lags, 0, nobs - 1))
