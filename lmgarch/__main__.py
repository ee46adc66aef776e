"""The tour that ``python -m lmgarch`` prints.

It fits FIGARCH to daily returns, shows the summary and a forecast, and then compares FIGARCH with GARCH out of sample.
The returns are those of the S&P 500 if the arch package is installed to supply them. Otherwise they are simulated.
"""

import numpy as np
import pandas as pd

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch import _engine

_SIMULATED_PARAMS = {"const": 0.04, "omega": 0.05, "d": 0.4, "phi.L1": 0.2, "beta.L1": 0.5}
_FORMULA = "r ~ lag(r, 1)"
_WINDOW = 2500  # Out of sample, each fit uses so many days.
_REFIT = 250  # The models are fitted again after so many days.
_HORIZON = 5  # Each forecast covers so many days.


def _sp500_returns() -> pd.Series | None:
    """Return the daily returns of the S&P 500 from the arch package, or None if that is not installed."""
    try:
        from arch.data import sp500
    except ImportError:
        return None
    return lg.returns(sp500.load()["Adj Close"])


def _simulated_returns() -> pd.Series:
    """Return a sample that is simulated from FIGARCH."""
    # A model cannot be created without data, but the simulation does not use their values.
    placeholder = pd.Series(np.random.default_rng(0).standard_normal(1000))
    return lg.FIGARCH(placeholder).simulate(_SIMULATED_PARAMS, 5000, seed=1)


def _introduce_data() -> pd.DataFrame:
    """Print where the tour's returns come from, and return them as the column ``r``."""
    returns = _sp500_returns()
    if returns is None:
        returns = _simulated_returns()
        print(f"The arch package is not installed, so these {len(returns):,} returns are simulated, from FIGARCH with")
        print(", ".join(f"{name} = {value}" for name, value in _SIMULATED_PARAMS.items()) + ".")
        print("That favours FIGARCH below. For real data, install lmgarch[examples].")
    else:
        print(f"{len(returns):,} daily returns of the S&P 500, 1999 to 2018, in percent, from the arch package.")
    return returns.to_frame("r")


def _show(code: str, output: object) -> None:
    """Print some code and its output, as an interactive session would show them."""
    if isinstance(output, pd.DataFrame):
        output = output.round(4).to_string()
    print(f"\n>>> {code}\n{output}", flush=True)


def _verdict(table: pd.DataFrame) -> str:
    """Return two sentences that state the outcome of the Diebold-Mariano test in a table from ``batch.compare``."""
    statistic, pvalue = table.loc["FIGARCH", ["dm_statistic", "dm_pvalue"]]
    better, worse = ("FIGARCH", "GARCH") if statistic < 0 else ("GARCH", "FIGARCH")
    strength = "significant at 5%" if pvalue < 0.05 else "small enough to be chance"
    return f"{better} had a lower qlike loss than {worse}. The gap is {strength}: its p-value is {pvalue:.3f}."


def _show_fit(data: pd.DataFrame) -> lg.FIGARCH:
    """Fit FIGARCH, print its summary, an interval for d and a forecast, and return the model."""
    res = lmf.figarch(_FORMULA, data).fit()
    _show(f'res = lmf.figarch("{_FORMULA}", data).fit()\n>>> res.summary()', res.summary())
    print("\nd is the memory of volatility. Its standard error is too small, so use the profile likelihood's interval.")
    _show('res.profile("d").conf_int()', res.profile("d").conf_int())
    print("\nThe return over the next days, summed:")
    _show(f"res.forecast({_HORIZON}, cumulative=True)", res.forecast(_HORIZON, cumulative=True))
    return res.model


def _show_comparison(garch: lg.GARCH, figarch: lg.FIGARCH) -> None:
    """Forecast out of sample with both models, and print which of them did better."""
    print(f"\nOut of sample: each model, refitted every {_REFIT} days, forecasts the variance of the next {_HORIZON}.")
    models = {"GARCH": garch, "FIGARCH": figarch}
    studies = {
        name: lg.batch.rolling(model, _WINDOW, refit=_REFIT, steps=_HORIZON, cumulative=True, progress=False)
        for name, model in models.items()
    }
    table = lg.batch.compare(studies, size=None)
    _show(
        f"studies = {{name: lg.batch.rolling(model, {_WINDOW}, refit={_REFIT}, steps={_HORIZON}, cumulative=True)\n"
        "...            for name, model in models.items()}\n>>> lg.batch.compare(studies, size=None)",
        table,
    )
    print(f"\n{_verdict(table)}")


def main() -> None:
    """Print the tour."""
    print(f"lmgarch {lg.__version__}. Its engine is {_engine.description().rstrip('.')}.")
    data = _introduce_data()
    figarch = _show_fit(data)
    _show_comparison(lmf.garch(_FORMULA, data), figarch)


if __name__ == "__main__":
    main()
