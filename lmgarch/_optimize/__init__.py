"""Maximisation of a likelihood: the choice of starting values, and a local optimisation from each of them.

The modules, from the top down:

* estimator.py, refits.py and bounds.py hold the options of a fit, and repeat a fit on other samples.
* search.py runs the multistart search in stages, and maxima.py ranks the local maxima that it finds.
* starts.py, system_grid_starts.py and grid_search.py supply the starting values.
* sqp.py runs one local optimisation, with the steps of steps.py and quadratic.py. corners.py helps where the likelihood
  is not smooth.
* problem.py rescales the parameters for the optimiser, and derivatives.py evaluates scores for other packages too.
* compiled.py connects all this to the compiled engine, and settings.py holds the constants of both engines.
"""
