"""``python -m lmgarch``: a short tour, on real returns where the arch package is there to supply them."""

import numpy as np
import pandas as pd

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch import _engine

_TRUTH = {"const": 0.04, "omega": 0.05, "d": 0.4, "phi.L1": 0.2, "beta.L1": 0.5}
_FORMULA = "r ~ lag(r, 1)"
_WINDOW, _REFIT, _DAYS = 2500, 250, 5


def _real_returns() -> pd.Series | None:
    try:
        from arch.data import sp500
    except ImportError:
        return None
    return lg.returns(sp500.load()["Adj Close"])


def _simulated_returns() -> pd.Series:
    template = pd.Series(np.random.default_rng(0).standard_normal(1000))
    return lg.FIGARCH(template).simulate(_TRUTH, 5000, seed=1)


def _show(code: str, answer: object) -> None:
    print(f"\n>>> {code}\n{answer.round(4).to_string() if isinstance(answer, pd.DataFrame) else answer}", flush=True)


def _verdict(table: pd.DataFrame) -> str:
    statistic, pvalue = table.loc["FIGARCH", ["dm_statistic", "dm_pvalue"]]
    better, worse = ("FIGARCH", "GARCH") if statistic < 0 else ("GARCH", "FIGARCH")
    strength = "significant at 5%" if pvalue < 0.05 else "small enough to be chance"
    return f"{better} had a lower qlike loss than {worse}. The gap is {strength}: its p-value is {pvalue:.3f}."


def main() -> None:
    print(f"lmgarch {lg.__version__}. Its engine is {_engine.description().rstrip('.')}.")
    real = _real_returns()
    data = (_simulated_returns() if real is None else real).to_frame("r")
    if real is None:
        print(f"The arch package is not installed, so these {len(data):,} returns are simulated, from FIGARCH with")
        print(", ".join(f"{name} = {value}" for name, value in _TRUTH.items()) + ".")
        print("That favours FIGARCH below. For real data, install lmgarch[examples].")
    else:
        print(f"{len(data):,} daily returns of the S&P 500, 1999 to 2018, in percent, from the arch package.")

    res = lmf.figarch(_FORMULA, data).fit()
    _show(f'res = lmf.figarch("{_FORMULA}", data).fit()\n>>> res.summary()', res.summary())
    print("\nd is the memory of volatility. Its standard error is too small; the profile's interval holds up.")
    _show('res.profile("d").conf_int()', res.profile("d").conf_int())
    print("\nThe return over the next days, summed:")
    _show(f"res.forecast({_DAYS}, cumulative=True)", res.forecast(_DAYS, cumulative=True))

    print(f"\nOut of sample: each model, refitted every {_REFIT} days, forecasts the variance of the next {_DAYS}.")
    models = {"GARCH": lmf.garch(_FORMULA, data), "FIGARCH": res.model}
    studies = {
        name: lg.batch.rolling(model, _WINDOW, refit=_REFIT, steps=_DAYS, cumulative=True, progress=False)
        for name, model in models.items()
    }
    table = lg.batch.compare(studies, size=None)
    _show(
        f"studies = {{name: lg.batch.rolling(model, {_WINDOW}, refit={_REFIT}, steps={_DAYS}, cumulative=True)\n"
        "...            for name, model in models.items()}\n>>> lg.batch.compare(studies, size=None)",
        table,
    )
    print(f"\n{_verdict(table)}")


if __name__ == "__main__":
    main()
