"""EDF and BDF through edfio, SAC and miniSEED through ObsPy: channels with rates of their own."""

import io
from typing import Any

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.options import ReadOptions
from jpsd._src.files.table import Column, Table, within_limit

_SAC_UNITS = {6: "nm", 7: "nm/s", 8: "nm/s²", 50: "V"}  # by the header's `idep`


def read_edf(data: bytes, options: ReadOptions) -> Table:
    is_bdf = data.startswith(b"\xff")
    edfio = limits.library("edfio", "BDF" if is_bdf else "EDF")
    unknown = data[236:244].strip() == b"-1"  # the count of records, while still recording
    with limits.reading("an EDF or BDF file", "(?!)" if unknown else "data record") as caught:
        edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(data, header_encoding="latin-1")
        if not edf.signals:
            raise limits.Refused("it holds annotations but no signal; give the recording itself")
        places = _places(edf)
        sizes = [s.samples_per_data_record * (places[-1] + 1) for s in edf.signals]
        columns = []
        for i in within_limit(edf.labels, sizes, options):
            signal = edf.signals[i]
            if not (0 < signal.sampling_frequency < np.inf and signal.physical_range):
                raise ValueError(f"{signal.label} has no sampling rate")
            values = np.full((places[-1] + 1, signal.samples_per_data_record), np.nan)
            values[places] = signal.data.reshape(len(places), -1)
            unit, fs = signal.physical_dimension, signal.sampling_frequency
            columns.append(Column(i + 1, signal.label.strip(), values.ravel(), unit=unit, fs=fs))
    notes = [str(w.message) for w in caught if "uncalibrated" in str(w.message)]
    return Table.of_channels(columns, notes)


def _places(edf: Any) -> np.ndarray:
    """Where each record stands in time, in records. Only EDF+D and BDF+D have gaps."""
    if "+D" not in edf.reserved:
        return np.arange(edf.num_data_records)
    stamps = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)  # it has no other
    onsets = np.array([float(row.tobytes().partition(b"\x14")[0]) for row in stamps])
    steps = np.round(np.diff(onsets) / edf.data_record_duration)
    if not (steps >= 1).all():
        raise ValueError("its records overlap")
    limits.check_values(steps.sum())
    return np.r_[0, np.cumsum(steps)].astype(int)


def read_sac(data: bytes, options: ReadOptions) -> Table:
    obspy = limits.library("obspy", "SAC")
    limits.check_values(len(data) // 4 - 158)
    with limits.reading("a SAC file"):
        (trace,) = obspy.read(io.BytesIO(data), format="SAC")
        header, fs = trace.stats.sac, trace.stats.sampling_rate
        if header.get("iftype", 1) != 1 or not header.get("leven", 1) or not 0 < fs < np.inf:
            raise limits.Refused("it is a SAC file of a spectrum, or of unevenly spaced values")
        values, unit = trace.data.astype(float), _SAC_UNITS.get(header.get("idep"), "")
    return Table.of_channels([Column(1, trace.id.strip("."), values, unit=unit, fs=fs)], [])


def read_mseed(data: bytes, options: ReadOptions) -> Table:
    obspy = limits.library("obspy", "miniSEED")
    with limits.reading("a miniSEED file", "readMSEEDBuffer|integrity check|corrupt"):
        heads = obspy.read(io.BytesIO(data), format="MSEED", headonly=True)
        limits.check_values(sum(head.stats.npts for head in heads))
        if len(data) % min(head.stats.mseed.record_length for head in heads):
            raise EOFError("it ends inside a record")
        channels: dict[tuple[str, float], Any] = {}
        for trace in obspy.read(io.BytesIO(data), format="MSEED"):
            if trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "if" and len(trace):
                trace.data = trace.data.astype(float)
                key = trace.id.strip("."), trace.stats.sampling_rate
                channels.setdefault(key, obspy.Stream()).append(trace)
        if not channels:
            raise limits.Refused("it holds logs or headers, but no waveform")
        starts = [min(t.stats.starttime for t in stream) for stream in channels.values()]
        ends = [max(t.stats.endtime for t in stream) for stream in channels.values()]
        sizes = [(b - a) * fs for a, b, (_, fs) in zip(starts, ends, channels, strict=True)]
        limits.check_values(sum(sizes), "that counts its gaps, so save each stretch apart")
        columns = [  # merging masks the gaps, and overlaps that disagree
            Column(i, name, np.ma.filled(stream.merge()[0].data, np.nan), fs=fs)
            for i, ((name, fs), stream) in enumerate(channels.items(), 1)
        ]
    lag = max(starts) - min(starts)
    return Table.of_channels(columns, [f"the channels start up to {lag:g} s apart"] * (lag > 0))
