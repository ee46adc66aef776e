"""Writes the missing files of saved/, from simulated data: ``python -m lmgarch.tests.saved_results``.

The files that exist stand for results that users have saved with earlier releases, so they are never written again.
Beside each one, a JSON file records the numbers that it must still give.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import lmgarch as lg
from lmgarch._storage.migration import FORMAT
from lmgarch.tests import data
from lmgarch.tests.cases import CASES

FOLDER = Path(__file__).parent / "saved"
FUTURE = pd.DataFrame({"x": [0.5, 1.0], "m": [0.5, 0.4]})


def figures(fit):
    """Return the numbers that are recorded beside a saved fit."""
    found = {"params": fit.params, "bse": fit.bse, "llf": fit.llf, "last": fit.std_resid.iloc[-3:]}
    return {name: np.asarray(value).tolist() for name, value in {**found, "forecast": fit.forecast(2, FUTURE)}.items()}


def models():
    """Yield the name and the model of each fit that has a saved file."""
    yield from ((name, case.formula(data.simulated().iloc[:500])) for name, case in CASES.items())
    market = data.market().between(end="2002-12")
    yield "market_basis", market.basis_model(lg.BivariateGARCH, covariance="constant")
    yield "market_error_correction", market.error_correction_model(lg.BivariateGARCH, break_date="2002-01-02")


if __name__ == "__main__":
    for name, model in models():
        path = FOLDER / f"{name}-{FORMAT}.pkl"
        if not path.exists():
            fit = model.fit()
            fit.save(path)
            path.with_suffix(".json").write_text(json.dumps(figures(fit)) + "\n")
