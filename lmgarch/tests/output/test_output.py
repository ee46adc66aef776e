"""Summaries, comparisons and plots."""

import csv
import io
import re
import runpy
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.graphics.tsaplots import plot_acf
from statsmodels.iolib.summary import Summary

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch._output import figures
from lmgarch._output.tables import Table
from lmgarch.tests import data


@pytest.fixture(scope="module")
def fit():
    return lmf.fiaparch("r ~ lag(r, 1)", data.simulated(), dist="t", truncation=500).fit()


def test_the_summary_states_the_settings(fit):
    summary = fit.summary()
    assert isinstance(summary, Summary)
    for text in (summary.as_text(), summary._repr_html_(), summary.as_csv(), summary.as_latex()):
        for part in ("robust", "sample moments", "500", "Nyblom", "Box-Pierce", "sign bias", f"{fit.params['d']:.4f}"):
            assert part in text


def test_names_stay_text():
    frame = data.simulated()
    exog = frame[["x", "q"]].set_axis(["<b>a_1 & 5%</b>", "=f(r, 1)"], axis=1)
    summary = lg.GARCH(frame["r"].rename("<i>"), exog).fit().summary()
    assert "&lt;b&gt;a_1 &amp; 5%" in summary.as_html()
    assert "<i>" not in summary.as_html()
    assert r"a\_1 \& 5\%" in summary.as_latex()
    assert ["'=f(r, 1)"] in [row[:1] for row in csv.reader(io.StringIO(summary.as_csv()))]


def test_compare(fit):
    garch = lmf.garch("r ~ lag(r, 1)", data.simulated()).fit()
    table = lg.compare({"short": garch, "long": fit})
    assert table.loc["d", ("long", "t")] == fit.tvalues["d"]
    assert table.loc["omega", ("short", "nyblom")] == garch.test_nyblom().loc["omega", "statistic"]
    assert table.loc["shibata", ("short", "coef")] == garch.info_criteria()["shibata"]
    assert np.isnan(table.loc["d", ("short", "coef")])
    with pytest.warns(UserWarning, match="cannot be compared"):
        lg.compare({"long": fit, "other": lg.GARCH(data.simulated()["q"]).fit()})


def test_plots_show_the_results(fit, pyplot):
    assert_allclose(fit.plot_volatility().axes[0].lines[1].get_ydata(), fit.conditional_volatility)
    assert_allclose(fit.plot_diagnostics().axes[1].lines[0].get_ydata(), np.sort(fit.std_resid))
    assert_allclose(fit.plot_forecast(7).axes[1].lines[1].get_ydata() ** 2, fit.forecast(7)["variance"])
    impact = fit.plot_news_impact().axes[0].lines[0].get_ydata()
    assert impact[0] > impact[-1] > impact[100]
    assert len(plot_acf(fit.std_resid, lags=5).axes[0].lines[1].get_ydata()) == 6


@pytest.mark.parametrize("real", [True, False])
def test_the_tour(real, monkeypatch, capsys):
    if real:
        pytest.importorskip("arch")
    else:
        monkeypatch.setitem(sys.modules, "arch.data", None)
    runpy.run_module("lmgarch", run_name="__main__")
    shown = capsys.readouterr().out
    assert ("S&P 500" in shown, "simulated" in shown) == (real, not real)
    assert all(part in shown for part in ("FIGARCH Results", "error_variance", "dm_pvalue"))
    low, high = map(float, re.search(r"conf_int\(\)\n\(([\d.]+), ([\d.]+)\)", shown).groups())
    assert 0 <= low < high <= 1


def test_terms_are_tested_jointly():
    fit = lmf.garch("r ~ C(weekday) + x", data.simulated()).fit()
    table, days = fit.wald_test_terms().table, fit.params.filter(like="weekday").index
    assert table.loc["C(weekday)", "df_constraint"] == 4
    assert table.loc["C(weekday)", "statistic"] == pytest.approx(fit.wald_test(", ".join(days)).statistic)
    assert fit.t_test_pairwise("C(weekday)").result_frame.loc["Monday-Friday", "coef"] == pytest.approx(
        fit.params[days[0]]
    )


@pytest.mark.parametrize("name", ["\t=1+1", "\r=1+1", "\n@A1", " =1+1", "\u00a0+A1", "\ufeff-A1", "\uff1d1+1", "\tx"])
def test_a_hidden_formula_stays_text_in_csv(name):
    text = Table([[name, "-1.5", "a\r=1+1", " b"]], "lrll").as_csv()
    assert list(csv.reader(io.StringIO(text, newline=""))) == [["'" + name, "-1.5", "a\r=1+1", " b"]]


NAMES = ["_a $\\x$", "US$ in A$"]


def named_plots():
    frame = data.simulated(600)[["r", "q"]].set_axis(NAMES, axis=1)
    pair = lg.BivariateGARCH(frame, covariance="constant").fit(starts=1)
    yield from (pair.plot_volatility(), pair.plot_diagnostics(), pair.plot_forecast(5), pair.plot_news_impact())
    yield pair.plot_covariance()
    yield lg.GARCH(frame[NAMES[0]]).fit(starts=1).plot_news_impact()
    yield from (lg.longmemory.plot_acf(frame), lg.longmemory.plot_months(frame.abs()))
    yield from (lg.longmemory.plot_bandwidth(frame[NAMES[0]]), lg.longmemory.plot_implied_acf(frame[NAMES[0]], 0.2))
    numbered = frame.reset_index(drop=True).rename_axis(NAMES[0])
    yield figures.panels({NAMES[0]: numbered}, NAMES[0], None, None)


def test_names_stay_text_in_plots(pyplot):
    for figure in named_plots():
        figure.canvas.draw()  # as mathematics, the first name would raise
        texts = [text for text in figure.findobj(pyplot.Text) if "$" in text.get_text()]
        assert any(NAMES[0] in text.get_text() for text in texts)
        assert not any(text.get_parse_math() for text in texts)
    legend = lg.longmemory.plot_acf(data.simulated()[["r", "q"]].set_axis(NAMES, axis=1)).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [*NAMES, "95% band if independent"]
