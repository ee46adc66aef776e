"""Functions that create models from formulas, as in ``statsmodels.formula.api``.

Each function is the ``from_formula`` method of a model class, under the name of the class in lower case. So
``figarch("r ~ lag(r, 1)", data)`` is the same as ``lmgarch.FIGARCH.from_formula("r ~ lag(r, 1)", data)``.
"""

import lmgarch as _lg

__all__ = [
    "aparch",
    "arfima",
    "bivariate_fiaparch",
    "bivariate_figarch",
    "bivariate_garch",
    "component_garch",
    "duration_magnitude",
    "egarch",
    "fiaparch",
    "fiegarch",
    "figarch",
    "garch",
    "gjrgarch",
    "hygarch",
    "igarch",
    "log_acd",
    "logacd",
    "multivariate_fiaparch",
    "multivariate_figarch",
    "multivariate_garch",
    "realized_figarch",
    "realized_garch",
]

garch = _lg.GARCH.from_formula
igarch = _lg.IGARCH.from_formula
gjrgarch = _lg.GJRGARCH.from_formula
aparch = _lg.APARCH.from_formula
egarch = _lg.EGARCH.from_formula
figarch = _lg.FIGARCH.from_formula
fiaparch = _lg.FIAPARCH.from_formula
hygarch = _lg.HYGARCH.from_formula
fiegarch = _lg.FIEGARCH.from_formula
component_garch = _lg.ComponentGARCH.from_formula
realized_garch = _lg.RealizedGARCH.from_formula
realized_figarch = _lg.RealizedFIGARCH.from_formula
bivariate_garch = _lg.BivariateGARCH.from_formula
bivariate_figarch = _lg.BivariateFIGARCH.from_formula
bivariate_fiaparch = _lg.BivariateFIAPARCH.from_formula
multivariate_garch = _lg.MultivariateGARCH.from_formula
multivariate_figarch = _lg.MultivariateFIGARCH.from_formula
multivariate_fiaparch = _lg.MultivariateFIAPARCH.from_formula
arfima = _lg.ARFIMA.from_formula
log_acd = _lg.LogACD.from_formula
logacd = log_acd  # Both spellings are public.
duration_magnitude = _lg.DurationMagnitude.from_formula
