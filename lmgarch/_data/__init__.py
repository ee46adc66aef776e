"""This package is the only way in for data. It turns the user's input into a `Sample`, and a sample into a `Future`.

A `Sample` (``sample.py``) holds the complete rows that a model is fitted to. A `Future` (``future.py``) holds the
regressors of rows that are to be forecast or simulated. Other packages work with these two classes.

From the user's input to a Sample
---------------------------------
``readers.py`` directs these steps, with `read_arrays` for ``endog`` and ``exog``, and `read_formulas` for formulas.

1. ``containers.py`` turns any container, such as an array, a dict or a polars frame, into one pandas frame.
   ``misread.py`` refuses a frame from a file that was read with the wrong options.
2. ``columns.py`` converts each column to numbers or, for a formula, also to dates or categories.
3. ``formulas/design.py`` gives each equation a *design*: the rule that computes its left side and its regressors from
   the frame. The *left side* is the series that is modelled, which stands left of the ``~`` in a formula.
4. ``assembly.py`` deals with missing values, evaluates the designs, and builds the sample.
5. ``dates/`` finds the dates, in the index or in columns, and checks that the rows in use run oldest first.

The model then calls ``checks.py``, which refuses a sample that cannot be estimated, and ``cautions.py``, which warns
about a sample that looks wrong, such as prices in place of returns.

From a Sample to a Future
-------------------------
1. ``future.py`` extends the sample's frame with the future values that the user gives, and evaluates the same designs
   on the new rows.
2. ``feedback.py`` finds the regressors that depend on the left side, such as ``lag(r, 1)``. Their future values are
   unknown, so the `Future` computes them step by step from the forecasts or the simulated values.

Other modules
-------------
- ``appending.py`` adds new observations to a sample, under the designs that it already has.
- ``realized.py`` aligns a realised variance with a sample, and checks that it is plausible.
- ``series.py`` reads plain series for functions that need no model, such as the estimators of long memory.

Many functions take a `role`. This is the name of the user's argument, such as "exog", for use in messages.
"""
