"""Tests of two alternatives to long memory, the adaptive intercept and component GARCH, and of FIEGARCH's psi."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lmgarch as lg
from lmgarch.tests import data, slow
from lmgarch.tests.checks import check_recovery, check_scores

COMPONENTS = {"const": 0.05, "omega": 0.01, "alpha.L1": 0.15, "beta.L1": 0.55, "rho": 0.99, "phi": 0.04}


class TestAdaptiveIntercept:
    @pytest.mark.parametrize("family", [lg.GARCH, lg.FIGARCH, lg.EGARCH])
    def test_it_is_sines_and_cosines_that_stay_constant_after_the_sample(self, family):
        r = data.simulated(620)["r"]
        angle = 2 * np.pi * np.minimum(np.arange(1, 621), 600) / 600
        waves = pd.DataFrame({f"{f.__name__}{j}": f(j * angle) for j in (1, 2) for f in (np.sin, np.cos)}, r.index)
        fit = family(r[:600], fourier=2).fit(starts=1)
        same = family(r[:600], variance=waves[:600]).filter(fit.params)
        assert fit.llf == pytest.approx(same.llf)
        assert_allclose(fit.forecast(20), same.forecast(20, waves[600:]))
        assert fit.append(r[600:]).llf == pytest.approx(same.append(r[600:], waves[600:]).llf)

    def test_it_takes_the_long_memory_out_of_the_sp500(self, sp500):
        plain, adaptive = (lg.FIGARCH(sp500, fourier=pairs).fit() for pairs in (0, 4))
        assert (plain.params["d"], adaptive.params["d"]) == (pytest.approx(0.55, abs=0.01), pytest.approx(0, abs=0.005))
        assert adaptive.llf > plain.llf and adaptive.bic > plain.bic

    def test_recovery(self):
        truth = [0.0, 0.2, 0.1, 0.7, 0.08, -0.05]
        check_recovery(lg.GARCH(data.simulated()["r"], fourier=1), truth, 6000)

    def test_each_rolling_window_has_its_own_cycle(self):
        r = data.simulated(603)["r"]
        found = lg.batch.rolling(lg.GARCH(r, fourier=1), 600).forecasts["variance"].iloc[-1]
        assert found == pytest.approx(lg.GARCH(r[2:602], fourier=1).fit().forecast()["variance"][1], rel=1e-3)

    def test_too_many_terms(self):
        r = data.simulated()["r"]
        with pytest.raises(ValueError, match=r"more than 1,200 observations can bear.*at most fourier=30"):
            lg.FIGARCH(r, fourier=50)
        with pytest.warns(lg.DataWarning, match="lasts only 60"):
            lg.FIGARCH(r, fourier=20)
        with pytest.raises(ValueError, match="more than 100 observations can bear"):
            lg.batch.rolling(lg.GARCH(r, fourier=4), 100)


class TestComponents:
    @given(st.floats(0.0, 0.2), st.floats(0.1, 0.7), st.floats(0.9, 1.0), st.floats(0.0, 0.1))
    def test_the_recursion(self, alpha, beta, rho, phi):
        params = COMPONENTS | {"alpha.L1": alpha, "beta.L1": beta, "rho": rho, "phi": phi}
        r = data.simulated(300)["r"].to_numpy()
        fit = lg.ComponentGARCH(r).filter(params)
        assert_allclose([fit.conditional_variance, fit.permanent_variance], slow.component_variance(r - 0.05, params))

    def test_scores(self):
        model = lg.ComponentGARCH.from_formula("r ~ x", data.simulated(400), ma=1, in_mean=True, variance="~ m")
        check_scores(model, [0.05, 0.3, 0.1, 0.1, 0.01, 0.15, 0.55, 0.98, 0.04, 0.01])

    def test_recovery(self):
        check_recovery(lg.ComponentGARCH(data.simulated()["r"]), COMPONENTS, 10_000)

    def test_rugarch(self):
        """With rugarch's pre-sample values, its estimates give its published likelihood.

        Our estimates are close to rugarch's, and with our pre-sample values they have the higher likelihood.
        """
        r = data.reference("bench_dmbp")["ret"].to_numpy()
        theirs = {"omega": 0.001487, "alpha.L1": 0.158068, "beta.L1": 0.532878, "rho": 0.992552, "phi": 0.036315}
        fit = lg.ComponentGARCH(r).fit()
        residuals = r - fit.params[0]
        level = theirs["omega"] / (1 - theirs["rho"])
        h, _ = slow.component_variance(residuals, theirs, (np.mean(residuals**2) + level, level))
        assert slow.loglike(residuals, h, {}).sum() == pytest.approx(-1089.51, abs=0.02)
        assert (np.abs(fit.params[1:] - list(theirs.values())) < 0.5 * fit.bse[1:]).all()
        assert fit.llf > max(-1089.51, fit.model.loglike({"const": fit.params[0], **theirs}))
        assert lg.ComponentGARCH(data.reference("bench_nikkei")["ret"]).fit().llf > -6610.77

    @pytest.mark.parametrize("seed", range(3))
    def test_it_never_ends_below_garch(self, seed):
        r = lg.GARCH(data.simulated()["r"]).simulate([0.0, 0.3, 0.15 * seed, 0.3 * seed], 800, seed=seed)
        assert lg.ComponentGARCH(r).fit().llf > lg.GARCH(r).fit().llf - 1e-3

    def test_unconditional_variance_and_persistence(self):
        fit = lg.ComponentGARCH(data.simulated()["r"]).filter(COMPONENTS)
        assert fit.unconditional_variance == pytest.approx(fit.forecast(3000)["variance"].iloc[-1])
        responses = fit.impulse_responses(200)
        assert (responses[1], responses[200] / responses[199]) == pytest.approx((0.19, fit.persistence))


class TestPsi:
    def test_the_value_of_fegarch(self, sp500):
        model = lg.FIEGARCH(sp500, psi=1, truncation=None, presample=np.exp(0.095472))
        params = {"const": 0.020507, "omega": 0.095472 * (1 - 0.814573), "d": 0.408785, "alpha.L1": 0.137171}
        params |= {"beta.L1": 0.814573, "gamma": -0.174475, "psi.L1": -0.263946}
        assert model.loglike(params) == pytest.approx(-6802.4590, abs=1e-3)

    def test_likelihood_and_scores(self):
        r = data.simulated(500)["r"].to_numpy()
        params = {"const": 0.0, "omega": 0.1, "d": 0.4, "alpha.L1": 0.2, "beta.L1": 0.3, "gamma": -0.1, "psi.L1": 0.4}
        model = lg.FIEGARCH(r, psi=1, truncation=80)
        assert_allclose(
            model.filter(params).conditional_variance, slow.exponential_variance(r, params, 80, np.sqrt(2 / np.pi))
        )
        check_scores(model, list(params.values()))

    def test_recovery_and_nesting(self):
        r = data.simulated()["r"]
        model = lg.FIEGARCH(r, psi=1, garch=0, truncation=200)
        check_recovery(model, [0.0, 0.1, 0.4, 0.25, -0.15, 0.5], 5000)
        assert model.fit().llf > lg.FIEGARCH(r, garch=0, truncation=200).fit().llf - 1e-3
