"""Made-up files in the layouts of real instruments and agencies, each with one sinusoid."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import jpsd

CASES = Path(__file__).parent / "cases"
RIGHT = {
    row["file"]: row for row in csv.DictReader((CASES / "right_values.csv").read_text().split("\n"))
}
NEEDS = {
    "sleep.edf": "edfio",
    "light_curve.fits": "astropy",
    "quake.sac": "obspy",
    "quake.mseed": "obspy",
    "load.parquet": "pyarrow",
    "tone.flac": "soundfile",
    "telephone.wav": "soundfile",
}
pytestmark = pytest.mark.quick


@pytest.mark.parametrize("name", RIGHT)
def test_a_case_gives_its_right_values_to_python_and_the_command_line(read, name):
    if name in NEEDS:
        pytest.importorskip(NEEDS[name])
    right, flags = RIGHT[name], RIGHT[name]["flags"].split()
    keywords = {flags[0][2:].replace("-", "_"): flags[1]} if flags else {}
    recording = jpsd.read(CASES / name, **keywords)
    values = np.array(list(recording.values()))
    rate = (float(right["fs"]), right["time_unit"]) if right["fs"] else None
    assert values.shape == (int(right["series"]), int(right["n"]))
    assert (recording.fs, recording.time_unit) == (rate or (None, None))
    freq, power = signal.periodogram(values, recording.fs or 2 * np.pi)
    assert freq[power.argmax(axis=1)] == pytest.approx(float(right["peak"]), abs=freq[1])
    assert not right["sd"] or values.std() == pytest.approx(float(right["sd"]), abs=0.05)
    by_flags = read(CASES / name, *flags)
    assert (by_flags.values, by_flags.rate) == (values.tolist(), rate)


def test_a_matrix_far_wider_than_long_asks_in_the_callers_words(read):
    with pytest.raises(ValueError, match='give series_in="rows" or series_in="columns"'):
        jpsd.read(CASES / "channels_in_rows.csv")
    with pytest.raises(ValueError, match="give --series-in rows or --series-in columns"):
        read(CASES / "channels_in_rows.csv")
