"""WAV audio."""

from __future__ import annotations

import io
import warnings

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.table import Column, Table


def read_wav(data: bytes) -> Table:
    """One column a channel. Full scale is 1, so that bit depth does not change the spectrum."""
    from scipy.io import wavfile

    with limits.reading("WAV file"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rate, samples = wavfile.read(io.BytesIO(data))
    limits.check_values(samples.size)
    if rate <= 0 or not samples.size:
        raise ValueError("it is a WAV file with no samples or no sampling rate; export it again")
    values = samples.astype(float).reshape(len(samples), -1)
    notes = []
    if samples.dtype.kind in "iu":
        full_scale = 2 ** (8 * samples.dtype.itemsize - 1)
        values = values / full_scale - (samples.dtype.kind == "u")
        notes.append(f"samples are divided by {full_scale}, so that full scale is 1")
    if any("EOF" in str(warning.message) for warning in caught):
        notes.append("the file is shorter than its header says: it may have been cut off")
    columns = [Column(i + 1, values=channel) for i, channel in enumerate(values.T)]
    rows = np.arange(1, len(values) + 1)
    return Table(columns, rows, fs=float(rate), channels=True, notes=notes)
