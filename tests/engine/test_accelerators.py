"""Every device program lowers for GPUs and TPUs, and is planned to fill them."""

import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jpsd
from jpsd._src.core.samplers import programs
from jpsd._src.engine import placement
from jpsd._src.engine.plan import Group, cut
from jpsd._src.engine.run import make_job

JITTED = type(jax.jit(abs))
FITS = [
    (jpsd.Mixture(), jpsd.HMC()),
    (jpsd.Mixture(), jpsd.MALA()),
    (jpsd.Mixture(), jpsd.Metropolis()),
    (jpsd.LogSpline(), jpsd.HMC()),
]


@pytest.fixture
def lowered(monkeypatch):
    """Whatever jitted function of jpsd is called: (name, platform) -> its module, as text."""
    modules = {}

    def spy(name, program):
        def call(*arguments):
            # What runs with float64 enabled is set-up, which a TPU leaves to its host.
            for platform in ("cuda",) if jax.config.jax_enable_x64 else ("cuda", "tpu"):
                if (name, platform) not in modules:
                    # A GPU takes the set-up under vmap, not in turn.
                    there = [False if a is True else a for a in arguments]
                    exported = jax.export.export(program, platforms=[platform])(*there)
                    modules[name, platform] = exported.mlir_module()
            return program(*arguments)

        return call

    jpsd.fit  # noqa: B018 (loads the engine)
    monkeypatch.setattr(programs, "wide_stretch", lambda *arguments: programs.stretch(*arguments))
    for module in [m for name, m in sys.modules.items() if name.startswith("jpsd._src")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, JITTED):
                monkeypatch.setattr(module, name, spy(name, value))
    return modules


@pytest.mark.parametrize(("model", "sampler"), FITS, ids=lambda x: type(x).__name__)
def test_programs_lower_for_cuda_and_tpu(lowered, model, sampler):
    jpsd.fit(jpsd.simulate.arma([0.9], n=256), model=model, sampler=sampler)
    assert {name for name, platform in lowered if platform == "tpu"} == {
        "stretch",
        "segment_moments",
    }
    assert {("modes", "cuda"), ("frames", "cuda")} <= set(lowered)
    for (_, platform), text in lowered.items():
        assert "callback" not in text
        if platform == "tpu":
            assert "f64" not in text
            products = [line for line in text.splitlines() if "stablehlo.dot_general" in line]
            assert all("HIGHEST" in line for line in products)


def test_a_tpu_leaves_the_set_up_to_its_host():
    assert placement.setup_device(SimpleNamespace(platform="tpu")).platform == "cpu"


def test_an_accelerator_gets_wide_chunks_within_its_memory():
    def sizes(count, memory, stage=0):
        gpus = [SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": memory})] * 2
        chunks = cut(make_job(None, None, 0), Group(range(count), 128), range(count), stage, gpus)
        assert np.concatenate([chunk.series for chunk in chunks]).tolist() == list(range(count))
        return [chunk.size for chunk in chunks]

    assert sizes(300, 16e9) == [512, 512]
    assert sizes(20, 16e9, stage=1) == [512, 512]
    assert sizes(300, 5e8) == [32] * 10
