"""Simulated series for the studies of inference, by recursions that share no code with lmgarch. A row is a sample."""

import zlib

import numpy as np
from numpy.random import Generator
from scipy.signal import fftconvolve, lfilter

from lmgarch._utils.types import Array

_LAGS, BURN = 1000, 3000


def stream(design: str) -> Generator:
    """Seeded by the name of the design, so that no seed is chosen."""
    return np.random.default_rng(zlib.crc32(design.encode()))


def shocks(rng: Generator, shape: tuple[int, ...], nu: float | None = None) -> Array:
    """Of unit variance: normal, or Student's t."""
    return rng.standard_normal(shape) if nu is None else rng.standard_t(nu, shape) * np.sqrt(1 - 2 / nu)


def difference_weights(d: float, count: int) -> Array:
    lag = np.arange(1, count)
    return np.append(1.0, np.cumprod((lag - 1 - d) / lag))


def arfima(rng: Generator, count: int, nobs: int, d: float, ar: float = 0.0, ma: float = 0.0) -> Array:
    short = lfilter([1, ma], [1, -ar], shocks(rng, (count, 3 * nobs)))
    return fftconvolve(short, difference_weights(-d, 3 * nobs)[None], axes=1)[:, 2 * nobs : 3 * nobs]


def fiaparch(z: Array, phi: float, d: float, beta: float, gamma: float = 0.0, delta: float = 2.0) -> Array:
    """With these standardised errors, whose second axis is time. The first `BURN` dates are dropped."""
    weights = -lfilter([1, -phi], [1, -beta], difference_weights(d, _LAGS + 1))[:0:-1]
    errors = z.T.copy()
    news = (np.abs(errors) - gamma * errors) ** delta
    for at in range(_LAGS, len(errors)):
        errors[at] *= (0.1 / (1 - beta) + weights @ news[at - _LAGS : at]) ** (1 / delta)
        news[at] = (np.abs(errors[at]) - gamma * errors[at]) ** delta
    return errors[BURN:].T


def figarch(rng: Generator, count: int, nobs: int, phi: float, d: float, beta: float, nu: float | None = None) -> Array:
    return fiaparch(shocks(rng, (BURN + nobs, count), nu).T, phi, d, beta)


def garch(z: Array, alpha: float = 0.08, beta: float = 0.9) -> Array:
    """With these standardised errors, whose second axis is time."""
    errors, variance = np.empty_like(z), np.ones_like(z[:, 0])
    for at in range(z.shape[1]):
        errors[:, at] = z[:, at] * np.sqrt(variance)
        variance = 1 - alpha - beta + alpha * errors[:, at] ** 2 + beta * variance
    return errors


def dcc(
    rng: Generator, count: int, nobs: int, rho: float, alpha: float, beta: float, nu: float | None, series: int
) -> Array:
    """Samples by dates by series, with GARCH variances."""
    z = rng.standard_normal((count, 500 + nobs, series))
    if nu is not None:
        z *= np.sqrt((nu - 2) / rng.chisquare(nu, (count, 500 + nobs, 1)))
    target = rho + (1 - rho) * np.eye(series)
    q = np.tile(target, (count, 1, 1))
    for today in z.transpose(1, 0, 2):
        today[:] = np.einsum("sij,sj->si", np.linalg.cholesky(q), today) / np.sqrt(np.einsum("sii->si", q))
        q = (1 - alpha - beta) * target + alpha * today[:, None] * today[..., None] + beta * q
    return garch(z)[:, 500:]


def bekk(z: Array, a: Array, g: Array, rho: float) -> Array:
    """With these standardised errors, as samples by dates by series. The first 500 dates are dropped."""
    usual = rho + (1 - rho) * np.eye(len(a))
    h, errors = np.tile(usual, (len(z), 1, 1)), z.copy()
    for today in errors.transpose(1, 0, 2):
        today[:] = np.einsum("sij,sj->si", np.linalg.cholesky(h), today)
        h = usual + a.T @ (today[:, None] * today[..., None] - usual) @ a + g.T @ (h - usual) @ g
    return errors[:, 500:]


def realized(rng: Generator, count: int, nobs: int, gamma: float, d: float, beta: float) -> tuple[Array, Array]:
    """Returns and their measures under Realized FIGARCH. The measure has tau (-0.07, 0.07) and sigma2 0.16."""
    z, u = shocks(rng, (2, count, BURN + nobs))
    polynomial, noise = (
        np.convolve([1, -gamma], difference_weights(d, _LAGS + 1))[:-1],
        0.07 * (z * z - 1 - z) + 0.4 * u,
    )
    log_x = lfilter([1, -beta], polynomial, noise)
    return (z * np.exp((log_x - noise) / 2))[:, BURN:], np.exp(log_x)[:, BURN:]


def shifts(rng: Generator, count: int, nobs: int, expected: float, wander: bool) -> Array:
    """A level that shifts `expected` times: by a normal step if it wanders, and otherwise to a new normal draw."""
    draws, moves = shocks(rng, (count, nobs)), rng.random((count, nobs)) < expected / nobs
    if wander:
        return (draws * moves).cumsum(axis=1)
    return np.take_along_axis(draws, np.maximum.accumulate(moves * np.arange(nobs), axis=1), axis=1)
