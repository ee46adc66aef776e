"""Time and peak memory of whole fits as samples grow, each in a new process.

python -m benchmarks.scaling
"""

import tempfile
from pathlib import Path

import numpy as np

import lmgarch as lg
from benchmarks.real_data import series
from benchmarks.studies import TRADE_TRUTH, trade_model
from benchmarks.timing import in_new_process

SIZES = (10_000, 100_000, 1_000_000)


def main() -> None:
    template = np.random.default_rng(0).standard_normal(1000)
    samples = {
        "FIGARCH, S&P 500 repeated": np.resize(series()["sp500"].to_numpy(), SIZES[-1]),
        "FIGARCH": lg.FIGARCH(template).simulate([0.03, 0.05, 0.4, 0.2, 0.5], SIZES[-1], seed=1),
        "DurationMagnitude": trade_model().simulate(TRADE_TRUTH, SIZES[-1], seed=1),
    }
    print("| Model | Observations | Seconds | Added MB | Whole process, MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "sample.npy"
        for name, sample in samples.items():
            for size in (20_000, 200_000) if "," in name else SIZES:
                np.save(file, sample[:size])
                setup = f"import numpy, lmgarch; data = numpy.load({str(file)!r})"
                elapsed, before, after = in_new_process(setup, f"lmgarch.{name.partition(',')[0]}(data).fit().bse")
                print(f"| {name} | {size:,} | {elapsed:.2f} | {after - before:.0f} | {after:.0f} |", flush=True)
    for setup, job in (
        ("", "import statsmodels.api"),
        ("", "import lmgarch"),
        ("import statsmodels.api", "import lmgarch"),
    ):
        elapsed = min(in_new_process(setup, job)[0] for _ in range(5))
        print(f"{job}{setup and ', after statsmodels.api'}: {elapsed:.2f} s")


if __name__ == "__main__":
    main()
