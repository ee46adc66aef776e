"""Can a user act on a default fit? How often it warns, and how often a forecast is unsound without a warning.

python -m benchmarks.soundness [--tuning]

The samples are windows of 29 Dow shares and of Bitcoin, none of which helped to set a threshold. With --tuning they
come from the series that did.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import lmgarch as lg
from benchmarks import real_data
from lmgarch._utils.types import Array

FAMILIES = (lg.FIGARCH, lg.FIAPARCH, lg.HYGARCH, lg.FIEGARCH, lg.ComponentGARCH)
DESIGNS = ((750, "normal"), (1000, "t"), (1500, "skewt"), (2500, "normal"))  # the length, and the distribution
NEAR, FAR, PATHS = 22, 250, 100_000
LARGEST_GAP, LARGEST_RATIO = 0.05, 10.0


def samples(tuning: bool) -> Iterator[tuple[str, Array, str]]:
    """For each series and each design, a window that starts at a random row."""
    rng = np.random.default_rng(0)
    for name, returns in (real_data.series() if tuning else real_data.held_out()).items():
        for wanted, dist in DESIGNS:
            length = min(wanted, len(returns))
            first = rng.integers(len(returns) - length + 1)
            yield f"{name}[{first}:{first + length}]", returns.to_numpy()[first : first + length], dist


def with_warnings(call: Callable[[], Any]) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), [str(item.message) for item in caught]


def trial(family: Any, name: str, returns: Array, dist: str) -> dict[str, Any]:
    """The simulation is only the reference, so its own warnings do not count."""
    fit, at_fit = with_warnings(lambda: family(returns, dist=dist).fit())
    near, at_near = with_warnings(lambda: fit.forecast(NEAR)["variance"])
    far, at_far = with_warnings(lambda: fit.forecast(FAR)["variance"])
    paths, _ = with_warnings(lambda: fit.simulate(NEAR, PATHS, seed=0, which="variance"))
    simulated = paths.loc[NEAR]
    gap = abs(near[NEAR] / simulated.mean() - 1)
    # Under very fat tails a few paths decide the simulated mean, and the reference itself is then imprecise.
    is_beyond_noise = abs(near[NEAR] - simulated.mean()) > 2 * simulated.sem()
    ratio = far[FAR] / returns.var()
    return {
        "model": family.__name__,
        "sample": f"{name}, {dist}",
        "fits": 1,
        "fit warns": bool(at_fit),
        "any warns": bool(at_fit + at_near + at_far),
        "runs away": ratio > LARGEST_RATIO,
        "runs away in silence": ratio > LARGEST_RATIO and not at_far,
        "off simulation": gap > LARGEST_GAP,
        "off in silence": gap > LARGEST_GAP and not at_near,
        "and beyond 2 s.e.": gap > LARGEST_GAP and not at_near and is_beyond_noise,
        "quiet gap": np.nan if at_near else gap,
        "first warning": [*at_fit, *at_near, *at_far, ""][0],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    jobs = [delayed(trial)(family, *sample) for sample in samples(parser.parse_args().tuning) for family in FAMILIES]
    trials = pd.DataFrame(Parallel(-1)(jobs))
    everything = pd.concat([trials, trials.assign(model="all")]).groupby("model", sort=False)
    table = everything[list(trials.loc[:, "fits":"and beyond 2 s.e."])].sum()
    table["median gap, %"] = 100 * everything["quiet gap"].median()
    table["worst quiet gap, %"] = 100 * everything["quiet gap"].max()
    print(table.round(1).to_string(), end="\n\n")
    for _, row in trials[trials["any warns"] | trials["runs away"] | trials["off simulation"]].iterrows():
        print(f"{row['model']}, {row['sample']}: {row['first warning'][:130] or 'NO WARNING'}")


if __name__ == "__main__":
    main()
