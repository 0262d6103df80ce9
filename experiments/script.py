"""What the scripts of `paper` and `calibration` share: flags, and tables in Markdown."""

import argparse
from collections.abc import Callable
from pathlib import Path


def parser(description: str, folder: str) -> argparse.ArgumentParser:
    """A parser that knows `--out` and `--seed`."""
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    result.add_argument(
        "--out",
        type=Path,
        default=Path(__file__).parent / "out" / folder,
        help=f"the folder to write to (default: experiments/out/{folder})",
    )
    result.add_argument("--seed", type=at_least(0), default=0, help="(default: 0)")
    return result


def at_least(least: int) -> Callable[[str], int]:
    """The type of a flag that takes a whole number."""

    def integer(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}, not {text}")
        return int(text)

    return integer


def markdown_table(head: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, ["---"] * len(head), *rows])
