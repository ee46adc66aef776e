"""Several fits side by side."""

from collections.abc import Mapping

import pandas as pd

from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import ONE_MEASURE
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed, warn
from lmgarch.results._base import Results
from lmgarch.results._inference import Inference


def _merged(lists: list[list[str]]) -> list[str]:
    """All names once, each new one placed before the next name that it precedes in its own list."""
    merged: list[str] = []
    for names in lists:
        at = len(merged)
        for name in reversed(names):
            if name in merged:
                at = merged.index(name)
            else:
                merged.insert(at, name)
    return merged


def compare(results: Mapping[str, Results[Likelihood]]) -> pd.DataFrame:
    """Set fits side by side.

    Parameters
    ----------
    results : dict
        Results by name.

    Returns
    -------
    DataFrame
        Under each name, the columns ``coef``, ``t`` and ``nyblom`` (0.47 is significant at 5%, 0.75 at
        1%). A row per parameter is followed by ``llf``, the four criteria per observation, and ``nobs``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> table = lg.compare({"GARCH": lg.GARCH(r).fit(), "GJR": lg.GJRGARCH(r).fit()})
    >>> list(table.index)
    ['const', 'omega', 'alpha.L1', 'beta.L1', 'gamma', 'llf', 'aic', 'bic', 'shibata', 'hqic', 'nobs']
    >>> list(table["GJR"].columns)
    ['coef', 't', 'nyblom']
    """
    if (
        not isinstance(results, Mapping)
        or not results
        or not all(isinstance(fit, Inference) for fit in results.values())
    ):
        raise TypeError("compare takes a dict of lmgarch results by name, as in {'GARCH': garch, 'FIGARCH': figarch}.")
    first = fit_of(next(iter(results.values()))).spec
    different = [name for name, fit in results.items() if not first.same_data(fit_of(fit).spec)]
    if any(first.differs_in_measure(fit_of(fit).spec) for fit in results.values()):
        warn(ONE_MEASURE)
    elif different:
        warn(
            f"The data of {listed(different)} are not those of the first fit, so their likelihoods cannot be compared."
        )
    failed = [name for name, fit in results.items() if fit_of(fit).estimate.fitted and not fit.converged]
    if failed:
        warn(f"{listed(failed)} did not converge.")

    blocks = {}
    for name, fit in results.items():
        names = fit.model.param_names
        columns = {"coef": fit.params, "t": fit.tvalues, "nyblom": fit.test_nyblom()["statistic"].to_numpy()[:-1]}
        foot = pd.Series({"llf": fit.llf, **fit.info_criteria(), "nobs": fit.nobs})
        blocks[name] = pd.concat([pd.DataFrame(columns, index=names), foot.to_frame("coef")])
    order = [*_merged([fit.model.param_names for fit in results.values()]), *foot.index]
    return pd.concat({name: block.reindex(order) for name, block in blocks.items()}, axis=1)
