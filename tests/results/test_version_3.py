"""Files of the format's third version, which every release must open. Never write them again.

The fits in them are cut down to two chains of four draws.
"""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jpsd

pytestmark = pytest.mark.quick

HERE = Path(__file__).parent / "version_3"
# The last draw at three frequencies, the sum of the log median, and the DIC.
BATCH = {
    "line": [0.40893025, 86.6973849, 0.0581253953, -206.36012, -710.863157],
    "gaps": [0.395030191, 0.183406798, 0.0866323319, -222.489049, -575.618006],
    "segments": [0.443689946, 0.273406274, 0.0456272635, -230.584575, -511.24111],
    "spike": [1.3507616, 2.04533312, 0.845829324, 37.2732395, -259.517243],
    "bspline": [0.645867819, 0.401581336, 0.0415554399, -44.9493275, -112.567352],
    "bernstein": [0.976518169, 0.387689328, 0.0808832626, -43.6583132, -112.154762],
}


def test_batch():
    batch = jpsd.load(HERE / "batch.npz")
    assert batch.names == list(BATCH)
    for post, expected in zip(batch, BATCH.values(), strict=True):
        found = [*post.draws([0.63, 1.0, 2.4])[1, 3], np.log(post.median).sum(), post.dic]
        assert_allclose(found, expected, rtol=1e-6, err_msg=post.name)
    assert batch["gaps"].filled.positions.tolist() == [7, 100, 101]
    assert_allclose(batch["gaps"].filled.mean, [0.2511334, -1.57041911, -1.25133815], rtol=1e-6)
    assert "in 4 segments" in batch["segments"].summary()
    assert "position 100" in str(batch["spike"].notes)


def test_several_channels():
    post = jpsd.load(HERE / "cross.npz")
    assert (post.names, post.fs) == (["early", "late"], 10)
    expected = [[0.47556425, 0.51408868 - 0.27915709j], [0.51408868 + 0.27915709j, 1.06645863]]
    assert_allclose(post.draws([1.0])[1, 3, 0], expected, rtol=1e-6)
