"""What a fitted model says about later dates: forecasts, simulated paths, risk and hedge ratios.

The arithmetic that depends on the kind of model is in the classes of ``forecasters/``. The other modules turn that
arithmetic into the answers of the results' methods. They share these terms:

origin
    The last date that a forecast knows. In the code an origin is the number of observations that are known, so the
    forecast from the end of the sample has the origin ``nobs``.
step, horizon
    The number of periods after the origin. Step 1 is in row 0 of an array.
path
    One simulated future.
shock
    A standardised innovation, with mean 0 and variance 1. Multiplied by the volatility, it becomes a residual.
news
    The function of the last residual that drives the variance. In GARCH it is the squared residual.
future
    A `Future`, which holds the regressors of the dates after the sample. It also knows which regressors are lags of
    the dependent variables, and so must be fed back from the forecasts.

The shape of an array is given in words: "steps by series by paths" is the shape ``(steps, series, paths)``.
"""
