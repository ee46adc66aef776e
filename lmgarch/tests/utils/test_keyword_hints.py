"""Valid requests work, and keywords or attributes from statsmodels and arch get a hint about what to write."""

import numpy as np
import pytest
import statsmodels.formula
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data


def test_igarch_without_omega_is_ewma():
    r = data.simulated()["r"]
    squares = np.append((r**2).mean(), r**2)
    expected = (0.06 * np.convolve(squares[1:], 0.94 ** np.arange(len(r)))[: len(r)])[-2]
    assert lg.IGARCH(r, trend="n").filter([0, 0.06, 0.94]).conditional_variance.iloc[-1] == pytest.approx(expected)
    fit = lg.IGARCH(r, trend="n").fit_constrained({"omega": 0})
    best = max(fit.model.loglike([0, alpha, 1 - alpha]) for alpha in np.arange(0.01, 0.3, 0.002))
    assert fit.converged and 0 <= fit.llf - best < 0.05 and np.isfinite(fit.bse["beta.L1"])


def test_a_regressor_may_take_the_place_of_the_news(sp500):
    frame = sp500.to_frame() / 100
    fit = lmf.garch("r ~ 0", frame, arch=0, variance="~ lag(I(r**2), 1)").fit()
    assert fit.params.iloc[-1] == pytest.approx(lmf.garch("r ~ 0", frame).fit().params["alpha.L1"], abs=5e-4)
    assert lmf.egarch("r ~ 0", frame, arch=0, variance="~ lag(np.abs(r), 1)").fit().params["beta.L1"] > 0.7


def test_ccc_is_constant_correlation():
    assert "rho" in lg.BivariateGARCH(data.simulated()[["r", "q"]], covariance="ccc").param_names


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: lg.GARCH(r, p=1, q=1), r"^GARCH\(\) .* arch=, for past shocks"),
        (lambda r: lg.BivariateFIGARCH(r, mean="AR"), r"^BivariateFIGARCH\(\) .* ar="),
        (lambda r: lg.GARCH(r, None, 1), r"^GARCH\(\) takes"),
        (lambda r: lmf.figarch("r ~ 1", r.to_frame(), p=1), "arch=, for past shocks"),
        (lambda r: lg.GARCH(r, dist="std"), "Did you mean 't'"),
        (lambda r: lg.GARCH(r).fit(method="bfgs"), r"^fit\(\) .* one optimiser"),
        (lambda r: lg.GARCH(r).fit(full_output=True), "mle_retvals"),
        (lambda r: lg.GARCH(r).fit(starts=10**9), "from 1 to 10,000"),
        (lambda r: lg.GARCH(r).fit().forecast(horizon=5), "Use steps="),
        (lambda r: lg.GARCH(r).fit().predict(start=5), r"forecast\(steps\)"),
        (lambda r: lg.GARCH(r).fit().get_prediction(), "^A GARCH result .* get_forecast"),
        (lambda r: lg.GARCH(r).fit().summary2(), r"Use summary\(\)"),
        (lambda r: lg.GARCH(r).fix([0, 1, 0, 0]), "Use filter"),
    ],
)
def test_a_keyword_from_another_package_gets_a_hint(call, message):
    with pytest.raises((TypeError, ValueError, AttributeError), match=message):
        call(data.simulated(600)["r"])


def test_usages_from_other_packages_that_work(capsys):
    fit = lg.GARCH(data.simulated(600)["r"]).fit(disp="off")
    assert not capsys.readouterr().out
    assert_allclose(fit.model.expandparams(fit.params), fit.params)


def test_a_diagonal_bekk_is_not_taken_for_the_diagonal_model():
    with pytest.raises(ValueError, match="is another model"):
        lg.BivariateGARCH(data.simulated()[["r", "q"]], covariance="diagonal bekk")


def test_too_many_series_are_refused_before_their_values_are_checked():
    with pytest.raises(ValueError, match="50"):
        lg.MultivariateGARCH(np.zeros((1000, 400)), covariance="dcc")


@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
def test_pairwise_tests_under_either_formula_engine(monkeypatch, engine):
    options = getattr(statsmodels.formula, "options", None)
    if options is not None:
        monkeypatch.setattr(options, "formula_engine", engine)
    fit = lmf.garch("r ~ C(weekday)", data.simulated()).fit()
    table = fit.t_test_pairwise("C(weekday)").result_frame
    gap = fit.params["C(weekday)[T.Tuesday]"] - fit.params["C(weekday)[T.Monday]"]
    assert table.loc["Tuesday-Monday", "coef"] == pytest.approx(gap)
