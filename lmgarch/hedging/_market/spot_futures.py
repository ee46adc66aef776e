"""A spot market with its futures: from two price series to the papers' models."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from patsy import EvalEnvironment

from lmgarch._data.appending import appended, revised
from lmgarch._data.dates.parsing import place
from lmgarch._data.sample import PriceRecipe, Sample, Source
from lmgarch._forecasts.limits import MAX_STEPS
from lmgarch._inference.records.specification import on_sample, specification
from lmgarch._models.multivariate import BivariateFIGARCH
from lmgarch._models.multivariate_assembly import NegativeCovarianceError
from lmgarch._models.multivariate_base import SystemModel
from lmgarch._prices.reading import in_zone, price_series
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data, Date, Dates, Options
from lmgarch.hedging._contracts import expiries
from lmgarch.hedging._contracts.chain import Chain
from lmgarch.hedging._contracts.trading_days import holiday_list, period_name
from lmgarch.hedging._market import advice as desk
from lmgarch.hedging._market import model_data
from lmgarch.hedging._market.alignment import aligned, read
from lmgarch.hedging._market.cointegration import Cointegration
from lmgarch.hedging._market.equations import Lags, means
from lmgarch.hedging._options import Bounds, checked_bounds, is_final
from lmgarch.hedging._ratios.from_model import Fitted
from lmgarch.hedging._ratios.model_free import History
from lmgarch.results._system import SystemResults


class SpotFutures(Source):
    """Spot and futures prices, aligned on the days when both traded.

    Parameters
    ----------
    spot, futures : Series
        Prices by date, in any order.
    futures_prev : Series, optional
        The price of each day's contract on the previous row, so that no return spans two contracts.
    expiry : Series, date, list of dates or str, optional
        The last trading day of each day's contract; or all contracts' expiries, or a rule as in `from_contracts`.
    exclude : date or list of dates, optional
        Days whose returns are left out, as outliers. If such a day's price is not above zero, the next
        return starts from the day before it.
    holidays : list of dates, optional
        The weekdays to come on which the market is closed. By default those that it has kept in each recent year.

    Examples
    --------
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> dates = pd.bdate_range("2024-03-04", periods=3)
    >>> spot, futures = pd.Series([100.0, 101.0, 100.5], dates), pd.Series([100.4, 101.6, 100.8], dates)  # made up
    >>> lg.SpotFutures(spot, futures).returns.round(2).to_dict("list")
    {'spot': [1.0, -0.5], 'futures': [1.19, -0.79]}
    """

    _holidays: Array | None = None
    _known_expiries = np.empty(0, dtype="datetime64[D]")
    _stale = ""

    def __init__(
        self,
        spot: Data,
        futures: Data,
        futures_prev: Data = None,
        expiry: Data = None,
        *,
        exclude: Dates | None = None,
        holidays: Dates | None = None,
    ):
        self._holidays = None if holidays is None else holiday_list(holidays)
        series = read(spot, futures, futures_prev, expiry, self._holidays)
        self._data = aligned(series, exclude)
        self._stale = desk.staleness(series)

    @cached_property
    def _expiries(self) -> pd.Series | None:
        """That of the contract held on each day, also beyond the data."""
        if "expiry" not in self._data:
            return None
        return expiries.continued_calendar(self._data["expiry"], self._known_expiries, self._holidays)

    @cached_property
    def _calendar(self) -> pd.DataFrame | None:
        """The time to expiry on those days."""
        return None if self._expiries is None else (expiries.days_to(self._expiries) / 100).to_frame("m")

    @cached_property
    def _openings(self) -> desk.Openings:
        """Unless they are set from the contracts' prices, or from a longer market."""
        expiry = None if self._expiries is None else self._expiries.iloc[: len(self) + 1].iloc[-1]
        return replace(desk.Openings.without_contracts(self._data, expiry), stale=self._stale)

    @classmethod
    def from_contracts(
        cls,
        spot: Data,
        prices: Data,
        expiries: Data,
        position: int = 1,
        roll_days: int = 10,
        *,
        exclude: Dates | None = None,
        holidays: Dates | None = None,
    ) -> "SpotFutures":
        """Join single contracts into one series.

        Parameters
        ----------
        spot : Series
        prices : DataFrame
            By date: a column for each contract, or for each position, the nearest first.
        expiries : dict, Series, DataFrame, list of dates or str
            For columns of contracts, the last trading day by column name. For columns of positions, that of
            each position by date, or of the nearest alone; or a list of all expiries; or a rule: "month-end",
            "third-friday" (of March, June, September and December), "third-friday-monthly", or "crude" (three
            trading days before the 25th). Expiries beyond the last one given follow the rule that the recent
            ones obey, or else their spacing.
        position : int
            1 holds the nearby contract, and 2 the one after it.
        roll_days : int
            The position moves on at the close of the day when the nearby has this many trading days left.
        exclude, holidays : list of dates, optional
            As in the constructor.

        Examples
        --------
        Two made-up contracts. The return after the roll lies within June's, so the gap between them is no gain.

        >>> import pandas as pd
        >>> import lmgarch as lg
        >>> dates = pd.bdate_range("2024-03-11", periods=5)
        >>> spot = pd.Series([100.0, 101.0, 100.0, 101.0, 102.0], dates)
        >>> prices = pd.DataFrame({"March": spot + 0.1, "June": spot + 5})
        >>> expiries = {"March": "2024-03-15", "June": "2024-06-21"}
        >>> market = lg.SpotFutures.from_contracts(spot, prices, expiries, roll_days=2)
        >>> market.data["futures"].tolist()
        [100.1, 101.1, 100.1, 106.0, 107.0]
        >>> market.returns["futures"].round(2).tolist()
        [0.99, -0.99, 0.95, 0.94]
        """
        holidays = None if holidays is None else holiday_list(holidays)
        chain = Chain.of(prices, expiries, position, roll_days, holidays)
        chain.check(spot := price_series(spot, "spot"))
        held = chain.rolled()
        market = cls(spot, held["futures"], held["futures_prev"], held["expiry"], exclude=exclude)
        openings = desk.Openings(*chain.openings(market._data.index), market._stale)
        vars(market).update(_known_expiries=chain.expiries, _holidays=holidays, _openings=openings)
        return market

    @property
    def data(self) -> pd.DataFrame:
        """``spot``, ``futures``, ``spot_prev``, ``futures_prev``, and with expiries, ``expiry`` and ``days`` to it."""
        return self._data.copy()

    @property
    def returns(self) -> pd.DataFrame:
        """100 times the log returns of ``spot``, and of ``futures`` within one contract."""
        return model_data.log_returns(self._data.iloc[1:])

    def between(self, start: Date | None = None, end: Date | None = None) -> "SpotFutures":
        """The market from one date to another, both included. It keeps the calendar of later expiries.

        Parameters
        ----------
        start, end : date or str, optional
            By default the first day and the last.

        Examples
        --------
        >>> import lmgarch as lg
        >>> lg.datasets.simulated_market().between("2005", "2006-06")
        <SpotFutures: 390 days from 2005-01-03 to 2006-06-30, 7 contracts>
        """
        index = self._data.index
        ends = [at if at is None or isinstance(at, str) else in_zone(at, index, "A date")[0] for at in (start, end)]
        first, stop = index.slice_locs(*ends)
        if stop - first < 2:
            raise ValueError(f"There are no returns from {start} to {end} in {self!r}.")
        return market_rows(self, first, stop)

    def cointegration(self, break_date: Date | None = None) -> Cointegration:
        """Test each log price for a unit root, and the two for cointegration. Read its ``summary()``.

        Parameters
        ----------
        break_date : date or "search", optional
            The last day before a shift in the level of the relation. "search" finds it as Gregory and
            Hansen (1996) do, in the middle 70% of the sample.

        Returns
        -------
        Cointegration

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> list(market.cointegration(break_date="2006-06-30").params.index)
        ['const', 'trend', 'break', 'log_futures']
        """
        return Cointegration(self._data, break_date)

    def _model(
        self, family: type[SystemModel], formulas: dict[str, str], recipe: PriceRecipe, options: Options
    ) -> SystemModel:
        if not (isinstance(family, type) and issubclass(family, SystemModel)):
            raise TypeError(f"Pass a class of two-series models, such as lmgarch.BivariateFIGARCH, not {family!r}.")
        options = {"eval_env": EvalEnvironment.capture(2).with_outer_namespace({"np": np}), **options}
        model = family.from_formula(formulas, model_data.columns(self._data, recipe, 0), **options)
        sample = specification(model).sample
        return on_sample(model, replace(sample, recipe=recipe, ahead=self._calendar if "m" in sample.frame else None))

    def error_correction_model(
        self,
        family: type[SystemModel] = BivariateFIGARCH,
        lags: Lags = 1,
        break_date: Date | None = None,
        *,
        formulas: Mapping[str, str] | None = None,
        **options: object,
    ) -> SystemModel:
        """A model of the log returns ``spot`` and ``futures``, ready to fit.

        Each mean has a constant, lags of both returns, and ``lag(z, 1)``, where z is the residual of
        ``cointegration(break_date)``.

        Parameters
        ----------
        family : class
            A model of two series.
        lags : int, list or dict
            How many of each return, or which. A dict gives them by equation, and a dict within it by return, as in
            ``{"spot": {"spot": 1, "futures": [1, 3]}, "futures": 0}``.
        break_date : date or "search", optional
            As in `cointegration`.
        formulas : dict, optional
            By equation, a mean in place of the usual one. The columns are ``spot``, ``futures``, ``z``, and with
            expiries, ``m``.
        **options
            For `family`.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> market.error_correction_model(lg.BivariateGARCH).formula["spot"]
        'spot ~ lag(spot, 1) + lag(futures, 1) + lag(z, 1)'
        """
        relation = self.cointegration(break_date)
        row = None if relation.break_date is None else self._data.index.get_loc(relation.break_date) + 1
        recipe = PriceRecipe(relation.params.tolist(), row)
        usual = {name: {"spot": 1, "futures": 1} for name in ("spot", "futures")}
        return self._model(family, means(usual, lags, formulas, {}, "lag(z, 1)"), recipe, options)

    def basis_model(
        self,
        family: type[SystemModel] = BivariateFIGARCH,
        maturity: bool = True,
        *,
        lags: Lags | None = None,
        formulas: Mapping[str, str] | None = None,
        **options: object,
    ) -> SystemModel:
        """A model of the changes of ``spot`` and ``basis`` (futures less spot), in percent of the last spot price.

        Spot is an AR(2), and the basis an ARMA(3, 1).

        Parameters
        ----------
        family : class
            A model of two series.
        maturity : bool
            Let ``m``, the days to expiry over 100, enter the mean of the basis, and scale its error by
            ``m ** maturity_power``.
        lags : int, list or dict, optional
            Each equation's own lags, in place of ``{"spot": 2, "basis": 3}``. A dict within it can name the other
            series too.
        formulas : dict, optional
            By equation, a mean in place of the usual one. The columns are ``spot``, ``basis`` and ``m``.
        **options
            For `family`; ``ma=0`` drops the MA term. Where spot and basis are negatively correlated, FIAPARCH gets
            ``asymmetry="separate"``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> market.basis_model(lg.BivariateGARCH).formula["basis"]
        'basis ~ m + lag(basis, 1) + lag(basis, 2) + lag(basis, 3)'
        """
        if maturity and self._calendar is None:
            raise ValueError(
                "A basis model with a maturity effect needs expiries, and this market has none. Pass expiry= to "
                "SpotFutures, or use from_contracts, or maturity=False."
            )
        usual = {"spot": {"spot": 2}, "basis": {"basis": 3}}
        formulas = means(usual, lags, formulas, {"basis": "m"} if maturity else {})
        options = {"ma": {"basis": 1}, "maturity": {"basis": "m"} if maturity else None, **options}
        try:
            return self._model(family, formulas, PriceRecipe(), options)
        except NegativeCovarianceError:
            if "asymmetry" in options:
                raise
        return self._model(family, formulas, PriceRecipe(), {**options, "asymmetry": "separate"})

    def _following(self, sample: Sample) -> tuple[Sample, pd.DataFrame]:
        overlap = model_data.Overlap.of(self._data, sample)
        if len(overlap.changed):
            warn(f"{overlap.difference} They are filtered again, with the same parameters.", DataWarning)
            sample = revised(sample, overlap.revision)
        return replace(sample, ahead=self._calendar if "m" in sample.frame else None), overlap.later

    def _model_ratio(self, results: SystemResults, history: History, horizon: int, final: bool) -> float:
        if not isinstance(results, SystemResults):
            raise TypeError(
                f"hedge takes the results of a two-series fit, not {type(results).__name__}. Call fit() first, or "
                "for the recommended hedge, hedge(exposure=..., multiplier=...)."
            )
        fitted = Fitted.of(results.model, np.asarray(results.params))
        sample = appended(fitted.sample, self, None)
        (ratio,), (failed,) = fitted.ratios(sample, history.value, history.rows[-1:], np.array([horizon]), final)
        if failed:
            warn(
                "The covariance forecast is not positive definite, so this is the last ratio that the model could "
                "give. Fit again, with positive_definite='always' or a correlation model."
            )
        return float(ratio)

    def hedge(
        self,
        results: SystemResults | None = None,
        exposure: float | None = None,
        multiplier: float | None = None,
        horizon: int = 1,
        *,
        objective: str = "daily",
        bounds: Bounds = None,
        progress: bool | None = None,
    ) -> pd.Series:
        """The hedge for the period after this market's last day: what the backtest would hold.

        Parameters
        ----------
        results : optional
            A fit of `error_correction_model` or `basis_model`. If it ends earlier, it is brought up to date.
            Without one you get the recommended hedge, which weights simple and long-memory estimates by how well
            each has hedged this market.
        exposure : float
            The money value of the spot position; negative if short.
        multiplier : float
            The size of one contract, in the units that its price is for; or money per index point.
        horizon : int
            How many periods the hedge has left to run.
        objective : {"daily", "final"}
            Minimise the variance of the daily returns, or of the whole profit over `horizon` periods.
        bounds : pair of float, optional
            The least and the most ratio.
        progress : bool, optional
            Show a bar. By default terminals and notebooks get one, if tqdm is installed.

        Returns
        -------
        Series
            ``ratio``, in futures units per unit of spot, and ``contracts`` to sell, not rounded.
            ``attrs["contract"]`` is the expiry of the contract to hold, or None if that is not known. The
            recommended hedge has the dicts ``attrs["estimates"]`` and ``attrs["weights"]`` too, and prints all three.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> hedge = market.hedge(exposure=5_000_000, multiplier=50)
        >>> list(hedge.index), str(hedge.attrs["contract"].date())
        (['ratio', 'contracts'], '2012-09-21')
        >>> list(hedge.attrs["weights"])
        ['value', 'ols', 'ewma', 'figarch', 'basis figarch']
        >>> res = market.error_correction_model(lg.BivariateGARCH).fit()
        >>> round(float(market.hedge(res, exposure=5_000_000, multiplier=50, horizon=20)["ratio"]), 1)
        0.7
        """
        if exposure is None or multiplier is None:
            raise TypeError("hedge needs both exposure and multiplier, as in hedge(exposure=5_000_000, multiplier=50).")
        if not (np.isfinite(exposure) and 0 < multiplier < np.inf):
            raise ValueError(f"exposure must be finite and multiplier positive, not {exposure!r} and {multiplier!r}.")
        horizon, final = whole_number("horizon", horizon, 1, MAX_STEPS), is_final(objective)
        limits, history = checked_bounds(bounds), history_of(self)
        if results is None:
            ratio, parts = desk.recommended(history, horizon if final else 1, progress)
        else:
            ratio, parts = self._model_ratio(results, history, horizon, final), {}
            if limits[0] < ratio < limits[1]:
                desk.warn_if_unusual(history, ratio, horizon if final else 1)
        return self._openings.advice(self._data, float(np.clip(ratio, *limits)), exposure / multiplier, parts)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        index, rolls = self._data.index, ""
        if "expiry" in self._data:
            rolls = f", {self._data['expiry'].nunique()} contracts"
        return f"<SpotFutures: {len(index):,} {period_name(index)} from {place(index, 0)} to {place(index, -1)}{rolls}>"


def market_rows(market: SpotFutures, start: int, stop: int) -> SpotFutures:
    """Some rows as a market of their own, which keeps the calendar of later expiries."""
    part, data = copy.copy(market), market._data.iloc[start:stop].copy()
    data.iloc[:1, 2:4] = np.nan
    vars(part).update(
        _data=data, _calendar=market._calendar, _openings=market._openings.part(market._data, start, stop)
    )
    return part


def history_of(market: SpotFutures) -> History:
    return market._openings.history(market._data)
