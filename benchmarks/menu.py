"""Default fits with the options that users pass, from construction to robust errors, beside arch in the same run.

python -m benchmarks.menu [--tuning] [--samples 16] [job ...]

Each sample is a random window of 1,000 to 2,500 returns. By default the windows come from the shares and Bitcoin, which
are held out: never tune the code on them. ``--tuning`` takes the other real series instead.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model, univariate

import lmgarch as lg
from benchmarks import real_data
from benchmarks.timing import geometric_mean, seconds
from lmgarch._utils.types import Options

SHORTEST = 1000
LONGEST = 2500
ROUNDS = 2  # the number of turns that each side gets on each sample


@dataclass(frozen=True)
class Job:
    """One model, as the arguments of lmgarch's `family` and of arch's `peer_family`.

    If arch lacks the model, `peer_options` describe its nearest FIGARCH, and the job's name ends with a star.
    """

    family: Callable[..., Any]
    options: Options = field(default_factory=dict)
    peer_options: Options = field(default_factory=dict)
    peer_family: Callable[..., Any] = arch_model
    with_summary: bool = False

    def ours(self, returns: pd.Series) -> object:
        fit = self.family(returns, **self.options).fit()
        return str(fit.summary()) if self.with_summary else fit.bse

    def peer(self, returns: pd.Series) -> object:
        fit = self.peer_family(returns, **self.peer_options).fit(disp="off")
        return str(fit.summary()) if self.with_summary else fit.std_err


def figarch_with_dummy(returns: pd.Series) -> lg.FIGARCH:
    """Return a FIGARCH whose intercept shifts in the middle of the sample."""
    second_half = np.arange(len(returns)) >= len(returns) // 2
    return lg.FIGARCH(returns, variance=pd.Series(second_half.astype(float), returns.index, name="later"))


def arch_in_mean(returns: pd.Series) -> univariate.ARCHInMean:
    return univariate.ARCHInMean(returns, volatility=univariate.GARCH(), form="vol")


T = {"dist": "t"}
SKEWED = {"dist": "skewt"}
FIGARCH = {"vol": "FIGARCH"}
FIAPARCH = {"vol": "FIAPARCH", "o": 1}
BOLLERSLEV_MIKKELSEN = {"constraints": "bollerslev-mikkelsen"}

FITS = {
    "GARCH": Job(lg.GARCH),
    "GARCH(2, 2)": Job(lg.GARCH, {"arch": 2, "garch": 2}, {"p": 2, "q": 2}),
    "GJR, skewed t": Job(lg.GJRGARCH, SKEWED, {"o": 1, **SKEWED}),
    "APARCH, skewed t": Job(lg.APARCH, SKEWED, {"vol": "APARCH", "o": 1, **SKEWED}),
    "EGARCH-t": Job(lg.EGARCH, T, {"vol": "EGARCH", "o": 1, **T}),
    "FIGARCH": Job(lg.FIGARCH, {}, FIGARCH),
    "FIGARCH, Baillie's constraints": Job(lg.FIGARCH, {"constraints": "baillie"}, FIGARCH),
    "FIGARCH, Bollerslev and Mikkelsen's": Job(lg.FIGARCH, BOLLERSLEV_MIKKELSEN, FIGARCH),
    "FIGARCH with a variance dummy *": Job(figarch_with_dummy, {}, FIGARCH),
    "AR(2)-FIGARCH-t": Job(lg.FIGARCH, {"ar": 2, **T}, {"mean": "AR", "lags": 2, **FIGARCH, **T}),
    "ARMA(1, 1)-FIGARCH-t *": Job(lg.FIGARCH, {"ar": 1, "ma": 1, **T}, {"mean": "AR", "lags": 1, **FIGARCH, **T}),
    "ARFIMA-FIGARCH-t *": Job(lg.FIGARCH, {"fractional_mean": True, **T}, {**FIGARCH, **T}),
    "HYGARCH-t *": Job(lg.HYGARCH, T, {**FIGARCH, **T}),
    "FIEGARCH-t *": Job(lg.FIEGARCH, T, {**FIGARCH, **T}),
    "AR(1)-FIAPARCH, skewed t": Job(lg.FIAPARCH, {"ar": 1, **SKEWED}, {"mean": "AR", "lags": 1, **FIAPARCH, **SKEWED}),
    "FIAPARCH-t, Bollerslev and Mikkelsen's": Job(lg.FIAPARCH, {**BOLLERSLEV_MIKKELSEN, **T}, {**FIAPARCH, **T}),
}
# These jobs are not part of the mean over the fits.
OTHER_JOBS = {
    "GARCH with volatility in the mean": Job(lg.GARCH, {"in_mean": "volatility"}, peer_family=arch_in_mean),
    "FIGARCH with its summary": Job(lg.FIGARCH, {}, FIGARCH, with_summary=True),
}


def samples(count: int, tuning: bool) -> Iterator[tuple[str, pd.Series]]:
    """Yield `count` windows with their names. The series take turns, in an order that a fixed seed decides."""
    series = real_data.series() if tuning else real_data.held_out()
    rng = np.random.default_rng(0)
    for name in np.resize(rng.permutation(list(series)), count):
        whole = series[name]
        length = rng.integers(SHORTEST, min(LONGEST, len(whole)) + 1)
        first = rng.integers(len(whole) - length + 1)
        yield f"{name}, {length:,} returns", whole.iloc[first : first + length]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", help="run only the jobs whose names begin with one of these texts")
    parser.add_argument("--samples", type=int, default=16, help="the number of windows")
    parser.add_argument("--tuning", action="store_true", help="use the series that are not held out")
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    rows = []
    for name, job in (FITS | OTHER_JOBS).items():
        if not name.startswith(tuple(options.jobs) or ""):
            continue
        for sample, returns in samples(options.samples, options.tuning):
            ours, peer = seconds([partial(job.ours, returns), partial(job.peer, returns)], ROUNDS)
            rows.append({"job": name, "sample": sample, "ms": 1e3 * ours, "ratio": peer / ours})
    table = pd.DataFrame(rows)
    by_job = table.groupby("job", sort=False)
    summary = by_job[["ms", "ratio"]].agg(geometric_mean).assign(worst=by_job["ratio"].min())
    print(summary.round(1).to_string())
    fits = table[table["job"].isin(FITS)]
    if len(fits):
        print(f"\n{len(fits)} fits: arch takes {geometric_mean(fits['ratio']):.1f} times as long. The worst:")
        print(fits.nsmallest(3, "ratio").round(2).to_string(index=False))


if __name__ == "__main__":
    main()
