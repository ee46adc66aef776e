"""The results classes stay few and shallow, so that a reader can find where a member is defined."""

import pickle

import pytest
from statsmodels.base.model import LikelihoodModelResults

import lmgarch as lg
from lmgarch.tests import data


def descendants(cls):
    """Return the class and all of lmgarch's classes that derive from it."""
    children = [child for child in cls.__subclasses__() if child.__module__.startswith("lmgarch.")]
    return [cls, *(descendant for child in children for descendant in descendants(child))]


RESULTS_CLASSES = descendants(lg.results.Results)


@pytest.mark.parametrize("cls", RESULTS_CLASSES, ids=lambda cls: cls.__name__)
def test_the_hierarchy_is_at_most_five_deep(cls):
    chain = [base for base in cls.__mro__ if issubclass(base, LikelihoodModelResults)]
    assert len(chain) <= 5


@pytest.mark.parametrize("cls", RESULTS_CLASSES, ids=lambda cls: cls.__name__)
def test_there_are_no_hidden_bases(cls):
    bases = {base.__name__ for base in cls.__mro__ if base not in LikelihoodModelResults.__mro__}
    assert bases - set(lg.results.__all__) == {"ExplainsKeywords", "HoldsFit", "Generic"}


def test_each_class_extends_the_one_that_the_docs_name():
    parents = {cls.__name__: cls.__bases__[0].__name__ for cls in RESULTS_CLASSES}
    assert parents == {
        "Results": "LikelihoodModelResults",
        "VolatilityResults": "Results",
        "UnivariateResults": "VolatilityResults",
        "ARFIMAResults": "UnivariateResults",
        "ComponentResults": "UnivariateResults",
        "RealizedResults": "UnivariateResults",
        "SystemResults": "VolatilityResults",
        "TradeResults": "Results",
    }


def test_a_pickled_forecast_may_name_the_module_in_results():
    forecast = lg.GARCH(data.simulated()["r"]).filter([0.0, 0.05, 0.1, 0.85]).get_forecast(3)
    content = pickle.dumps(forecast, protocol=0)  # In this protocol, module names are plain lines of text.
    assert b"lmgarch._forecasts.forecast\n" in content
    content = content.replace(b"lmgarch._forecasts.forecast\n", b"lmgarch.results._forecast\n")
    assert pickle.loads(content).summary_frame().equals(forecast.summary_frame())
