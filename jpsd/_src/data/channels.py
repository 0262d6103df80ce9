"""A recording of several channels, checked and standardised: what `fit_cross` starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jpsd._src.core.fourier.selection import Selection
from jpsd._src.data.clocks import is_instance, is_mne
from jpsd._src.data.faults import Findings
from jpsd._src.data.inputs import TracedError, missing_for, split_batch
from jpsd._src.data.options import DataOptions
from jpsd._src.data.periodogram import Periodogram, guard_window
from jpsd._src.data.segments import Segments
from jpsd._src.data.series import Series, read_series
from jpsd._src.data.timing import Rate

MAX_CHANNELS = 32
_SINGULAR = 1e-7  # of a combination's power, against that of its channels
_BINS_A_CHANNEL = 3
_LISTED = 8


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel of a fitted recording."""

    name: str | None
    periodogram: Periodogram
    value_unit: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Channels(Series):
    """One recording of a batch. `periodogram` is its first channel's.

    Attributes:
        values: (S, P, n) its segments, padded with zeros to the longest.
        window: (S, n) their tapers, or ones, scaled so that a transform's square is a periodogram.
        order: the model takes the channels from the least flat spectrum to the flattest, so that
            the order in which they came does not matter.
    """

    window: np.ndarray
    lengths: np.ndarray
    channels: tuple[Channel, ...]
    order: tuple[int, ...]


def channel_names(names: Sequence[str | None], positions: Any) -> str:
    """Such as "channels 'AF3' and 2"."""
    words = [str(k) if names[k] is None else repr(names[k]) for k in positions]
    if len(words) > _LISTED:
        words[_LISTED - 1 :] = [f"{len(words) - _LISTED + 1} more"]
    many = len(words) > 1
    return f"channel{'s' * many} {', '.join(words[:-1])}{' and ' * many}{words[-1]}"


def read_recordings(
    rows: Sequence[Any], names: Sequence[str | None], rates: Sequence[Rate], options: DataOptions
) -> tuple[list[Series], dict[int, Exception]]:
    """As `read_series`, with a recording for each series."""
    recordings: list[Series] = []
    errors: dict[int, Exception] = {}
    for index, x in enumerate(rows):
        try:
            own = replace(options, missing=missing_for(x, options.missing))
            recordings.append(_recording(index, names[index], x, rates[index], own))
        except TracedError:
            raise
        except (TypeError, ValueError) as error:
            errors[index] = error
    return recordings, errors


def _recording(index: int, name: str | None, x: Any, fs: Rate, options: DataOptions) -> Channels:
    if options.missing == "sample":
        raise ValueError(f'cannot be fitted with missing="sample". {_FOR_GAPS}')
    split = [_split(piece) for piece in _pieces(x)]
    names = split[0][1]
    if (odd := next((k for k, one in enumerate(split) if one[1] != names), None)) is not None:
        raise ValueError(f"has other channels in segment {odd} than in 0. Give all the same.")
    # A segment alone need not have enough bins in the range.
    each = options if len(split) == 1 else replace(options, fmin=None, fmax=None, exclude=None)
    places = [f" of segment {k}" * (len(split) > 1) for k in range(len(split))]
    pieces = [_read(*one, fs, each, place) for one, place in zip(split, places, strict=True)]
    if len({piece[0].periodogram.fs for piece in pieces}) > 1:
        raise ValueError("has segments of unequal rates. Resample them to one rate.")

    lead, lengths = pieces[0][0], np.array([piece[0].periodogram.n for piece in pieces])
    selection = options.select(n := int(lengths.max()), lead.periodogram.fs)
    weight = (selection.weight > 0) * selection.weight.max() * lengths.sum() / n
    if weight.sum() < _BINS_A_CHANNEL * len(names):
        raise ValueError(
            f"has about {weight.sum():.0f} independent frequencies to fit, and {len(names)} "
            f"channels need {_BINS_A_CHANNEL * len(names)}. Pass more data or fewer channels."
        )
    values = _padded([[one.values * one.periodogram.scale for one in x] for x in pieces], n)
    tapers = [x[0].window if options.taper else np.ones(len(x[0].values)) for x in pieces]
    window, guard = _unit(tapers, n), _unit([guard_window(size) for size in lengths], n)
    power = np.sum(np.abs(_transforms(values, window, selection)) ** 2, axis=0)
    scales = np.sqrt(2 * np.pi * power @ weight / weight.sum())
    values, power = values / scales[:, None], power / scales[:, None] ** 2
    guarded = _transforms(values, guard, selection)
    _require_full_rank(guarded[..., weight > 0], names)

    shared = {"n": n, "first": selection.bins.start, "weight": weight, "domain": selection.domain}
    channels = []
    for k, one in enumerate(pieces[0]):
        own = {"power": power[k], "guard": np.sum(np.abs(guarded[:, k]) ** 2, axis=0)}
        count = sum(piece[k].periodogram.num_missing for piece in pieces)
        gram = replace(one.periodogram, **shared, **own, scale=float(scales[k]), num_missing=count)
        channels.append(Channel(names[k], gram, one.value_unit))
    flatness = np.log(power + 1e-300) @ weight
    return Channels(
        *(index, name, values),
        window=window,
        periodogram=channels[0].periodogram,
        findings=Findings(_messages(pieces, places, names)),
        time_unit=lead.time_unit,
        lengths=lengths,
        channels=tuple(channels),
        order=tuple(np.argsort(flatness, kind="stable").tolist()),
    )


_FOR_GAPS = 'Pass the unbroken stretches as Segments, or missing="interpolate".'


def _pieces(x: Any) -> Sequence[Any]:
    """The segments, each with all the channels."""
    if isinstance(x, Segments):
        return x.pieces
    columns = (
        list(x.values()) if isinstance(x, Mapping) else x if isinstance(x, list | tuple) else []
    )
    if not any(isinstance(one, Segments) for one in columns):
        return [x]
    if len({len(one.pieces) if isinstance(one, Segments) else 0 for one in columns}) > 1:
        raise ValueError("has channels with unequal numbers of segments. Cut them all alike.")
    trials = zip(*(one.pieces for one in columns), strict=True)
    return [dict(zip(x, one, strict=True)) if isinstance(x, Mapping) else one for one in trials]


def _split(x: Any) -> tuple[list[Any], list[str | None]]:
    """The channels of one segment, still unchecked, and their names."""
    table = isinstance(x, Mapping) or is_mne(x) or is_instance(x, "pandas", "DataFrame")
    shape = None if table else getattr(x, "shape", None)
    if shape is not None and len(shape) > 2:
        raise ValueError(
            f"has shape {shape}, and not (channels, n). Pass trials as Segments(x), or separate "
            "recordings to fit_cross_batch."
        )
    if shape is not None and len(shape) == 2 and shape[1] < min(shape[0], MAX_CHANNELS + 1):
        raise ValueError(f"has shape {shape}, which looks transposed. Pass x.T, one channel a row.")
    try:
        rows, names = split_batch(x)
    except TracedError:
        raise
    except (TypeError, ValueError) as error:
        raise type(error)(
            "is not a set of channels. Pass a (channels, n) array, a sequence or mapping of "
            "series, or a DataFrame; for one series, call fit."
        ) from None
    if len(rows) < 2:
        raise ValueError("has one channel. Pass at least two, or call fit.")
    if len(rows) > MAX_CHANNELS:
        raise ValueError(
            f"has {len(rows):,} channels, and the limit is {MAX_CHANNELS}. Choose some, or fit "
            "them in groups: coherence and phase need only their own pair."
        )
    indexed = [k for k, row in enumerate(rows) if is_instance(row, "pandas", "Series")]
    for k in indexed[1:]:
        if len(rows[k]) == len(first := rows[indexed[0]]) and not rows[k].index.equals(first.index):
            raise ValueError(
                f"has {channel_names(names, [indexed[0], k])} on different indexes. Align them in "
                "one DataFrame, or pass .to_numpy() if they are simultaneous as they stand."
            )
    return rows, names


def _read(
    rows: list[Any], names: list[str | None], fs: Rate, options: DataOptions, place: str
) -> list[Series]:
    """The channels of one segment, each checked as a series, and then against the first."""
    series, errors = read_series(rows, names, [fs] * len(rows), options)
    for error in errors.values():
        alike = [k for k in errors if str(errors[k]) == str(error)]
        text = str(error).replace("fit_batch", "fit_cross_batch")
        if "missing (NaN" in text:
            text = f"{text.partition(' Pass ')[0]} {_FOR_GAPS}"
        each = "each of which" if len(alike) > 1 else "which"
        raise type(error)(f"has {channel_names(names, alike)}{place}, {each} {text}")
    first = series[0].periodogram
    for k, gram in enumerate(one.periodogram for one in series):
        pair = f"has {channel_names(names, [0, k])}{place}"
        if (gram.fs, series[k].time_unit) != (first.fs, series[0].time_unit):
            rates = " and ".join("none" if x.fs is None else f"{x.fs:g}" for x in (first, gram))
            raise ValueError(
                f"{pair} at unequal rates ({rates}). Resample them to one rate, as with "
                "scipy.signal.resample_poly, or choose channels of one rate."
            )
        if gram.n != first.n:
            raise ValueError(
                f"{pair} of unequal lengths ({first.n:,} and {gram.n:,}). Cut them to the times "
                "that they share, after resampling if their rates differ."
            )
    return series


def _messages(
    pieces: list[list[Series]], places: list[str], names: list[str | None]
) -> tuple[str, ...]:
    """The findings of the channels. One that several share is said once."""
    said: dict[tuple[str, str], list[int]] = {}
    for piece, place in zip(pieces, places, strict=True):
        for k, one in enumerate(piece):
            for text in one.findings.messages if one.findings else ():
                text = text.replace(
                    'Pass missing="sample".', "Pass the unbroken stretches as Segments."
                )
                text = text.replace('missing="sample"', 'missing="interpolate"')
                said.setdefault((place, text), []).append(k)
    return tuple(
        f"In {channel_names(names, k)}{place}: {text}" for (place, text), k in said.items()
    )


def _padded(pieces: Sequence[Any], n: int) -> np.ndarray:
    result = np.zeros((len(pieces), *np.shape(pieces[0])[:-1], n))
    for whole, piece in zip(result, map(np.asarray, pieces), strict=True):
        whole[..., : piece.shape[-1]] = piece
    return result


def _unit(tapers: Sequence[Any], n: int) -> np.ndarray:
    window = _padded(tapers, n)
    return window / np.sqrt(2 * np.pi * np.sum(window**2))


def _transforms(values: np.ndarray, window: np.ndarray, selection: Selection) -> np.ndarray:
    return np.fft.rfft(values * window[:, None])[..., selection.bins]


def _require_full_rank(d: np.ndarray, names: list[str | None]) -> None:
    """Every frequency counts alike, so that a shared trend does not pass for a copy."""
    d = d / np.sqrt(np.sum(np.abs(d) ** 2, axis=(0, 1)) + 1e-300)
    d = d.swapaxes(0, 1).reshape(len(names), -1)
    d /= np.linalg.norm(d, axis=1, keepdims=True)
    products = (d @ d.conj().T).real
    copies = np.argwhere(np.triu(1 - np.abs(products) < _SINGULAR, 1))
    if len(copies):
        raise ValueError(
            f"has {channel_names(names, copies[0])}, which are copies of each other but for scale "
            "and offset, so its spectral matrix is singular. Leave one of them out."
        )
    sizes, combinations = np.linalg.eigh(products)
    if count := np.count_nonzero(sizes < _SINGULAR):
        part = np.linalg.norm(combinations[:, :count], axis=1)
        raise ValueError(
            f"has {channel_names(names, np.flatnonzero(part > 0.01))}, of which a weighted sum is "
            "zero, as after an average reference, so its spectral matrix is singular. Leave "
            f"{count} of them out."
        )
