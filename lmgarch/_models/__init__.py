"""The public model classes.

The classes do no arithmetic themselves. A constructor checks its options, reads the data into a `Sample`, and
assembles components (a mean, a volatility and a distribution) into a likelihood. `Model`, in ``base.py``, then fits,
filters or simulates that likelihood.

Every constructor also accepts a ready `Sample` in place of ``endog``. That is how ``from_formula``, ``append``,
rolling windows and saved files make their models. A sample that is marked as `checked` has already been through a
constructor, so its checks and warnings are not repeated.
"""
