"""The volatility families, which turn the residuals of the mean equation into a conditional variance.

Notation
--------
``e[t] = sigma[t] z[t]`` is the residual, or shock. ``sigma^2[t]`` is its conditional variance, and ``z[t]`` is the
standardised residual. L is the lag operator. A lag polynomial such as ``beta(L) = beta_1 L + ... + beta_p L^p`` starts
at lag 1, and ``beta(1)`` is the sum of its coefficients.

Terms
-----
The code describes every family with the same few terms. In GARCH(1, 1) with a regressor x they are::

    sigma^2[t]  =  omega  +  b x[t]  +  alpha e[t-1]^2  +  beta sigma^2[t-1]
    ----------               ------           --------
      level                  drive              news

level
    The function of sigma on the left side of the recursion: ``sigma^2`` in GARCH, ``sigma^delta`` in APARCH, and
    ``log sigma^2`` in EGARCH.
news
    The function of the last shock that drives the level: ``e^2`` in GARCH, and ``(|e| - gamma e)^delta`` in APARCH.
memory
    The linear filter that turns past news into the level. It owns omega and the lag polynomials. GARCH has a short
    memory, whose weights decay geometrically. FIGARCH has a long memory, whose weights decay hyperbolically.
drive
    A term that is added to omega and changes from date to date, such as the regressors in the variance.
pre-sample values
    The news and the level before the first observation, which the recursion needs in order to begin.
position
    The index of a parameter in the parameter vector `theta`. Attributes such as ``self.omega`` hold positions, so the
    value of omega is ``theta[self.omega]``.
coordinates
    The parameters as the optimiser sees them, rescaled to be of order one. Starting values are given as coordinates.
    The coordinate of GARCH's omega is omega over the variance of the residuals. Alpha, beta, d and the omega of a
    model of the log variance are not rescaled, so they are their own coordinates.

A `Node` is an array together with its derivatives, from which ``_filters/autodiff.py`` computes the scores. The
functions `total`, `product`, `negative` and `power` do arithmetic on nodes, and ``remainder(theta, positions)`` is one
minus the sum of some parameters. A `Lags` object is a lag polynomial whose coefficients are parameters.

Files
-----
``base.py`` defines `Volatility`, the interface that the likelihood, the search for its maximum and the forecasts use.
Each family has a file with a function, such as ``garch(layout, setting)``, that builds its `Volatility`.

Most families are a `PowerFamily` (``power_family.py``), which passes a news term (``news.py``) through a memory
(``memory.py``):

================  ==================================  ==================
File              News                                Memory
================  ==================================  ==================
``garch.py``      `SquaredNews`                       `ShortMemory`
``igarch.py``     `SquaredNews`                       `IntegratedMemory`
``gjr.py``        `SquaredNews`, and ``min(e, 0)^2``  `ShortMemory`
``aparch.py``     `PowerNews`                         `ShortMemory`
``figarch.py``    `SquaredNews`                       `LongMemory`
``fiaparch.py``   `PowerNews`                         `LongMemory`
``hygarch.py``    `SquaredNews`                       `HyperbolicMemory`
``component.py``  `SquaredNews`                       `TwoComponents`
================  ==================================  ==================

The families of ``egarch.py``, ``fiegarch.py`` and ``realized.py`` model the log of the variance, and share
``log_family.py``. ``constant.py`` has the constant variance of ARFIMA. The other files are shared parts:

- ``regressors.py`` adds regressors to the variance, and ``fourier.py`` builds those of the adaptive intercept.
- ``fractional_term.py`` describes the parameter d to the code that tests it and reports on it.
- ``power_forecast.py`` turns a forecast of ``sigma^delta`` into a forecast of the variance.
"""
