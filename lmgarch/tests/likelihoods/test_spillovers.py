"""BEKK, asymmetric DCC, regressors in the variances of several series, and portfolio weights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data, slow
from lmgarch.tests.checks import check_recovery, check_scores

PAIR = data.simulated()[["r", "q"]]
BEKK = [0.05, 0.1, 0.02, 0.3, 0.2, 0.0, 0.25, 0.9, -0.05, 0.0, 0.9]  # r moves the variance of q, and not the reverse
ADCC = [0.05, 0.1, 0.85] * 2 + [0.4, 0.02, 0.9, 0.08]


def bekk(frame=PAIR, **options):
    return lg.MultivariateGARCH(frame, covariance="bekk", trend="n", **options)


class TestBEKK:
    @pytest.mark.parametrize("count", [2, 3])
    def test_likelihood_and_scores(self, count):
        frame, rng = data.simulated(300)[["r", "q", "p"][:count]], np.random.default_rng(0)
        a, g = (size * np.eye(count) + 0.03 * rng.standard_normal((count, count)) for size in (0.3, 0.85))
        omega = 0.1 * np.eye(count) + 0.03
        theta = [*omega.diagonal(), *omega[np.triu_indices(count, 1)], *a.flat, *g.flat]
        errors = frame.to_numpy()
        expected = slow.joint_loglike(errors, slow.bekk_covariances(errors, omega, a, g), 7.0)
        assert_allclose(bekk(frame, dist="t").loglikeobs([*theta, 7.0]), expected)
        for presample in (None, 1.5):
            check_scores(lg.MultivariateGARCH(frame, covariance="bekk", presample=presample), [0.1] * count + theta)

    def test_the_maximum_of_bekks(self):
        assert bekk(data.reference("bekks_stocksbonds")).fit().llf == pytest.approx(-7382.255, abs=0.005)

    def test_recovery_and_the_direction_of_a_spillover(self):
        model = bekk(bekk().simulate(BEKK, 5000, seed=0))
        fit = model.fit()
        assert ((fit.params - BEKK).abs() < 3.5 * fit.bse).all()
        assert fit.test_spillover(caused="q", causing="r").pvalue < 0.001
        assert fit.test_spillover(caused="r", causing="q").pvalue > 0.01
        assert fit.llf > model.fit_constrained(dict.fromkeys(["a.r.q", "a.q.r", "g.r.q", "g.q.r"], 0.0)).llf

    def test_long_run_variance(self):
        fit = bekk().filter(BEKK)
        assert fit.persistence.to_list() == pytest.approx([0.9, 0.9])
        assert_allclose(fit.unconditional_variance, fit.get_forecast(500).variance.iloc[-1])
        assert_allclose(fit.impulse_responses(4)["r"], 0.09 * 0.9 ** np.arange(4))

    def test_unsupported_options_are_refused(self):
        for call, cause in [
            (lambda: bekk(np.random.default_rng(0).standard_normal((2000, 6))), "at most 5 series, not 6"),
            (lambda: lg.BivariateFIGARCH(PAIR, covariance="bekk"), "short memory only"),
            (lambda: bekk(arch=2), "arch=1 and garch=1"),
            (lambda: bekk(variance={"r": data.simulated()["m"]}), "no regressors"),
            (lambda: bekk().fit(method="two-step"), "Two steps need"),
            (lambda: bekk().filter(BEKK).test_spillover("r", "r"), "two different"),
            (lambda: lg.BivariateGARCH(PAIR).fit().test_spillover("r", "q"), "covariance='bekk'"),
        ]:
            with pytest.raises(ValueError, match=cause):
                call()


class TestADCC:
    def test_likelihood_scores_and_constraint(self):
        frame = data.simulated(300)[["r", "q", "p"]]
        model = lg.MultivariateGARCH(frame, covariance="adcc")
        theta = [0.05, 0.1, 0.1, 0.8] * 3 + [0.5, 0.3, 0.2, 0.03, 0.85, 0.08]
        errors, params = frame.to_numpy() - 0.05, dict(zip(model.param_names, theta, strict=True))
        assert_allclose(
            model.loglikeobs(theta), slow.joint_loglike(errors, slow.covariances(errors, params, list(frame), 0))
        )
        check_scores(model, theta)
        with pytest.warns(UserWarning, match="dcc.definite"):
            model.filter(params | {"dcc.alpha": 0.1, "dcc.gamma": 0.1})

    def test_recovery_in_one_step_and_two(self):
        draws = lg.BivariateGARCH(PAIR, covariance="adcc", trend="n").simulate(ADCC, 6000, seed=0)
        model, symmetric = (lg.BivariateGARCH(draws, covariance=kind, trend="n") for kind in ("adcc", "dcc"))
        for fit in (model.fit(method="two-step"), joint := model.fit()):
            assert ((fit.params - ADCC).abs() < 3.5 * fit.bse).all()
        assert joint.compare_lr_test(symmetric.fit())[1] < 0.01


class TestRegressors:
    @pytest.mark.parametrize("family", [lg.BivariateGARCH, lg.BivariateFIAPARCH])
    @pytest.mark.parametrize("covariance", ["diagonal", "dcc"])
    def test_scores(self, family, covariance):
        variance = {"r": "~ m", "q": "~ lag(I(r**2), 1) + m"}
        model = family.from_formula(["r ~ 1", "q ~ 1"], data.simulated(520), covariance=covariance, variance=variance)
        check_scores(model, model.start_params + 0.01 * np.array(["variance" in name for name in model.param_names]))

    def test_two_steps_give_the_fit_of_one_series(self):
        frame = data.simulated()
        model = lmf.bivariate_garch(["r ~ 1", "q ~ 1"], frame, covariance="constant", variance={"q": "~ m"})
        alone = lmf.garch("q ~ 1", frame, variance="~ m").fit()
        fit, future = model.fit(method="two-step"), pd.DataFrame({"m": [0.9, 0.1]})
        assert_allclose(fit.params.filter(regex="^q"), alone.params, rtol=1e-5)
        assert_allclose(fit.forecast(2, future)["q.variance"], alone.forecast(2, future)["variance"], rtol=1e-5)

    def test_recovery(self):
        model = lmf.bivariate_garch(
            ["r ~ 0", "q ~ 0"], data.simulated(4000), covariance="constant", variance={"q": "~ m"}
        )
        check_recovery(model, [0.1, 0.1, 0.8, 0.05, 0.1, 0.6, 0.5, 0.4], 4000)

    @pytest.mark.parametrize("family", [lg.BivariateGARCH, lg.BivariateFIGARCH])
    def test_a_hedge_holds_the_regressors_at_their_first_value(self, family):
        frame = data.simulated(620)

        def built(rows):
            return family.from_formula(["r ~ 1", "q ~ 1"], rows, covariance="constant", variance={"q": "~ lag(m, 1)"})

        theta = built(frame[:600]).start_params + 0.2 * np.array(
            ["variance" in name for name in built(frame).param_names]
        )
        fit = built(frame[:600]).filter(theta)
        sums = fit.forecast(8, pd.DataFrame({"m": [frame["m"].iloc[599]] * 8})).sum()
        expected = sums["cov"] / sums["q.variance"]
        assert fit.next_hedge_ratio(8) == pytest.approx(expected)
        assert fit.append(frame[600:]).hedge_ratio(8).loc[frame.index[600]] == pytest.approx(expected)

    def test_bad_input(self):
        frame = data.simulated()
        with pytest.raises(TypeError, match="dict by equation"):
            lmf.bivariate_garch(["r ~ 1", "q ~ 1"], frame, variance="~ m")
        with pytest.raises(ValueError, match="variance names 'z'"):
            lmf.bivariate_garch(["r ~ 1", "q ~ 1"], frame, variance={"z": "~ m"})
        fit = lmf.bivariate_garch(["r ~ 1", "q ~ 1"], frame, variance={"q": "~ m"}).fit()
        assert "in the sample" in str(fit.summary())
        with pytest.raises(ValueError, match="future values of 'm'"):
            fit.next_hedge_ratio()


@pytest.mark.parametrize(
    "options",
    [{"covariance": "bekk"}, {"covariance": "adcc"}, {"covariance": "dcc", "variance": {"spot": "~ lag(I(z**2), 1)"}}],
)
def test_hedge_ratios_agree_with_the_backtest(options):
    market = data.market()
    dates = market.data.index

    def build(known):
        return known.error_correction_model(lg.BivariateGARCH, **options)

    past = market.between(end=dates[-21])
    fit = build(past).fit()
    ratios = lg.hedging.backtest(market, dates[-20], [20], models={"own": build}).ratios().iloc[0]
    assert ratios["own single"] == pytest.approx(past.hedge(fit, 1, 1)["ratio"], rel=1e-3)
    assert ratios["own multi"] == pytest.approx(past.hedge(fit, 1, 1, 20)["ratio"], rel=1e-3)
    assert 0.5 < past.hedge(fit, 1, 1, 20, objective="final")["ratio"] < 1.3


class TestPortfolios:
    def test_kroner_and_ng(self):
        fit = lg.BivariateGARCH(PAIR).fit()
        first, cross, second = fit.conditional_covariance.to_numpy().T
        share = (second - cross) / (first - 2 * cross + second)
        assert share.min() < 0 or share.max() > 1
        assert_allclose(fit.portfolio_weights(short=True)["r"], share)
        assert_allclose(fit.portfolio_weights(), np.column_stack([share, 1 - share]).clip(0, 1), atol=1e-12)
        day = pd.DataFrame({"r": 9.0, "q": 0.0}, [PAIR.index[-1] + pd.offsets.BDay()])
        assert_allclose(fit.next_portfolio_weights(), fit.append(day).portfolio_weights().iloc[-1])

    def test_three_series_against_an_optimiser(self):
        fit = lg.MultivariateGARCH(data.simulated()[["r", "q", "p"]], covariance="constant").fit()
        date = fit.portfolio_weights().min(axis=1).idxmin()
        row = fit.conditional_covariance.loc[date]
        h = (
            row[["r", "cov.r.q", "cov.r.p", "cov.r.q", "q", "cov.q.p", "cov.r.p", "cov.q.p", "p"]]
            .to_numpy()
            .reshape(3, 3)
        )
        whole = {"type": "eq", "fun": lambda w: w.sum() - 1}
        for short, bounds in ((None, None), (False, [(0, 1)] * 3)):
            best = minimize(lambda w: w @ h @ w, np.ones(3) / 3, bounds=bounds, constraints=whole, tol=1e-12).x
            assert_allclose(fit.portfolio_weights(short).loc[date], best, atol=1e-5)

    def test_the_basis_has_no_weight(self):
        with pytest.raises(ValueError, match="no asset"):
            data.market().basis_model(lg.BivariateGARCH, covariance="constant").fit().portfolio_weights()
