"""Seeds: an int or a JAX key, reduced to the two words of a Threefry key."""

from typing import Any

import jax
import numpy as np

from jpsd._src.core import checks


def seed_words(seed: Any) -> np.ndarray:
    """Two uint32 words. An int `n` and `jax.random.key(n)` give the same."""
    if isinstance(seed, jax.Array) and jax.dtypes.issubdtype(seed.dtype, jax.dtypes.prng_key):
        seed = jax.random.key_data(seed)
    if getattr(seed, "dtype", None) == np.uint32 and seed.shape in ((2,), (4,)):
        words = np.asarray(seed)
        return words if len(words) == 2 else np.random.SeedSequence(words).generate_state(2)
    if seed is None or isinstance(seed, str) or np.ndim(seed):
        raise TypeError(f"seed must be an int or one JAX key, not {seed!r}.")
    value = checks.integer("seed", seed, least=0, most=2**64 - 1)
    return np.array(divmod(value, 2**32), dtype=np.uint32)
