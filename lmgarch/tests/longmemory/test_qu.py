"""Qu's test, with and without its corrections."""

import numpy as np
import pytest
from scipy.signal import lfilter

from lmgarch import longmemory


def test_the_plain_statistic_is_that_of_the_paper():
    x = longmemory.fractional_difference(np.random.default_rng(0).standard_normal(1000), -0.3)
    test, w = longmemory.qu_test(x, 125, prewhiten=False), 2 * np.pi * np.arange(1, 126) / 1000
    ratios = np.abs(np.fft.fft(x)[1:126]) ** 2 * w ** (2 * longmemory.local_whittle(x, 125).d)
    nu = np.log(w) - np.log(w).mean()
    sums = [abs(nu[:stop] @ (ratios[:stop] / ratios.mean() - 1)) for stop in range(2, 126)]
    assert test.statistic == pytest.approx(max(sums) / np.sqrt(nu @ nu))


def test_short_run_dynamics_are_filtered_out():
    noise = np.random.default_rng(0).standard_normal(5000)
    x = longmemory.fractional_difference(lfilter([1, 0.3], [1, -0.8], noise), -0.2)
    test = longmemory.qu_test(x)
    assert [test.details[name] for name in ("d", "ar", "ma")] == pytest.approx([0.2, 0.8, 0.3], abs=0.08)
    assert test.pvalue > 0.01 > longmemory.qu_test(x, prewhiten=False).pvalue
    assert longmemory.qu_test(5 + x / 1000).statistic == pytest.approx(test.statistic)


def test_size_on_absolute_figarch_returns():
    weights = -lfilter([1, -0.2], [1, -0.5], longmemory.fractional_difference(np.eye(1, 1001)[0], 0.4))[:0:-1]
    squares = np.random.default_rng(0).standard_normal((5000, 300)) ** 2
    for at in range(1000, 5000):
        squares[at] *= 0.2 + weights @ squares[at - 1000 : at]
    samples = np.sqrt(squares[2000:].T)
    filtered, plain = (
        np.mean([longmemory.qu_test(x, prewhiten=flag).pvalue < 0.05 for x in samples]) for flag in (True, False)
    )
    assert 0.02 < filtered < 0.1 < plain


def test_a_simulated_pvalue_is_never_zero():
    x = np.random.default_rng(0).standard_normal(3000) + 3 * (np.arange(3000) > 1500)
    test = longmemory.qu_test(x)
    assert test.pvalue == 1 / 20_001
    assert "p-value below 0.0001" in repr(test)
    with pytest.raises(TypeError, match="True or False"):
        longmemory.qu_test(x, prewhiten="no")
