"""Default fits on everyday samples, from construction to robust errors, beside arch in the same run.

python -m benchmarks.panel [series | pairs]

Three of the series come with arch. The others, and the pairs, are used where LMGARCH_DATA holds them.
"""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product

import pandas as pd
from arch import arch_model

import lmgarch as lg
from benchmarks.real_data import pairs, series
from benchmarks.timing import geometric_mean, seconds
from lmgarch._utils.types import Options

FAMILIES: dict[str, Options] = {
    "GARCH": {"vol": "GARCH"},
    "FIGARCH": {"vol": "FIGARCH"},
    "FIAPARCH": {"vol": "FIAPARCH", "o": 1},
}


def peer(returns: pd.Series, family: str, dist: str = "normal") -> object:
    return arch_model(returns, dist=dist, **FAMILIES[family]).fit(disp="off").std_err


def ours(returns: pd.Series, family: str, dist: str) -> object:
    return getattr(lg, family)(returns, dist=dist).fit().bse


def series_rows() -> Iterator[tuple[str, str, int, float, float]]:
    for (name, returns), family, dist, nobs in product(series().items(), FAMILIES, ("normal", "t"), (500, 1000, 2500)):
        if len(returns) >= nobs:
            mine, theirs = seconds([partial(job, returns.iloc[-nobs:], family, dist) for job in (ours, peer)], 2)
            yield name, f"{family}, {dist}", nobs, 1e3 * mine, theirs / mine


def one_series() -> None:
    table = pd.DataFrame(series_rows(), columns=["series", "model", "nobs", "ms", "ratio"])
    for column in ("ratio", "ms"):
        print(
            table.pivot_table(column, "model", "nobs", geometric_mean).round(1).rename_axis(column, axis=1), end="\n\n"
        )
    print(table.groupby("series")["ratio"].agg(geometric_mean).round(1).to_dict())
    print(f"{len(table)} fits: arch takes {geometric_mean(table['ratio']):.1f} times as long. The worst:")
    print(table.nsmallest(3, "ratio").round(2).to_string(index=False))


def two_series() -> None:
    rows = []
    for (name, market), kind in product(pairs().items(), ("error_correction_model", "basis_model")):
        jobs = [lambda market=market, kind=kind: getattr(market, kind)().fit().bse]
        mine, theirs = seconds([*jobs, partial(peer, market.returns["spot"], "FIGARCH")], 2)
        rows.append((name, kind, len(market), 1e3 * mine, mine / theirs))
    table = pd.DataFrame(rows, columns=["pair", "model", "days", "ms", "arch fits"])
    print(table.round(2).to_string(index=False))
    print(table["arch fits"].agg(["median", "max"]).round(2).to_dict())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("series", "pairs"):
        {"series": one_series, "pairs": two_series}[part]()
