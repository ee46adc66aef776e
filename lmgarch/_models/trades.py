"""Models of the waits between price changes, and of their sizes."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lmgarch._data import checks
from lmgarch._data.containers import as_frame, has_names, is_pandas, native
from lmgarch._data.dates.parsing import place
from lmgarch._data.dates.time_index import check_order
from lmgarch._data.formulas.design import parse
from lmgarch._data.readers import read_arrays, read_formulas, relabelled
from lmgarch._data.sample import Sample
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.fractional_durations import FractionalDurationLikelihood
from lmgarch._models.arguments import labelled_formulas, order_text, truncation_lags
from lmgarch._models.base import Model
from lmgarch._utils.arguments import flag, lag_list, one_of
from lmgarch._utils.types import Array, Data, Formulas, Order
from lmgarch.results._trades import TradeResults

_COLUMNS = ["magnitude", "duration"]
_MAX_LAG = 20  # memory grows with the longest lag times the number of events

_PARAMETERS = """exog : DataFrame or array, optional
        Regressors in mu. They must be known when the wait begins.
    arch, garch : int or list of int
        The orders, or the lags up to 20, of Gamma and of Pi.
    driver : {"log", "innovation"}
        The news is z itself, or ``exp((z - mu) / 2)``: equations 4 and 3 of Chan and Petchey. The second is
        a loop, and slow without the compiled engine.
    fractional : bool
        Give each series long memory, ``d``: the equation is then that of ``(1 - L)^d z``, which makes a vector ARFIMA.
        It needs the driver "log".
    truncation : int or None
        The number of lags of that filter. None: as many as there are observations.
    trend : {"c", "n"}
        "c" adds ``const`` unless `exog` has a constant.
    missing : {"raise", "drop"}
        What to do about NaN or infinity in mid-series.
    """


def _check_positive(columns: Data) -> None:
    for name, column in columns.items():
        if column.dtype.kind in "fiu" and (bad := (column <= 0).fillna(False)).any():
            raise ValueError(
                f"{name!r} has {bad.sum():,} values that are zero or negative, the first at "
                f"{place(column.index, int(bad.argmax()))}, and they have no logarithm. lmgarch.price_events "
                "merges tied timestamps and drops unchanged prices."
            )


def _check_ties(data: Data, names: Sequence[str] | None = None) -> None:
    """Tied timestamps are refused as such, but the zeros that they make tell the remedy better."""
    if isinstance(data, pd.Series | pd.DataFrame) and data.index.has_duplicates:
        frame = as_frame(data, "endog", "y")
        _check_positive(frame if names is None else frame.filter(items=names))


def _logs(sample: Sample) -> Array:
    _check_positive({equation.name: pd.Series(equation.y, sample.index) for equation in sample.equations})
    return np.log([equation.y for equation in sample.equations])


class TradeModel(Model[TradeResults]):
    _series: ClassVar[int]

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        arch: Order = 1,
        garch: Order = 1,
        driver: str = "log",
        fractional: bool = False,
        truncation: int | None = 1000,
        trend: str = "c",
        missing: str = "raise",
    ) -> None:
        arch, garch = lag_list("arch", arch, _MAX_LAG), lag_list("garch", garch, _MAX_LAG)
        if garch and not arch:
            raise ValueError("With arch=0 no event moves mu, so Pi is not identified. Use arch=1.")
        feedback, sample = one_of("driver", driver, ("log", "innovation")) == "innovation", endog
        fractional, truncation = flag("fractional", fractional), truncation_lags(truncation)
        if fractional and feedback:
            raise ValueError("Long memory is defined for driver='log' only. Leave out either driver or fractional.")
        if not isinstance(sample, Sample):
            endog = self._columns(endog)
            _check_ties(endog)
            sample = read_arrays(endog, exog, trend, missing, self._series)
            if self._series == 2 and not has_names(native(endog)):
                sample = relabelled(sample, _COLUMNS)
        z, labels = _logs(sample), [equation.name for equation in sample.equations]
        if not sample.checked:
            checks.check_sample(sample, [*arch, *garch])
            checks.check_distinct(sample, np.atleast_2d(np.corrcoef(z)))
        regressors = [(equation.x, equation.exog_names) for equation in sample.equations]
        lags = truncation or sample.window
        if fractional:
            likelihood: DurationLikelihood = FractionalDurationLikelihood(
                labels, z, regressors, arch, garch, lags, sample.window
            )
        else:
            likelihood = DurationLikelihood(labels, z, regressors, arch, garch, feedback, sample.window)
        title = f"{type(self).__name__}({order_text(arch)}, {'d, ' * fractional}{order_text(garch)})"
        settings = [("Model:", title), ("Driver:", driver), ("Distribution:", "Log-normal")]
        settings += [("Pre-sample:", "mean of the logs"), *[("Truncation:", str(lags))] * fractional]
        options = {"arch": arch, "garch": garch, "driver": driver, "fractional": fractional, "truncation": truncation}
        super().__init__(Specification(sample, likelihood, options, title, settings, ["cov"] * (self._series - 1)))

    def _columns(self, endog: Data) -> Data:
        wanted = _COLUMNS[-self._series :]
        frame = native(endog)
        frame = as_frame(frame, "endog") if isinstance(frame, pd.DataFrame) else frame
        if not isinstance(frame, pd.DataFrame) or not set(wanted) <= set(frame.columns):
            return endog
        check_order(frame if not frame.index.has_duplicates else frame.iloc[:0])
        return frame[wanted] if is_pandas(endog) else {name: frame[name].to_numpy() for name in wanted}


class DurationMagnitude(TradeModel):
    __doc__ = f"""Chan and Petchey's joint model of the sizes of price changes and the waits between them.

    With ``z = log(magnitude, duration)``: ``mu[i] = const + sum Gamma_j news[i-j] + sum Pi_k mu[i-k]``, and
    ``z - mu`` is normal with covariance Sigma. It is kept stationary and invertible. ``from_formula`` takes
    a formula for each series, with no log on the left, or one right side for both, such as ``"~ lag(volume)"``.

    Parameters
    ----------
    endog : DataFrame or array
        The columns ``magnitude`` and ``duration``, as from ``price_events``, or any two positive series.
    {_PARAMETERS}
    Examples
    --------
    On this simulated tape, large changes shorten the next wait.

    >>> import lmgarch as lg
    >>> events = lg.price_events(lg.datasets.simulated_trades(days=6), session=("09:30", "16:00"))
    >>> res = lg.DurationMagnitude(events).fit()
    >>> bool(res.test_causality(caused="duration", causing="magnitude").pvalue < 0.05)
    True
    >>> bool(res.params["duration.gamma.L1.magnitude"] < 0)
    True
    """

    _series = 2

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        if isinstance(formula, str):
            left, _, right = formula.rpartition("~")
            formula = [f"{name.strip()} ~{right}" for name in (left.split("+") if left.strip() else _COLUMNS)]
        labels, formulas = labelled_formulas(formula, cls.__name__, 2)
        _check_ties(data, labels)
        return relabelled(read_formulas(formulas, data, subset, options.pop("missing", "raise"), scope), labels)


class LogACD(TradeModel):
    __doc__ = f"""The logarithmic ACD model of Bauwens and Giot (2000), with log-normal errors.

    With ``z = log(duration)``: ``mu[i] = const + sum gamma_j news[i-j] + sum pi_k mu[i-k]``, and ``z - mu``
    is normal with variance ``sigma2``.

    Parameters
    ----------
    endog : Series or array
        Positive durations.
    {_PARAMETERS}
    Examples
    --------
    >>> import lmgarch as lg
    >>> events = lg.price_events(lg.datasets.simulated_trades(days=2), session=("09:30", "16:00"))
    >>> res = lg.LogACD(events["duration"]).fit()
    >>> res.params[["gamma.L1", "pi.L1"]].round(1).to_dict()
    {{'gamma.L1': 0.1, 'pi.L1': 0.8}}
    """

    _series = 1

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        _check_ties(data, [parse(formula).lhs_termlist[0].name()])
        return super()._read(formula, data, subset, scope, options)
