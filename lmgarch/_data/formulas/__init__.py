"""Formulas: from their text to the left side and the regressors of an equation."""
