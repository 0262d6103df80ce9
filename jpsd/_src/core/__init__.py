"""The method: pure JAX, arrays in and arrays out. `sample.py` is the place to start."""
