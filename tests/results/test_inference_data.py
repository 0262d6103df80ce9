import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.quick


def test_posterior(make_post):
    arviz = pytest.importorskip("arviz")
    post = make_post()
    data = post.to_arviz(post.freq[:3])
    for name, values in post.params.items():
        assert_array_equal(data.posterior[name], values)
    assert_array_equal(data.posterior["psd"].sel(freq=post.freq[2]), post.draws()[..., 2])
    assert len(arviz.summary(data, var_names=["phi", "psd"])) == 4
    assert "psd" not in post.to_arviz().posterior


def test_batch(batch):
    arviz = pytest.importorskip("arviz")
    draws = batch.to_arviz([1.0]).posterior
    assert draws["v"].dims == ("chain", "draw", "series", "v_index")
    assert_array_equal(draws["psd"].sel(series="c"), batch["c"].draws([1.0]))
    assert np.isnan(draws["tau"].sel(series="flat")).all()
    twice = batch[[0, 0]].to_arviz()
    assert twice.posterior["series"].values.tolist() == [0, 1]
    assert arviz.ess(twice, var_names=["tau"])["tau"].shape == (2,)


def test_without_arviz(make_post, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        make_post().to_arviz()
