"""The default range of the search, how to widen it, and maxima inside it that are easy to miss."""

import io
import pickle

import numpy as np
import pytest

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data


@pytest.fixture(scope="module")
def calm(sp500):
    """Four calm years, whose likelihood rises with delta up to 8 at least."""
    return lg.FIAPARCH(sp500.loc["2003":"2006"])


def test_the_default_range_of_delta_ends_at_four(calm):
    fit = calm.fit()
    assert fit.params["delta"] == pytest.approx(4)
    assert fit.optima["delta"].between(0.5 - 1e-9, 4 + 1e-9).all()
    assert "upper end of its search range" in data.notes(fit)
    with pytest.warns(UserWarning, match="rare and very large shocks"):
        analytic = fit.forecast(250)["variance"][250]
    assert analytic == pytest.approx(fit.simulate(250, 5000, seed=0, which="variance").loc[250].mean(), rel=0.1)


@pytest.mark.filterwarnings("ignore:The fit is explosive")
class TestBeyondTheDefault:
    def test_bounds_widen_and_narrow_the_range(self, calm):
        wide, narrow = (calm.fit(bounds={"delta": ends}) for ends in ((None, 8), (1, 2)))
        assert wide.params["delta"] > 4.5
        assert 1 <= narrow.params["delta"] <= 2
        assert wide.llf > calm.fit().llf > narrow.llf

    def test_given_values_may_lie_outside_it(self, calm):
        held = calm.fit_constrained({"delta": 6.0})
        assert held.params["delta"] == 6
        assert calm.filter(held.params).llf == held.llf
        restarted = calm.fit(held.params)
        assert restarted.llf >= held.llf
        assert restarted.params["delta"] > 4.5

    def test_saved_results_keep_their_range(self, calm):
        fit = calm.fit(bounds={"delta": (0.5, 5)})
        reopened = lg.load(io.BytesIO(pickle.dumps(fit)))
        assert reopened.active_constraints == fit.active_constraints
        assert "upper end of its search range, 5" in data.notes(reopened)


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ({"d": (0, 0.5)}, "can change the range of 'delta'"),
        ({"delta": (3, 1)}, "must be below"),
        ({"delta": (0, 2)}, "cannot have the bound 0"),
        ({"delta": (1, np.inf)}, "must be finite"),
        ({"delta": 2}, "pair of numbers"),
        ([(0, 1)], "dict by name"),
    ],
)
def test_bad_bounds(calm, bounds, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        calm.fit(bounds=bounds)


def test_one_name_bounds_every_series():
    model = lg.BivariateFIAPARCH(data.simulated(500)[["r", "q"]], covariance="constant", truncation=50)
    powers = model.fit(starts=1, bounds={"delta": (2.9, 3)}).params.filter(like="delta")
    assert len(powers) == 2
    assert powers.between(2.9 - 1e-9, 3 + 1e-9).all()


def test_fiaparch_nests_an_aparch_whose_coefficients_sum_to_more_than_one():
    returns = data.wti().iloc[-2500:]
    short, long = lg.APARCH(returns).fit(), lg.FIAPARCH(returns).fit()
    assert short.params["alpha.L1"] + short.params["beta.L1"] > 1 > short.persistence
    assert long.params["d"] == 0
    assert long.params["phi.L1"] > 1 > long.persistence
    # The two recursions start differently, so the likelihoods are compared at APARCH's estimates.
    nested = short.params.rename({"alpha.L1": "phi.L1"})
    nested["phi.L1"] += nested["beta.L1"]
    assert long.llf >= long.model.filter({**nested, "d": 0.0}).llf


def test_a_singular_point_is_passed_over():
    frame = data.bitcoin().to_frame().assign(saturday=lambda frame: 1.0 * (frame.index.day_of_week == 5))
    model = lmf.garch("r ~ 1", frame, variance="~ saturday", dist="t")
    fit = model.fit()
    assert fit.converged
    assert fit.conditional_variance.min() > 1e-3 * frame["r"].var()
    assert fit.llf >= model.fit(starts=1).llf - 1e-6


def test_two_series_fiaparch_finds_the_maximum_with_a_small_d():
    market = data.sp500_market("2003", "2013")
    fit = market.error_correction_model(lg.BivariateFIAPARCH, asymmetry="product").fit()
    assert fit.llf > -2523.39 - 0.05
    assert (fit.params[["spot.d", "futures.d", "cov.d"]] < 0.05).all()
