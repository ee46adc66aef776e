"""Choosing among models."""

import inspect
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from patsy import EvalEnvironment

from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import ONE_MEASURE, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._models import univariate
from lmgarch._models.base import AnyModel, Model
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import DataWarning, collected_warnings, warn
from lmgarch._utils.parallel import report
from lmgarch._utils.types import Data
from lmgarch.batch._many import CRITERIA, Fits, fit_all
from lmgarch.results._base import Results

_FAMILIES = (univariate.GARCH, univariate.GJRGARCH, univariate.APARCH, univariate.FIGARCH, univariate.FIAPARCH)


@dataclass(frozen=True, repr=False)
class Selection(Fits):
    """What `select` returns: `Fits` in the order of a criterion.

    Attributes
    ----------
    results, table, failures, params
        As in `Fits`, best first.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> grid = lg.select(r, families=[lg.IGARCH, lg.GARCH])
    >>> list(grid.table.index), type(grid.best.model).__name__
    (['GARCH', 'IGARCH'], 'GARCH')
    """

    @property
    def best(self) -> "Results[Likelihood] | Any":
        """The results of the first."""
        return next(iter(self.results.values()))


def _on_rows(model: AnyModel, first: int, stop: int) -> AnyModel:
    return on_sample(model, specification(model).sample.window_of(first, stop))


def _choices(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def select(
    endog: Data,
    data: Data = None,
    *,
    families: Sequence[type[AnyModel]] = _FAMILIES,
    criterion: str = "bic",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Selection:
    """Fit a grid of models to one common sample, and rank them.

    Parameters
    ----------
    endog : Series, formula or list of formulas
        Rows that the lags of one formula cost are dropped for all.
    data : DataFrame, optional
        For formulas.
    families : sequence of classes
        By default GARCH, GJRGARCH, APARCH, FIGARCH and FIAPARCH.
    criterion : {"bic", "aic", "hqic"}
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.
    **options
        For the families. A list or tuple holds alternatives, as in ``arch=(1, 2), dist=("normal", "t")``.
        Write a list of lags inside one: ``ar=[[1, 5]]``. An option that a family lacks is left out for it.

    Returns
    -------
    Selection
        Best first, with fits that did not converge last. ``best`` is the first one's results.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> grid = lg.select(r, families=[lg.GARCH, lg.GJRGARCH], ar=(0, 1))
    >>> len(grid.table), grid.table.index[0]
    (4, 'GARCH ar=1')
    """
    one_of("criterion", criterion, CRITERIA)
    formulas = _choices(endog) if data is not None else [None]
    if data is None and isinstance(endog, str):
        raise TypeError("A formula needs data: pass a DataFrame, or a dict of columns.")
    if not all(isinstance(family, type) and issubclass(family, Model) for family in _choices(families)):
        raise TypeError(f"families must be model classes, as in [lmgarch.GARCH, lmgarch.FIGARCH], not {families!r}.")
    accepted = {family: inspect.signature(family).parameters for family in _choices(families)}
    if unknown := [name for name in options if not any(name in names for names in accepted.values())]:
        raise TypeError(f"select() got an unexpected keyword argument {unknown[0]!r}: none of the families takes it.")
    models, problems, scope = {}, {}, EvalEnvironment.capture(0, reference=1)
    with collected_warnings() as messages:
        for (family, names), formula in product(accepted.items(), formulas):
            own = {name: _choices(value) for name, value in options.items() if name in names}
            for values in product(*own.values()):
                chosen = dict(zip(own, values, strict=True))
                parts = [f"{name}={value}" for name, value in chosen.items() if len(own[name]) > 1]
                label = " ".join([family.__name__, *parts, *[str(formula)] * (len(formulas) > 1)])
                try:
                    models[label] = (
                        family(endog, **chosen)
                        if data is None
                        else family.from_formula(formula, data, eval_env=scope, **chosen)
                    )
                except ValueError as error:
                    problems[label] = error
    for message in dict.fromkeys(messages):
        warn(message, DataWarning)
    if not models:
        raise next(iter(problems.values()), ValueError("The grid is empty."))

    indexes = [specification(model).sample.index for model in models.values()]
    common = reduce(lambda kept, index: kept[kept.isin(index)], indexes)
    builders: dict[Hashable, Callable[[], AnyModel]] = {}
    for (label, model), index in zip(models.items(), indexes, strict=True):
        rows = np.flatnonzero(index.isin(common))
        if not len(rows) or rows[-1] - rows[0] + 1 != len(rows):
            raise ValueError(
                "The formulas have different holes, so they share no unbroken sample. Drop those rows first."
            )
        builders[label] = partial(_on_rows, model, rows[0], rows[-1] + 1)
    fits = fit_all(builders, n_jobs, progress)
    specs = [fit_of(fit).spec for fit in fits.results.values()]
    if any(spec.differs_in_measure(specs[0]) for spec in specs):
        raise ValueError(ONE_MEASURE)
    if not all(spec.same_data(specs[0]) for spec in specs):
        raise ValueError("The formulas have different left sides, so their likelihoods cannot be compared.")
    table = fits.table.sort_values(["converged", criterion], ascending=[False, True], kind="stable")
    failures = report({name: str(error) for name, error in problems.items()}, len(models) + len(problems), "models")
    return Selection({name: fits.results[name] for name in table.index}, table, pd.concat([failures, fits.failures]))
