"""Monte Carlo studies, which show how the estimates behave when the true parameters are known.

Each *replication* simulates a sample from the model at the true parameters, and fits the same model to that sample.
The spread of the estimates over the replications gives their bias, and shows whether the standard errors are right.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.future import Future, future_for_simulation
from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import on_sample, specification
from lmgarch._inference.simulation import draw
from lmgarch._likelihoods.simulation import BURN, MAX_DRAWS
from lmgarch._models.base import AnyModel, Model
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.parallel import report_failures, report_warnings, run_jobs
from lmgarch._utils.types import Array, Options, Params, Seed

_MAX_REPLICATIONS = 10**6
# An estimate counts as constant if its standard deviation is at most this share of its size. The rest is rounding.
_CONSTANT_TOLERANCE = 1e-12


def _normality_statistics(estimates: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the skewness, the kurtosis and the Jarque-Bera test of each column. A constant column gets NaN."""
    std = estimates.std(ddof=0)
    varies = std > _CONSTANT_TOLERANCE * estimates.abs().max()
    z = (estimates - estimates.mean()) / std.where(varies)
    skewness = (z**3).mean()
    kurtosis = (z**4).mean()
    statistic = len(z) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    pvalue = np.exp(-statistic / 2)  # This is the upper tail of the chi-square distribution with 2 degrees of freedom.
    return {"skewness": skewness, "kurtosis": kurtosis, "jarque_bera": statistic, "jarque_bera_pvalue": pvalue}


@dataclass(frozen=True, repr=False)
class MonteCarlo:
    """The estimates from a Monte Carlo study, as `monte_carlo` returns them.

    Attributes
    ----------
    truth : Series
        The parameters from which the samples were simulated.
    params, bse : DataFrame
        The estimates and their standard errors, with a row for each replication that converged.
    failures : Series
        The reason for each replication that failed or did not converge.
    warnings : Series
        The warnings of each replication that converged and gave any.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> study = lg.batch.monte_carlo(lg.GARCH(r), [0.0, 0.1, 0.1, 0.8], nobs=2000, replications=3)
    >>> study.params.shape, study.failures.empty
    ((3, 4), True)
    """

    truth: pd.Series
    params: pd.DataFrame
    bse: pd.DataFrame
    failures: pd.Series
    warnings: pd.Series = field(default_factory=lambda: pd.Series(dtype=object))

    def __setstate__(self, state: dict[str, object]) -> None:
        """Unpickle a study. One from an earlier release has no record of warnings."""
        vars(self).update({"warnings": pd.Series(dtype=object), **state})

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """Summarise the estimates, with a row for each parameter.

        The first columns are ``true``, ``mean``, ``bias``, ``std``, ``rmse`` and ``median_bse``, the median standard
        error. ``coverage`` is the share of the ``1 - alpha`` confidence intervals that contain the true value.
        ``no_bse`` is the share of fits that have no interval, as when the estimate is on a bound. The coverage leaves
        those fits out.

        Then come the estimates' ``skewness`` and ``kurtosis`` (3 if normal), and the test that they are normal:
        ``jarque_bera`` and ``jarque_bera_pvalue``. These are NaN for an estimate that never varies.
        """
        deviations = self.params - self.truth
        has_interval = self.bse.notna()
        critical_value = -special.ndtri(probability("alpha", alpha) / 2)
        covers_truth = deviations.abs() <= critical_value * self.bse
        columns = {
            "true": self.truth,
            "mean": self.params.mean(),
            "bias": deviations.mean(),
            "std": self.params.std(),
            "rmse": np.sqrt((deviations**2).mean()),
            "median_bse": self.bse.median(),
            "coverage": covers_truth.sum() / has_interval.sum(),
            "no_bse": 1 - has_interval.mean(),
        }
        return pd.DataFrame(columns | _normality_statistics(self.params))

    def __repr__(self) -> str:
        return repr(self.table())


def _replicate(
    model: AnyModel, theta: Array, regressors: Future, seed: Seed, fit_options: Options
) -> tuple[Array, Array]:
    """Simulate one sample at the parameters `theta`, fit it, and return the estimates and their standard errors."""
    spec = specification(model)
    series = draw(spec, theta, regressors, BURN, np.random.default_rng(seed))
    simulated_sample = regressors.sample(spec.sample, series, BURN)
    results = on_sample(model, simulated_sample).fit(**fit_options)
    if not results.converged:
        raise ValueError(f"It did not converge. {results.mle_retvals['message']}")
    return results.params, np.sqrt(fit_of(results).covariance.matrix.diagonal())


def monte_carlo(
    model: AnyModel,
    params: Params,
    nobs: int,
    replications: int = 1000,
    seed: int | None = 0,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> MonteCarlo:
    """Simulate from a model again and again, and fit it to each sample.

    Parameters
    ----------
    model
        Any lmgarch model. Of its data only the regressors are used, and they must have at least `nobs` rows.
    params : array, or dict or Series by name
        The true parameters.
    nobs, replications : int
        The length of each sample, and the number of samples.
    seed : int, optional
        Each replication has its own stream of random numbers. So a study with the same seed and more replications
        begins with the same ones.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.
    **options
        Keywords that are passed to ``fit``. With ``start_params=params`` each fit is one local optimisation from the
        true values. That is faster, but makes the estimator look better than it is.

    Returns
    -------
    MonteCarlo

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> study = lg.batch.monte_carlo(lg.GARCH(r), [0.0, 0.1, 0.1, 0.8], nobs=2000, replications=5)
    >>> study.table().loc["alpha.L1", ["true", "mean"]].round(1).to_dict()
    {'true': 0.1, 'mean': 0.1}
    """
    if not isinstance(model, Model):
        raise TypeError(f"Pass an unfitted lmgarch model, such as results.model, not {type(model).__name__}.")
    spec = specification(model)
    theta, _ = spec.admissible(params)
    nobs = whole_number("nobs", nobs, 1, MAX_DRAWS)
    regressors = future_for_simulation(spec.sample, nobs, BURN, None)
    streams = np.random.SeedSequence(seed).spawn(whole_number("replications", replications, 1, _MAX_REPLICATIONS))
    jobs = [partial(_replicate, model, theta, regressors, stream, options) for stream in streams]

    # These dicts are keyed by the number of the replication.
    estimates, standard_errors, warnings, failures = {}, {}, {}, {}
    for number, outcome in enumerate(run_jobs(jobs, "Replications", n_jobs, progress)):
        if outcome.error is None:
            estimates[number], standard_errors[number] = outcome.value
            warnings[number] = outcome.warnings
        else:
            failures[number] = str(outcome.error)
    names = model.param_names
    return MonteCarlo(
        truth=pd.Series(theta, names),
        params=pd.DataFrame(list(estimates.values()), index=list(estimates), columns=names),
        bse=pd.DataFrame(list(standard_errors.values()), index=list(standard_errors), columns=names),
        warnings=report_warnings(warnings, "replications"),
        failures=report_failures(failures, replications, "replications"),
    )
