"""The parts from which a model is assembled.

A model of one series is ``y[t] = mean[t] + e[t]`` with ``e[t] = sigma[t] z[t]``. Each package supplies one part of it:

- ``mean`` turns the data y into the residuals e.
- ``volatility`` turns the residuals into the conditional variance ``sigma^2``.
- ``distributions`` gives the density of the standardised residuals z.
- ``covariance`` adds the conditional covariances in a model of several series.

The classes in ``lmgarch._likelihoods`` join these parts into a likelihood.

A component holds no parameter values. When it is built, it adds its parameters to a `Layout` and keeps their positions.
Its methods then receive the whole parameter vector `theta`. So ``self.omega`` is an index, and ``theta[self.omega]`` is
the value of omega. ``parameters.py`` defines the layout, and ``polynomials.py`` adds lag polynomials to it.
"""
