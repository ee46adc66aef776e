"""Components assembled into the log likelihood of one sample, with its constraints and starting values.

``base.py`` defines what every likelihood provides. ``univariate.py`` is the simplest complete example.
"""
