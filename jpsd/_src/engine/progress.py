"""A progress bar with a time estimate, shared by the worker threads."""

import sys
import threading

from tqdm import tqdm


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    stream = type(sys.stderr).__module__
    return stream.startswith(("ipykernel", "google.colab")) or bool(
        sys.stderr and sys.stderr.isatty()
    )


class Progress:
    """Counts work in first runs of one series. Series that run on add to the total."""

    def __init__(self, count: int, show: bool | None) -> None:
        self._lock = threading.Lock()
        self._bar = None
        if _is_watched() if show is None else show:
            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            self._bar = tqdm(desc=f"Fitting {count} series", total=count, bar_format=layout)

    def add(self, work: float) -> None:
        if self._bar is not None:
            with self._lock:
                self._bar.total += work

    def advance(self, work: float) -> None:
        if self._bar is not None:
            with self._lock:
                self._bar.update(min(work, self._bar.total - self._bar.n))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
