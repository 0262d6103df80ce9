"""Where arrays live and in which precision. Every setting here is scoped to the calling thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np

if hasattr(jax, "enable_x64"):
    enable_x64 = jax.enable_x64
else:  # before jax 0.8
    from jax.experimental import enable_x64  # type: ignore[attr-defined,no-redef]


def setup_device(device: Any) -> Any:
    """Where the float64 set-up for `device` runs: there, unless it has no float64, as a TPU."""
    return device if device.platform in ("cpu", "gpu") else jax.local_devices(backend="cpu")[0]


@contextmanager
def double(device: Any) -> Iterator[None]:
    """The scope of the set-up."""
    with enable_x64(True), jax.default_device(setup_device(device)):
        yield


@contextmanager
def single(device: Any) -> Iterator[None]:
    """The scope of sampling, whatever the user's own x64 setting."""
    with enable_x64(False), jax.default_device(device):
        yield


def narrow(tree: Any, device: Any) -> Any:
    """The arrays of `tree` on `device`, in at most 32 bits."""

    def cast(x: Any) -> np.ndarray:
        x = np.asarray(x)
        return x.astype(f"{x.dtype.kind}4") if x.dtype.kind in "fiu" else x

    return jax.device_put(jax.tree.map(cast, tree), device)
