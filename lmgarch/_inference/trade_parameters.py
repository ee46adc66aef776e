"""Other views of the parameters of the trade models: as matrices, as roots, and in an equivalent form.

With z the logarithms of the series, the model is ``mu = const + Gamma(L) z + Pi(L) mu``, and the residuals ``z - mu``
have the covariance matrix Sigma. Putting ``z = mu + (z - mu)`` into it gives the equivalent form
``mu = const + Gamma(L) (z - mu) + Lambda(L) mu``, with ``Lambda = Gamma + Pi``.
"""

import numpy as np
import pandas as pd

from lmgarch._components.mean.vector_lags import companion
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._utils.types import Array


def coefficient_matrices(fit: Fit[DurationLikelihood]) -> dict[str, pd.DataFrame]:
    """Return Gamma and Pi at each lag, and Sigma, by name."""
    likelihood, theta, labels = fit.spec.likelihood, fit.estimate.params, fit.spec.labels
    matrices = {}
    for polynomial in (likelihood.gamma, likelihood.pi):
        for lag, positions in zip(polynomial.lags, polynomial.positions, strict=True):
            matrices[f"{polynomial.stem}.L{lag}"] = theta[positions]
    matrices["sigma"] = likelihood.sigma(theta)
    return {name: pd.DataFrame(values, labels, labels) for name, values in matrices.items()}


def inverse_root_moduli(fit: Fit[DurationLikelihood]) -> pd.DataFrame:
    """Return the moduli of the inverse roots that decide stationarity and invertibility, largest first."""
    columns = {}
    for condition, (lag_matrices, _) in fit.spec.likelihood.dynamics(fit.estimate.params).items():
        moduli = np.abs(np.linalg.eigvals(companion(lag_matrices)))
        columns[condition] = -np.sort(-moduli)
    return pd.DataFrame(columns)


def lambda_form(fit: Fit[DurationLikelihood]) -> tuple[list[str], Array]:
    """Return the names of the equivalent form's parameters, and the matrix that maps theta to them."""
    likelihood, names = fit.spec.likelihood, fit.spec.names
    if likelihood.feedback:
        raise ValueError("With driver='innovation' the news is already independent, so there is no other form.")
    identity = np.eye(len(names))
    pi_positions = likelihood.pi.positions.ravel()
    rows = {name: identity[position] for position, name in enumerate(names) if position not in pi_positions}
    # Each entry of Lambda sums the matching entries of Gamma and Pi. At some lags only one of the two exists.
    for polynomial in (likelihood.gamma, likelihood.pi):
        for position in polynomial.positions.ravel():
            name = names[position].replace(f"{polynomial.stem}.L", "lambda.L")
            rows[name] = rows.get(name, 0.0) + identity[position]
    return list(rows), np.array(list(rows.values()))
