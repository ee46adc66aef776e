"""How often tests at 5% reject, on simulated data: true hypotheses (size), and false ones (power).

python -m benchmarks.sizes [two-step|qu|break|box-pierce|quantile|variance-breaks|spillover|memory|all] [samples]

Designs marked with a star played no part in choosing the methods, and nor did these seeds.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats
from scipy.signal import lfilter

import lmgarch as lg
from benchmarks import processes
from benchmarks.processes import arfima, figarch, garch, shifts, shocks, stream
from lmgarch._utils.types import Array, Options

Rows = Iterator[tuple[str, dict[str, float]]]

_Z = 1.959964


def two_step(count: int) -> Rows:
    """Wald tests of the true values, and of a rho that is too low by a fifth of ``1 - rho^2``.

    With more than two series, a rate is the mean over the pairs. An estimate without an error does not reject.
    """
    for star, nobs, rho, alpha, beta, nu, series in [
        ("", 2000, 0.5, 0.0, 0.0, 6.0, 2),
        ("", 2000, 0.5, 0.05, 0.93, None, 2),
        ("", 2000, 0.5, 0.02, 0.97, None, 2),
        ("", 1000, 0.8, 0.05, 0.9, 6.0, 2),
        ("", 1000, 0.3, 0.03, 0.96, None, 2),
        ("", 3000, 0.9, 0.04, 0.95, None, 2),
        ("*", 1000, -0.7, 0.0, 0.0, None, 2),
        ("*", 3000, -0.4, 0.04, 0.94, 8.0, 2),
        ("*", 1500, 0.6, 0.1, 0.8, None, 2),
        ("*", 2000, 0.4, 0.02, 0.96, None, 5),
    ]:
        dynamics = f"DCC({alpha}, {beta})" if alpha else "constant"
        name = (
            f"{dynamics}, rho {rho}{f', t({nu:g})' if nu else ''}{f', {series} series' * (series > 2)}; {nobs:,}{star}"
        )
        truth, found = {"rho": rho, "dcc.alpha": alpha, "dcc.beta": beta, "nu": nu}, []
        for sample in processes.dcc(stream(name), count, nobs, rho, alpha, beta, nu, series):
            options: Options = {"covariance": "dcc" if alpha else "constant", "dist": "t" if nu else "normal"}
            fit = lg.MultivariateGARCH(pd.DataFrame(sample).add_prefix("y"), **options).fit(method="two-step")
            tests = [(key, key, value) for key, value in truth.items() if value]
            tests.append(("power", "rho", rho - (1 - rho**2) / 5))
            wrong = {label: (fit.params - value).abs() > _Z * fit.bse for label, _, value in tests}
            found.append({label: wrong[label].filter(regex=f"^{key}").mean() for label, key, _ in tests})
        yield name, pd.DataFrame(found).mean().to_dict()


def qu(count: int) -> Rows:
    def noise(rng: Generator, nobs: int) -> Array:
        return shocks(rng, (count, nobs))

    def level(rng: Generator, nobs: int, expected: int, wander: bool = False) -> Array:
        return shifts(rng, count, nobs, expected, wander)

    designs: dict[str, Callable[[Generator], Array]] = {
        "fractional noise, d 0.4; 3,000": lambda rng: arfima(rng, count, 3000, 0.4),
        "fractional noise, d 0.2; 500": lambda rng: arfima(rng, count, 500, 0.2),
        "ARFIMA, d 0.3, ar 0.5; 2,000": lambda rng: arfima(rng, count, 2000, 0.3, 0.5),
        "ARFIMA, d 0.2, ar 0.8; 2,000": lambda rng: arfima(rng, count, 2000, 0.2, 0.8),
        "ARFIMA, d 0.35, ar 0.3, ma -0.5; 1,000*": lambda rng: arfima(rng, count, 1000, 0.35, 0.3, -0.5),
        "FIGARCH(0.2, 0.4, 0.5); 3,000": lambda rng: np.abs(figarch(rng, count, 3000, 0.2, 0.4, 0.5)),
        "FIGARCH(0.2, 0.4, 0.5), t(5); 3,000": lambda rng: np.abs(figarch(rng, count, 3000, 0.2, 0.4, 0.5, 5)),
        "FIGARCH(0.3, 0.25, 0.45); 2,000": lambda rng: np.abs(figarch(rng, count, 2000, 0.3, 0.25, 0.45)),
        "FIGARCH(0.2, 0.6, 0.7); 5,000": lambda rng: np.abs(figarch(rng, count, 5000, 0.2, 0.6, 0.7)),
        "FIGARCH(0, 0.4, 0.3); 5,000": lambda rng: np.abs(figarch(rng, count, 5000, 0.0, 0.4, 0.3)),
        "FIGARCH(0.27, 0.46, 0.65), t(8); 4,000*": lambda rng: np.abs(figarch(rng, count, 4000, 0.27, 0.46, 0.65, 8)),
        "FIGARCH(0.1, 0.35, 0.4); 1,000*": lambda rng: np.abs(figarch(rng, count, 1000, 0.1, 0.35, 0.4)),
        "FIGARCH(0.45, 0.19, 0.59); 2,500*": lambda rng: np.abs(figarch(rng, count, 2500, 0.45, 0.19, 0.59)),
        "FIGARCH(0.1, 0.5, 0.55); 10,000*": lambda rng: np.abs(figarch(rng, count, 10_000, 0.1, 0.5, 0.55)),
        "power: a wandering level; 3,000": lambda rng: noise(rng, 3000) + level(rng, 3000, 9, True),
        "power: a trend; 3,000": lambda rng: noise(rng, 3000) + np.linspace(0, 1, 3000),
        "power: shifts in volatility; 3,000": lambda rng: np.abs(noise(rng, 3000)) * np.exp(0.4 * level(rng, 3000, 10)),
        "power: GARCH with shifts; 3,000": lambda rng: (
            np.abs(garch(noise(rng, 3000), 0.05, 0.85)) * np.exp(0.4 * level(rng, 3000, 5))
        ),
        "power: shifts in level; 1,000*": lambda rng: noise(rng, 1000) + level(rng, 1000, 6),
    }
    for name, make in designs.items():
        samples = make(stream(name))
        pvalues = [[lg.longmemory.qu_test(x, prewhiten=flag).pvalue for flag in (True, False)] for x in samples]
        yield name, dict(zip(("default", "prewhiten=False"), np.less(pvalues, 0.05).mean(axis=0), strict=True))


def break_search(count: int) -> Rows:
    """Unrelated walks whose changes are ARMA or GARCH; for power, an AR(1) gap between them that shifts once."""
    for name, nobs, ar, ma, gap in [
        ("random walks; 100", 100, 0.0, 0.0, None),
        ("random walks; 250", 250, 0.0, 0.0, None),
        ("random walks; 1,000", 1000, 0.0, 0.0, None),
        ("changes with ar 0.4; 250", 250, 0.4, 0.0, None),
        ("changes with ma -0.3; 250", 250, 0.0, -0.3, None),
        ("changes with GARCH, t(6); 500", 500, 0.0, 0.0, None),
        ("random walks; 500*", 500, 0.0, 0.0, None),
        ("changes with ar -0.3; 150*", 150, -0.3, 0.0, None),
        ("changes with ma 0.5; 600*", 600, 0.0, 0.5, None),
        ("changes with GARCH; 2,000*", 2000, 0.0, 0.0, None),
        ("power: a gap with ar 0.8; 250", 250, 0.0, 0.0, 0.8),
        ("power: a gap with ar 0.9; 500*", 500, 0.0, 0.0, 0.9),
    ]:
        changes = shocks(stream(name), (2 * count, nobs), 6 if "t(6)" in name else None)
        changes = lfilter([1, ma], [1, -ar], garch(changes) if "GARCH" in name else changes)
        spot, futures = changes.cumsum(axis=1).reshape(2, count, nobs)
        if gap:
            spot = futures + lfilter([1], [1, -gap], changes[:count]) + 4 * (np.arange(nobs) > 0.4 * nobs)
        dates, rejected = pd.bdate_range("2001", periods=nobs), []
        for pair in zip(spot, futures, strict=True):
            test = lg.SpotFutures(*(pd.Series(np.exp(logs / 100), dates) for logs in pair)).cointegration("search")
            rejected.append(test.statistic < test.critical_values["5%"])
        yield name, {"Gregory-Hansen": float(np.mean(rejected))}


def box_pierce(count: int) -> Rows:
    """On the squared standardised residuals of a GARCH fit to GARCH data, at 20 lags."""
    for name, nu in [("normal; 2,000", None), ("t(8); 2,000", 8), ("t(5); 2,000", 5)]:
        fits = (lg.GARCH(x, dist="t" if nu else "normal").fit() for x in garch(shocks(stream(name), (count, 2000), nu)))
        pvalues = np.array([fit.test_serial_correlation(lags=20, squared=True)["pvalue"].iloc[0] for fit in fits])
        yield name, {"at 5%": float(np.mean(pvalues < 0.05)), "at 1%": float(np.mean(pvalues < 0.01))}


def dynamic_quantile(count: int) -> Rows:
    """On the true value at risk of GARCH returns."""
    for alpha, nobs in [(0.01, 250), (0.01, 500), (0.01, 1000), (0.01, 2500), (0.05, 250), (0.05, 1000)]:
        z = shocks(stream(name := f"alpha {alpha}; {nobs:,}"), (count, nobs))
        each = ((r, r / own * stats.norm.isf(alpha)) for r, own in zip(garch(z), z, strict=True))
        tests = pd.DataFrame([lg.risk.dynamic_quantile_test(*pair, alpha) for pair in each])
        yield name, (tests[["pvalue", "simulated_pvalue"]] < 0.05).mean().to_dict()


def variance_breaks(count: int) -> Rows:
    """Only the designs for power have breaks: GARCH(0.1, 0.8) volatility rises by half, or doubles for a spell."""
    for nobs in (500, 2000, 5000):
        samples = {}
        for alpha, beta in [(0.0, 0.0), (0.1, 0.7), (0.1, 0.8), (0.07, 0.88), (0.08, 0.9), (0.06, 0.935)]:
            for nu in (None, 6):
                name = f"GARCH({alpha}, {beta}){', t(6)' * bool(nu)}; {nobs:,}"
                samples[name] = garch(shocks(stream(name), (count, 500 + nobs), nu), alpha, beta)[:, 500:]
        for dynamics in [(0.2, 0.3, 0.4), (0.25, 0.45, 0.6)]:
            name = f"FIGARCH{dynamics}; {nobs:,}"
            samples[name] = figarch(stream(name), count, nobs, *dynamics)
        for label, (first, last, factor) in {"a rise": (0.53, 1.0, 1.5), "a spell": (0.41, 0.63, 2.0)}.items():
            name, share = f"power: {label}; {nobs:,}", np.arange(nobs) / nobs
            size = np.where((first < share) & (share < last), factor, 1.0)
            samples[name] = garch(shocks(stream(name), (count, nobs)), 0.1, 0.8) * size
        for name, sample in samples.items():
            yield (
                name,
                {
                    method: float(np.mean([lg.longmemory.variance_breaks(x, method).pvalue < 0.05 for x in sample]))
                    for method in ("kappa2", "inclan-tiao")
                },
            )


def spillover(count: int) -> Rows:
    """In BEKK pairs, fitted under normal errors. The first series never moves the second; for power, the reverse."""
    for nobs, rho, nu in [(1000, 0.3, None), (1000, 0.6, 6), (3000, 0.3, None), (3000, 0.6, 6), (3000, 0.9, 6)]:
        rng = stream(name := f"BEKK, correlation {rho}{', t(6)' * bool(nu)}; {nobs:,}")
        z = shocks(rng, (count, 500 + nobs, 2))
        z *= np.sqrt((nu - 2) / rng.chisquare(nu, (count, 500 + nobs, 1))) if nu else 1.0
        samples = processes.bekk(z, np.array([[0.25, 0], [0.06, 0.28]]), np.array([[0.95, 0], [-0.02, 0.94]]), rho)
        fits = (lg.BivariateGARCH(pd.DataFrame(x, columns=["x", "y"]), covariance="bekk").fit() for x in samples)
        pvalues = [[fit.test_spillover(*pair).pvalue for pair in ("yx", "xy")] for fit in fits]
        yield name, dict(zip(("size", "power"), np.less(pvalues, 0.05).mean(axis=0), strict=True))


def memory(count: int) -> Rows:
    """How often the interval for d misses, and the test finds long memory, with realised measures and durations."""

    def rates(fits: Iterator[Any], d: float) -> dict[str, float]:
        found = []
        for fit in fits:
            (low, high), wald = fit.profile("d").conf_int(), abs(fit.params["d"] - d) <= _Z * fit.bse["d"]
            found.append([not low <= d <= high, not wald, fit.test_long_memory().pvalue < 0.05])
        return dict(zip(("profile misses", "Wald misses", "finds"), np.mean(found, axis=0), strict=True))

    for nobs, dynamics in [(1500, (0.96, 0.0, 0.6)), (1000, (0.25, 0.5, 0.4)), (2500, (0.85, 0.3, 0.75))]:
        name = f"RealizedFIGARCH{dynamics}; {nobs:,}"
        pairs = zip(*processes.realized(stream(name), count, nobs, *dynamics), strict=True)
        yield name, rates((lg.RealizedFIGARCH(pd.Series(r), realized=x).fit() for r, x in pairs), dynamics[1])
    for nobs, d, ar, ma in [(3000, 0.0, 0.98, -0.9), (3000, 0.3, 0.2, -0.45), (10_000, 0.2, 0.6, -0.7)]:
        name = f"LogACD, d {d}, ar {ar}, ma {ma}; {nobs:,}"
        waits = np.exp(arfima(stream(name), count, nobs, d, ar, ma))
        yield name, rates((lg.LogACD(pd.Series(x), fractional=True).fit() for x in waits), d)


STUDIES = {
    "two-step": (two_step, 400),
    "qu": (qu, 1000),
    "break": (break_search, 1000),
    "box-pierce": (box_pierce, 1000),
    "quantile": (dynamic_quantile, 400),
    "variance-breaks": (variance_breaks, 500),
    "spillover": (spillover, 200),
    "memory": (memory, 100),
}


def main() -> None:
    chosen = sys.argv[1] if sys.argv[1:] else "all"
    if chosen not in (*STUDIES, "all"):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    for name in STUDIES if chosen == "all" else [chosen]:
        study, count = STUDIES[name]
        count = int(sys.argv[2]) if sys.argv[2:] else count
        print(f"\n{name}: percent of {count:,} samples")
        for design, rates in study(count):
            print(f"{design:48}", ", ".join(f"{key} {100 * rate:.1f}" for key, rate in rates.items()), flush=True)


if __name__ == "__main__":
    main()
