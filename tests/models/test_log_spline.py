from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import jpsd
from jpsd._src.data.options import DataOptions
from jpsd._src.data.series import read_series
from jpsd._src.models.log_spline_roughness import roughness
from jpsd.simulate import arma, arma_psd, from_psd

DEEP = [2.7607, -3.8106, 2.6535, -0.9238]
TIME = np.arange(256)
NOISE = np.random.default_rng(0).standard_normal(256)


def prepare(rows, model=None, capacity=128, **options):
    blank = [None] * len(rows)
    series, errors = read_series(rows, blank, blank, DataOptions(**options))
    assert not errors
    return (model or jpsd.LogSpline()).prepare(series, capacity), series


def pilot_fits(rows, *args, **options):
    """λ, each series' log f at the start of its chains, and the set-up. Compiles nothing."""
    setup, series = prepare(rows, *args, **options)
    fits = []
    for row, (curve, one) in enumerate(zip(setup.curves, series, strict=True)):
        grid, v = one.periodogram, setup.problem.start[row, setup.active[row]]
        shape = curve.log_shape(v[None], grid.lam, grid.domain)[:, 0]
        fits.append(shape + np.log(setup.tau_unit[row] * grid.density_unit))
    return grid.lam, np.array(fits), setup


def errors(rows, truth, *args, **options):
    lam, fits, _ = pilot_fits(rows, *args, **options)
    return np.abs(fits - np.log(truth(lam))).mean(axis=1)


def assert_clearly_lower(first, second):
    gain = second - first
    assert gain.mean() > 4 * gain.std() / np.sqrt(len(gain))


def unhedged(curve):
    return replace(curve, hedge=np.empty((3, 0)))


def deep_psd(lam):
    return arma_psd(lam, DEEP)


def peak_psd(lam):
    return 1 + 30 * np.exp(-(((lam - 2) / 0.04) ** 2) / 2)


def test_bands_cover_a_deep_valley():
    batch = jpsd.fit_batch(arma(DEEP, n=256, batch=32), model=jpsd.LogSpline())
    lower, upper = batch.band(0.9, kind="pointwise")

    def covers(truth):
        share = ((lower < truth) & (truth < upper)).mean(axis=1)
        return share.mean() > 0.9 - 4 * share.std() / np.sqrt(len(share))

    assert batch.converged.all()
    assert covers(deep_psd(batch.freq))
    assert not covers(1.5 * deep_psd(batch.freq))


@pytest.mark.quick
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_sinusoid_keeps_its_place_and_power(noise):
    post = jpsd.fit(np.sin(0.7 * TIME) + noise * NOISE, model=jpsd.LogSpline())
    assert np.median(post.peak()) == pytest.approx(0.7, abs=np.pi / 256)
    low, high = np.quantile(post.band_power(0.6, 0.8), [0.1, 0.9])
    assert 0.1 < low < 0.5 < high < 2.5


@pytest.mark.parametrize("amplitude", [2, 30])
def test_every_sinusoid_keeps_its_power(amplitude):
    centres = np.linspace(0.5, 2.5, 16)
    rows = arma(n=256, batch=16) + amplitude * np.sin(centres[:, None] * TIME)
    batch = jpsd.fit_batch(rows, model=jpsd.LogSpline())
    powers = [
        np.median(p.band_power(c - 0.15, c + 0.15)) for p, c in zip(batch, centres, strict=True)
    ]
    ratios = np.array(powers) / (amplitude**2 / 2 + 0.3 / np.pi)
    # The noise moves a series' own power by this much; 5% leaks out of the band.
    error = 2 * np.sqrt(2 / 256) / amplitude + 0.05
    assert np.median(ratios) == pytest.approx(1, abs=error)
    assert np.abs(np.log(ratios)).max() < np.log(1.4) + 3 * error


def share_with_lines(rows, **options):
    batch = jpsd.fit_batch(rows, model=jpsd.LogSpline(), **options)
    return np.mean([post._record.curve.lines.size > 0 for post in batch])


@pytest.mark.parametrize("options", [{"fmin": 0.3}, {"fmax": 2.9}])
def test_a_line_near_the_end_of_the_range_is_found(options):
    bins = np.linspace(3, 6, 16)[:, None] * 2 * np.pi / 256
    centres = options["fmin"] + bins if "fmin" in options else options["fmax"] - bins
    assert share_with_lines(arma(n=256, batch=16) + 3 * np.sin(centres * TIME), **options) > 0.8


def test_a_smooth_spectrum_seldom_gets_a_line():
    assert share_with_lines(arma([0.9], n=256, batch=64)) < 0.1


def test_a_resonance_that_the_filter_explains_seldom_gets_a_line():
    assert share_with_lines(arma([0.9, -0.9, 0.9, -0.9], n=256, batch=64)) < 0.06


def test_a_season_is_found_without_its_period():
    ar = [0] * 11 + [0.6]
    rows, truth = arma(ar, n=256, batch=16), lambda lam: arma_psd(lam, ar)
    assert_clearly_lower(errors(rows, truth), errors(rows, truth, jpsd.LogSpline(prewhiten=0)))


def test_the_prior_is_widest_at_a_peak():
    _, series = prepare(from_psd(peak_psd, n=256, batch=16))
    grid, log_power = series[0].periodogram, np.log([one.periodogram.power for one in series])
    rough = roughness(log_power, grid.weight, grid.first, np.zeros(16, bool))
    for part in rough.walk, rough.spikes:
        assert np.median(grid.lam[part.argmax(axis=1)]) == pytest.approx(2, abs=0.05)


def test_the_filter_removes_leakage():
    rows = arma(DEEP, n=256, batch=16)
    assert_clearly_lower(
        errors(rows, deep_psd), errors(rows, deep_psd, jpsd.LogSpline(prewhiten=0))
    )


def test_placed_knots_beat_equidistant_ones_at_a_narrow_peak():
    rows = from_psd(peak_psd, n=256, batch=32)
    even = errors(rows, peak_psd, jpsd.LogSpline(knots="equidistant"))
    assert_clearly_lower(errors(rows, peak_psd), even)


def test_the_evidence_keeps_the_filter_only_where_it_suits():
    def share_filtered(rows):
        return np.mean([curve.reflection.size > 0 for curve in prepare(rows)[0].curves])

    assert share_filtered(arma(DEEP, n=256, batch=16)) == 1
    assert share_filtered(from_psd(peak_psd, n=256, batch=16)) < 0.25


def test_the_hedge_lowers_the_error_of_a_mild_autoregression(monkeypatch):
    ar = [0.5, -0.6, 0.2, -0.4, 0.1, -0.35]
    rows, truth = arma(ar, n=256, batch=96), lambda lam: arma_psd(lam, ar)
    hedged = errors(rows, truth)
    monkeypatch.setattr("jpsd._src.models.log_spline_choice._LEAST_SHARE", 2)
    assert_clearly_lower(hedged, errors(rows, truth))


def test_there_is_no_hedge_without_a_rival():
    rows = arma([0.9], n=256, batch=8)
    for setup, _ in (
        prepare(arma(DEEP, n=256, batch=8)),
        prepare(rows, jpsd.LogSpline(prewhiten=1)),
        prepare(rows, jpsd.LogSpline(template=arma_psd)),
    ):
        assert not any(curve.hedge.size for curve in setup.curves)


def test_the_hedge_has_the_moments_of_a_choice_between_two_fits():
    setup, (series,) = prepare([NOISE], jpsd.LogSpline(prewhiten=1))
    grid, (plain,) = series.periodogram, setup.curves
    gap, share = np.cos(grid.lam), 0.3
    v = np.zeros((2, plain.num_coefficients + 1))
    v[:, -1] = -1, 1  # the mean and variance of a standard normal
    hedged = plain.hedged(grid.lam, gap, share).log_shape(v, grid.lam, grid.domain)
    moves = hedged - plain.log_shape(v[:, :-1], grid.lam, grid.domain)
    choices = np.outer(gap, np.arange(10) < 10 * share)
    np.testing.assert_allclose(moves.mean(axis=1), choices.mean(axis=1), atol=1e-12)
    np.testing.assert_allclose(moves.var(axis=1), choices.var(axis=1), atol=1e-12)


def test_the_hedge_is_sampled_from_its_prior():
    batch = jpsd.fit_batch(arma([0.5, -0.6, 0.2], n=256, batch=32), model=jpsd.LogSpline())
    eta = np.array([p._record.v[..., -1].ravel() for p in batch if p._record.curve.hedge.size])
    assert len(eta) >= 16

    def is_standard(x):
        moments = np.array([x.mean(axis=1), (x**2).mean(axis=1) - 1])
        return (np.abs(moments.mean(axis=1)) < 4 * moments.std(axis=1) / np.sqrt(len(x))).all()

    assert is_standard(eta)
    assert not is_standard(eta / 2)


def test_a_given_order_is_kept():
    setup, _ = prepare([NOISE], jpsd.LogSpline(prewhiten=5))
    parts = setup.curves[0].params(setup.problem.start[0, setup.active[0]])
    assert {name: len(x) for name, x in parts.items()} == {"v": 47, "filter": 5}


def test_a_template_helps_whatever_its_level():
    rows = from_psd(peak_psd, n=256, batch=16)
    right = errors(rows, peak_psd, jpsd.LogSpline(template=peak_psd))
    scaled = errors(rows, peak_psd, jpsd.LogSpline(template=lambda lam: 1e-40 * peak_psd(lam)))
    np.testing.assert_allclose(scaled, right, rtol=1e-6)
    assert_clearly_lower(right, errors(rows, peak_psd))


@pytest.mark.parametrize("taper", ["hann", ("tukey", 0.2)])
def test_a_taper_keeps_the_level(taper):
    setup, series = prepare(arma([0.9], n=256, batch=100), taper=taper)
    scales = np.array([one.periodogram.density_unit for one in series])
    ratio = setup.evidence * scales[:, None] / arma_psd(series[0].periodogram.lam, [0.9])
    levels = ratio.mean(axis=1)
    assert abs(levels.mean() - 1) < 4 * levels.std() / np.sqrt(len(levels)) < 0.06


def test_an_excluded_notch_does_not_drag_the_fit():
    spectrum = np.fft.rfft(arma(n=4096, batch=96))
    spectrum[:, 1000:1100] = 0
    rows = np.fft.irfft(spectrum)[:, :256]
    left_out = errors(rows, arma_psd, exclude=[(1.48, 1.74)])
    assert_clearly_lower(left_out, errors(rows, arma_psd))
    assert left_out.mean() < 2 * errors(arma(n=256, batch=16), arma_psd).mean()


def test_a_strong_line_outside_the_range_does_not_leak_in():
    rows = arma([0.9], n=256, batch=16)
    options = {"truth": lambda lam: arma_psd(lam, [0.9]), "fmax": 2}
    hummed = errors(rows + 1000 * np.sin(2.6 * TIME), **options)
    assert hummed.mean() < 2 * errors(rows, **options).mean()


@pytest.mark.parametrize("n", [20, 256])
@pytest.mark.parametrize(
    "options", [{}, {"degree": 0, "penalty_order": 2, "prewhiten": 3}, {"knots": [0, 0.3, 1]}]
)
def test_likelihood_and_curve_agree(n, options):
    setup, (series,) = prepare([arma([0.9], n=n)], jpsd.LogSpline(**options))
    grid, likelihood = series.periodogram, setup.problem.likelihood
    v = np.random.default_rng(1).standard_normal(setup.active.shape[1])
    curve = unhedged(setup.curves[0])
    log_s = curve.log_shape(v[None, setup.active[0]], grid.lam, grid.domain)[:, 0]
    expected = np.log(setup.evidence[0] / setup.tau_unit[0]) - log_s
    residual = likelihood.log_ratio[0] - v @ likelihood.basis[0]
    np.testing.assert_allclose(residual[: len(expected)], expected, atol=1e-9)
    assert np.linalg.matrix_rank(setup.problem.penalty[0]) == setup.problem.rank[0]


def test_a_series_is_set_up_alike_in_any_chunk():
    rows = [arma(DEEP, n=256), NOISE[:100], arma([0.9], n=256), from_psd(peak_psd, n=100)]
    together, _ = prepare(rows)
    for row, x in enumerate(rows):
        alone, _ = prepare([x])
        np.testing.assert_allclose(together.problem.start[row], alone.problem.start[0], atol=1e-8)
        np.testing.assert_allclose(together.evidence[row], alone.evidence[0])


def test_pooling_changes_the_fit_by_far_less_than_its_error(monkeypatch):
    rows, model = from_psd(peak_psd, n=2**14, batch=2), jpsd.LogSpline(num_basis=40)
    monkeypatch.setattr("jpsd._src.models.log_spline_laplace._TOLERANCE", 1e-4)
    options = {"capacity": 2**13, "exclude": [(1, 1.2)]}
    lam, pooled, setup = pilot_fits(rows, model, **options)
    monkeypatch.setattr("jpsd._src.models.log_spline.MAX_BINS", 2**13)
    _, exact, full = pilot_fits(rows, model, **options)
    assert setup.problem.likelihood.weight.shape == (2, 2048)
    np.testing.assert_allclose(setup.problem.total_weight, full.problem.total_weight)
    assert np.abs(pooled - exact).mean() < np.abs(exact - np.log(peak_psd(lam))).mean() / 10


def test_ligo_agrees_with_welch_and_shows_the_lines(recordings):
    import h5py

    with h5py.File(recordings / "H-H1_LOSC_4_V2-1126259446-32.hdf5") as file:
        strain = file["strain/Strain"][: 2**15]
    radian = 2 * np.pi / 4096
    lam, (fit,), _ = pilot_fits([strain], capacity=2**14, fmin=20 * radian)
    grid, welch = signal.welch(strain, 2 * np.pi, nperseg=2048)
    assert abs(np.median(fit - np.log(np.interp(lam, grid, welch / 2)))) < 0.1
    for line in (60, 332, 502):
        distance = np.abs(lam / radian - line)
        assert fit[distance < 1].max() > np.median(fit[distance < 20]) + np.log(100)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"prewhiten": "yes"}, ValueError, "an order"),
        ({"prewhiten": -1}, ValueError, "from 0 to"),
        ({"prewhiten": 100}, ValueError, "Lower prewhiten to 64"),
        ({"knots": "quantile"}, ValueError, "'auto' or 'equidistant'"),
        ({"num_basis": 300}, ValueError, "Lower num_basis"),
        ({"template": np.ones(127)}, TypeError, "function of freq"),
        ({"template": lambda freq: freq[1:]}, ValueError, "one real density for each"),
        ({"template": lambda freq: freq - 1}, ValueError, "positive and finite"),
    ],
)
def test_bad_options_are_named(options, error, words):
    with pytest.raises(error, match=words):
        jpsd.fit(NOISE, model=jpsd.LogSpline(**options))
