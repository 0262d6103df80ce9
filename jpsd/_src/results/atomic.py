"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def replacing(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[IO[bytes]]:
    """An open file that takes the name `path` once it is written. An error leaves nothing."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: there is no folder {target.parent}.")
    if not overwrite and os.path.lexists(target):
        raise _taken(target)
    draft = target.with_name(f".jpsd-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if overwrite or not _linked(draft, target):
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _linked(draft: Path, target: Path) -> bool:
    """Give `draft` the name `target`, unless it was taken meanwhile. False if it needs a rename."""
    try:
        os.link(draft, target)
    except OSError:  # also where there are no hard links: FAT, Google Drive
        if os.path.lexists(target):
            raise _taken(target) from None
        return False
    return True


def _taken(target: Path) -> FileExistsError:
    return FileExistsError(f"{target} exists. Pass overwrite=True, or give another name.")
