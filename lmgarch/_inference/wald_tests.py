"""The restrictions of Wald tests, prepared for statsmodels, which computes the statistics.

A linear restriction is ``R theta = q``, with one row of R for each equation. Two things need care. A parameter that is
fixed, on a bound or unidentified has NaN in the covariance matrix, and statsmodels would spread that NaN to every test.
And parameters can differ in size by many orders of magnitude.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from patsy import DesignInfo
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from lmgarch._data.formulas.design import FormulaDesign
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Data


def parse_restriction(names: Sequence[str], restriction: Data) -> tuple[Array, Array]:
    """Return R and q from any form that statsmodels accepts, such as the text ``"gamma = 0, delta = 2"``."""
    parsed = DesignInfo(names).linear_constraint(restriction)
    return parsed.coefs, parsed.constants


def require_standard_errors(names: Sequence[str], rows: Array, covariance: Array) -> None:
    """Raise an exception if the `rows` of R involve a parameter whose variance in `covariance` is NaN."""
    untestable = np.isnan(covariance.diagonal()) & rows.any(axis=0)
    if untestable.any():
        raise ValueError(
            f"{listed(np.array(names)[untestable].tolist())} cannot be tested this way: a "
            "parameter that is fixed, on a bound or unidentified has no standard error. Use compare_lr_test."
        )


def restore_nans(product: Array, left: Data, covariance: Array, right: Data) -> Array:
    """Set to NaN the entries of `product` that involve a parameter without a standard error.

    `product` is ``left @ covariance @ right.T``, computed with zeros in place of the NaNs in `covariance`.
    """
    unknown = np.isnan(covariance.diagonal())
    unknown_rows = (np.asarray(left)[..., unknown] != 0).any(axis=-1)
    unknown_columns = (np.asarray(right)[..., unknown] != 0).any(axis=-1)
    masked = np.where(np.logical_or.outer(unknown_rows, unknown_columns), np.nan, product)
    return masked[()]  # An array without axes becomes a plain number.


def standardise_restriction(rows: Array, values: Array, variances: Array) -> tuple[Array, Array]:
    """Divide each equation of ``R theta = q`` by its standard error, given the `variances` of ``R theta``.

    The test stays the same, but statsmodels' pseudo-inverse no longer drops equations that are in small units.
    """
    standard_errors = np.sqrt(variances)[:, None]
    divisors = np.where(standard_errors > 0, standard_errors, 1.0)
    return rows / divisors, values / divisors


def zero_restriction(fit: Fit[Likelihood], positions: Iterable[int]) -> Array:
    """Return the matrix R that sets the parameters at these `positions` to zero. Fixed parameters are left out."""
    free = [position for position in positions if position not in fit.estimate.fixed]
    if not free:
        raise ValueError("The model has no free parameter to test: those concerned are absent or fixed.")
    return np.eye(len(fit.spec.names))[free]


def _positions_by_term(spec: Specification[Likelihood]) -> dict[str, list[int]]:
    """Group the parameters' positions by formula term. A parameter that belongs to no term is a group by itself."""
    term_of_parameter: dict[str, str] = {}
    for equation in spec.sample.equations:
        if not isinstance(equation.design, FormulaDesign):
            continue
        prefix = f"{equation.name}." if len(spec.labels) > 1 else ""
        right_side = equation.design.infos[1]
        for term, columns in right_side.term_name_slices.items():
            for name in equation.exog_names[columns]:
                term_of_parameter[prefix + name] = prefix + term
    groups: dict[str, list[int]] = {}
    for position, name in enumerate(spec.names):
        groups.setdefault(term_of_parameter.get(name, name), []).append(position)
    return groups


def term_restrictions(
    spec: Specification[Likelihood], standard_errors: Array, skip_single: bool, combine_terms: Iterable[str]
) -> list[tuple[str, Array]]:
    """Return the name of each term with the matrix R that sets its parameters to zero.

    `skip_single` leaves out the terms with one parameter. Each text in `combine_terms` adds a group of all parameters
    whose names contain that text. A group is left out if any of its parameters has no standard error.
    """
    groups = _positions_by_term(spec)
    if skip_single:
        groups = {term: positions for term, positions in groups.items() if len(positions) > 1}
    for text in combine_terms:
        groups[text] = [position for position, name in enumerate(spec.names) if text in name]
    testable = np.isfinite(standard_errors)
    identity = np.eye(len(spec.names))
    return [(term, identity[positions]) for term, positions in groups.items() if testable[positions].all()]


def wald_table(tests: Mapping[str, ContrastResults]) -> WaldTestResults:
    """Collect chi-square Wald tests in statsmodels' table, with a row for each name."""
    # For a chi-square test, statsmodels keeps the number of restrictions under the name `df_denom`.
    rows = [(float(test.statistic), float(test.pvalue), int(test.df_denom)) for test in tests.values()]
    table = pd.DataFrame(rows, list(tests), ["statistic", "pvalue", "df_constraint"])
    return WaldTestResults(None, "chi2", None, table=table)
