import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("JAX_NUMPY_RANK_PROMOTION", "raise")


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings: other people's data, which the repository does not hold."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("JPSD_RECORDINGS", default))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; set JPSD_RECORDINGS to their folder")
    return folder
