"""Model selection: fits a grid of models and ranks them by an information criterion.

The grid is every combination of a family, a formula and the values of the options. Likelihoods can be compared only on
the same observations, but a formula with lags loses its first rows. So `select` creates all the models first, cuts each
one down to the rows that they all share, and only then fits them.
"""

import inspect
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from patsy import EvalEnvironment

from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import MEASURE_MISMATCH_MESSAGE, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._models import univariate
from lmgarch._models.base import AnyModel, Model
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import DataWarning, collected_warnings, warn
from lmgarch._utils.parallel import report_failures
from lmgarch._utils.types import Data
from lmgarch.batch._many import CRITERIA, Fits, ModelBuilder, fit_all
from lmgarch.results._base import Results

_DEFAULT_FAMILIES = (univariate.GARCH, univariate.GJRGARCH, univariate.APARCH, univariate.FIGARCH, univariate.FIAPARCH)


@dataclass(frozen=True, repr=False)
class Selection(Fits):
    """The fits that ``lmgarch.select`` returns. They are `Fits`, sorted by an information criterion.

    Attributes
    ----------
    results, table, failures, params
        As in `Fits`, with the best model first. Fits that did not converge come last.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> grid = lg.select(r, families=[lg.IGARCH, lg.GARCH])
    >>> isinstance(grid, lg.batch.Selection)
    True
    >>> list(grid.table.index), type(grid.best.model).__name__
    (['GARCH', 'IGARCH'], 'GARCH')
    """

    @property
    def best(self) -> "Results[Likelihood] | Any":
        """The results of the best model, which is the first in `table`."""
        return next(iter(self.results.values()))


def _alternatives(value: Any) -> list[Any]:
    """Return the values to try for an argument. A list, a tuple or a range holds several, and anything else is one."""
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _option_names_by_family(families: Any, options: Iterable[str]) -> dict[type[AnyModel], set[str]]:
    """Return the names of the arguments that each family takes. Refuse any of the `options` that no family takes."""
    if not all(isinstance(family, type) and issubclass(family, Model) for family in _alternatives(families)):
        raise TypeError(f"families must be model classes, as in [lmgarch.GARCH, lmgarch.FIGARCH], not {families!r}.")
    names_by_family = {family: set(inspect.signature(family).parameters) for family in _alternatives(families)}
    for option in options:
        if not any(option in names for names in names_by_family.values()):
            raise TypeError(f"select() got an unexpected keyword argument {option!r}: none of the families takes it.")
    return names_by_family


def _option_combinations(options: Mapping[str, object]) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Yield each combination of the options' alternatives, with words such as "dist=t" for the options that vary."""
    alternatives = {name: _alternatives(value) for name, value in options.items()}
    for values in product(*alternatives.values()):
        combination = dict(zip(alternatives, values, strict=True))
        yield combination, [f"{name}={value}" for name, value in combination.items() if len(alternatives[name]) > 1]


def _grid(
    endog: Data, data: Data, families: Any, options: Mapping[str, object], scope: EvalEnvironment
) -> Iterator[tuple[str, ModelBuilder]]:
    """Yield the label of each model in the grid, such as "GARCH dist=t", and a function that creates the model."""
    formulas = [None] if data is None else _alternatives(endog)
    for (family, option_names), formula in product(_option_names_by_family(families, options).items(), formulas):
        family_options = {name: value for name, value in options.items() if name in option_names}
        for combination, option_words in _option_combinations(family_options):
            words = [family.__name__, *option_words]
            if len(formulas) > 1:
                words.append(str(formula))
            if data is None:
                builder = partial(family, endog, **combination)
            else:
                builder = partial(family.from_formula, formula, data, eval_env=scope, **combination)
            yield " ".join(words), builder


def _create_models(grid: Iterable[tuple[str, ModelBuilder]]) -> tuple[dict[str, AnyModel], dict[str, str]]:
    """Return the models that can be created, and the reason for each one that cannot. Raise if none can."""
    models, errors = {}, {}
    # Every model would give the same warnings about the data, so they are collected and each is given once.
    with collected_warnings() as messages:
        for label, builder in grid:
            try:
                models[label] = builder()
            except ValueError as error:
                errors[label] = error
    for message in dict.fromkeys(messages):
        warn(message, DataWarning)
    if not models:
        raise next(iter(errors.values()), ValueError("The grid is empty."))
    return models, {label: str(error) for label, error in errors.items()}


def _model_on_rows(model: AnyModel, start: int, stop: int) -> AnyModel:
    """Return the same model on the rows of its sample from `start` up to, but not including, `stop`."""
    return on_sample(model, specification(model).sample.window_of(start, stop))


def _builders_on_common_rows(models: Mapping[str, AnyModel]) -> dict[Hashable, ModelBuilder]:
    """Return, for each model, a function that creates it again on the rows that all the models use."""
    indexes = [specification(model).sample.index for model in models.values()]
    common_index = reduce(lambda kept, index: kept[kept.isin(index)], indexes)
    builders: dict[Hashable, ModelBuilder] = {}
    for (label, model), index in zip(models.items(), indexes, strict=True):
        rows = np.flatnonzero(index.isin(common_index))
        are_consecutive = len(rows) > 0 and rows[-1] - rows[0] + 1 == len(rows)
        if not are_consecutive:
            raise ValueError(
                "The formulas have missing values in different rows, so they share no unbroken sample. Drop those rows "
                "first."
            )
        builders[label] = partial(_model_on_rows, model, rows[0], rows[-1] + 1)
    return builders


def _require_comparable_likelihoods(fits: Fits) -> None:
    """Refuse fits whose likelihoods describe different data, since their information criteria cannot be ranked."""
    specs = [fit_of(results).spec for results in fits.results.values()]
    if any(spec.differs_in_measure(specs[0]) for spec in specs):
        raise ValueError(MEASURE_MISMATCH_MESSAGE)
    if not all(spec.same_data(specs[0]) for spec in specs):
        raise ValueError("The formulas have different left sides, so their likelihoods cannot be compared.")


def select(
    endog: Data,
    data: Data = None,
    *,
    families: Sequence[type[AnyModel]] = _DEFAULT_FAMILIES,
    criterion: str = "bic",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: object,
) -> Selection:
    """Fit a grid of models to one common sample, and rank them.

    Parameters
    ----------
    endog : Series, formula or list of formulas
        The returns, or the formulas to try. If the lags in one formula need the first rows, those rows are left out of
        every fit.
    data : DataFrame, optional
        The data that the formulas refer to.
    families : sequence of classes
        By default GARCH, GJRGARCH, APARCH, FIGARCH and FIAPARCH.
    criterion : {"bic", "aic", "hqic"}
        The information criterion by which the models are ranked.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.
    **options
        Keywords for the families. A list or tuple holds alternatives, as in ``arch=(1, 2), dist=("normal", "t")``.
        So a list of lags must be inside another list: ``ar=[[1, 5]]``. A family that lacks an option does not get it.

    Returns
    -------
    Selection
        The fits, with the best first and those that did not converge last. ``best`` holds the results of the first.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> grid = lg.select(r, families=[lg.GARCH, lg.GJRGARCH], ar=(0, 1))
    >>> len(grid.table), grid.table.index[0]
    (4, 'GARCH ar=1')
    """
    one_of("criterion", criterion, CRITERIA)
    if data is None and isinstance(endog, str):
        raise TypeError("A formula needs data: pass a DataFrame, or a dict of columns.")
    # A formula may name the variables of the function that called `select`.
    scope = EvalEnvironment.capture(0, reference=1)
    models, reasons = _create_models(_grid(endog, data, families, options, scope))
    fits = fit_all(_builders_on_common_rows(models), n_jobs, progress)
    _require_comparable_likelihoods(fits)

    table = fits.table.sort_values(["converged", criterion], ascending=[False, True], kind="stable")
    results = {label: fits.results[label] for label in table.index}
    not_created = report_failures(reasons, len(models) + len(reasons), "models")
    return Selection(results, table, failures=pd.concat([not_created, fits.failures]))
