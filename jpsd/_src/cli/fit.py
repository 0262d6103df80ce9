"""`jpsd fit`: read, check, fit as one batch, write, report."""

from __future__ import annotations

import argparse
import dataclasses
import sys

from jpsd._src.cli.arguments import MODEL_FLAGS, UsageError
from jpsd._src.cli.fitting import fit_all, given
from jpsd._src.cli.inputs import Source, pooled, read_sources
from jpsd._src.cli.messages import complain
from jpsd._src.cli.outputs import plan_outputs, write_outputs
from jpsd._src.files.options import ReadOptions


def run_fit(args: argparse.Namespace) -> None:
    _check_flags(args)
    sources = checked_sources(args)
    paths = [source.path for source in sources]
    sources = pooled(sources) if args.segments else sources
    series = {n: s for source in sources for n, s in source.series.items() if not s.problem}
    plan = plan_outputs(series, args.out, paths, args.force)
    posteriors = fit_all(series, args)
    for name, post in posteriors.items():
        write_outputs(post, plan[name], args)
    from jpsd._src.cli import report  # it needs JAX, which a refused file should not wait for

    (report.print_json if args.json else report.print_summary)(sources, posteriors, plan)


def read_options(args: argparse.Namespace) -> ReadOptions:
    flags = {f.name: getattr(args, f.name) for f in dataclasses.fields(ReadOptions)}
    if (
        args.command == "fit" and args.segments and args.missing == "raise"
    ):  # one series is cut at its gaps
        flags["missing"] = None
    return ReadOptions.of(flags)


def _check_flags(args: argparse.Namespace) -> None:
    if (args.model or "").endswith("-dp") and (flags := given(args, *MODEL_FLAGS, "sampler")):
        flag = next(iter(flags)).replace("_", "-")
        raise UsageError(f"--model {args.model} has no --{flag}; leave it out")
    if args.model == "log" and args.penalty is not None:
        raise UsageError("--penalty belongs to --model mixture")
    if args.model != "log" and args.prewhiten is not None:
        raise UsageError("--prewhiten needs --model log")


def checked_sources(args: argparse.Namespace) -> list[Source]:
    """All the files. A bad one raises, or with --on-error skip gets a warning."""
    if not args.files and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError(f"name a FILE, or pipe one in (see jpsd {args.command} --help)")
    sources = read_sources(args.files or ["-"], read_options(args))
    problems = [problem for source in sources for problem in source.problems()]
    any_good = any(not s.problem for source in sources for s in source.series.values())
    if problems and (args.on_error == "raise" or not any_good):
        more = f" [and {len(problems) - 1} more]" if len(problems) > 1 else ""
        rest = " (--on-error skip fits the rest)" if any_good else ""
        raise ValueError(problems[0] + more + rest)
    for problem in problems:
        complain("warning", f"skipped {problem}")
    return sources
