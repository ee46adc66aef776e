"""Every hedging strategy on real pairs, out of sample, for both objectives.

python -m benchmarks.hedges [main|others|cost]

"main" has the four pairs on which the recommended hedge was designed, and "others" more pairs and years. Those with a
star played no part in any choice. The rest helped to choose the estimates for the final objective.
The data are used where LMGARCH_DATA holds them.
"""

import sys
import warnings
from collections.abc import Mapping
from functools import partial

import pandas as pd

import lmgarch as lg
from benchmarks import panel
from benchmarks.studies import markdown
from benchmarks.timing import Job, seconds
from lmgarch.tests import data

FIRST, HORIZON, REFIT = 1500, 20, 250
RULES = ["combined", "combined final", "ewma", "rolling ols", "horizon ols"]
MODELS = ["garch", "garch maturity", "figarch", "figarch maturity", "ec figarch", "ec figarch final"]


def energy(spot: str, start: str, end: str | None = None, futures: str = "", position: int = 1) -> lg.SpotFutures:
    """`spot` is a file and its column, and `futures` another file."""
    file, _, column = spot.partition(":")
    own, curve = (data.reference(name).loc[start:end] for name in (file, futures or file))
    prices, odd = curve[["f1", "f2", "f3", "f4"]], "2020-04-20" if "wti" in spot + futures else None
    return lg.SpotFutures.from_contracts(own[column or "spot"], prices, curve["f1_expiry"], position, exclude=odd)


def main_pairs() -> dict[str, lg.SpotFutures]:
    return {
        "S&P 500": data.sp500_market(),
        "WTI": energy("wti_spot_futures", "2002"),
        "Heating oil": energy("heating_oil", "2002"),
        "Gasoline": energy("gasoline_rbob", "2005"),
    }


def other_pairs() -> dict[str, lg.SpotFutures]:
    index, nasdaq = data.sp500_market("1999").data, data.bundled("nasdaq")["Adj Close"]
    return {
        "S&P 500, 1982-93": data.sp500_market("1982", "1993"),
        "WTI, 1986-2001": energy("wti_spot_futures", "1986", "2001"),
        "Heating oil, second contract": energy("heating_oil", "2002", position=2),
        "Jet fuel with heating oil": energy("heating_oil:jet", "2002"),
        "Gulf gasoline": energy("gasoline_rbob:gulf", "2005"),
        "Heating oil with WTI": energy("heating_oil", "2002", futures="wti_spot_futures"),
        "NASDAQ with S&P 500": lg.SpotFutures(nasdaq, index["futures"], index["futures_prev"], index["expiry"]),
        "WTI, third contract*": energy("wti_spot_futures", "2002", "2019", position=3),
        "Gasoline with WTI*": energy("gasoline_rbob", "2005", futures="wti_spot_futures"),
        "Jet fuel with WTI*": energy("heating_oil:jet", "2002", futures="wti_spot_futures"),
        "WTI with heating oil*": energy("wti_spot_futures", "2002", futures="heating_oil"),
        "Gasoline, second contract*": energy("gasoline_rbob", "2005", position=2),
    }


def against_ols(markets: Mapping[str, lg.SpotFutures], models: list[str]) -> pd.DataFrame:
    """Variances in percent above that of OLS."""
    columns = {}
    for name, market in markets.items():
        study = lg.hedging.backtest(market, market.data.index[FIRST:-HORIZON], [HORIZON], models=models, refit=REFIT)
        for objective in ("daily", "final"):
            variance = study.table(HORIZON, objective)["variance"]
            columns[objective, name] = 100 * (variance / variance["ols"] - 1).drop(["unhedged", "ols"])
        tests = [("combined", "ols", HORIZON, "daily"), ("combined final", "horizon ols", HORIZON, "final")]
        pvalues = [study.test_variance(*test)["pvalue"] for test in tests]
        print(f"{name}: p-values {pvalues[0]:.3f} and {pvalues[1]:.3f}; {len(study.failures)} failures", flush=True)
    table = pd.DataFrame(columns)[["daily", "final"]]
    return table.set_axis([f"{name}: {objective}" for objective, name in table], axis=1)


def cost() -> None:
    for name, whole in main_pairs().items():
        market = whole.between(whole.data.index[-4000])
        jobs: list[Job] = [
            partial(lg.hedging.backtest, market, market.data.index[500], [None], models=["combined"], refit=REFIT),
            partial(market.hedge, exposure=1.0, multiplier=1.0),
            partial(panel.peer, market.returns["spot"], "FIGARCH"),
        ]
        study, hedge, peer = seconds(jobs, 1)
        print(f"{name}: the backtest takes {study / peer:.0f} arch fits, and one hedge {hedge:.1f} s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("main", "others", "cost"):
        if part == "cost":
            cost()
        else:
            found = against_ols(main_pairs(), RULES + MODELS) if part == "main" else against_ols(other_pairs(), RULES)
            print(markdown(found, "Strategy", 1) if part == "main" else markdown(found.T, "Pair", 1))
