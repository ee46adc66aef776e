"""The public classes for trade data: models of the times between price changes, and of the sizes of the changes.

Each row of the data is an *event*, a change of price. Its *duration* is the time since the previous event, and its
*magnitude* is the squared return. The models describe z, the logarithms of these positive series. The conditional
mean of z is mu, which follows a recursion like that of GARCH, and ``z - mu`` is normal. The *news* is the function
of the last event that drives mu.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lmgarch._data import checks
from lmgarch._data.containers import as_frame, has_names, is_pandas, to_pandas_if_foreign
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.dates.time_index import check_order
from lmgarch._data.readers import read_arrays, read_formulas, relabelled
from lmgarch._data.sample import Sample
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.fractional_durations import FractionalDurationLikelihood
from lmgarch._models.arguments import checked_truncation, order_text, title_with_orders
from lmgarch._models.base import Model
from lmgarch._models.formulas import labelled_formulas, left_side
from lmgarch._utils.arguments import flag, lag_list, one_of
from lmgarch._utils.types import Array, Data, Formulas, Options, Order
from lmgarch.results._trades import TradeResults

_MAX_LAG = 20  # The memory needed grows with the longest lag times the number of events.

# Both public classes insert this description of their arguments into their docstrings.
_PARAMETERS_DOC = """exog : DataFrame or array, optional
        Regressors in mu. They must be known when the duration begins.
    arch, garch : int or list of int
        The orders, or the lags up to 20, of Gamma and of Pi.
    driver : {"log", "innovation"}
        The news, which is the function of the last event that drives mu. "log" is z itself, and "innovation" is
        ``exp((z - mu) / 2)``: equations 4 and 3 of Chan and Petchey. "innovation" must be computed event by event,
        which is slow without the compiled engine.
    fractional : bool
        Give each series long memory, ``d``: the equation is then that of ``(1 - L)^d z``, which makes a vector ARFIMA.
        It needs the driver "log".
    truncation : int or None
        The number of lags of the fractional filter. None means as many lags as there are observations.
    trend : {"c", "n"}
        "c" adds ``const`` unless `exog` has a constant.
    missing : {"raise", "drop"}
        What to do about NaN or infinity in mid-series.
    """


def _check_positive(columns: Data) -> None:
    """Refuse a value that is zero or negative in any numeric column. Missing values are left to the reader."""
    for name, column in columns.items():
        if column.dtype.kind not in "fiu":
            continue
        not_positive = (column <= 0).fillna(False)
        if not_positive.any():
            raise ValueError(
                f"{name!r} has {not_positive.sum():,} values that are zero or negative, the first at "
                f"{row_label(column.index, int(not_positive.argmax()))}, and they have no logarithm. "
                "lmgarch.price_events merges tied timestamps and drops unchanged prices."
            )


def _check_zeros_from_ties(data: Data, names: Sequence[str] | None = None) -> None:
    """If the index has tied timestamps, look for zeros in the columns `names`, or in all columns.

    The reader would refuse the tied timestamps anyway. But ties make durations of zero, and the message about those
    points to the right remedy, so it should come first.
    """
    if isinstance(data, pd.Series | pd.DataFrame) and data.index.has_duplicates:
        frame = as_frame(data, "endog", "y")
        _check_positive(frame if names is None else frame.filter(items=names))


def _select_columns(endog: Data, names: list[str]) -> Data:
    """Return the columns `names` of a table that has them, such as that of ``price_events``. Leave other data alone."""
    frame = to_pandas_if_foreign(endog)
    if not isinstance(frame, pd.DataFrame):
        return endog
    frame = as_frame(frame, "endog")
    if not set(names) <= set(frame.columns):
        return endog
    # A date column would be dropped here, so the order of the rows is checked first. With tied timestamps no row is
    # checked, so that `_check_zeros_from_ties` can give its message.
    check_order(frame.iloc[:0] if frame.index.has_duplicates else frame)
    if is_pandas(endog):
        return frame[names]
    # Data that came without pandas labels must stay so, because that decides the type of the results.
    return {name: frame[name].to_numpy() for name in names}


def _logarithms(sample: Sample) -> Array:
    """Return z, the logarithms of the data, with a row for each series."""
    _check_positive({equation.name: pd.Series(equation.y, sample.index) for equation in sample.equations})
    return np.log([equation.y for equation in sample.equations])


def _checked_options(
    arch: Order, garch: Order, driver: str, fractional: bool, truncation: int | None
) -> dict[str, Any]:
    """Check the options, and return them in the standard form in which they are saved. Orders become tuples of lags."""
    arch = lag_list("arch", arch, _MAX_LAG)
    garch = lag_list("garch", garch, _MAX_LAG)
    if garch and not arch:
        raise ValueError("With arch=0 no event moves mu, so Pi is not identified. Use arch=1.")
    one_of("driver", driver, ("log", "innovation"))
    fractional = flag("fractional", fractional)
    truncation = checked_truncation(truncation)
    if fractional and driver == "innovation":
        raise ValueError("Long memory is defined for driver='log' only. Leave out either driver or fractional.")
    return {"arch": arch, "garch": garch, "driver": driver, "fractional": fractional, "truncation": truncation}


def _assemble_likelihood(sample: Sample, z: Array, options: Options) -> DurationLikelihood:
    """Make the likelihood of the logarithms `z`, with short memory or with long memory."""
    labels = [equation.name for equation in sample.equations]
    regressors = [(equation.x, equation.exog_names) for equation in sample.equations]
    arch, garch = options["arch"], options["garch"]
    if options["fractional"]:
        truncation = options["truncation"] or sample.window
        return FractionalDurationLikelihood(labels, z, regressors, arch, garch, truncation, sample.window)
    news_depends_on_mu = options["driver"] == "innovation"
    return DurationLikelihood(labels, z, regressors, arch, garch, news_depends_on_mu, sample.window)


def _summary_lines(title: str, options: Options, sample: Sample) -> list[tuple[str, str]]:
    """Return the label and the text of each line that describes the model at the top of a summary."""
    lines = [
        ("Model:", title),
        ("Driver:", options["driver"]),
        ("Distribution:", "Log-normal"),
        ("Pre-sample:", "mean of the logs"),
    ]
    if options["fractional"]:
        lines.append(("Truncation:", str(options["truncation"] or sample.window)))
    return lines


class TradeModel(Model[TradeResults]):
    """The base class of the models of events. It holds their constructor."""

    # These are the columns of ``price_events`` that the model describes, one for each of its series.
    _event_columns: ClassVar[tuple[str, ...]]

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
        options = _checked_options(arch, garch, driver, fractional, truncation)
        sample = endog if isinstance(endog, Sample) else self._sample_from_arrays(endog, exog, trend, missing)
        z = _logarithms(sample)
        if not sample.checked:
            checks.check_sample(sample, [*options["arch"], *options["garch"]])
            checks.check_distinct(sample, np.atleast_2d(np.corrcoef(z)))

        likelihood = _assemble_likelihood(sample, z, options)
        arch_order, garch_order = order_text(options["arch"]), order_text(options["garch"])
        title = title_with_orders(type(self).__name__, arch_order, garch_order, fractional=options["fractional"])
        lines = _summary_lines(title, options, sample)
        cov_labels = ["cov"] if len(self._event_columns) == 2 else []
        super().__init__(Specification(sample, likelihood, options, title, lines, cov_labels))

    def _sample_from_arrays(self, endog: Data, exog: Data, trend: str, missing: str) -> Sample:
        """Read the sample for the constructor. Two series without names are taken to be magnitude and duration."""
        names = list(self._event_columns)
        endog = _select_columns(endog, names)
        _check_zeros_from_ties(endog)
        sample = read_arrays(endog, exog, trend, missing, len(names))
        if len(names) == 2 and not has_names(to_pandas_if_foreign(endog)):
            return relabelled(sample, names)
        return sample


class DurationMagnitude(TradeModel):
    __doc__ = f"""Chan and Petchey's joint model of the sizes of price changes and the durations between them.

    With ``z = log(magnitude, duration)``: ``mu[i] = const + sum Gamma_j news[i-j] + sum Pi_k mu[i-k]``, and
    ``z - mu`` is normal with covariance Sigma. The model is kept stationary and invertible. ``from_formula`` takes
    a formula for each series, with no log on the left, or one right side for both, such as ``"~ lag(volume)"``.

    Parameters
    ----------
    endog : DataFrame or array
        The columns ``magnitude`` and ``duration``, as from ``price_events``, or any two positive series.
    {_PARAMETERS_DOC}
    Examples
    --------
    In these simulated trades, large changes shorten the next duration.

    >>> import lmgarch as lg
    >>> events = lg.price_events(lg.datasets.simulated_trades(days=6), session=("09:30", "16:00"))
    >>> res = lg.DurationMagnitude(events).fit()
    >>> bool(res.test_causality(caused="duration", causing="magnitude").pvalue < 0.05)
    True
    >>> bool(res.params["duration.gamma.L1.magnitude"] < 0)
    True
    """

    _event_columns = ("magnitude", "duration")

    @classmethod
    def _sample_from_formula(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        if isinstance(formula, str):
            # One string gives the same regressors to both series. Its left side is empty, or is like "a + b".
            left, _, right = formula.rpartition("~")
            names = left.split("+") if left.strip() else cls._event_columns
            formula = [f"{name.strip()} ~{right}" for name in names]
        labels, formulas = labelled_formulas(formula, cls.__name__, series_count=2)
        _check_zeros_from_ties(data, labels)
        sample = read_formulas(formulas, data, subset, options.pop("missing", "raise"), scope)
        return relabelled(sample, labels)


class LogACD(TradeModel):
    __doc__ = f"""The logarithmic ACD model of Bauwens and Giot (2000), with log-normal errors.

    With ``z = log(duration)``: ``mu[i] = const + sum gamma_j news[i-j] + sum pi_k mu[i-k]``, and ``z - mu``
    is normal with variance ``sigma2``.

    Parameters
    ----------
    endog : Series or array
        Positive durations.
    {_PARAMETERS_DOC}
    Examples
    --------
    >>> import lmgarch as lg
    >>> events = lg.price_events(lg.datasets.simulated_trades(days=2), session=("09:30", "16:00"))
    >>> res = lg.LogACD(events["duration"]).fit()
    >>> res.params[["gamma.L1", "pi.L1"]].round(1).to_dict()
    {{'gamma.L1': 0.1, 'pi.L1': 0.8}}
    """

    _event_columns = ("duration",)

    @classmethod
    def _sample_from_formula(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        _check_zeros_from_ties(data, [left_side(formula)])
        return super()._sample_from_formula(formula, data, subset, scope, options)
