"""A file of the format's second version, which every release must open. Never write it again.

It holds two `LogSpline` fits of 256 values, cut down to two chains of six draws.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jpsd

pytestmark = pytest.mark.quick

HERE = Path(__file__).parent
# The last draw at three frequencies, the sum of the log median, and the DIC.
BATCH = {
    "hedged": [1.63279571, 0.303491585, 0.116668815, -228.763434, -373.011329],
    "plain": [0.762792703, 0.486667155, 0.107708895, -233.389194, -333.477074],
}


def test_batch():
    batch = jpsd.load(HERE / "version_2" / "batch.npz")
    assert batch.names == list(BATCH)
    for post, expected in zip(batch, BATCH.values(), strict=True):
        found = [*post.draws([0.63, 1.0, 2.4])[1, 5], np.log(post.median).sum(), post.dic]
        assert_allclose(found, expected, err_msg=post.name)
        assert post.params["v"].shape == (2, 6, 47)


def test_a_file_of_version_1_is_whole_when_saved_again(tmp_path):
    old = jpsd.load(HERE / "version_1" / "batch.npz")
    old.save(tmp_path / "again.npz")
    new = jpsd.load(tmp_path / "again.npz")
    assert new.summary() == old.summary()
    np.testing.assert_array_equal(new.draws([0.63, 1.0, 2.4]), old.draws([0.63, 1.0, 2.4]))
