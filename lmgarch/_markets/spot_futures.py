"""A spot market with its futures: from two price series to the papers' models."""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from lmgarch._data.dates import place
from lmgarch._data.sample import Sample, Source
from lmgarch._fit.specification import on_sample, specification
from lmgarch._markets import contracts
from lmgarch._markets.alignment import aligned
from lmgarch._markets.cointegration import Cointegration, regressors
from lmgarch._markets.prices import in_zone
from lmgarch._messages import whole_number
from lmgarch._models.multivariate import BivariateFIGARCH
from lmgarch._models.system import SystemModel
from lmgarch._typing import Data, Date, Dates, Options
from lmgarch.results._inference import fit_of
from lmgarch.results._system import SystemResults


def _lags(names: list[str], lags: int) -> list[str]:
    return [f"lag({name}, {lag})" for name in names for lag in range(1, lags + 1)]


class SpotFutures(Source):
    """Spot and futures prices, aligned on the days when both traded.

    Parameters
    ----------
    spot, futures : Series
        Prices by date, in any order.
    futures_prev : Series, optional
        The price of each day's contract on the previous row, so that no return spans two contracts.
    expiry : Series or date, optional
        The last trading day of each day's contract.
    exclude : date or list of dates, optional
        Days whose returns are left out, as outliers. If such a day's price is not above zero, the next
        return starts from the day before it.

    Examples
    --------
    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> dates = pd.bdate_range("2024-03-04", periods=3)
    >>> spot, futures = pd.Series([100.0, 101.0, 100.5], dates), pd.Series([100.4, 101.6, 100.8], dates)  # made up
    >>> lg.SpotFutures(spot, futures).returns.round(2).to_dict("list")
    {'spot': [1.0, -0.5], 'futures': [1.19, -0.79]}
    """

    def __init__(
        self, spot: Data, futures: Data, futures_prev: Data = None, expiry: Data = None, *, exclude: Dates | None = None
    ):
        self._data = aligned(spot, futures, futures_prev, expiry, exclude)
        self._known_expiries = np.empty(0, dtype="datetime64[D]")

    @cached_property
    def _calendar(self) -> pd.DataFrame | None:
        """The time to expiry on each day, also beyond the data."""
        if "expiry" not in self._data:
            return None
        expiry = contracts.continued_calendar(self._data["expiry"], self._known_expiries)
        return (contracts.days_to(expiry) / 100).to_frame("m")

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
    ) -> "SpotFutures":
        """Join single contracts into one series.

        Parameters
        ----------
        spot : Series
        prices : DataFrame
            By date: a column for each contract, or for each position, the nearest first.
        expiries : dict, Series or DataFrame
            For columns of contracts, the last trading day by column name. For columns of positions, that of
            each position by date; where further positions have none, they hold the contracts that follow, and
            expiries beyond the last one given are estimated from the spacing of recent ones.
        position : int
            1 holds the nearby contract, and 2 the one after it.
        roll_days : int
            The position moves on at the close of the day when the nearby has this many trading days left.
        exclude : date or list of dates, optional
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
        held, calendar = contracts.rolled(
            prices, expiries, whole_number("position", position), whole_number("roll_days", roll_days, 0)
        )
        market = cls(spot, held["futures"], held["futures_prev"], held["expiry"], exclude=exclude)
        market._known_expiries = calendar
        return market

    @property
    def data(self) -> pd.DataFrame:
        """``spot``, ``futures``, ``spot_prev``, ``futures_prev``, and with expiries, ``expiry`` and ``days`` to it."""
        return self._data.copy()

    @property
    def returns(self) -> pd.DataFrame:
        """100 times the log returns of ``spot``, and of ``futures`` within one contract."""
        data = self._data.iloc[1:]
        return pd.DataFrame({name: 100 * np.log(data[name] / data[f"{name}_prev"]) for name in ("spot", "futures")})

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

    def _columns(self, recipe: Options, first: int) -> pd.DataFrame:
        """A model's data. `first` is the place of this market's first day in the cointegrating trend."""
        if recipe["model"] == "basis":
            changes = price_changes(self._data)
            frame = changes[["spot"]].assign(basis=changes["futures"] - changes["spot"])
            return frame.assign(m=self._data["days"] / 100) if "days" in self._data else frame
        spot, futures = np.log(self._data[["spot", "futures"]].to_numpy().T)
        fitted = np.dot(recipe["params"], list(regressors(futures, first, recipe["break"]).values()))
        return self.returns.reindex(self._data.index).assign(z=100 * (spot - fitted))

    def _model(
        self, family: type[SystemModel], formulas: dict[str, str], recipe: Options, options: Options
    ) -> SystemModel:
        if not (isinstance(family, type) and issubclass(family, SystemModel)):
            raise TypeError(f"Pass a class of two-series models, such as lmgarch.BivariateFIGARCH, not {family!r}.")
        model = family.from_formula(formulas, self._columns(recipe, 0), **options)
        sample = specification(model).sample
        return on_sample(
            model, replace(sample, recipe=dict(recipe), ahead=self._calendar if "m" in sample.frame else None)
        )

    def error_correction_model(
        self,
        family: type[SystemModel] = BivariateFIGARCH,
        lags: int = 1,
        break_date: Date | None = None,
        **options: object,
    ) -> SystemModel:
        """A model of the log returns ``spot`` and ``futures``, ready to fit.

        Each mean has a constant, lags of both returns, and ``lag(z, 1)``, where z is the residual of
        ``cointegration(break_date)``.

        Parameters
        ----------
        family : class
            A model of two series.
        lags : int
            How many of each return.
        break_date : date or "search", optional
            As in `cointegration`.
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
        right = " + ".join([*_lags(["spot", "futures"], whole_number("lags", lags, 0, 400)), "lag(z, 1)"])
        recipe = {"model": "error correction", "params": relation.params.tolist(), "break": row}
        return self._model(family, {name: f"{name} ~ {right}" for name in ("spot", "futures")}, recipe, options)

    def basis_model(
        self, family: type[SystemModel] = BivariateFIGARCH, maturity: bool = True, **options: object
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
        **options
            For `family`.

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
        formulas = {
            "spot": "spot ~ " + " + ".join(_lags(["spot"], 2)),
            "basis": "basis ~ " + " + ".join(["m"] * bool(maturity) + _lags(["basis"], 3)),
        }
        options = {"ma": {"basis": 1}, "maturity": {"basis": "m"} if maturity else None, **options}
        return self._model(family, formulas, {"model": "basis"}, options)

    def _following(self, sample: Sample) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        if not sample.recipe:
            raise ValueError("Only a model from error_correction_model or basis_model can follow a market.")
        index, last = self._data.index, sample.frame.index[-1]
        if last not in index:
            raise ValueError(
                f"The market must include {place(sample.frame.index, -1)}, the model's last day: {self!r}."
            )
        row = index.get_loc(last)
        frame = self._columns(sample.recipe, len(sample.frame) - 1 - row)
        if row and not np.allclose(frame["spot"].iloc[row], sample.frame["spot"].iloc[-1]):
            raise ValueError(f"The spot return on {place(index, row)} is not the model's. Is this another market?")
        return frame.iloc[row + 1 :], self._calendar if "m" in sample.frame else None

    def hedge(self, results: SystemResults, exposure: float, multiplier: float, horizon: int = 1) -> pd.Series:
        """The hedge for the period after this market's last day.

        Parameters
        ----------
        results
            A fit of `error_correction_model` or `basis_model`. If it ends earlier, it is brought up to date.
        exposure : float
            The money value of the spot position; negative if short.
        multiplier : float
            Units of the asset in one contract, or money per index point.
        horizon : int
            How many periods the hedge has left to run.

        Returns
        -------
        Series
            ``ratio``, in futures units per unit of spot, and ``contracts`` to sell, not rounded.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> res = market.error_correction_model(lg.BivariateGARCH).fit()
        >>> hedge = market.hedge(res, exposure=5_000_000, multiplier=50, horizon=20)
        >>> list(hedge.index), round(float(hedge["ratio"]), 1)
        (['ratio', 'contracts'], 0.7)
        """
        if not (np.isfinite(exposure) and 0 < multiplier < np.inf):
            raise ValueError(f"exposure must be finite and multiplier positive, not {exposure!r} and {multiplier!r}.")
        if not isinstance(results, SystemResults):
            raise TypeError(
                f"hedge takes the results of a two-series fit, not {type(results).__name__}. Call fit() first."
            )
        sample, today = fit_of(results).spec.sample, self._data.iloc[-1]
        ratio = (results.append(self) if len(self._following(sample)[0]) else results).next_hedge_ratio(horizon)
        if sample.recipe["model"] != "basis":
            ratio *= today["spot"] / today["futures"]
        count = ratio * exposure / (today["spot"] * multiplier)
        return pd.Series({"ratio": ratio, "contracts": count}, name=f"after {place(self._data.index, -1)}")

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        index, rolls = self._data.index, ""
        if "expiry" in self._data:
            rolls = f", {self._data['expiry'].nunique()} contracts"
        return f"<SpotFutures: {len(index):,} days from {place(index, 0)} to {place(index, -1)}{rolls}>"


def price_changes(data: pd.DataFrame) -> pd.DataFrame:
    """From a market's `data`, the changes of both prices in percent of the previous spot price."""
    changes = {name: 100 * (data[name] - data[f"{name}_prev"]) / data["spot_prev"] for name in ("spot", "futures")}
    return pd.DataFrame(changes)


def market_rows(market: SpotFutures, start: int, stop: int) -> SpotFutures:
    """Some rows as a market of their own, which keeps the calendar of later expiries."""
    part, data = copy.copy(market), market._data.iloc[start:stop].copy()
    data.iloc[:1, 2:4] = np.nan
    vars(part).update(_data=data, _calendar=market._calendar)
    return part
