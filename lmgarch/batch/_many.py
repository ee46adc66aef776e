"""Fits many independent models, in parallel if asked, and collects their results in one table.

`fit_many` fits one family to many series. ``select`` uses the same function `fit_all` for many models of one series.
A model that fails is reported, and does not stop the others.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from lmgarch._data.containers import dated_frame, to_pandas_if_foreign
from lmgarch._inference.assessment import assess
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import fit_of
from lmgarch._likelihoods.base import Likelihood
from lmgarch._models.base import AnyModel
from lmgarch._utils.parallel import report_failures, report_warnings, run_jobs
from lmgarch._utils.types import Data
from lmgarch.results._base import Results, results_of
from lmgarch.results._wrapper import labelled

CRITERIA = ("aic", "bic", "hqic")  # These information criteria are columns of `Fits.table`.

ModelBuilder = Callable[[], AnyModel]  # This is a function without arguments that creates one model.


@dataclass(frozen=True, repr=False)
class Fits:
    """The results of several fits, by name.

    Attributes
    ----------
    results : dict
        The results of each fit that could be made, ready for ``lmgarch.compare``.
    table : DataFrame
        A row for each fit: ``llf``, the information criteria, ``nobs``, the number ``k`` of free parameters,
        ``converged``, and any ``warnings``. The column ``notes`` names in a few words what the fit's summary explains
        at length, such as "explosive" or "d = 1".
    failures : Series
        The reason for each fit that could not be made, or that did not converge.

    Examples
    --------
    >>> import lmgarch as lg
    >>> fits = lg.batch.fit_many(lg.GARCH, lg.datasets.simulated_market().returns)
    >>> list(fits.results), fits.table["converged"].tolist(), fits.failures.empty
    (['spot', 'futures'], [True, True], True)
    """

    results: dict[Hashable, "Results[Likelihood] | Any"]
    table: pd.DataFrame
    failures: pd.Series

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for each fit."""
        rows = [dict(zip(fit.model.param_names, fit.params, strict=True)) for fit in self.results.values()]
        return pd.DataFrame(rows, self.table.index)

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html()


def _fit_in_worker(model: AnyModel) -> Estimate:
    """Fit a model and return its estimate. The standard errors are computed here too, and so in parallel."""
    return fit_of(model.fit()).complete_estimate()


def _table_row(results: Results[Likelihood], warnings: list[str]) -> dict[str, object]:
    """Return the row of `Fits.table` for one fit."""
    return {
        "llf": results.llf,
        **{criterion: getattr(results, criterion) for criterion in CRITERIA},
        "nobs": results.nobs,
        "k": results.df_model,
        "converged": results.converged,
        "warnings": " ".join(warnings),
        "notes": "; ".join(finding.label for finding in assess(fit_of(results))),
    }


def fit_all(builders: Mapping[Hashable, ModelBuilder], n_jobs: int | None, progress: bool | None) -> Fits:
    """Create and fit each model, and collect the results, the warnings and the failures by name.

    The models are created in this process, and the workers send back only their estimates. The results are then put
    together with the original models. A model that came back from a worker would have lost any local function that its
    formula names, and could not forecast.
    """
    build_outcomes = dict(
        zip(builders, run_jobs(list(builders.values()), "Models", n_jobs=1, progress=False), strict=True)
    )
    failures = {name: str(outcome.error) for name, outcome in build_outcomes.items() if outcome.error}
    models = {name: outcome.value for name, outcome in build_outcomes.items() if not outcome.error}

    fit_outcomes = run_jobs([partial(_fit_in_worker, model) for model in models.values()], "Fits", n_jobs, progress)
    results_by_name = {}
    rows = []
    for (name, model), outcome in zip(models.items(), fit_outcomes, strict=True):
        if outcome.error:
            failures[name] = str(outcome.error)
            continue
        results = labelled(results_of(model, outcome.value))
        if not results.converged:
            failures[name] = f"It did not converge. {results.mle_retvals['message']}"
        results_by_name[name] = results
        rows.append(_table_row(results, build_outcomes[name].warnings + outcome.warnings))
    table = pd.DataFrame(rows, index=list(results_by_name))

    # A fit that did not converge is reported as a failure, so its warnings are not counted as well.
    warnings_of_converged = table["warnings"][table["converged"]]
    report_warnings({name: [text] if text else [] for name, text in warnings_of_converged.items()}, "fits")
    return Fits(results_by_name, table, report_failures(failures, len(builders), "fits"))


def fit_many(
    family: Callable[..., AnyModel],
    data: Data,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Fits:
    """Fit one model to many series. A fit that fails is reported, and does not stop the others.

    Parameters
    ----------
    family : class or function
        A model class such as ``lmgarch.FIGARCH``, or any function that takes one item of `data` and returns a model.
    data : DataFrame or dict
        A DataFrame with a column for each series, or a dict whose values are anything that `family` accepts.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.
    **options
        Keywords that are passed to `family`.

    Returns
    -------
    Fits

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> lg.batch.fit_many(lg.GARCH, returns).params["alpha.L1"].round(1).to_dict()
    {'spot': 0.1, 'futures': 0.0}
    """
    data = to_pandas_if_foreign(data)
    if isinstance(data, pd.DataFrame):
        data = dated_frame(data, "data")
    if not isinstance(data, pd.DataFrame | Mapping):
        raise TypeError(f"data must be a DataFrame or a dict of series, not {type(data).__name__}.")
    builders: dict[Hashable, ModelBuilder] = {name: partial(family, series, **options) for name, series in data.items()}
    # If two columns have the same name, the dict keeps only one of them.
    if not builders or len(builders) < len(data.keys()):
        raise ValueError("data must hold at least one series, and no name twice.")
    return fit_all(builders, n_jobs, progress)
