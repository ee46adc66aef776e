"""Real returns, pairs and trades. Files that may not be redistributed are used where they are at hand."""

from functools import cache

import pandas as pd

import lmgarch as lg
from lmgarch.tests import data


def _has(name: str) -> bool:
    return (data.FOLDER / f"{name}.csv").exists()


@cache
def series() -> dict[str, pd.Series]:
    found = {name: data.returns(data.bundled(name)["Adj Close"]) for name in ("sp500", "nasdaq")}
    found["wti"] = data.returns(data.bundled("wti").iloc[:, 0])
    for name in filter(_has, ("bench_dmbp", "bench_nikkei")):
        found[name.removeprefix("bench_")] = data.reference(name)["ret"]
    for name in filter(_has, ("cocoa_ny_2nd_ohlc", "sugar11_ny_2nd_ohlc")):
        found[name.partition("_")[0]] = data.returns(data.reference(name).loc["1988":"1997", "close"])
    if _has("heating_oil"):
        found["heating oil"] = data.returns(data.reference("heating_oil").loc["2002":, "spot"])
    return found


@cache
def held_out() -> dict[str, pd.Series]:
    """29 Dow shares and Bitcoin. They are for measuring only: never set a threshold or a starting value by them."""
    shares = dict(data.reference("dow29_returns").items())
    return {**shares, "bitcoin": data.returns(data.reference("bitcoin")["close"])}


@cache
def realized() -> dict[str, pd.DataFrame]:
    """Returns ``r`` in percent, with their ``realized`` variances."""
    files = {"SPY": ("spyreal", 100.0), "S&P 500": ("oxfordman_sp500_rv5", 1e4)}
    return {
        name: data.reference(file).set_axis(["r", "realized"], axis=1) * [100.0, factor]
        for name, (file, factor) in files.items()
        if _has(file)
    }


@cache
def ranges() -> dict[str, pd.DataFrame]:
    """The same, with Parkinson's variance from each day's high and low."""
    frames = {name: data.bundled(name) for name in ("sp500", "nasdaq")}
    measures = {name: lg.risk_measures(item["Close"], item["High"], item["Low"]) for name, item in frames.items()}
    return {
        name: pd.DataFrame({"r": item["returns"], "realized": item["parkinson"] ** 2}).dropna()
        for name, item in measures.items()
    }


@cache
def pairs(days: int = 3000) -> dict[str, lg.SpotFutures]:
    """Spot and futures, in runs of about this many days."""
    whole = {}
    if _has("sp500_spot_futures"):
        whole["S&P 500"] = data.sp500_market()
    if _has("wti_spot_futures"):
        whole["WTI"] = data.wti_market("1995", "2019")
    for name in filter(_has, ("heating_oil", "gasoline_rbob")):
        frame = data.reference(name).loc["2002":]
        whole[name] = lg.SpotFutures.from_contracts(frame["spot"], frame[["f1", "f2", "f3"]], frame["f1_expiry"])
    found = {}
    for name, market in whole.items():
        dates = market.data.index
        for first in (0, len(dates) - days):
            found[f"{name} from {dates[first].year}"] = market.between(dates[first], dates[first + days - 1])
    return found


@cache
def events() -> pd.DataFrame:
    """IBM's changes of price, or failing those, simulated ones."""
    tape = data.reference("ticks_ibm_1990_91")["price"] if _has("ticks_ibm_1990_91") else lg.datasets.simulated_trades()
    return lg.price_events(tape, ("09:30", "16:00"))
