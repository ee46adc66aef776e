"""This package turns a formula such as ``"r ~ lag(r, 1) + C(weekday)"`` into the arrays of an equation.

patsy does the work. In patsy's words, a formula is a sum of *terms*, and a term is a product of *factors*, each of
which is a piece of Python code. The modules here add what a time series needs: lags, missing values that keep their
place, and a record of which columns each regressor reads at which lags.

- ``design.py`` defines `Design`, the rule that computes an equation's left side and regressors from a frame.
- ``factors.py`` adapts patsy to return selected rows only, and to keep rows with missing values.
- ``names.py`` defines ``lag``, and inspects the code of the factors for column names, lags and comparisons.
"""
