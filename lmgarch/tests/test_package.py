"""The package as a whole: what it imports, its limits on memory, and the types that editors see."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lmgarch as lg


def test_no_extra_is_imported():
    script = "import sys, lmgarch; print(*{'matplotlib', 'joblib', 'tqdm', 'arch'} & set(sys.modules))"
    assert not subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.strip()


@pytest.mark.parametrize(
    "request_",
    [
        lambda x: lg.FIGARCH(x[:, 0], truncation=10**8),
        lambda x: lg.GARCH(x.ravel(), ar=400),
        lambda x: lg.ARFIMA(x[:, 0], ar=[31], likelihood="exact"),
        lambda x: lg.ARFIMA(x[:, 0], likelihood="exact").filter([0, 0.1, 1]).forecast(10_000),
        lambda x: lg.MultivariateGARCH(x),
        lambda x: lg.GARCH(x[:, 0]).fit(starts=1).forecast_risk(1000, simulations=10**6),
        lambda x: lg.BivariateGARCH(x[:, :2]).simulate([0, 1, 0, 0] * 2 + [0, 0, 0], 10**7),
    ],
)
def test_requests_that_would_exhaust_memory_are_refused(request_):
    with pytest.raises(ValueError, match=r"must be from|at most|exhaust memory"):
        request_(np.random.default_rng(0).standard_normal((3000, 60)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "members"),
    [
        ("lmf.figarch('r ~ 1', None).fit().", {"params", "bse", "summary", "forecast", "value_at_risk", "test_nyblom"}),
        ("lg.BivariateGARCH(None).fit().append(None).", {"hedge_ratio", "conditional_correlation"}),
        ("lmf.arfima('r ~ 1', None).fit_constrained({}).", {"implied_acf"}),
        ("lmf.logacd('x ~ 1', None).fit().get_forecast().", {"summary_frame"}),
        ("lg.SpotFutures(None, None).basis_model().fit().", {"next_hedge_ratio"}),
    ],
)
def test_an_editor_completes_the_results(code, members, tmp_path, monkeypatch):
    jedi = pytest.importorskip("jedi")
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))  # workers would read half-written files
    project = jedi.Project(Path(lg.__file__).parents[1])
    source = f"import lmgarch as lg, lmgarch.formula.api as lmf\n{code}"
    script = jedi.Script(source, project=project, environment=jedi.InterpreterEnvironment())
    assert members <= {item.name for item in script.complete()}


def test_results_are_of_their_annotated_class():
    fit = lg.ARFIMA(np.random.default_rng(0).standard_normal(300)).fit()
    assert isinstance(fit, lg.results.ARFIMAResults) and isinstance(fit.append([0.0]), lg.results.Results)
    assert not isinstance(fit, lg.results.SystemResults)
