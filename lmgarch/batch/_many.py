"""Independent fits: one model on many series, or many models on one."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from lmgarch._data.containers import dated_frame, native
from lmgarch._inference.assessment import assess
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import fit_of
from lmgarch._likelihoods.base import Likelihood
from lmgarch._models.base import AnyModel
from lmgarch._utils.parallel import report, report_warnings, run
from lmgarch._utils.types import Data
from lmgarch.results._base import Results, results_of
from lmgarch.results._wrapper import labelled

CRITERIA = ("aic", "bic", "hqic")


@dataclass(frozen=True, repr=False)
class Fits:
    """Several fits, by name.

    Attributes
    ----------
    results : dict
        The results of each fit that could be made, ready for ``lmgarch.compare``.
    table : DataFrame
        A row for each: ``llf``, the criteria, ``nobs``, ``k`` free parameters, ``converged``, and any ``warnings``.
        ``notes`` names in a few words what its summary explains, such as "explosive" or "d = 1".
    failures : Series
        Why each other one could not be made, or did not converge.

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
        """The estimates, a row for each fit."""
        rows = [dict(zip(fit.model.param_names, fit.params, strict=True)) for fit in self.results.values()]
        return pd.DataFrame(rows, self.table.index)

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html()


def _estimate(model: AnyModel) -> Estimate:
    return fit_of(model.fit()).settled()


def fit_all(builders: Mapping[Hashable, Callable[[], AnyModel]], n_jobs: int | None, progress: bool | None) -> Fits:
    """The models are made here and only their estimates come back, so results keep their formulas' functions."""
    built = dict(zip(builders, run(list(builders.values()), "Models", 1, False), strict=True))
    problems = {name: str(outcome.error) for name, outcome in built.items() if outcome.error}
    models = {name: outcome.value for name, outcome in built.items() if not outcome.error}
    outcomes = run([partial(_estimate, model) for model in models.values()], "Fits", n_jobs, progress)
    results, rows = {}, []
    for (name, model), outcome in zip(models.items(), outcomes, strict=True):
        if outcome.error:
            problems[name] = str(outcome.error)
            continue
        fit = labelled(results_of(model, outcome.value))
        if not fit.converged:
            problems[name] = f"It did not converge. {fit.mle_retvals['message']}"
        results[name], criteria = fit, {item: getattr(fit, item) for item in ("llf", *CRITERIA, "nobs")}
        rows.append(
            {
                **criteria,
                "k": fit.df_model,
                "converged": fit.converged,
                "warnings": " ".join(built[name].warnings + outcome.warnings),
                "notes": "; ".join(finding.label for finding in assess(fit_of(fit))),
            }
        )
    table = pd.DataFrame(rows, list(results))
    messages = table["warnings"][table["converged"]]
    report_warnings({name: [text] if text else [] for name, text in messages.items()}, "fits")
    return Fits(results, table, report(problems, len(builders), "fits"))


def fit_many(
    family: Callable[..., AnyModel],
    data: Data,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Fits:
    """Fit one model to many series. One that fails is reported, and costs no other.

    Parameters
    ----------
    family : class or function
        Such as ``lmgarch.FIGARCH``, or any function from one item of `data` to a model.
    data : DataFrame or dict
        A column for each series, or data of any kind by name.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.
    **options
        For `family`.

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
    data = native(data)
    data = dated_frame(data, "data") if isinstance(data, pd.DataFrame) else data
    if not isinstance(data, pd.DataFrame | Mapping):
        raise TypeError(f"data must be a DataFrame or a dict of series, not {type(data).__name__}.")
    builders: dict[Hashable, Callable[[], AnyModel]] = {
        name: partial(family, item, **options) for name, item in data.items()
    }
    if not builders or len(builders) < len(data.keys()):
        raise ValueError("data must hold at least one series, and no name twice.")
    return fit_all(builders, n_jobs, progress)
