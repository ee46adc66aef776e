"""Formulas mean what they mean in statsmodels, and no forecast rests on a future that was made up."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data


@pytest.fixture
def frame():
    frame = data.simulated(800).reset_index()
    return frame.assign(year=frame["date"].dt.year, v=frame["r"] ** 2)


def late(date):
    return 1.0 * (date >= "2003-01-01")


def yesterday(x):
    return x.shift()


@pytest.mark.parametrize(
    "term",
    [
        'I(date >= "2003-01-01")',
        'date.between("2002-01-01", "2002-06-01")',
        "late(date)",
        "np.where(x > 0, 1, 0)",
        "x.fillna(0)",
        "x.ewm(span=5).mean()",
        "I(weekday == 'Monday')",
    ],
)
def test_an_unknown_future_is_asked_for(frame, term):
    past, future = frame[:-3], frame[-3:]
    fit = lmf.garch("r ~ 1", past, variance=f"~ {term}").filter([0, 0.1, 0.1, 0.8, 0.05])
    for call in (lambda: fit.forecast(3), lambda: fit.forecast_risk(3), lambda: fit.model.simulate(fit.params, 900)):
        with pytest.raises(ValueError, match="Step 1 needs future values"):
            call()
    assert fit.forecast(3, future)["variance"][1] == pytest.approx(fit.append(future).conditional_variance.iloc[-3])


@pytest.mark.parametrize(
    ("term", "known"),
    [
        ("I(lag(r, 1) < 0)", 1),
        ("lag(1.0 * (r < 0), 2)", 2),
        ("I(lag(r, 3) * (r.shift(2) < 0))", 2),
        ("np.maximum(yesterday(r), 0)", 1),
        ("I(lag(x, 2) > 0)", 2),
    ],
)
@pytest.mark.parametrize("where", ["mean", "variance"])
def test_a_term_that_cannot_be_fed_back_is_known_for_its_lag_only(frame, term, known, where):
    formula, variance = (f"r ~ {term}", None) if where == "mean" else ("r ~ 1", f"~ {term}")
    model = lmf.garch(formula, frame[:-3], variance=variance)
    fit = model.filter([0, 0.5, 0.1, 0.1, 0.8] if where == "mean" else [0, 0.5, 0.1, 0.8, 0.01])
    later = fit.append(frame[-3:])
    assert_allclose(fit.forecast(known)["mean"], later.fittedvalues.iloc[-3:][:known])
    with pytest.raises(ValueError, match=f"known for {known} steps only|Step {known + 1} needs future values of 'x'"):
        fit.forecast(250)


@pytest.mark.parametrize(
    "formula",
    [
        "v ~ lag(v, 1) + lag(v.rolling(5).mean(), 1) + lag(v.rolling(22).mean(), 1)",
        "v ~ center(lag(v, 1)) + lag(v.diff(), 2)",
        "v ~ lag(v.ewm(span=4).mean(), 1)",
        "np.log(v) ~ np.log(v).rolling(5).mean().shift()",
    ],
)
def test_linear_terms_are_fed_back(frame, formula):
    fit = stepped = lmf.arfima(formula, frame[["v"]]).fit_constrained({"d": 0.0})
    for _ in range(7):
        mean = stepped.forecast(1)["mean"][1]
        stepped = stepped.append(pd.DataFrame({"v": [np.exp(mean) if "log" in formula else mean]}))
    assert_allclose(fit.forecast(7)["mean"], stepped.fittedvalues.iloc[-7:], rtol=1e-7)
    study = lg.batch.monte_carlo(fit.model, fit.params, 750, 1)
    assert ((study.params - study.truth).abs() < 4 * study.bse).all(axis=None)


def test_rolling_forecasts_that_look_ahead_say_so(frame):
    with pytest.warns(lg.DataWarning, match=r"steps=3, the term 'lag\(x, 2\)' uses values from after"):
        lg.batch.rolling(lmf.garch("r ~ lag(x, 2)", frame), 780, steps=3, refit=None)
    lg.batch.rolling(lmf.garch("r ~ lag(x, 3) + lag(r, 1) + C(weekday)", frame), 780, steps=3, refit=None)


def test_the_callers_function_wins(frame):
    def scale(x):
        return 100 * x

    assert_array_equal(lmf.garch("r ~ scale(q)", frame).exog, smf.ols("r ~ scale(q)", frame).exog)


@pytest.mark.parametrize("term", ["standardize(q)", "C(year)", "bs(q, df=4)", "center(q):C(year, Sum)"])
def test_transforms_learn_from_the_subset(frame, term):
    subset = frame["year"] > 2001
    model, expected = lmf.garch(f"r ~ {term}", frame, subset), smf.ols(f"r ~ {term}", frame, subset)
    assert_allclose(model.exog, expected.exog)
    assert model.param_names[:-3] == expected.exog_names


def test_leading_gaps_are_trimmed_under_any_term(frame):
    assert_allclose(lmf.garch("r ~ center(lag(q, 1))", frame).exog[:, 1], frame["q"][:-1] - frame["q"][:-1].mean())
    late_start = frame.assign(q=frame["q"].where(frame.index >= 30))
    counts = {"I(q > 0)": 770, "q.gt(0)": 770, "lag(1 * (q.diff() > 0), 2)": 767, "bs(q, df=4)": 770}
    for term, nobs in (counts | {"q.fillna(0)": 800}).items():
        assert lmf.garch(f"r ~ {term}", late_start).nobs == nobs


def test_predict_tells_future_rows_from_the_samples_own(frame):
    frame = frame.drop(columns="date").assign(dummy=1.0 * (frame.index > 400))
    fit = lmf.garch("r ~ dummy + x", frame.assign(x=frame["dummy"].shift(9).fillna(0) * frame["x"].round()), ar=1).fit()
    future = pd.DataFrame({"dummy": [0.0] * 3, "x": 0.0})
    assert_array_equal(fit.predict(future), fit.forecast(3, future)["mean"])
    fit = lmf.garch("r ~ x", frame[:700], ar=1).fit()
    assert_array_equal(fit.predict(frame[["x"]][:3]), fit.fittedvalues[:3])
    with pytest.raises(ValueError, match="begins with the whole sample"):
        fit.predict(frame)


def test_a_trend_needs_no_future_but_a_columns_mean_moves(frame):
    fit = lmf.garch("r ~ np.arange(len(r))", frame).filter([0, 0.001, 0.1, 0.1, 0.8])
    assert_allclose(fit.forecast(2)["mean"], [0.8, 0.801])
    with pytest.warns(lg.DataWarning, match="statistic of a whole column"):
        lmf.garch("r ~ I(x - x.mean())", frame).filter([0, 1, 0.1, 0.1, 0.8]).forecast(1, {"x": [50.0]})


def test_a_category_with_a_level_for_each_row_is_refused():
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((30_000, 2)), columns=["r", "v"])
    with pytest.raises(ValueError, match="30,000 levels"):
        lmf.garch("r ~ C(v)", frame)


def test_dates_cannot_pick_a_subset_of_numbered_rows(frame):
    with pytest.raises(ValueError, match=r"holds numbers.*set_index.*mask"):
        lmf.garch("r ~ 1", frame, slice("2002", None))
    expected = (frame["year"] >= 2002).sum()
    assert lmf.garch("r ~ 1", frame.set_index("date"), slice("2002", None)).nobs == expected
    assert lmf.garch("r ~ 1", frame, frame["date"] >= "2002").nobs == expected


def test_later_dates_may_be_text(frame):
    fit = lmf.garch('r ~ I(date >= "2003-01-01")', frame[:-3]).filter([0, 0.5, 0.1, 0.1, 0.8])
    later = frame[-3:].astype({"date": str})
    assert_array_equal(fit.forecast(3, later)["mean"], [0.5] * 3)
    assert fit.append(later).llf == fit.append(frame[-3:]).llf


def test_a_condition_as_text_is_told_what_to_write(frame):
    frame = frame.set_index("date")
    with pytest.raises(KeyError, match=r"data.eval\('year > 2001'\)"):
        lmf.garch("r ~ 1", frame, "year > 2001")
    assert lmf.garch("r ~ 1", frame, frame.eval("year > 2001")).nobs == (frame["year"] > 2001).sum()
