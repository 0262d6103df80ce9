"""The `jpsd` command. Nothing heavy is imported until the arguments are known to be good."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from jpsd._src.cli.arguments import UsageError, parse_arguments
from jpsd._src.cli.messages import complain, explain


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every terminal can show λ
    try:
        _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except UsageError as error:
        complain("error", str(error))
        return 2
    except BrokenPipeError:  # as in `jpsd fit x.csv | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
        complain("error", explain(error))
        return 1
    except KeyboardInterrupt:
        complain("error", "interrupted")
        return 130
    return 0


def _run(argv: Sequence[str]) -> None:
    args = parse_arguments(argv)
    if args.command == "demo":
        from jpsd._src.cli.demo import run_demo

        run_demo(args)
    elif args.command == "cross":
        from jpsd._src.cli.cross import run_cross

        run_cross(args)
    else:
        from jpsd._src.cli.fit import run_fit

        run_fit(args)
