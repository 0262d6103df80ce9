import jax
import numpy as np
import pytest

import jpsd
from jpsd.simulate import arma, arma_psd, from_psd

AR, MA = [0.5, -0.3], [0.4]


def variance_score(series, psd):
    """How many standard errors the first value's variance lies from the spectrum's integral."""
    lam = (np.arange(4000) + 0.5) * np.pi / 4000
    return (np.mean(series[:, 0] ** 2) / (2 * np.pi * psd(lam).mean()) - 1) / np.sqrt(
        2 / len(series)
    )


@pytest.mark.parametrize("source", ["arma", "from_psd"])
def test_series_have_the_stated_spectrum(source):
    def psd(lam):
        return arma_psd(lam, AR, MA)

    count = 1500
    series = (
        arma(AR, MA, n=256, batch=count) if source == "arma" else from_psd(psd, n=256, batch=count)
    )
    lam, window = 2 * np.pi * np.arange(1, 128) / 256, np.hanning(256)
    power = np.abs(np.fft.rfft(series * window)[:, 1:128]) ** 2 / (2 * np.pi * window @ window)
    assert np.abs(power.mean(axis=0) / psd(lam) - 1).max() < 4.5 / np.sqrt(count)
    assert np.abs(power.mean(axis=0) / arma_psd(lam, AR, [-0.4]) - 1).max() > 4.5 / np.sqrt(count)
    assert abs(variance_score(series, psd)) < 4


def test_a_slow_process_starts_in_its_stationary_state():
    assert (
        abs(variance_score(arma([0.995], n=1, batch=800), lambda lam: arma_psd(lam, [0.995]))) < 4
    )


def test_a_row_depends_on_the_seed_and_its_position_alone():
    rows = arma(AR, n=30, batch=3, seed=5)
    np.testing.assert_array_equal(rows[0], arma(AR, n=30, seed=jax.random.key(5)))
    np.testing.assert_array_equal(rows, arma(AR, n=30, batch=9, seed=jax.random.PRNGKey(5))[:3])
    assert not np.array_equal(rows, arma(AR, n=30, batch=3, seed=6))


def test_impossible_processes_are_refused():
    with pytest.raises(ValueError, match="not stationary"):
        arma([1.0], n=30)
    with pytest.raises(ValueError, match="not negative"):
        from_psd(np.cos, n=30)
    with pytest.raises(TypeError, match="function"):
        from_psd(np.ones(15), n=30)


def test_iae_is_the_papers_sum():
    lam, error = 2 * np.pi * np.arange(1, 128) / 256, np.random.default_rng(0).normal(size=(3, 127))
    np.testing.assert_allclose(
        jpsd.iae(1 + error, np.ones(127), lam), np.abs(error).sum(1) * lam[0]
    )
    with pytest.raises(ValueError, match="last axis"):
        jpsd.iae(error.T, 1.0, lam)
