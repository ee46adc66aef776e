"""Textbook recursions, computed one observation at a time, for checking the package's fast versions.

They share no code with the package. Throughout, `params` maps parameter names to values, and `errors` holds the
residuals of the mean. *News* is the function of a residual that drives the variance, such as its square.
"""

import itertools

import numpy as np
from scipy import special, stats


def terms(params, stem):
    """Return the coefficients named stem.L1, stem.L2, ..., as a dict by lag."""
    return {int(name[len(stem) + 2 :]): value for name, value in params.items() if name.startswith(stem + ".L")}


def arma_errors(deviation, params):
    """Return the ARMA residuals of the deviations from the mean, with zeros before the sample."""
    errors = np.zeros(len(deviation))
    for t in range(len(errors)):
        errors[t] = deviation[t]
        errors[t] -= sum(value * deviation[t - lag] for lag, value in terms(params, "ar").items() if lag <= t)
        errors[t] -= sum(value * errors[t - lag] for lag, value in terms(params, "ma").items() if lag <= t)
    return errors


def arfima_errors(deviation, params, d):
    """Return the ARMA residuals of the fractionally differenced deviations from the mean."""
    pi = difference(d, len(deviation))
    return arma_errors(np.array([pi[: t + 1] @ deviation[t::-1] for t in range(len(deviation))]), params)


def difference(d, lags):
    """Return the coefficients of (1 - L)^d, from lag 0 to `lags`."""
    return special.binom(d, np.arange(lags + 1)) * (-1.0) ** np.arange(lags + 1)


def weights(params, lags):
    """Return FIGARCH's ARCH(infinity) weights, lambda_1 to lambda_lags.

    They come from matching coefficients in (1 - beta(L)) (1 - lambda(L)) = (1 - phi(L)) (1 - L)^d.
    """
    pi = difference(params["d"], lags)
    ratio = np.zeros(lags + 1)
    pi[1:] *= params.get("amplitude", 1.0)
    for j in range(lags + 1):
        ratio[j] = pi[j] - sum(value * pi[j - lag] for lag, value in terms(params, "phi").items() if lag <= j)
        ratio[j] += sum(value * ratio[j - lag] for lag, value in terms(params, "beta").items() if lag <= j)
    return -ratio[1:]


def level(news, params, news_before, level_before, truncation):
    """Return the level that the `news` drives: a variance, a power of the volatility, or a covariance.

    The recursion is FIGARCH's if `params` has a d, and GARCH's otherwise. `news_before` and `level_before` stand for
    the values before the sample.
    """
    beta = terms(params, "beta")
    if "d" in params:
        padded = np.append(np.full(truncation, news_before), news)
        lam = weights(params, truncation)
        return params["omega"] / (1 - sum(beta.values())) + np.array(
            [lam[::-1] @ padded[t : t + truncation] for t in range(len(news))]
        )
    result = np.zeros(len(news))
    for t in range(len(news)):
        result[t] = params["omega"]
        result[t] += sum(a * (news[t - j] if j <= t else news_before) for j, a in terms(params, "alpha").items())
        result[t] += sum(b * (result[t - j] if j <= t else level_before) for j, b in beta.items())
    return result


def variance(errors, params, truncation=1000, presample=None):
    """Return the conditional variances of GARCH, APARCH, FIGARCH, FIAPARCH or HYGARCH, as `params` implies."""
    delta = params.get("delta", 2.0)
    news = (np.abs(errors) - params.get("gamma", 0.0) * errors) ** delta
    if presample is None:
        news_before = news.mean()
        level_before = np.mean(errors**2) ** (delta / 2)
    else:
        news_before = level_before = presample ** (delta / 2)
    return level(news, params, news_before, level_before, truncation) ** (2 / delta)


def threshold_variance(errors, params, presample, drive=None):
    """Return the conditional variances of GJR-GARCH. `drive` holds a term to add to omega on each date."""
    result = np.zeros(len(errors))
    gamma = terms(params, "gamma") or {1: params.get("gamma", 0.0)}
    for t in range(len(errors)):
        result[t] = params["omega"] + (0 if drive is None else drive[t])
        result[t] += sum(a * (errors[t - j] ** 2 if j <= t else presample) for j, a in terms(params, "alpha").items())
        result[t] += sum(g * (min(errors[t - j], 0) ** 2 if j <= t else presample / 2) for j, g in gamma.items())
        result[t] += sum(b * (result[t - j] if j <= t else presample) for j, b in terms(params, "beta").items())
    return result


def exponential_variance(errors, params, truncation, centre):
    """Return the conditional variances of EGARCH, or of FIEGARCH if `params` has a d. `centre` stands for E|z|."""
    nobs = len(errors)
    gamma = terms(params, "gamma") or {1: params["gamma"]}
    log, z, news = np.zeros((3, nobs))
    log_before = np.log(np.mean(errors**2))
    psi = difference(-params["d"], truncation) if "d" in params else np.ones(1)
    psi = np.convolve(psi, [1.0, params.get("psi.L1", 0.0)])
    for t in range(nobs):
        news[t] = sum(
            a * (abs(z[t - j]) - centre) + gamma[j] * z[t - j] for j, a in terms(params, "alpha").items() if j <= t
        )
        log[t] = params["omega"] + psi[: t + 1] @ news[t::-1][: len(psi)]
        log[t] += sum(b * (log[t - j] if j <= t else log_before) for j, b in terms(params, "beta").items())
        z[t] = errors[t] / np.exp(log[t] / 2)
    return np.exp(log)


def component_variance(errors, params, first=None):
    """Return the conditional variances h of the component GARCH model, and their long-run component q.

    `first` holds h and q on the first date. By default, h, q and the squared residual all equal the mean squared
    residual before the sample.
    """
    omega, alpha, beta, rho, phi = (params[name] for name in ("omega", "alpha.L1", "beta.L1", "rho", "phi"))
    h, q = np.empty((2, len(errors)))
    h[0], q[0] = first or [omega + rho * np.mean(errors**2)] * 2
    for t, square in enumerate(errors[:-1] ** 2):
        q[t + 1] = omega + rho * q[t] + phi * (square - h[t])
        h[t + 1] = q[t + 1] + alpha * (square - q[t]) + beta * (h[t] - q[t])
    return h, q


def realized_loglike(errors, measure, params, truncation, dist):
    """Return each date's log-likelihoods in Realized (FI)GARCH: for the return, and for the realised `measure`."""
    logs = np.log(measure)
    beta, gamma = terms(params, "beta"), terms(params, "gamma")
    if "d" in params:
        polynomial = [1.0, *(-gamma.get(lag, 0.0) for lag in (1, 2))]
        coefficients = np.convolve(polynomial, difference(params["d"], truncation))
        gamma = {lag: -value - beta.get(lag, 0.0) for lag, value in enumerate(coefficients) if lag}
    log_h = np.zeros(len(errors))
    for t in range(len(errors)):
        log_h[t] = params["omega"] + sum(g * (logs[t - j] if j <= t else logs.mean()) for j, g in gamma.items())
        log_h[t] += sum(b * (log_h[t - j] if j <= t else np.log(np.mean(errors**2))) for j, b in beta.items())
    z = errors / np.exp(log_h / 2)
    expected = params["xi"] + params["phi"] * log_h + params["tau1"] * z + params["tau2"] * (z**2 - 1)
    return loglike(errors, np.exp(log_h), params, dist), stats.norm.logpdf(logs, expected, np.sqrt(params["sigma2"]))


def bekk_covariances(errors, omega, a, g):
    """Return the BEKK covariance matrices, starting from the sample's own matrix."""
    result = [errors.T @ errors / len(errors)]
    for e in errors[:-1]:
        result.append(omega + a.T @ np.outer(e, e) @ a + g.T @ result[-1] @ g)
    return np.array(result)


def part(params, label):
    """Return the parameters of one equation without their `label`, together with any d that all equations share."""
    equation = {name.removeprefix(label + "."): value for name, value in params.items() if name.startswith(label + ".")}
    if "d" in params:
        equation["d"] = params["d"]
    return equation


def covariances(errors, params, labels, truncation):
    """Return the conditional covariance matrices, as dates by series by series, from `errors` that are dates by series.

    If `params` has correlations, the model is CCC or DCC. Otherwise each covariance has a recursion of its own.
    """
    count = len(labels)
    equations = [part(params, label) for label in labels]
    sigma = np.sqrt([variance(e, equation, truncation) for e, equation in zip(errors.T, equations, strict=True)]).T
    result = sigma[:, :, None] * sigma[:, None]
    rho = np.eye(count)
    for i, j in itertools.combinations(range(count), 2):
        suffix = f".{labels[i]}.{labels[j]}" if count > 2 else ""
        if "rho" + suffix in params:
            rho[i, j] = rho[j, i] = params["rho" + suffix]
            continue
        cross = part(params, "cov" + suffix)
        a, b = errors[:, i], errors[:, j]
        news = a * b - cross.get("gamma", 0.0) * np.abs(a * b)
        if "gamma" in equations[i] and "gamma" not in cross:
            news = (np.abs(a) - equations[i]["gamma"] * a) * (np.abs(b) - equations[j]["gamma"] * b)
        result[:, i, j] = result[:, j, i] = level(news, cross, news.mean(), news.mean(), truncation)
    if any(name.startswith("rho") for name in params):
        alpha, beta = params.get("dcc.alpha", 0.0), params.get("dcc.beta", 0.0)
        q = rho
        falls = np.minimum(errors / sigma, 0)
        for t, z in enumerate(errors / sigma):
            result[t] *= q / np.sqrt(np.outer(np.diag(q), np.diag(q)))
            q = (1 - alpha - beta) * rho + alpha * np.outer(z, z) + beta * q
            q = q + params.get("dcc.gamma", 0.0) * (np.outer(falls[t], falls[t]) - falls.T @ falls / len(falls))
    return result


def joint_loglike(errors, matrices, nu=None):
    """Return each date's multivariate log-likelihood: normal, or Student's t if `nu` is given."""
    if nu is None:
        return np.array([stats.multivariate_normal.logpdf(e, cov=h) for e, h in zip(errors, matrices, strict=True)])
    pairs = zip(errors, matrices * (nu - 2) / nu, strict=True)
    return np.array([stats.multivariate_t.logpdf(e, shape=shape, df=nu) for e, shape in pairs])


def log_density(z, params, dist):
    """Return the log density at `z` of a distribution with unit variance: normal, GED, t, or Hansen's skewed t."""
    if dist == "normal":
        return stats.norm.logpdf(z)
    nu = params["nu"]
    if dist == "ged":
        return stats.gennorm.logpdf(z, nu, scale=1 / stats.gennorm.std(nu))
    if dist == "t":
        return stats.t.logpdf(z, nu, scale=1 / stats.t.std(nu))
    skew = params["skew"]
    c = special.gamma((nu + 1) / 2) / (np.sqrt(np.pi * (nu - 2)) * special.gamma(nu / 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    stretched = (b * z + a) / np.where(z < -a / b, 1 - skew, 1 + skew)
    return np.log(b * c) - (nu + 1) / 2 * np.log(1 + stretched**2 / (nu - 2))


def loglike(errors, variances, params, dist="normal"):
    """Return each date's log-likelihood for one series."""
    return log_density(errors / np.sqrt(variances), params, dist) - np.log(variances) / 2


def derivative(function, x, step=1e-6):
    """Return derivatives by central differences, with a last axis for the elements of `x`."""
    x = np.asarray(x, dtype=float)
    moves = np.diag(step * np.maximum(np.abs(x), 0.05))
    return np.stack([(function(x + move) - function(x - move)) / (2 * move.sum()) for move in moves], axis=-1)
