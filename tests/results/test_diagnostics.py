import arviz
import numpy as np
import pytest
from jpsd._src.results.diagnostics import bulk_ess
from scipy.signal import lfilter

import jpsd


@pytest.mark.parametrize("correlation", [-0.4, 0.0, 0.6, 0.95])
@pytest.mark.parametrize("shape", [(4, 500), (1, 1001)])
def test_bulk_ess_is_arvizs(correlation, shape):
    chains = lfilter([1], [1, -correlation], np.random.default_rng(0).normal(size=(3, *shape)))
    chains = np.exp(chains.round(1))  # skewed, and with ties
    expected = [arviz.ess(x, method="bulk") for x in chains]
    np.testing.assert_allclose(bulk_ess(chains), expected, rtol=0.01)


def test_a_frozen_or_broken_chain_has_no_ess():
    broken = np.random.default_rng(0).normal(size=(4, 100))
    broken[2, 7] = np.nan
    assert bulk_ess(np.stack([np.ones((4, 100)), broken])).tolist() == [0, 0]


@pytest.mark.quick
@pytest.mark.parametrize("num_draws", [500, 333])
def test_a_posteriors_diagnostics_are_arvizs_worst(num_draws):
    x = jpsd.simulate.arma([0.9, -0.9, 0.9, -0.9], n=256)
    post = jpsd.fit(x, sampler=jpsd.HMC(num_draws=num_draws))
    traces = np.moveaxis(np.log(post.draws()), -1, 0)
    assert post.ess == pytest.approx(min(arviz.ess(x, method="bulk") for x in traces), rel=0.1)
    assert post.rhat == pytest.approx(max(arviz.rhat(x, method="split") for x in traces), abs=1e-4)
