"""How estimates behave when the truth is known."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.future import Future, afresh
from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import on_sample, specification
from lmgarch._inference.simulation import draw
from lmgarch._likelihoods.simulation import BURN, MAX_DRAWS
from lmgarch._models.base import AnyModel, Model
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.parallel import report, report_warnings, run
from lmgarch._utils.types import Array, Options, Params, Seed


def _shape(draws: pd.DataFrame) -> dict[str, pd.Series]:
    spread = draws.std(ddof=0)
    z = (draws - draws.mean()) / spread.where(spread > 1e-12 * draws.abs().max())
    skewness, kurtosis = (z**3).mean(), (z**4).mean()
    statistic = len(z) * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24)
    pvalue = np.exp(-statistic / 2)  # the tail of chi-square(2)
    return {"skewness": skewness, "kurtosis": kurtosis, "jarque_bera": statistic, "jarque_bera_pvalue": pvalue}


@dataclass(frozen=True, repr=False)
class MonteCarlo:
    """The outcome of `monte_carlo`.

    Attributes
    ----------
    truth : Series
    params, bse : DataFrame
        A row for each replication that converged.
    failures : Series
        What became of each other one.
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

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """By parameter: ``true``, ``mean``, ``bias``, ``std``, ``rmse``, ``median_bse``, ``coverage`` and ``no_bse``.

        Coverage is that of the ``1 - alpha`` intervals. ``no_bse`` is the share of fits that have no interval,
        as on a bound; coverage leaves them out.

        Then come the estimates' ``skewness`` and ``kurtosis`` (3 if normal), and the test that they are normal:
        ``jarque_bera`` and ``jarque_bera_pvalue``. These are NaN for an estimate that never varies.
        """
        errors, known = self.params - self.truth, self.bse.notna()
        covered = errors.abs() <= -special.ndtri(probability("alpha", alpha) / 2) * self.bse
        columns = {"true": self.truth, "mean": self.params.mean(), "bias": errors.mean(), "std": self.params.std()}
        columns |= {"rmse": np.sqrt((errors**2).mean()), "median_bse": self.bse.median()}
        columns |= {"coverage": covered.sum() / known.sum(), "no_bse": 1 - known.mean()}
        return pd.DataFrame({**columns, **_shape(self.params)})

    def __repr__(self) -> str:
        return repr(self.table())


def _replicate(model: AnyModel, theta: Array, future: Future, seed: Seed, options: Options) -> tuple[Array, Array]:
    spec = specification(model)
    series = draw(spec, theta, future, BURN, np.random.default_rng(seed))
    fit = on_sample(model, future.sample(spec.sample, series, BURN)).fit(**options)
    if not fit.converged:
        raise ValueError(f"It did not converge. {fit.mle_retvals['message']}")
    return fit.params, np.sqrt(fit_of(fit).covariance.matrix.diagonal())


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
        Any lmgarch model. Its data serve only for its regressors, which must reach `nobs` rows.
    params : array, or dict or Series by name
        The truth.
    nobs, replications : int
        The length of each sample, and the number of samples.
    seed : int, optional
        Each replication has a stream of its own, so more replications extend a study.
    n_jobs : int, optional
        The number of workers, as in joblib.
    progress : bool, optional
        Show a bar. By default terminals and notebooks get one, if tqdm is installed.
    **options
        For ``fit``. With ``start_params=params`` each fit climbs from the truth, which is faster but flatters it.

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
    theta, names = specification(model).admissible(params)[0], model.param_names
    future = afresh(specification(model).sample, whole_number("nobs", nobs, 1, MAX_DRAWS), BURN, None)
    seeds = np.random.SeedSequence(seed).spawn(whole_number("replications", replications, 1, 10**6))
    outcomes = run(
        [partial(_replicate, model, theta, future, item, options) for item in seeds], "Replications", n_jobs, progress
    )
    done = {at: outcome for at, outcome in enumerate(outcomes) if outcome.error is None}
    doubts = report_warnings({at: outcome.warnings for at, outcome in done.items()}, "replications")
    estimates, errors = (pd.DataFrame([item.value[at] for item in done.values()], list(done), names) for at in (0, 1))
    problems = {at: str(outcome.error) for at, outcome in enumerate(outcomes) if at not in done}
    return MonteCarlo(
        pd.Series(theta, names), estimates, errors, report(problems, replications, "replications"), doubts
    )
