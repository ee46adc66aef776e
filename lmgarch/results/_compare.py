"""``lmgarch.compare``, which sets the estimates and the criteria of several fits side by side in one table."""

from collections.abc import Mapping

import pandas as pd

from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import MEASURE_MISMATCH_MESSAGE
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed, warn
from lmgarch.results._base import Results


def _merged_order(name_lists: list[list[str]]) -> list[str]:
    """Return every name once. A new name goes just before the name that follows it in its own list, or at the end."""
    merged: list[str] = []
    for names in name_lists:
        insert_at = len(merged)
        for name in reversed(names):
            if name in merged:
                insert_at = merged.index(name)
            else:
                merged.insert(insert_at, name)
    return merged


def _warn_unless_comparable(results: Mapping[str, Results[Likelihood]]) -> None:
    """Warn if the likelihoods are not all of the same data, or if any fit did not converge."""
    specs = {name: fit_of(result).spec for name, result in results.items()}
    first = next(iter(specs.values()))
    different = [name for name, spec in specs.items() if not first.same_data(spec)]
    # The likelihood of a realised model also covers its realised measure, so it differs from one of returns alone.
    if any(first.differs_in_measure(spec) for spec in specs.values()):
        warn(MEASURE_MISMATCH_MESSAGE)
    elif different:
        warn(
            f"The data of {listed(different)} are not those of the first fit, so their likelihoods cannot be compared."
        )
    failed = [name for name, result in results.items() if fit_of(result).estimate.fitted and not result.converged]
    if failed:
        warn(f"{listed(failed)} did not converge.")


def _parameter_rows(result: Results[Likelihood]) -> pd.DataFrame:
    """Return each parameter's estimate, t value and Nyblom statistic."""
    columns = {"coef": result.params, "t": result.tvalues}
    columns["nyblom"] = result.test_nyblom()["statistic"].to_numpy()[:-1]  # The last row is the joint test.
    return pd.DataFrame(columns, index=result.model.param_names)


def _criteria_rows(result: Results[Likelihood]) -> pd.DataFrame:
    """Return the log likelihood, the criteria per observation and the sample size, in the column ``coef``."""
    return pd.Series({"llf": result.llf, **result.info_criteria(), "nobs": result.nobs}).to_frame("coef")


def compare(results: Mapping[str, Results[Likelihood]]) -> pd.DataFrame:
    """Set fits side by side.

    Parameters
    ----------
    results : dict
        Results by name.

    Returns
    -------
    DataFrame
        Under each name, the columns ``coef``, ``t`` and ``nyblom``. The last is Nyblom's statistic, which tests that
        the parameter is constant over time: 0.47 is significant at 5%, and 0.75 at 1%. A row for each parameter is
        followed by ``llf``, the four information criteria per observation, and ``nobs``.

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
    holds_results = isinstance(results, Mapping) and all(isinstance(result, Results) for result in results.values())
    if not holds_results or not results:
        raise TypeError("compare takes a dict of lmgarch results by name, as in {'GARCH': garch, 'FIGARCH': figarch}.")
    _warn_unless_comparable(results)

    blocks = {}
    for name, result in results.items():
        parameters = _parameter_rows(result)
        criteria = _criteria_rows(result)
        blocks[name] = pd.concat([parameters, criteria])
    parameter_names = _merged_order([result.model.param_names for result in results.values()])
    row_order = [*parameter_names, *criteria.index]
    return pd.concat({name: block.reindex(row_order) for name, block in blocks.items()}, axis=1)
