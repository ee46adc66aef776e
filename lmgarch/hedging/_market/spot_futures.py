"""`SpotFutures`, a spot market with its futures, which is where users start.

The class holds the aligned prices. From them it builds the test of cointegration, the error-correction model, the basis
model, and the hedge for the next period. The other files of this package do the calculations. A model that a market
has built remembers how its columns were made, so that its results can ``append`` a market with later prices.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from patsy import EvalEnvironment

from lmgarch._data.appending import appended, revised
from lmgarch._data.dates.parsing import row_label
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
from lmgarch.hedging._contracts.chain import ContractChain
from lmgarch.hedging._contracts.expiries import days_to_expiry, extend_expiry_held
from lmgarch.hedging._contracts.trading_days import holiday_list, period_name
from lmgarch.hedging._market.alignment import align, later_prices_note, read_series
from lmgarch.hedging._market.cointegration import Cointegration
from lmgarch.hedging._market.equations import Lags, mean_formulas
from lmgarch.hedging._market.model_data import MATURITY_UNIT, compare_with_sample, log_returns, model_columns
from lmgarch.hedging._market.next_contract import NextContract
from lmgarch.hedging._market.next_hedge import hedge_series, recommended_ratio, warn_if_unusual
from lmgarch.hedging._options import Bounds, checked_bounds, is_final
from lmgarch.hedging._ratios.from_model import FittedHedgeModel
from lmgarch.hedging._ratios.model_free import PriceHistory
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
        The last trading day of the contract held on each day. You may also pass a list of all contracts' expiries, or
        a rule as in `from_contracts`.
    exclude : date or list of dates, optional
        Days whose returns are left out, as outliers. If such a day's price is not above zero, the next
        return starts from the day before it.
    holidays : list of dates, optional
        The coming weekdays on which the market is closed. By default they are the holidays that the market has kept in
        each recent year.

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
    _known_expiries = np.empty(0, dtype="datetime64[D]")  # from_contracts sets this to the expiries of all contracts.
    _later_prices_note = ""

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
        series = read_series(spot, futures, futures_prev, expiry, self._holidays)
        self._data = align(series, exclude)
        self._later_prices_note = later_prices_note(series)

    @cached_property
    def _expiry_held(self) -> pd.Series | None:
        """The expiry of the contract held on each day, continued beyond the data. It is None without expiries."""
        if "expiry" not in self._data:
            return None
        return extend_expiry_held(self._data["expiry"], self._known_expiries, self._holidays)

    @cached_property
    def _time_to_expiry(self) -> pd.DataFrame | None:
        """The models' column ``m``, continued beyond the data for their forecasts. It is None without expiries."""
        if self._expiry_held is None:
            return None
        return (days_to_expiry(self._expiry_held) / MATURITY_UNIT).to_frame("m")

    @cached_property
    def _next_contract(self) -> NextContract:
        """The contract to hold after each row, inferred from the continuous series.

        `from_contracts` and `market_rows` know more about it, so they overwrite this property.
        """
        expiry = None
        if self._expiry_held is not None:
            # This is the entry just after the data, or the last entry if the dates could not be continued.
            expiry = self._expiry_held.iloc[: len(self) + 1].iloc[-1]
        return NextContract.from_continuous_series(self._data, expiry, self._later_prices_note)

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
        """Build a market from the prices of single contracts, which are joined into one futures series.

        Parameters
        ----------
        spot : Series
        prices : DataFrame
            The futures prices by date, with a column for each contract, or for each position with the nearest first.
        expiries : dict, Series, DataFrame, list of dates or str
            If the columns are contracts, pass the last trading day by column name. If they are positions, pass the
            expiry of each position by date, or of the nearest alone; or a list of all expiries; or a rule. The rules
            are "month-end", "third-friday" (of March, June, September and December), "third-friday-monthly", and
            "crude" (three trading days before the 25th). Expiries beyond the last one given follow the rule that the
            recent ones obey, or else their spacing.
        position : int
            1 holds the nearby contract, and 2 the one after it.
        roll_days : int
            The roll to the next contract comes at the close of the day when the nearby has this many trading days left.
        exclude, holidays : list of dates, optional
            As in the constructor.

        Examples
        --------
        These two contracts are made up. The return after the roll uses two prices of the June contract, so the gap
        between the contracts does not count as a gain.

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
        chain = ContractChain.from_input(prices, expiries, position, roll_days, holidays)
        spot = price_series(spot, "spot")
        chain.check_expiries(spot)
        held = chain.continuous_series()
        market = cls(spot, held["futures"], held["futures_prev"], held["expiry"], exclude=exclude)
        # The single contracts tell more than their continuous series: the later expiries, and the price of the new
        # contract on the day of a roll.
        next_prices, next_expiry = chain.next_contract(market._data.index)
        market._next_contract = NextContract(next_prices, next_expiry, market._later_prices_note)
        market._known_expiries = chain.expiries
        market._holidays = holidays
        return market

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the aligned prices, by date.

        The columns are ``spot`` and ``futures``, and their previous prices ``spot_prev`` and ``futures_prev``. With
        expiries, ``expiry`` is that of the contract held, and ``days`` is the number of calendar days until then.
        """
        return self._data.copy()

    @property
    def returns(self) -> pd.DataFrame:
        """100 times the log returns of ``spot`` and ``futures``. Each futures return lies within one contract."""
        return log_returns(self._data.iloc[1:])

    def between(self, start: Date | None = None, end: Date | None = None) -> "SpotFutures":
        """Return the market from one date to another, both included. It keeps the calendar of later expiries.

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
        # Strings are passed on as they are, so that pandas reads "2006-06" as the whole month.
        labels = [
            date if date is None or isinstance(date, str) else in_zone(date, index, "A date")[0]
            for date in (start, end)
        ]
        first, stop = index.slice_locs(*labels)
        if stop - first < 2:
            raise ValueError(f"There are no returns from {start} to {end} in {self!r}.")
        return market_rows(self, first, stop)

    def cointegration(self, break_date: Date | None = None) -> Cointegration:
        """Test each log price for a unit root, and the two for cointegration.

        Parameters
        ----------
        break_date : date or "search", optional
            The last day before a shift in the level of the relation. "search" finds it as Gregory and
            Hansen (1996) do, in the middle 70% of the sample.

        Returns
        -------
        lmgarch.hedging.Cointegration
            Its ``summary()`` shows all the tests.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> list(market.cointegration(break_date="2006-06-30").params.index)
        ['const', 'trend', 'break', 'log_futures']
        """
        return Cointegration(self._data, break_date)

    def _with_time_to_expiry(self, sample: Sample) -> Sample:
        """Return `sample` with this market's future values of ``m``, if its model uses that column."""
        return replace(sample, ahead=self._time_to_expiry if "m" in sample.frame else None)

    def _build_model(
        self, family: type[SystemModel], formulas: dict[str, str], recipe: PriceRecipe, options: Options
    ) -> SystemModel:
        """Build a model of the class `family` on the columns that `recipe` describes."""
        if not (isinstance(family, type) and issubclass(family, SystemModel)):
            raise TypeError(f"Pass a class of two-series models, such as lmgarch.BivariateFIGARCH, not {family!r}.")
        # The formulas may name the user's variables. Those are two frames up, above the public method that calls this.
        options = {"eval_env": EvalEnvironment.capture(2).with_outer_namespace({"np": np}), **options}
        model = family.from_formula(formulas, model_columns(self._data, recipe), **options)
        sample = replace(specification(model).sample, recipe=recipe)
        return on_sample(model, self._with_time_to_expiry(sample))

    def error_correction_model(
        self,
        family: type[SystemModel] = BivariateFIGARCH,
        lags: Lags = 1,
        break_date: Date | None = None,
        *,
        formulas: Mapping[str, str] | None = None,
        **options: object,
    ) -> SystemModel:
        """Build an error-correction model of the log returns ``spot`` and ``futures``, ready to fit.

        Each mean has a constant, lags of both returns, and ``lag(z, 1)``, where z is the residual of
        ``cointegration(break_date)``.

        Parameters
        ----------
        family : class
            A model of two series.
        lags : int, list or dict
            The number of lags of each return, or a list of the lags. A dict gives them by equation, and a dict within
            it by return, as in ``{"spot": {"spot": 1, "futures": [1, 3]}, "futures": 0}``.
        break_date : date or "search", optional
            As in `cointegration`.
        formulas : dict, optional
            Formulas that replace the usual means, by equation. They can use the columns ``spot``, ``futures`` and
            ``z``, and with expiries, ``m``, the days to expiry over 100.
        **options
            These are passed on to `family`.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> market.error_correction_model(lg.BivariateGARCH).formula["spot"]
        'spot ~ lag(spot, 1) + lag(futures, 1) + lag(z, 1)'
        """
        relation = self.cointegration(break_date)
        break_row = None if relation.break_date is None else self._data.index.get_loc(relation.break_date) + 1
        recipe = PriceRecipe(relation.params.tolist(), break_row)
        default_lags = {name: {"spot": 1, "futures": 1} for name in ("spot", "futures")}
        formulas = mean_formulas(default_lags, lags, formulas, last_term="lag(z, 1)")
        return self._build_model(family, formulas, recipe, options)

    def basis_model(
        self,
        family: type[SystemModel] = BivariateFIGARCH,
        maturity: bool = True,
        *,
        lags: Lags | None = None,
        formulas: Mapping[str, str] | None = None,
        **options: object,
    ) -> SystemModel:
        """Build a model of the changes of ``spot`` and ``basis`` (futures less spot), ready to fit.

        Both changes are in percent of the previous spot price. Spot is an AR(2), and the basis an ARMA(3, 1).

        Parameters
        ----------
        family : class
            A model of two series.
        maturity : bool
            Let ``m``, the days to expiry over 100, enter the mean of the basis, and scale its residual by
            ``m ** maturity_power``.
        lags : int, list or dict, optional
            Each equation's own lags, in place of ``{"spot": 2, "basis": 3}``. A dict within it can name the other
            series too.
        formulas : dict, optional
            Formulas that replace the usual means, by equation. They can use the columns ``spot``, ``basis`` and ``m``.
        **options
            These are passed on to `family`. ``ma=0`` drops the MA term. Where spot and basis are negatively correlated,
            FIAPARCH gets ``asymmetry="separate"``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> market.basis_model(lg.BivariateGARCH).formula["basis"]
        'basis ~ m + lag(basis, 1) + lag(basis, 2) + lag(basis, 3)'
        """
        if maturity and self._time_to_expiry is None:
            raise ValueError(
                "A basis model with a maturity effect needs expiries, and this market has none. Pass expiry= to "
                "SpotFutures, or use from_contracts, or maturity=False."
            )
        default_lags = {"spot": {"spot": 2}, "basis": {"basis": 3}}
        maturity_term = {"basis": "m"} if maturity else None
        formulas = mean_formulas(default_lags, lags, formulas, first_terms=maturity_term)
        options = {"ma": {"basis": 1}, "maturity": maturity_term, **options}
        try:
            return self._build_model(family, formulas, PriceRecipe(), options)
        except NegativeCovarianceError:
            if "asymmetry" in options:
                raise
        # FIAPARCH's default form cannot give the negative covariance that these series have, but this form can.
        return self._build_model(family, formulas, PriceRecipe(), {**options, "asymmetry": "separate"})

    def _following(self, sample: Sample) -> tuple[Sample, pd.DataFrame]:
        """Return a model's `sample` with any corrected prices, and the rows of this market that come after it."""
        comparison = compare_with_sample(self._data, sample)
        if len(comparison.corrected_dates):
            warn(f"{comparison.difference_message} They are filtered again, with the same parameters.", DataWarning)
            sample = revised(sample, comparison.revised_rows)
        return self._with_time_to_expiry(sample), comparison.later_rows

    def _model_ratio(self, results: SystemResults, history: PriceHistory, horizon: int, final: bool) -> float:
        """Return the ratio that the user's fitted model gives for the period after this market's last row."""
        if not isinstance(results, SystemResults):
            raise TypeError(
                f"hedge takes the results of a two-series fit, not {type(results).__name__}. Call fit() first, or "
                "for the recommended hedge, hedge(exposure=..., multiplier=...)."
            )
        fitted = FittedHedgeModel.from_market_model(results.model, np.asarray(results.params))
        sample = appended(fitted.sample, self, None)
        (ratio,), (failed,) = fitted.ratios(
            sample, history.value_ratio, rows=history.rows[-1:], spans=np.array([horizon]), final=final
        )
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
        """Return the hedge for the period after this market's last day. The backtest would hold the same hedge.

        Parameters
        ----------
        results : optional
            A fit of `error_correction_model` or `basis_model`. If it ends earlier, it is brought up to date.
            Without one you get the recommended hedge, which weights simple and long-memory estimates by how well
            each has hedged this market.
        exposure : float
            The money value of the spot position; negative if short.
        multiplier : float
            The size of one contract, in the units for which its price is quoted, such as barrels. For an index, it is
            the money per index point.
        horizon : int
            How many periods the hedge has left to run.
        objective : {"daily", "final"}
            Minimise the variance of the daily returns, or of the whole profit over `horizon` periods.
        bounds : pair of float, optional
            The lowest and the highest ratio.
        progress : bool, optional
            Show a progress bar. By default terminals and notebooks get one, if tqdm is installed.

        Returns
        -------
        Series
            ``ratio`` is in futures units per unit of spot, and ``contracts`` is the number to sell, not rounded.
            ``attrs["contract"]`` is the expiry of the contract to hold, or None if that is not known. Without
            `results`, the Series is a `lmgarch.hedging.RecommendedHedge`. That has the dicts ``attrs["estimates"]``
            and ``attrs["weights"]`` too, and prints them with the contract.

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
        horizon = whole_number("horizon", horizon, 1, MAX_STEPS)
        final = is_final(objective)
        lowest, highest = checked_bounds(bounds)
        history = price_history(self)
        span = horizon if final else 1  # The objective is the variance of the profit over this many periods.
        if results is None:
            ratio, composition = recommended_ratio(history, span, progress)
        else:
            ratio = self._model_ratio(results, history, horizon, final)
            composition = {}
            if lowest < ratio < highest:  # A ratio that the user's bounds replace needs no warning.
                warn_if_unusual(history, ratio, span)
        ratio = float(np.clip(ratio, lowest, highest))
        return hedge_series(self._data, self._next_contract, ratio, exposure / multiplier, composition)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        index = self._data.index
        text = f"{len(index):,} {period_name(index)} from {row_label(index, 0)} to {row_label(index, -1)}"
        if "expiry" in self._data:
            text += f", {self._data['expiry'].nunique()} contracts"
        return f"<SpotFutures: {text}>"


def market_rows(market: SpotFutures, start: int, stop: int) -> SpotFutures:
    """Return the rows from `start` up to `stop` as a market of their own, which keeps the later expiries."""
    data = market._data.iloc[start:stop].copy()
    data.iloc[:1, 2:4] = np.nan  # As in every market, the first row has no spot_prev and no futures_prev.
    part = copy.copy(market)
    part._data = data
    # The whole market knows the expiries and rolls after `stop`, which the part alone would have to predict.
    part._time_to_expiry = market._time_to_expiry
    part._next_contract = market._next_contract.for_rows(market._data, start, stop)
    return part


def price_history(market: SpotFutures) -> PriceHistory:
    """Return the market's price changes, in the form from which hedge ratios are estimated."""
    return market._next_contract.price_history(market._data)
