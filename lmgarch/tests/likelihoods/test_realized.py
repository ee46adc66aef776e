"""Realized GARCH and Realized FIGARCH."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data, slow
from lmgarch.tests.checks import check_recovery, check_scores

MEASURE = {"xi": -0.2, "phi": 0.95, "tau1": -0.08, "tau2": 0.1, "sigma2": 0.2}
TRUTHS = {
    lg.RealizedGARCH: {"const": 0.05, "omega": 0.1, "gamma.L1": 0.4, "beta.L1": 0.55, **MEASURE},
    lg.RealizedFIGARCH: {"const": 0.05, "omega": 0.15, "d": 0.45, "gamma.L1": -0.4, "beta.L1": -0.2, **MEASURE},
}


def model(family=lg.RealizedGARCH, nobs=1200, **options):
    frame = data.simulated(nobs)
    return family(frame["r"], realized=frame["rv"], **options)


def spy():
    return 100 * data.reference("spyreal").set_axis(["r", "rv"], axis=1)


@pytest.mark.parametrize(("order", "dist"), [(1, "normal"), (2, "t")])
@pytest.mark.parametrize("family", TRUTHS)
def test_likelihood_and_scores(family, order, dist):
    own = model(family, 500, arch=order, garch=order, dist=dist, **{"truncation": 60} if "d" in TRUTHS[family] else {})
    params = {name: (TRUTHS[family] | {"gamma.L2": -0.05, "beta.L2": 0.04, "nu": 7})[name] for name in own.param_names}
    frame = data.simulated(500)
    returns, measure = slow.realized_loglike(frame["r"].to_numpy() - 0.05, frame["rv"].to_numpy(), params, 60, dist)
    assert_allclose(own.loglikeobs(params), returns + measure)
    assert own.filter(params).llf_returns == pytest.approx(returns.sum())
    check_scores(own, list(params.values()))


def test_scores_with_a_premium_and_regressors():
    own = lmf.realized_figarch(
        "r ~ x", data.simulated(500), realized="rv", ma=1, in_mean=True, variance="~ m", fourier=1
    )
    check_scores(own, own.start_params + 0.01)


@pytest.mark.parametrize("family", TRUTHS)
def test_recovery(family):
    check_recovery(model(family), TRUTHS[family], 6000)


def test_the_estimates_of_hansen_huang_and_shek():
    frame = spy().iloc[3:1495]
    fit = lg.RealizedGARCH(frame["r"], realized=frame["rv"], arch=2, trend="n", presample=np.exp(-0.289214)).fit()
    theirs = [0.041246, 0.450677, -0.176043, 0.701210, -0.179995, 1.037492, -0.067810, 0.070158, 0.145370]
    assert_allclose(fit.params, theirs, atol=0.002)  # they take the measure before the sample from the data
    assert (fit.llf, fit.llf_returns) == pytest.approx((-2388.75, -1710.34), abs=0.15)


def test_long_memory_nests_short():
    short, long = model().fit(), model(lg.RealizedFIGARCH)
    moved = {**short.params, "d": 0.0, "gamma.L1": short.params["gamma.L1"] + short.params["beta.L1"]}
    at_zero = long.filter(moved)
    assert at_zero.llf == pytest.approx(short.llf)
    assert (at_zero.persistence, at_zero.unconditional_variance) == pytest.approx(
        (short.persistence, short.unconditional_variance)
    )
    assert long.fit().llf > short.llf - 1e-3


def test_long_memory_gains_on_the_sp500():
    frame = data.reference("oxfordman_sp500_rv5").set_axis(["r", "rv"], axis=1)
    short, long = (
        f("I(100 * r) ~ 1", frame, realized="1e4 * rv").fit() for f in (lmf.realized_garch, lmf.realized_figarch)
    )
    assert long.llf - short.llf > 29.5
    assert (long.optima["d"] - 0.33).abs().min() < 0.02


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_the_long_run(dist):
    fit = model(dist=dist).filter(TRUTHS[lg.RealizedGARCH] | ({"nu": 8} if dist == "t" else {}))
    assert fit.persistence == pytest.approx(0.93)
    assert_allclose(fit.impulse_responses(5), 0.4 * 0.93 ** np.arange(5))
    assert fit.unconditional_variance == pytest.approx(fit.forecast(1000)["variance"].iloc[-1])


def test_new_rows_in_every_form():
    frame = data.simulated()
    past, new = frame.iloc[:-4], frame.iloc[-4:]
    fit = lg.RealizedGARCH(past["r"], realized=past["rv"]).fit()
    expected = fit.append(new)
    assert fit.append(new["r"], realized=new["rv"]).resid.equals(expected.resid)
    plain = lg.RealizedGARCH(past["r"].to_numpy(), realized=past["rv"].to_numpy()).filter(fit.params.to_numpy())
    assert plain.append(new["r"].to_numpy(), realized=new["rv"].to_numpy()).llf == pytest.approx(expected.llf)
    with pytest.raises(ValueError, match="lack 'rv'"):
        fit.append(new["r"])
    with pytest.raises(ValueError, match="realized is 0 at 2005-08-02"):
        fit.append(new.assign(rv=0.0))
    with pytest.warns(lg.DataWarning, match="units may have changed"):
        fit.append(new.assign(rv=new["rv"] / 1e4))


def test_rolling_and_the_bootstrap():
    frame = data.simulated(602)
    study = lg.batch.rolling(model(nobs=602), 600, alpha=0.05)
    fit = lg.RealizedGARCH(frame["r"][1:601], realized=frame["rv"][1:601]).fit()
    expected = fit.forecast_risk(1, 0.05)["value_at_risk"][1]
    assert study.forecasts["value_at_risk"].iloc[-1] == pytest.approx(expected, rel=1e-3)
    assert len(fit.forecast_risk(3, 0.05, "historical", simulations=5000)) == 3
    assert_allclose(fit.bootstrap(40, seed=0)[1][["gamma.L1", "tau1"]], fit.bse[["gamma.L1", "tau1"]], rtol=0.5)
    assert fit.simulate(3, shocks=np.zeros((3, 7)), seed=0, which="variance").iloc[-1].nunique() == 7


def test_its_likelihood_is_not_set_beside_that_of_returns_alone():
    fit, garch = model().fit(), lg.GARCH(data.simulated()["r"]).fit()
    with pytest.warns(UserWarning, match="cannot be compared"):
        lg.compare({"realised": fit, "GARCH": garch})
    with pytest.raises(ValueError, match="realised measure"):
        fit.compare_lr_test(garch)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x.mask(x.index == "2002-03-01", 0.0), "realized is 0 at 2002-03-01"),
        (np.log, "logarithm"),
        (lambda x: x.mask(x.index == "2002-03-01"), "missing.*2002-03-01"),
        (lambda x: x.shift(freq="B"), "different indexes"),
        (lambda x: x.iloc[1:], "1,199 rows"),
        (lambda x: x * 0 + 1, "constant"),
        (lambda x: pd.DataFrame({"a": x, "b": 2 * x}), "one series"),
    ],
)
def test_a_bad_measure_is_refused(spoil, cause):
    frame = data.simulated()
    with pytest.raises(ValueError, match=cause):
        lg.RealizedGARCH(frame["r"], realized=spoil(frame["rv"]))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (np.sqrt, "like a volatility"),
        (lambda x: x / 100, "times the variance"),
        (lambda x: x.shift(), "too late"),
        (lambda x: x.shift(-1), "too early"),
    ],
)
def test_a_doubtful_measure_is_warned_of(spoil, cause):
    frame = spy()
    with pytest.warns(lg.DataWarning, match=cause):
        lg.RealizedGARCH(frame["r"], realized=spoil(frame["rv"]))


def test_the_measure_is_required():
    with pytest.raises(TypeError, match="realized="):
        lmf.realized_garch("r ~ 1", data.simulated())


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x.to_numpy()[::-1], "worse than a moving average"),
        (lambda x: x.where(x.index < x.index[-400], x / 1e4), "worse than|units may have changed"),
        (lambda x: x.where(x.index < x.index[-1], 1e-12), "may have replaced a zero"),
    ],
)
def test_a_fit_shows_what_is_wrong_with_its_measure(spoil, cause):
    frame = spy()
    with pytest.warns(Warning) as caught:
        lg.RealizedGARCH(frame["r"], realized=spoil(frame["rv"])).fit()
    assert any(re.search(cause, str(item.message)) for item in caught)


def test_each_appended_measure_is_judged():
    old, new = data.simulated()[:-10], data.simulated()[-10:]
    fit = lg.RealizedGARCH(old["r"], realized=old["rv"]).fit()
    with pytest.warns(lg.DataWarning, match=f"At {new.index[4]:%Y-%m-%d}.*units may have changed"):
        fit.append(new["r"], realized=new["rv"] / np.repeat([1, 1e4], [4, 6]))


def test_paths_under_fat_tails_agree_with_the_forecast():
    fit = model(dist="t").filter(TRUTHS[lg.RealizedGARCH] | {"nu": 4.0})
    paths = fit.simulate(10, repetitions=200_000, which="variance", seed=0)
    assert_allclose(paths.mean(axis=1), fit.forecast(10)["variance"], rtol=0.01)


def test_its_likelihood_is_not_ranked_with_others():
    frame = data.simulated()
    with pytest.warns(Warning, match="llf_returns"):
        lg.compare({"plain": lg.GARCH(frame["r"]).fit(), "realised": model().fit()})
    with pytest.raises(ValueError, match="llf_returns"):
        lg.select(frame["r"], families=[lg.GARCH, lg.RealizedGARCH], realized=frame["rv"])


def test_d_has_the_critical_values_and_the_caution_of_figarch():
    plain = lg.FIGARCH(data.simulated()["r"], truncation=100).fit()
    assert model(lg.RealizedFIGARCH, truncation=100).fit().test_long_memory().critical_values == pytest.approx(
        plain.test_long_memory().critical_values
    )
    with pytest.warns(Warning, match="short memory alone"):
        model(lg.RealizedFIGARCH, arch=0, truncation=100).fit().test_long_memory()


def test_a_measure_with_one_more_date_is_told_what_to_do():
    frame = data.simulated()
    with pytest.raises(ValueError, match=r"\.loc\[series\.index\]"):
        lg.RealizedGARCH(frame["r"][1:], realized=frame["rv"])
