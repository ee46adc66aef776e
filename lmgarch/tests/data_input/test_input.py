"""Data as users bring them: what just works, and what is refused with its cause."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data

PARAMS = [0.05, 0.05, 0.1, 0.85]
READERS = {
    "arrays": lambda frame, **options: lg.GARCH(frame["r"], **options),
    "formula": lambda frame, **options: lmf.garch("r ~ 1", frame, **options),
}


def changed(frame, row, value):
    frame = frame.copy()
    frame.loc[frame.index[row], "r"] = value
    return frame


@pytest.fixture
def frame():
    return data.simulated(600)


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
class TestEitherWay:
    @pytest.mark.parametrize(
        ("spoil", "message"),
        [
            (lambda f: changed(f, 10, np.nan), "'r' is missing .* 2001-01-15.*missing='drop'"),
            (lambda f: changed(f, 10, np.inf), "'r' is infinite .* 2001-01-15"),
            (lambda f: f.iloc[::-1], "newest first.*sort_index"),
            (lambda f: f.iloc[[0, 1, 1, *range(2, 600)]], "duplicate date, 2001-01-02"),
            (lambda f: f.iloc[[0, 2, 1, *range(3, 600)]], "2001-01-02 follows 2001-01-03"),
            (lambda f: f.iloc[::-1].set_axis(f.index[::-1].strftime("%d/%m/%Y")), "newest first"),
            (lambda f: changed(f.astype({"r": object}), 5, "4,204.00"), "'4,204.00' at 2001-01-08.*thousands="),
            (lambda f: f.assign(r=f["r"].map("{:.2f}".format)), "holds text"),
            (lambda f: f.assign(r=1.5), "constant"),
            (lambda f: f.assign(r=np.nan), "all are missing"),
            (lambda f: f.iloc[:12], "Too few observations: 12"),
            (lambda f: f.iloc[:0], "no observations"),
        ],
    )
    def test_refused(self, read, frame, spoil, message):
        with pytest.raises(ValueError, match=message):
            read(spoil(frame))

    @pytest.mark.parametrize(
        "convert",
        [
            lambda f: f.astype({"r": "float32"}),
            lambda f: f.astype({"r": "Float64"}),
            lambda f: f.astype({"r": object}),
            lambda f: f.tz_localize("America/New_York"),
            lambda f: f.to_period("D"),
            lambda f: f.reset_index(),
        ],
    )
    def test_accepted(self, read, frame, convert):
        converted = convert(frame)
        fit = read(converted).filter(PARAMS)
        assert fit.llf == pytest.approx(read(frame).loglike(PARAMS), rel=1e-6)
        assert fit.resid.index.equals(converted.index)

    def test_the_ends_are_trimmed_and_holes_can_be_dropped(self, read, frame):
        assert read(changed(frame, [0, 1, -1], np.nan)).loglike(PARAMS) == read(frame.iloc[2:-1]).loglike(PARAMS)
        joined = read(changed(frame, [10, 20], [np.nan, -np.inf]), missing="drop").filter(PARAMS)
        assert joined.resid.equals(read(frame.drop(frame.index[[10, 20]])).filter(PARAMS).resid)

    def test_unknown_keyword(self, read, frame):
        with pytest.raises(TypeError, match="distribution"):
            read(frame, distribution="t")

    def test_warnings(self, read, frame):
        with pytest.warns(lg.DataWarning, match="looks like prices") as caught:
            read(frame.assign(r=100 * np.exp(frame["r"].cumsum() / 100)))
        assert caught[0].filename == __file__
        with pytest.warns(lg.DataWarning, match="33% of 'r' are exact zeros"):
            read(changed(frame, slice(None, None, 3), 0.0))


def test_a_short_sample_for_long_memory_warns(frame):
    with pytest.warns(lg.DataWarning, match="short sample"):
        lg.FIGARCH(frame["r"].iloc[:300])


@pytest.mark.parametrize("convert", [list, np.asarray, pd.Series.to_frame, lambda y: y.to_numpy()[:, None]])
def test_containers(frame, convert):
    assert lg.GARCH(convert(frame["r"])).loglike(PARAMS) == lg.GARCH(frame["r"]).loglike(PARAMS)


def test_arrays_in_give_arrays_out(frame):
    fit = lg.GARCH(frame["r"].to_numpy(), frame["x"].to_numpy()).fit()
    assert fit.model.param_names[:2] == ["const", "x1"]
    assert all(isinstance(item, np.ndarray) for item in (fit.params, fit.std_resid, fit.cov_params(), fit.conf_int()))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("r ~ x + I(2 * x)", "collinear: 'I\\(2 \\* x\\)' is a combination of 'x'"),
        ("r ~ omega", "'omega' has the name of a parameter"),
        ("r ~ lag(r, -1)", "look ahead"),
        ("r ~ lag(r, 0)", "fitted exactly"),
        ("r ~ weekdy", "Did you mean 'weekday'"),
        ("r + q ~ 1", "exactly one series"),
        ("r ~ np.log(x)", "'np.log\\(x\\)' is missing"),
    ],
)
def test_bad_formulas(frame, formula, message):
    with pytest.raises(ValueError, match=message):
        lmf.garch(formula, frame.assign(omega=frame["q"]))


def test_newest_first_in_a_date_column(frame):
    with pytest.raises(ValueError, match="Column 'date' runs newest first"):
        lmf.garch("r ~ 1", frame.iloc[::-1].reset_index())


def test_a_formula_sees_the_callers_variables_but_keeps_its_own_lag(frame):
    lag, order = 3, 2
    model = lmf.garch("r ~ lag(r, order)", frame.astype({"r": "Float64"}))
    assert_allclose(model.exog[:, 1], frame["r"].iloc[:-order])
    assert model.nobs == 600 - lag + 1


def test_lags_reach_before_a_subset(frame):
    model = lmf.garch("r ~ lag(r, 1)", frame, subset=frame.index >= "2001-06-01")
    assert model.data.row_labels[0] == pd.Timestamp("2001-06-01")
    assert model.exog[0, 1] == frame.loc["2001-05-31", "r"]


def test_misaligned_regressors(frame):
    with pytest.raises(ValueError, match="different indexes"):
        lg.GARCH(frame["r"].iloc[1:], frame["x"].iloc[:-1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: lg.GARCH(y, dist="student"), "dist must be one of"),
        (lambda y: lg.GARCH(y, arch=0), "not identified"),
        (lambda y: lg.GARCH(y, ar=[1, 1]), "a lag twice"),
        (lambda y: lg.GARCH(y, presample=-1), "positive variance"),
        (lambda y: lg.FIGARCH(y, truncation=10**9), "truncation must be"),
        (lambda y: lg.FIGARCH(y, arch=2, constraints="baillie"), "up to order"),
        (lambda y: lg.GARCH(y).fit(cov_type="HC0"), "cov_type must be"),
        (lambda y: lg.GARCH(y).fit_constrained({"beta": 0.9}), "Did you mean 'beta.L1'"),
        (lambda y: lg.GARCH(y).filter([0, -1, 0.1, 0.8]), "omega = -1 is outside"),
        (lambda y: lg.GARCH(y).filter([0, 1]), "Expected 4 parameters"),
        (lambda y: lg.GARCH(y).filter(PARAMS).append(y.iloc[-3:]), "already runs to"),
        (lambda y: lg.GARCH(y, ar=1).fit().compare_lr_test(lg.GARCH(y.iloc[1:]).fit()), "different data"),
    ],
)
def test_bad_arguments(frame, call, message):
    with pytest.raises(ValueError, match=message):
        call(frame["r"])
