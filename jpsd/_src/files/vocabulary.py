"""What the names of columns and units mean."""

import re
import unicodedata

SECONDS = {
    "nanosecond": 1e-9,
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86400.0,
    "week": 7 * 86400.0,
    "month": 365.25 * 86400 / 12,
    "year": 365.25 * 86400,
}
_SHORT = {
    "nanosecond": "ns",
    "microsecond": "us μs usec micros",
    "millisecond": "ms msec millis",
    "second": "s sec secs",
    "minute": "min mins",
    "hour": "h hr hrs",
    "day": "d jd mjd hjd bjd doy",
    "week": "wk",
    "month": "mo mon",
    "year": "yr yrs jahr",
}
_UNITS = {
    word: unit for unit, short in _SHORT.items() for word in (unit, unit + "s", *short.split())
}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
RATE = r"fs|srate|sfreq|(?:sampl(?:e|ing)|scan|acquisition)[ _]?(?:rate|freq(?:uency)?)"
STEP = (
    r"dt|delta[ _]?[tx]|x?[ _]?incr(?:ement)?|(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)"
)
_TIME = {"t", "time", "times", "timestamp", "date", "dates", "datetime", "elapsed", "epoch"}
_TIME |= {"gps", "utc", "zeit", "datum", "temps", "tiempo", "fecha", "tempo"}
_FILLER = {"in", "decimal", "dec", "unix", "stamp", "local", "sample", "of"}
_OTHER_UNITS = re.compile(r"-*|%|[(\[].*[)\]]|°.*|[kmcμun]?(m|V|A|g|Pa|W|Hz)|pp[mb]|K|dB|\w+/\w+")


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def unit_named(word: str) -> str | None:
    """The unit of time that a word such as "ms" or "Years" stands for."""
    return _UNITS.get(" ".join(words(word)))


def unit_in(name: str) -> str | None:
    """The unit of time in a column name such as "Time (ms)" or "year"."""
    return next((_UNITS[word] for word in reversed(words(name)) if word in _UNITS), None)


def is_time_name(name: str) -> bool:
    """Whether a name is made of words for time alone: "time_s" is, "reaction time" is not."""
    parts = [word for word in words(name) if word not in _FILLER]
    if len(parts) == 1 and parts[0] in ("s", "h", "d", "min", "ns", "us"):
        return False  # as likely a signal, a height, a minimum or a direction
    return bool(parts) and all(word in _TIME or word in _UNITS for word in parts)


def is_index_name(name: str) -> bool:
    return bool(re.fullmatch(r"unnamed \d+|index|idx|row( ?names?)?|", " ".join(words(name))))


def is_flag_name(name: str) -> bool:
    return bool({"flag", "flags", "qc", "quality", "status"} & set(words(name)))


def looks_like_unit(cell: str) -> bool:
    is_short_time = unit_named(cell) is not None and len(cell) <= 3
    return is_short_time or bool(_OTHER_UNITS.fullmatch(unicodedata.normalize("NFKC", cell)))
