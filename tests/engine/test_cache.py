import os
import subprocess
import sys

import jax
import pytest

import jpsd
from jpsd._src.engine import mappings

CODE = """
import sys, jax, jpsd
jpsd.cache_compilation(sys.argv[1])
print(jax.jit(lambda x: x @ x + 1)(jax.numpy.ones(3)))
"""


@pytest.mark.quick
def test_programs_are_kept_and_a_truncated_one_is_repaired(tmp_path):
    def run():
        settings = {k: v for k, v in os.environ.items() if "CACHE" not in k}
        done = subprocess.run(
            [sys.executable, "-c", CODE, tmp_path], env=settings, capture_output=True
        )
        assert (done.stdout.strip(), done.stderr) == (b"4.0", b"")

    run()
    entry = next(tmp_path.glob("*lambda*-cache"))
    whole = entry.read_bytes()
    entry.write_bytes(whole[: len(whole) // 2])
    run()
    assert len(entry.read_bytes()) > 0.9 * len(whole)


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(OSError, match="file"):
        jpsd.cache_compilation(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"


def test_programs_are_dropped_before_the_mappings_run_out(monkeypatch):
    if not os.path.exists("/proc/self/maps"):
        pytest.skip("only Linux has this limit")
    dropped = []
    monkeypatch.setattr(jax, "clear_caches", lambda: dropped.append(True))
    for most in (2.0, 0.0):
        monkeypatch.setattr(mappings, "_MOST", most)
        mappings.make_room(most)
        assert len(dropped) == (most == 0)
