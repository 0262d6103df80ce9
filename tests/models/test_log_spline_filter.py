import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.signal import lfilter

from jpsd._src.models.log_spline_filter import Filter, burg
from jpsd.simulate import arma

AR = np.array([0.9, -0.9, 0.9, -0.9])
THETA = np.pi * (np.arange(4096) + 0.5) / 4096


def slow_burg(x, order):
    """The taps, each step from its definition: least forward and backward squared error."""
    taps = np.ones(1)
    for k in range(1, order + 1):
        taps = np.append(taps, 0)
        forward, backward = (lfilter(t, 1, x)[k:] for t in (taps, taps[::-1]))
        taps = (
            taps - 2 * forward @ backward / (forward @ forward + backward @ backward) * taps[::-1]
        )
    return taps


def test_burg_matches_its_definition():
    x = arma(AR, n=256, batch=1)
    fitted, taps = burg(x, 6, None), slow_burg(x[0], 6)
    np.testing.assert_allclose(fitted.residual[0, 6:], lfilter(taps, 1, x[0])[6:], atol=1e-9)
    assert not fitted.residual[0, :6].any()
    resolved, moved = Filter.resolved(fitted.reflection, 1e-6)
    assert not moved.any()
    expected = -2 * np.log(np.abs(polyval(np.exp(-1j * THETA), taps)))
    np.testing.assert_allclose(resolved.log_spectrum(THETA)[0], expected, atol=1e-9)


def test_bic_finds_each_order():
    x = np.stack([arma(n=4096), arma([0.9], n=4096), arma(AR, n=4096)])
    assert burg(x, 16, 4096).order.tolist() == [0, 1, 4]


def test_tangents_are_orthogonal_and_span_the_derivatives():
    x = arma(AR, n=256, batch=1)
    tangents = Filter.resolved(burg(x, 4, None).reflection, 1e-6)[0].tangents(THETA)[0]
    np.testing.assert_allclose(tangents @ tangents.T / len(THETA), 2 * np.eye(4), atol=1e-6)
    z = np.exp(-1j * THETA)
    derivatives = (z ** np.arange(1, 5)[:, None] / polyval(z, slow_burg(x[0], 4))).real
    projected = derivatives @ tangents.T @ tangents / (2 * len(THETA))
    np.testing.assert_allclose(projected, derivatives, atol=1e-5)


def test_no_resonance_falls_between_the_bins():
    x = np.sin(0.7 * np.arange(256)) + 1e-3 * arma(n=256, batch=1)
    resolved, moved = Filter.resolved(burg(x, 2, None).reflection, 2 * np.pi / 256)
    on_bins = resolved.log_spectrum(2 * np.pi * np.arange(1, 128) / 256)
    assert moved.all()
    assert resolved.log_spectrum(np.array([0.7])) - on_bins.max() < np.log(1 + (3 / 2) ** 2)


def test_a_season_takes_its_own_lag_and_skips_the_rest():
    x = arma([0] * 11 + [0.6], n=256, batch=32)
    fitted = burg(x, 25, 256)
    assert fitted.reflection[:, 11].all()
    assert np.count_nonzero(fitted.reflection) < 2 * len(x)
    assert_consistent(fitted, x)


def test_a_gap_that_its_neighbours_close_still_has_the_right_residuals():
    x = arma([0.5, 0, 0.035, 0.06], n=4096, batch=800)
    assert_consistent(burg(x, 8, 4096), x)


def assert_consistent(fitted, x):
    for row, order in enumerate(fitted.order):
        steps = fitted.reflection[row, :order]
        assert (np.isfinite(fitted.leeway[row, :order]) == (steps == 0)).all()
        taps = np.ones(1)
        for step in steps:
            taps = np.append(taps, 0) + step * np.append(0, taps[::-1])
        expected = lfilter(taps, 1, x[row])[order:]
        np.testing.assert_allclose(fitted.residual[row, order:], expected, atol=1e-9)


def test_noise_is_seldom_taken_for_a_season():
    gaps = np.isfinite(burg(arma(n=256, batch=400), 25, 256).leeway).any(axis=1)
    assert gaps.mean() < 0.1
