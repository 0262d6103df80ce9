import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jpsd

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def line(ax, label):
    return next(one for one in ax.lines if one.get_label() == label)


def legend(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_spectrum_shows_the_posterior(make_post):
    post = make_post(fs=100, data={"exclude": [(20, 25), (45, 50)]})
    ax = plt.subplots()[1]
    assert post.plot(ax, level=0.8, kind="pointwise", log_freq=True) is ax
    assert legend(ax) == [
        *("Posterior median", "80% pointwise band", "Periodogram", "Excluded", "Knots")
    ]
    assert_array_equal(line(ax, "Posterior median").get_data(), [post.freq, post.median])
    assert_array_equal(line(ax, "Periodogram").get_ydata(), post.periodogram)
    assert_array_equal(line(ax, "Knots").get_xdata(), post.knots)
    outline = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_array_equal(np.unique(outline), np.unique(post.band(0.8, "pointwise")))
    spans = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in ax.patches]
    assert_allclose(spans, [(20, 25), (45, 50)], atol=100 / 256)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert "(Hz)" in ax.get_xlabel() and "per Hz" in ax.get_ylabel()
    assert ax.get_ylim()[0] < outline.min() and ax.get_ylim()[1] > post.periodogram.max()


def test_axes_name_the_units(make_post):
    assert "rad/sample" in make_post().plot().get_xlabel()
    assert "cycles per year" in make_post(fs=12, time_unit="year").plot().get_xlabel()


@pytest.mark.parametrize("name", ["a$b_{$", "_x", "$\\frac$", "long " * 200])
def test_names_stay_plain_text(make_record, name):
    batch = jpsd.PosteriorBatch([make_record(name=name)])
    for ax in (batch[0].plot(label=name), batch.plot()):
        assert legend(ax)[0].strip().startswith(name[:20].strip())
    figure = batch[0].plot_trace()[0, 0].figure
    assert figure.get_suptitle().startswith(name[:20])
    figure.draw_without_rendering()


def test_two_fits_share_axes(make_post):
    ax = make_post().plot(label="one")
    make_post(seed=1, converged=False).plot(ax, label="two")
    assert legend(ax) == ["one", "Periodogram", "Knots", "two (not converged)"]
    assert line(ax, "one").get_color() != line(ax, "two (not converged)").get_color()


def test_a_long_periodogram_keeps_its_lines(make_post):
    n = 2**18
    x = np.random.default_rng(0).standard_normal(n) + np.sin(2 * np.pi * 54321 * np.arange(n) / n)
    post = make_post(x=x)
    freq, power = line(post.plot(), "Periodogram").get_data()
    assert len(freq) < 5000
    assert (freq[power.argmax()], power.max()) == (post.freq[54320], post.periodogram.max())


def test_overview(batch, make_record):
    assert legend(batch.plot()) == ["a", "c", "d (not converged)"]
    many = batch[[0, 1, 2, 3] * 3]
    ax = many.plot(log_freq=True)
    assert legend(ax) == ["Posterior medians (6)", "Not converged (3)", "Median over series"]
    assert_array_equal(ax.collections[1].get_segments()[0][:, 1], batch[3].median)
    ragged = jpsd.PosteriorBatch([make_record(100 + n) for n in range(7)])
    assert legend(ragged.plot()) == ["Posterior medians (7)"]


def test_traces(make_post):
    post = make_post()
    axes = post.plot_trace()
    assert_array_equal([one.get_ydata() for one in axes[0, 0].lines], post.params["phi"])
    assert_allclose([one.get_ydata() for one in axes[-1, 0].lines], post.draws()[..., -1])


def test_a_chain_that_failed_can_be_drawn(make_post):
    post = make_post(tau=np.full((2, 50), np.nan, np.float32), converged=False)
    assert "not converged" in legend(post.plot())[0]
    assert "not converged" in post.plot_trace()[0, 0].figure.get_suptitle()


def test_spectrogram(batch):
    spec = jpsd.Spectrogram(batch._records, np.array([128.0, 256, 384, 512]))
    ax = spec.plot()
    assert legend(ax) == ["Not converged"] and ax.get_xlabel() == "Time (samples)"
    assert_array_equal(ax.collections[0].get_array().filled(np.nan), spec.median.T)
    assert ax.get_xlim() == (64, 576)
    gapped = spec[[0, 2, 3]].plot().collections[0]
    assert_array_equal(gapped.get_coordinates(), ax.collections[0].get_coordinates())
    assert_array_equal(gapped.get_array().filled(np.nan), spec.median.T)
    assert spec[:1].plot(log_freq=True).get_xlim() == (0, 256)


def test_refusals_open_no_figure(batch, make_record):
    with pytest.raises(ValueError, match="differ in their units"):
        jpsd.PosteriorBatch([make_record(), make_record(fs=2)]).plot()
    for result in (batch, batch[0]):
        with pytest.raises(ValueError, match="level"):
            result.plot(level=95)
        with pytest.raises(TypeError, match="one Matplotlib Axes"):
            result.plot(np.zeros(2))
    assert not plt.get_fignums()


def test_results_import_no_plotting_or_arviz():
    code = "import sys, jpsd; jpsd.load; print({'matplotlib', 'arviz'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_fit_without_leakage_is_drawn_over_a_periodogram_without_it():
    x = jpsd.simulate.arma([2.7607, -3.8106, 2.6535, -0.9238], n=256)
    post = jpsd.fit(x, model=jpsd.LogSpline())
    (line,) = [x for x in post.plot().lines if x.get_label() == "Periodogram, without leakage"]
    valley = post.freq > 2
    assert np.mean((line.get_ydata() / post.median)[valley]) < 2
    assert np.mean((post.periodogram / post.median)[valley]) > 2
