"""Array operations on time series, most of them with their derivatives.

The models are assembled from these operations, which know nothing about any particular model.

==================  ==========================================================================================
``autodiff.py``     `Node`, a vector with its derivatives, and the chain rule. Read this file first.
``linear.py``       Short lag polynomials, as finite sums and as recursions.
``convolution.py``  Long weighted sums of past values, by the fast Fourier transform (FFT).
``fractional.py``   The fractional difference ``(1 - L)^d``.
``implicit.py``     Derivatives of series that feed back on themselves, such as the log variance of EGARCH.
``loops.py``        The choice between a loop in Python and its compiled version.
``matrices.py``     Inverses, Cholesky factors and eigenvalues of one small symmetric matrix for each date.
``innovations.py``  The exact one-step prediction errors of an ARFIMA process.
``projection.py``   Forecasts of a series that is linear in past news.
``stepper.py``      A linear filter that advances one date at a time, for simulation.
``long_run.py``     Long-run variances of serially correlated series.
==================  ==========================================================================================

Throughout, L is the lag operator: ``L x[t] = x[t - 1]``. `theta` is the vector of all parameters of a model, and the
*position* of a parameter is its index in `theta`. A *pre-sample value* stands in for a series at all dates before the
first observation.
"""
