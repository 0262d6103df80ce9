"""Bad input is refused before any work, with the series, the cause and the remedy."""

import numpy as np
import pandas as pd
import pytest

import jpsd

pytestmark = pytest.mark.quick
X = jpsd.simulate.arma([0.9], n=256)


@pytest.fixture(autouse=True)
def no_work(monkeypatch):
    monkeypatch.setattr("jpsd._src.engine.run.run_all", lambda *_: pytest.fail("work began"))


def spoilt(value, position=17):
    x = X.copy()
    x[position] = value
    return x


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        (X[:10], ValueError, "too short.*10 values.*at least 20"),
        ([], ValueError, "too short"),
        (np.full(256, 0.1), ValueError, "constant"),
        (np.zeros(256), ValueError, "constant"),
        (spoilt(np.nan), ValueError, "position 17.*missing="),
        (spoilt(-np.inf), ValueError, "infinite.*position 17"),
        (np.ma.masked_greater(spoilt(1e6), 1e5), ValueError, "masked.*position 17"),
        ([*X[:30], None, *X[30:]], ValueError, "missing.*position 30"),
        (
            pd.Series([*X[:30], pd.NA], dtype="Float64", name="eeg"),
            ValueError,
            "'eeg'.*position 30",
        ),
        (np.full(256, np.nan), ValueError, "mostly missing"),
        (X + 1j, TypeError, "complex.*real and imaginary"),
        (X.astype(str), TypeError, "position 0.*not a real number"),
        (pd.Series([*X[:30], "n/a"]), TypeError, "'n/a' at position 30"),
        (np.arange(256).astype("datetime64[D]"), TypeError, "not a real number"),
        ("file.csv", TypeError, "single str"),
        (np.stack([X, X]), ValueError, "fit_batch"),
        ([X, X[:100]], ValueError, "fit_batch"),
        (X * 1e200, ValueError, "Rescale"),
        (np.tile([1.0, -1.0], 128), ValueError, "no power"),
        (np.broadcast_to(np.int8(1), 2**24 + 1), ValueError, "too long.*16,777,216"),
    ],
)
def test_bad_series(x, error, message):
    with pytest.raises(error, match=message):
        jpsd.fit(x)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fmin": 1.0, "fmax": 1.07}, ValueError, "only 3 Fourier frequencies"),
        ({"fmax": 60, "fs": 100}, ValueError, "Nyquist frequency at 50"),
        ({"fmin": 20}, ValueError, "radians a sample"),
        ({"fmin": 2, "fmax": 1}, ValueError, "below fmax"),
        ({"fmin": -1}, ValueError, "at least 0"),
        ({"exclude": [(0, 3.1)]}, ValueError, "outside exclude"),
        ({"exclude": [(59, 61)]}, ValueError, "exclude.*check fs"),
        ({"exclude": [(2, 1)]}, ValueError, "pairs"),
        ({"exclude": "mains"}, TypeError, "pairs"),
        ({"fs": 0}, ValueError, "fs must be finite and above 0"),
        ({"fs": "4096"}, TypeError, "fs must be a number"),
        ({"taper": "nonesuch"}, ValueError, "SciPy window"),
        ({"detrend": "quadratic"}, ValueError, "'constant' or 'linear'"),
        ({"missing": "drop"}, ValueError, "'interpolate'"),
        ({"on_error": "ignore"}, ValueError, "'skip'"),
        ({"seed": -1}, ValueError, "seed"),
        ({"seed": None}, TypeError, "seed"),
        ({"model": "mixture"}, TypeError, r"jpsd.Mixture\(\)"),
        ({"sampler": jpsd.HMC}, TypeError, r"jpsd.HMC\(\)"),
        ({"progress": "yes"}, TypeError, "progress"),
        ({"devices": ["gpu"]}, TypeError, "jax.devices"),
        ({"model": jpsd.Mixture(num_basis=300)}, ValueError, "Lower num_basis"),
        ({"sampler": jpsd.HMC(num_draws=10**10)}, ValueError, "GB of memory.*Lower"),
    ],
)
def test_impossible_options(options, error, message):
    with pytest.raises(error, match=message):
        jpsd.fit(X, **options)


def test_a_line_is_constant_once_detrended():
    with pytest.raises(ValueError, match="linear trend"):
        jpsd.fit(3 + 0.1 * np.arange(256), detrend="linear")


@pytest.mark.parametrize(
    ("series", "error", "message"),
    [
        (X, ValueError, "Call fit"),
        (list(X), ValueError, "Call fit"),
        (X[:, None], ValueError, "transposed"),
        (np.zeros((2, 3, 256)), ValueError, "Reshape"),
        ([], ValueError, "empty"),
        (3.0, TypeError, "sequence"),
    ],
)
def test_bad_batch(series, error, message):
    with pytest.raises(error, match=message):
        jpsd.fit_batch(series)


def test_every_bad_series_is_named():
    series = np.tile(X, (500, 1))
    series[[7, 499]], series[123, 5] = 1.0, np.nan
    with pytest.raises(ValueError, match=r'3 of 500.*on_error="skip"') as caught:
        jpsd.fit_batch(series)
    assert "series 7, series 499: each is constant" in str(caught.value)
    assert "series 123 has 1 missing" in str(caught.value)


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: jpsd.HMC(num_draws=2000.5), ValueError),
        (lambda: jpsd.HMC(num_steps=0), ValueError),
        (lambda: jpsd.MALA(num_chains=True), TypeError),
        (lambda: jpsd.Metropolis(target_acceptance=1), ValueError),
        (lambda: jpsd.Prior(alpha_phi=0), ValueError),
        (lambda: jpsd.Mixture(knots="uniform"), ValueError),
        (lambda: jpsd.Mixture(knots=[0, 0.5, 0.4, 1]), ValueError),
        (lambda: jpsd.Mixture(knots=[0, 1, np.pi]), ValueError),
        (lambda: jpsd.Mixture(knots=[0, 0.5, 1], num_basis=9), ValueError),
        (lambda: jpsd.Mixture(penalty_order=3), ValueError),
        (lambda: jpsd.Mixture(degree=1, penalty_order=2), ValueError),
        (lambda: jpsd.Mixture(prior={}), TypeError),
    ],
)
def test_models_and_samplers_are_checked_when_made(make, error):
    with pytest.raises(error):
        make()
