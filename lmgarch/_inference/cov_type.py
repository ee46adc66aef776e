"""The choice among the covariances of the estimates."""

from collections.abc import Mapping
from typing import NamedTuple

from lmgarch._utils.arguments import one_of, whole_number
from lmgarch._utils.messages import listed

SANDWICHES = ("robust", "hac")


class CovType(NamedTuple):
    """`maxlags` is the number of the scores' autocovariances that count. Only "hac" has any."""

    name: str
    maxlags: int = 0

    @property
    def keywords(self) -> dict[str, int]:
        return {"maxlags": self.maxlags} if self.name == "hac" else {}

    @property
    def settings(self) -> dict[str, object]:
        """As arguments of ``fit``."""
        return {"cov_type": self.name, **({"cov_kwds": self.keywords} if self.keywords else {})}

    @property
    def label(self) -> str:
        return f"hac, {self.maxlags} lag{'s' * (self.maxlags != 1)}" if self.name == "hac" else self.name


def checked_cov_type(cov_type: object, cov_kwds: object, nobs: int) -> CovType:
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
        lags = min(int(1.2 * nobs ** (1 / 3) + 1e-9), nobs - 1)
    return CovType(name, whole_number(f"For {nobs:,} observations, maxlags", lags, 0, nobs - 1))
