"""What a summary says."""

from typing import Protocol

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import place, readings
from lmgarch._inference.assessment import assess, thin_coefficients
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._output.tables import Table, TextSummary, two_columns
from lmgarch._utils.messages import number
from lmgarch._utils.types import Array, Labelled

_DISTINCT_D = 0.1  # a gap in d between two maxima that changes what the fit says about memory


class Summarised(Protocol):
    """The public members of results that a summary shows."""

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
    @property
    def optima(self) -> pd.DataFrame: ...
    def conf_int(self, alpha: float) -> Array: ...
    def diagnostics(self) -> pd.DataFrame: ...
    def test_nyblom(self) -> pd.DataFrame: ...


def _head(results: Summarised, fit: Fit[Likelihood], title: str | None) -> Table:
    index, estimate = fit.spec.sample.index, fit.estimate
    left = [("Dep. Variable:", ", ".join(fit.spec.labels)), *fit.spec.settings]
    if index.dtype.kind not in "iuf" and readings(index):
        left += [("Sample start:", place(index, 0)), ("Sample end:", place(index, -1))]
    right = [
        ("No. Observations:", str(fit.spec.sample.nobs)),
        ("Log-Likelihood:", f"{fit.llf:.3f}"),
        ("AIC:", f"{results.aic:.3f}"),
        ("BIC:", f"{results.bic:.3f}"),
        ("HQIC:", f"{results.hqic:.3f}"),
        ("Covariance Type:", estimate.cov_choice.label),
        ("Converged:", ("yes" if estimate.retvals["converged"] else "NO") if estimate.fitted else "not fitted"),
    ]
    return two_columns(left, right, title=title or f"{type(results.model).__name__} Results")


def _coefficients(results: Summarised, fit: Fit[Likelihood], alpha: float) -> Table:
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    intervals = results.conf_int(alpha)
    for at, name in enumerate(fit.spec.names):
        row = [name, number(results.params[at])]
        if np.isfinite(results.bse[at]):
            row += [number(results.bse[at]), f"{results.tvalues[at]:.3f}", f"{results.pvalues[at]:.3f}"]
            row += [number(end) for end in intervals[at]]
        else:
            bound = fit.active_constraints and name not in fit.covariance.unidentified
            bound = bound and not any(repr(name) in finding.label for finding in thin_coefficients(fit))
            row += ["fixed" if at in fit.estimate.fixed else "on bound" if bound else "n/a", "", "", "", ""]
        rows.append(row)
    return Table(rows, "lrrrrrr", header=True)


def _diagnostics(results: Summarised, fit: Fit[Likelihood]) -> Table:
    pvalues, joint = results.diagnostics(), results.test_nyblom().loc["joint", "pvalue"]
    if pvalues.shape[1] > 6:  # the pairs would make the table too wide
        pvalues = pvalues[fit.spec.labels]
    if pvalues.shape[1] > 1:
        rows = [[name, *(f"{value:.3f}" for value in row)] for name, row in pvalues.iterrows()]
        rows.append(["Nyblom (joint)", f"{joint:.3f}", *[""] * (pvalues.shape[1] - 1)])
        return Table([["Diagnostics (p-values)", *pvalues.columns], *rows], "l" + "r" * pvalues.shape[1], header=True)
    cells = [(name, f"{value:.3f}") for name, value in pvalues.iloc[:, 0].items()]
    serial = [(f"Box-Pierce {name}", text) for name, text in cells if name.startswith("Q")]
    others = [("Joint sign bias" if name == "Joint test" else name, text) for name, text in cells[len(serial) :]]
    head = [("Diagnostics", "p-value")]
    return two_columns([*head, *serial, ("Nyblom (joint)", f"{joint:.3f}")], [("", "p-value"), *others], header=True)


def _rival(optima: pd.DataFrame) -> list[str]:
    """A note on the best other maximum that tells a different story about memory."""
    memory = optima[[name for name in optima.columns if name == "d" or name.endswith(".d")]]
    for row in range(1, len(optima)):
        gaps = (memory.iloc[row] - memory.iloc[0]).abs()
        if (gaps > _DISTINCT_D).any():
            name, loss = gaps.idxmax(), optima["llf"].iloc[0] - optima["llf"].iloc[row]
            return [
                f"Another local maximum has {name} = {memory[name].iloc[row]:.3f}, and a log-likelihood "
                f"{loss:.2f} lower. See optima."
            ]
    return []


def _notes(fit: Fit[Likelihood]) -> list[str]:
    estimate, sample, notes = fit.estimate, fit.spec.sample, []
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


def summarise(
    results: Summarised, fit: Fit[Likelihood], further: list[Table], remarks: list[str], alpha: float, title: str | None
) -> TextSummary:
    tables = [_head(results, fit, title), _coefficients(results, fit, alpha), _diagnostics(results, fit), *further]
    return TextSummary(tables, _notes(fit) + _rival(results.optima) + remarks)
