"""Every public name has an example in its docstring, and every example runs."""

import doctest
import functools
import importlib
import inspect
import pkgutil

import pytest

import lmgarch as lg

METHODS = {
    lg.Model: "from_formula fit fit_constrained filter simulate",
    lg.BivariateGARCH: "fit",
    lg.results.Results: (
        "summary diagnostics t_test compare_lr_test forecast get_forecast predict append save profile "
        "test_long_memory bootstrap simulate pit"
    ),
    lg.results.VolatilityResults: (
        "value_at_risk expected_shortfall forecast_risk persistence half_life unconditional_variance "
        "impulse_responses arch_weights"
    ),
    lg.batch.Rolling: "backtest plot",
    lg.results.SystemResults: "hedge_ratio test_causality test_spillover portfolio_weights",
    lg.SpotFutures: "from_contracts between cointegration error_correction_model basis_model hedge",
}


def public(module):
    """Yield every public class and function of a module and of its public submodules."""
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from public(item)
        elif callable(item):
            yield item


def examples():
    """Return the doctest of every docstring in the package that has an example."""
    names = [item.name for item in pkgutil.walk_packages(lg.__path__, "lmgarch.")]
    modules = [importlib.import_module(name) for name in names if not name.startswith(("lmgarch.tests", "lmgarch.__"))]
    return [test for module in modules for test in doctest.DocTestFinder().find(module, globs={}) if test.examples]


EXAMPLES = examples()
# Most examples start from this market and none can change it, so it is simulated only once.
cached_market = functools.cache(lg.datasets.simulated_market)


def test_every_public_name_has_an_example():
    methods = [getattr(owner, name) for owner, names in METHODS.items() for name in names.split()]
    run = {test.docstring for test in EXAMPLES}
    wanted = [*public(lg), *methods]
    assert [item.__qualname__ for item in wanted if item.__doc__ not in run] == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", EXAMPLES, ids=lambda test: test.name.removeprefix("lmgarch."))
def test_example(test, request, monkeypatch):
    if any(".plot" in example.source for example in test.examples):
        request.getfixturevalue("pyplot")
    monkeypatch.setattr(lg.datasets, "simulated_market", cached_market)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
