"""The content of the results' ``summary()``: three tables and the notes beneath them.

The tables show the model and its fit, the coefficients, and the diagnostic tests. ``tables.py`` lays them out as text,
HTML, LaTeX or CSV.
"""

from typing import Protocol

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import date_readings, row_label
from lmgarch._inference.assessment import assess, thin_coefficients
from lmgarch._inference.parameter_stability import joint_nyblom_pvalue
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._output.tables import Table, TextSummary, two_columns
from lmgarch._utils.messages import format_number
from lmgarch._utils.types import Array, Labelled

_DISTINCT_D = 0.1  # Two maxima whose d differs by more than this say different things about long memory.
_MOST_DIAGNOSTIC_COLUMNS = 6  # With more columns the table would be too wide, so those of the covariances are left out.


class SummarisedResults(Protocol):
    """The public members of the results that a summary shows. This layer may not import the results classes."""

    model: object
    params: Labelled
    bse: Labelled
    tvalues: Labelled
    pvalues: Labelled

    @property
    def aic(self) -> float: ...
    @property
    def bic(self) -> float: ...
    @property
    def hqic(self) -> float: ...
    def conf_int(self, alpha: float) -> Array: ...
    def diagnostics(self) -> pd.DataFrame: ...


def _convergence_label(estimate: Estimate) -> str:
    if not estimate.fitted:
        return "not fitted"
    return "yes" if estimate.retvals["converged"] else "NO"


def _header_table(results: SummarisedResults, fit: Fit[Likelihood], title: str | None) -> Table:
    """Return the first table: the model and its sample on the left, and the outcome of the fit on the right."""
    index = fit.spec.sample.index
    left = [("Dep. Variable:", ", ".join(fit.spec.labels)), *fit.spec.settings]
    index_is_numeric = index.dtype.kind in "iuf"
    if not index_is_numeric and date_readings(index):  # The labels can be read as dates.
        left += [("Sample start:", row_label(index, 0)), ("Sample end:", row_label(index, -1))]
    right = [
        ("No. Observations:", str(fit.spec.sample.nobs)),
        ("Log-Likelihood:", f"{fit.llf:.3f}"),
        ("AIC:", f"{results.aic:.3f}"),
        ("BIC:", f"{results.bic:.3f}"),
        ("HQIC:", f"{results.hqic:.3f}"),
        ("Covariance Type:", fit.estimate.cov_choice.label),
        ("Converged:", _convergence_label(fit.estimate)),
    ]
    return two_columns(left, right, title=title or f"{type(results.model).__name__} Results")


def _reason_for_no_standard_error(fit: Fit[Likelihood], position: int) -> str:
    """Return the word that stands in the place of a parameter's missing standard error."""
    if position in fit.estimate.fixed:
        return "fixed"
    name = fit.spec.names[position]
    if not fit.active_constraints or name in fit.covariance.unidentified:
        return "n/a"
    rests_on_few_rows = any(repr(name) in finding.label for finding in thin_coefficients(fit))
    return "n/a" if rests_on_few_rows else "on bound"


def _coefficient_table(results: SummarisedResults, fit: Fit[Likelihood], alpha: float) -> Table:
    """Return a row for each parameter: its estimate, standard error, z test and ``1 - alpha`` interval."""
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    intervals = results.conf_int(alpha)
    for position, name in enumerate(fit.spec.names):
        row = [name, format_number(results.params[position])]
        if np.isfinite(results.bse[position]):
            lower, upper = intervals[position]
            row.append(format_number(results.bse[position]))
            row += [f"{results.tvalues[position]:.3f}", f"{results.pvalues[position]:.3f}"]
            row += [format_number(lower), format_number(upper)]
        else:
            row += [_reason_for_no_standard_error(fit, position), "", "", "", ""]
        rows.append(row)
    return Table(rows, "lrrrrrr", header=True)


def _diagnostics_of_one_series(pvalues: pd.Series, nyblom_pvalue: float) -> Table:
    """Lay out the p-values in two halves: serial correlation and stability on the left, and the rest on the right."""
    left = [("Diagnostics", "p-value")]
    right = [("", "p-value")]
    for test, pvalue in pvalues.items():
        if test.startswith("Q"):
            left.append((f"Box-Pierce {test}", f"{pvalue:.3f}"))
        else:
            right.append(("Joint sign bias" if test == "Joint test" else test, f"{pvalue:.3f}"))
    left.append(("Nyblom (joint)", f"{nyblom_pvalue:.3f}"))
    return two_columns(left, right, header=True)


def _diagnostics_of_several_series(pvalues: pd.DataFrame, nyblom_pvalue: float) -> Table:
    """Lay out the p-values with a row for each test and a column for each equation."""
    equations = pvalues.shape[1]
    rows = [["Diagnostics (p-values)", *pvalues.columns]]
    for test, by_equation in pvalues.iterrows():
        rows.append([test, *(f"{pvalue:.3f}" for pvalue in by_equation)])
    empty_cells = [""] * (equations - 1)  # Nyblom's test covers the whole model, so it has only one p-value.
    rows.append(["Nyblom (joint)", f"{nyblom_pvalue:.3f}", *empty_cells])
    return Table(rows, "l" + "r" * equations, header=True)


def _diagnostics_table(results: SummarisedResults, fit: Fit[Likelihood]) -> Table:
    """Return the p-values of the residual tests and of Nyblom's joint test."""
    pvalues = results.diagnostics()
    nyblom_pvalue = joint_nyblom_pvalue(fit)
    if pvalues.shape[1] == 1:
        return _diagnostics_of_one_series(pvalues.iloc[:, 0], nyblom_pvalue)
    if pvalues.shape[1] > _MOST_DIAGNOSTIC_COLUMNS:
        pvalues = pvalues[fit.spec.labels]
    return _diagnostics_of_several_series(pvalues, nyblom_pvalue)


def _notes_on_fit(fit: Fit[Likelihood]) -> list[str]:
    """Return the notes on convergence, appended rows, binding constraints and anything doubtful in the estimates."""
    estimate, sample = fit.estimate, fit.spec.sample
    notes = []
    if not estimate.fitted:
        notes.append("The parameters were given, not estimated. Standard errors assume that they are a maximum.")
    elif not estimate.retvals["converged"]:
        notes.append(f"WARNING: the fit did not converge. {estimate.retvals['message']}")
    if estimate.nobs < sample.nobs:
        notes.append(
            f"Parameters and standard errors are those of the first {estimate.nobs} observations; "
            f"{sample.nobs - estimate.nobs} were appended."
        )
    if fit.active_constraints:
        notes.append(f"Binding constraints: {', '.join(fit.active_constraints)}. Standard errors hold them fixed.")
    if fit.covariance.unidentified:
        notes.append(
            f"No standard errors for {', '.join(fit.covariance.unidentified)}: the likelihood is flat, or "
            "not at a maximum, in them."
        )
    return notes + [finding.text for finding in assess(fit)]


def _notes_on_other_maxima(fit: Fit[Likelihood]) -> list[str]:
    """Return a note on the best other local maximum whose d is clearly different, or no note if there is none."""
    names = fit.spec.names
    positions = [position for position, name in enumerate(names) if name == "d" or name.endswith(".d")]
    optima = fit.estimate.optima  # Each row holds a log likelihood and then the parameters.
    for other in optima[1:]:
        theta = other[1:]
        gaps = np.abs(theta - optima[0, 1:])[positions]
        if (gaps > _DISTINCT_D).any():
            position = positions[gaps.argmax()]
            return [
                f"Another local maximum has {names[position]} = {theta[position]:.3f}, and a log-likelihood "
                f"{optima[0, 0] - other[0]:.2f} lower. See optima."
            ]
    return []


def summarise(
    results: SummarisedResults,
    fit: Fit[Likelihood],
    *,
    extra_tables: list[Table],
    extra_notes: list[str],
    alpha: float,
    title: str | None,
) -> TextSummary:
    """Return the summary of the `results`. The extra tables and notes follow those that every summary has."""
    tables = [
        _header_table(results, fit, title),
        _coefficient_table(results, fit, alpha),
        _diagnostics_table(results, fit),
        *extra_tables,
    ]
    return TextSummary(tables, _notes_on_fit(fit) + _notes_on_other_maxima(fit) + extra_notes)
