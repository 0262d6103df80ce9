"""What a view may ask of a result. A result imports its view when called, and never the reverse."""

from collections.abc import Mapping
from typing import Any, Protocol

from jpsd._src.results.record import Record


class One(Protocol):
    """A `Posterior`: its record, and its public names."""

    _record: Record

    def __getattribute__(self, name: str, /) -> Any: ...


class Many(Protocol):
    """A `PosteriorBatch`: the series that were fitted, by position, and its public names."""

    @property
    def _fitted(self) -> Mapping[int, One]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, key: int) -> One: ...
    def __getattribute__(self, name: str, /) -> Any: ...
