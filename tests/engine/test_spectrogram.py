import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import jpsd


@pytest.fixture(scope="module")
def x():
    """A resonance that jumps from 20 to 70 Hz halfway, at 200 Hz."""
    angles = 2 * np.pi * np.array([20, 70]) / 200
    return np.concatenate([jpsd.simulate.arma([1.9 * np.cos(a), -0.9], n=600) for a in angles])


def test_windows_are_scipys_and_follow_the_signal(x):
    spec = jpsd.spectrogram(x, 256, fs=200, taper="hann")
    freq, times, power = signal.spectrogram(x, 200, "hann", nperseg=256, noverlap=128)
    assert_allclose(spec.times, times)
    assert_allclose(spec.freq, freq[1:-1])
    assert_allclose(spec.periodogram, power[1:-1].T)
    peaks = np.median(spec.peak(), axis=(1, 2))
    assert_allclose(peaks[[0, 1, 2, -3, -2, -1]], [20] * 3 + [70] * 3, atol=4)  # the line's width
    lower, upper = spec.band()
    assert ((lower < spec.median) & (spec.median < upper)).all()


def test_it_is_one_batch_with_its_options(x):
    spec = jpsd.spectrogram(pd.Series(x, name="eeg"), step=130, seed=4)
    rows = np.lib.stride_tricks.sliding_window_view(x, 256)[::130]
    assert_array_equal(spec.median, jpsd.fit_batch(rows, seed=4).median)
    assert spec[1].name == "eeg[130:386]"
    assert spec[1:3].times.tolist() == [258, 388]


def test_flat_and_missing_windows_are_skipped_aloud(x):
    x = np.ma.array(np.r_[np.zeros(256), x[256:]])
    x[1100] = np.ma.masked
    with pytest.warns(jpsd.FitWarning, match=r"2 of 8 windows.*x\[0:256\].*constant"):
        spec = jpsd.spectrogram(x)
    assert np.isnan(spec.median).any(axis=1).tolist() == [True, *[False] * 6, True]
    assert "missing=" in spec.status[-1]
    with pytest.warns(jpsd.FitWarning, match="1 of 8 windows"):
        jpsd.spectrogram(x, missing="interpolate")
    with pytest.raises(ValueError, match=r"(?s)x\[0:256\].*x\[896:1152\]"):
        jpsd.spectrogram(x, on_error="raise")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"window": 5000}, ValueError, "from 20 to 1200"),
        ({"window": 0.5}, ValueError, "a number of values"),
        ({"window": "hann"}, TypeError, "taper='hann'"),
        ({"step": 0}, ValueError, "at least 1"),
        ({"fs": [1, 2]}, ValueError, "2 rates for 1 series"),
        ({"fmax": 9}, ValueError, "Nyquist"),
        ({"nperseg": 64}, TypeError, "nperseg"),
    ],
)
def test_bad_options(x, options, error, message):
    with pytest.raises(error, match=message):
        jpsd.spectrogram(x, **options)


def test_bad_series():
    with pytest.raises(ValueError, match="The series has shape"):
        jpsd.spectrogram(np.ones((3, 500)))
    with pytest.raises(ValueError, match="Raise step"):
        jpsd.spectrogram(np.ones(2**21), window=2**20, step=1)
