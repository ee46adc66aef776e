"""What every results object offers beyond its tests and forecasts: plots, new data and saving."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from lmgarch._data.appending import appended
from lmgarch._data.cautions import warn_about_returns
from lmgarch._data.sample import Source
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import L, Specified, on_sample, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._output import figures
from lmgarch._storage.estimates import pack_estimate
from lmgarch._storage.files import File, read, write
from lmgarch._storage.models import copy_attributes, model_state, rebuild
from lmgarch._storage.scalars import State
from lmgarch._utils.arguments import one_of, whole_number
from lmgarch._utils.types import Array, Data, Labelled
from lmgarch.results._forecasting import Forecasting
from lmgarch.results._inference import Inference
from lmgarch.results._wrapper import labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


R = TypeVar("R", bound="Results[Likelihood]")
_KEEP_DATA = "The variance depends on the whole sample, so lmgarch results cannot do without their data."
_CLASSES: dict[type[Likelihood], "type[Results[Likelihood]]"] = {}  # by the likelihood that each describes


class Results(Forecasting[L]):
    """What every fit returns: statsmodels' likelihood results, with diagnostics, forecasts and plots.

    Values carry pandas labels if the data did. statsmodels' ``conf_int``, ``cov_params``, ``t_test``, ``f_test``
    and ``wald_test`` work as usual.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the criteria as totals.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, its errors, and those over their volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        Each error's variance given the past, and its square root.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> isinstance(res, lg.results.Results)
    True
    >>> res.conf_int().shape
    (4, 2)
    """

    def __init_subclass__(cls, of: type[Likelihood] | None = None) -> None:
        super().__init_subclass__()
        _CLASSES.update({of: cls} if of else {})

    @abstractmethod
    def _quantile(self, probability: Array) -> Array:
        """Of one standardised error."""

    @abstractmethod
    def _cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def _news_impact(self, at: int, shocks: Array) -> Array: ...

    @property
    def pit(self) -> Labelled:
        """The probability integral transform: the fitted distribution function at each observation, given the past.

        Under the right model the values are independent, and uniform on 0 to 1. With several series, each has its own.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> round(float((res.pit < 0.2).mean()), 1)
        0.2
        """
        return self._cdf(self.std_resid)

    def plot_volatility(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The conditional volatility, over the absolute residuals.

        Parameters
        ----------
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            Its width and height in inches.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> figure = res.plot_volatility()
        """
        sigma = self._frame(self.conditional_volatility)
        return figures.volatility(self._frame(self.resid), sigma, self._spec.title, fig, figsize)

    def plot_diagnostics(
        self, lags: int = 40, *, equation: str | None = None, fig: "Figure | None" = None, figsize: figures.Size = None
    ) -> "Figure":
        """The standardised residuals, their Q-Q plot against the fitted distribution, and two correlograms.

        Parameters
        ----------
        lags : int
            Of the correlograms.
        equation : str, optional
            With several series, the label of one. By default the first.
        fig, figsize
            As in `plot_volatility`.
        """
        labels = self._spec.labels
        z = self._frame(self.std_resid)[labels[0] if equation is None else one_of("equation", equation, labels)]
        lags = min(whole_number("lags", lags), self.nobs - 1)
        return figures.diagnostics(z, self._quantile, dict(self._spec.settings)["Distribution:"], lags, fig, figsize)

    def plot_news_impact(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The variance that follows one shock, with all earlier news at its sample mean."""
        curves = {}
        for at, (label, error) in enumerate(self._frame(self.resid).items()):
            shocks = np.linspace(-4, 4, 201) * error.std()
            curves[label] = shocks, self._news_impact(at, shocks)
        return figures.news_impact(curves, f"News impact of {self._spec.title}", fig, figsize)

    def append(self: R, new_data: Data, exog: Data = None) -> R:
        """Results on the longer sample, with the same parameters and pre-sample values.

        Parameters
        ----------
        new_data : DataFrame, Series, array or SpotFutures
            The rows that follow the sample. For a formula, they hold every column that it uses. For a model
            that a market made, a market that includes the sample's last day.
        exog : DataFrame or array, optional
            The regressors for those rows, if `new_data` does not hold them.

        Returns
        -------
        results
            Their later rows are one-step forecasts out of sample.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> res = lg.GARCH(r.iloc[:2000]).fit()
        >>> later = res.append(r.iloc[2000:])
        >>> later.nobs, later.params.equals(res.params)
        (2999, True)
        """
        model = on_sample(self.model, appended(self._spec.sample, new_data, exog))
        if not isinstance(new_data, Source):
            warn_about_returns(specification(model).sample, self.nobs)
        specification(model).require_defined(self._estimate.params)
        return labelled(type(self)(model, self._fit.settled()))

    def _state(self) -> State:
        return {**model_state(self.model), "estimate": pack_estimate(self._fit.settled(), self._spec.names)}

    def save(self, fname: File, remove_data: bool = False) -> None:
        """Write the results, with their data and formula, for ``lmgarch.load``.

        Parameters
        ----------
        fname : path or binary file
        remove_data : bool
            True is refused, since the variance depends on the whole sample.

        Examples
        --------
        >>> import io
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> file = io.BytesIO()  # or a path
        >>> res.save(file)
        """
        if remove_data:
            raise ValueError(_KEEP_DATA)
        write(restore, self._state(), fname)

    @classmethod
    def load(cls, fname: File) -> "Results[Likelihood] | Any":
        """The same as ``lmgarch.load``."""
        return load(fname)

    def remove_data(self) -> None:
        """Not available: the variance depends on the whole sample."""
        raise ValueError(_KEEP_DATA)

    def __reduce__(self) -> tuple[object, ...]:
        return restore, (self._state(),)

    def __deepcopy__(self: R, memo: dict[int, object]) -> R:
        return copy_attributes(self, memo)


def results_of(model: Specified[L], estimate: Estimate) -> Results[L]:
    """Of the class that suits the model's likelihood, and without labels."""
    kind = next(_CLASSES[base] for base in type(specification(model).likelihood).__mro__ if base in _CLASSES)
    return cast(Results[L], kind(model, estimate))


def restore(state: State) -> object:
    """The model, or if `state` has an estimate, the results."""
    model, estimate = rebuild(state)
    return model if estimate is None else labelled(results_of(model, estimate))


restore.__module__ = "lmgarch._results.storage"  # which is how saved files name it


def load(fname: File) -> "Results[Likelihood] | Any":
    """Open results that were written by their ``save`` method.

    Parameters
    ----------
    fname : path or binary file
        As in statsmodels, opening a saved file can run code. Open only files that you trust.

    Returns
    -------
    results

    Examples
    --------
    >>> import io
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> file = io.BytesIO()  # or a path
    >>> res.save(file)
    >>> lg.load(io.BytesIO(file.getvalue())).params.equals(res.params)
    True
    """
    return read(fname, Inference)
