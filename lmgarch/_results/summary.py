"""What a summary says."""

from typing import TYPE_CHECKING

import numpy as np

from lmgarch._data.dates import place, readings
from lmgarch._results.tables import Table, TextSummary, number, two_columns

if TYPE_CHECKING:
    from lmgarch._results.base import Results

_DISTINCT_D = 0.1  # a gap in d between two maxima that changes what the fit says about memory


def _head(results: "Results", title: str | None) -> Table:
    model, index, estimate = results.model, results.model._sample.index, results._estimate
    left = [("Dep. Variable:", ", ".join(item.name for item in model._sample.equations)), *model._settings()]
    if index.dtype.kind not in "iuf" and readings(index):
        left += [("Sample start:", place(index, 0)), ("Sample end:", place(index, -1))]
    right = [
        ("No. Observations:", str(results.nobs)),
        ("Log-Likelihood:", f"{results.llf:.3f}"),
        ("AIC:", f"{results.aic:.3f}"),
        ("BIC:", f"{results.bic:.3f}"),
        ("HQIC:", f"{results.hqic:.3f}"),
        ("Covariance Type:", results.cov_type),
        ("Converged:", ("yes" if results.converged else "NO") if estimate.fitted else "not fitted"),
    ]
    return two_columns(left, right, title=title or f"{type(model).__name__} Results")


def _coefficients(results: "Results", alpha: float) -> Table:
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    intervals = results.conf_int(alpha)
    for at, name in enumerate(results.model.param_names):
        row = [name, number(results.params[at])]
        if np.isfinite(results.bse[at]):
            row += [number(results.bse[at]), f"{results.tvalues[at]:.3f}", f"{results.pvalues[at]:.3f}"]
            row += [number(end) for end in intervals[at]]
        else:
            bound = results.active_constraints and name not in results._covariance.unidentified
            bound = bound and not any(repr(name) in note for note in results._thin_coefficients)
            row += ["fixed" if name in results.fixed_params else "on bound" if bound else "n/a", "", "", "", ""]
        rows.append(row)
    return Table(rows, "lrrrrrr", header=True)


def _diagnostics(results: "Results") -> Table:
    pvalues, joint = results.diagnostics(), results.test_nyblom().loc["joint", "pvalue"]
    if pvalues.shape[1] > 6:  # the pairs would make the table too wide
        pvalues = pvalues[results.model._labels]
    if pvalues.shape[1] > 1:
        rows = [[name, *(f"{value:.3f}" for value in row)] for name, row in pvalues.iterrows()]
        rows.append(["Nyblom (joint)", f"{joint:.3f}", *[""] * (pvalues.shape[1] - 1)])
        return Table([["Diagnostics (p-values)", *pvalues.columns], *rows], "l" + "r" * pvalues.shape[1], header=True)
    cells = [(name, f"{value:.3f}") for name, value in pvalues.iloc[:, 0].items()]
    serial = [(f"Box-Pierce {name}", text) for name, text in cells if name.startswith("Q")]
    others = [("Joint sign bias" if name == "Joint test" else name, text) for name, text in cells[len(serial) :]]
    head = [("Diagnostics", "p-value")]
    return two_columns([*head, *serial, ("Nyblom (joint)", f"{joint:.3f}")], [("", "p-value"), *others], header=True)


def _rival(results: "Results") -> list[str]:
    """A note on the best other maximum that tells a different story about memory."""
    optima = results.optima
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


def _notes(results: "Results") -> list[str]:
    estimate, sample, notes = results._estimate, results.model._sample, []
    if not estimate.fitted:
        notes.append("The parameters were given, not estimated. Standard errors assume that they are a maximum.")
    elif not results.converged:
        notes.append(f"WARNING: the fit did not converge. {estimate.retvals['message']}")
    if estimate.nobs < sample.nobs:
        notes.append(
            f"Parameters and standard errors are those of the first {estimate.nobs} observations; "
            f"{sample.nobs - estimate.nobs} were appended."
        )
    if results.active_constraints:
        notes.append(f"Binding constraints: {', '.join(results.active_constraints)}. Standard errors hold them fixed.")
    if results._covariance.unidentified:
        notes.append(
            f"No standard errors for {', '.join(results._covariance.unidentified)}: the likelihood is flat, or "
            "not at a maximum, in them."
        )
    return notes + results._thin_coefficients + _rival(results) + results._remarks()


def summarise(results: "Results", alpha: float, title: str | None) -> TextSummary:
    return TextSummary([_head(results, title), _coefficients(results, alpha), _diagnostics(results)], _notes(results))
