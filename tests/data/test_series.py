import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import jpsd
from jpsd._src.data.options import DataOptions
from jpsd._src.data.series import read_series

X = jpsd.simulate.arma([0.9], n=256)


def read(x, fs=None, **options):
    (series,), errors = read_series([x], [None], [fs], DataOptions(**options))
    assert not errors
    return series


@pytest.mark.parametrize("n", [255, 256])
@pytest.mark.parametrize("taper", [None, "hann", ("tukey", 0.2)])
@pytest.mark.parametrize("detrend", ["constant", "linear"])
@pytest.mark.parametrize("fmin", [None, 10])
def test_the_periodogram_is_scipys(n, taper, detrend, fmin):
    ours = read(X[:n], 100, taper=taper, detrend=detrend, fmin=fmin).periodogram
    freq, power = signal.periodogram(X[:n], 100, taper or "boxcar", detrend=detrend)
    kept = (freq > 0) & (freq >= (fmin or 0)) & (freq < 50)
    np.testing.assert_allclose(ours.freq, freq[kept])
    np.testing.assert_allclose(ours.power * ours.density_unit, power[kept], rtol=1e-9)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("x", "factor"),
    [
        (list(X), 1),
        (pd.Series(X), 1),
        (pd.DataFrame({"x": X}), 1),
        (X[:, None], 1),
        (np.ma.masked_array(X), 1),
        ((X * 1e-21).astype(np.float32), 1e-21),
        (X * 1e30, 1e30),
        (1e7 + 1e-3 * X, 1e-3),
        ((X * 32767 / np.abs(X).max()).round().astype(np.int16), 32767 / np.abs(X).max()),
    ],
)
def test_type_and_scale_do_not_matter(x, factor):
    series, plain = read(x), read(X)
    np.testing.assert_allclose(series.values, plain.values, atol=1e-4)
    assert series.periodogram.scale == pytest.approx(plain.periodogram.scale * factor, rel=1e-4)


def test_a_jax_array_becomes_float64():
    assert read(jnp.asarray(X)).values.dtype == np.float64


@pytest.mark.parametrize("missing", ["mean", "interpolate"])
def test_masked_means_missing(missing):
    hidden, filled = X.copy(), X.copy()
    hidden[40] = 1e6
    filled[40] = np.delete(X, 40).mean() if missing == "mean" else (X[39] + X[41]) / 2
    masked = np.ma.masked_greater(hidden, 1e5)
    np.testing.assert_allclose(read(masked, missing=missing).values, read(filled).values)
    assert masked.data[40] == 1e6


def test_limits_include_their_own_frequency():
    periodogram = read(X, 256, fmin=10, fmax=100, exclude=[(59, 61)]).periodogram
    assert periodogram.freq.tolist() == list(range(10, 101))
    assert periodogram.freq[periodogram.weight == 0].tolist() == [59, 60, 61]


def test_a_tapered_bin_is_worth_less():
    np.testing.assert_allclose(read(X, taper="hann").periodogram.weight, 18 / 35)
