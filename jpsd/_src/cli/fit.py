"""`jpsd fit`: read, check, fit as one batch, write, report."""

from __future__ import annotations

import argparse
import dataclasses
import sys
from typing import TYPE_CHECKING, Any

import jpsd
from jpsd._src.cli.arguments import UsageError
from jpsd._src.cli.inputs import Source, read_sources
from jpsd._src.cli.messages import complain, library_messages, with_flags
from jpsd._src.cli.outputs import plan_outputs, write_outputs
from jpsd._src.engine.cache import cache_compilation
from jpsd._src.files.extract import Series
from jpsd._src.files.options import ReadOptions

if TYPE_CHECKING:
    from jpsd import Posterior


def run_fit(args: argparse.Namespace) -> None:
    _check_flags(args)
    sources = read_sources(args.files or ["-"], read_options(args))
    _check_sources(sources, args.on_error)
    series = {n: s for source in sources for n, s in source.series.items() if not s.problem}
    plan = plan_outputs(series, args.out, [source.path for source in sources], args.force)
    posteriors = _fit(series, args)
    for name, post in posteriors.items():
        write_outputs(post, plan[name], args)
    from jpsd._src.cli import report  # it needs JAX, which a refused file should not wait for

    (report.print_json if args.json else report.print_summary)(sources, posteriors, plan)


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions.of({f.name: getattr(args, f.name) for f in dataclasses.fields(ReadOptions)})


def _check_flags(args: argparse.Namespace) -> None:
    if not args.files and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("name a FILE, or pipe one in (see jpsd fit --help)")
    if args.model == "log" and args.penalty is not None:
        raise UsageError("--penalty belongs to --model mixture")
    if args.model == "mixture" and args.prewhiten is not None:
        raise UsageError("--prewhiten needs --model log")


def _check_sources(sources: list[Source], on_error: str) -> None:
    problems = [problem for source in sources for problem in source.problems()]
    any_good = any(not s.problem for source in sources for s in source.series.values())
    if problems and (on_error == "raise" or not any_good):
        more = f" [and {len(problems) - 1} more]" if len(problems) > 1 else ""
        rest = " (--on-error skip fits the rest)" if any_good else ""
        raise ValueError(problems[0] + more + rest)
    for problem in problems:
        complain("warning", f"skipped {problem}")


def _fit(series: dict[str, Series], args: argparse.Namespace) -> dict[str, Posterior]:
    """The posteriors by name. A series that the library skips gets the reason as its problem."""
    cache_compilation()
    rates = [s.rate.fs if s.rate else None for s in series.values()]
    with library_messages():
        batch = jpsd.fit_batch(
            {name: s.values for name, s in series.items()},
            model=_model(args),
            sampler=_sampler(args),
            fs=rates[0] if len(set(rates)) == 1 else rates,
            **_given(args, "seed", "progress", "fmin", "fmax", "exclude", "taper", "detrend"),
            **_given(args, "missing", "on_error", "checkpoint"),
        )
    posteriors = {}
    for index, (name, one) in enumerate(series.items()):
        if batch.status[index] in ("ok", "not converged"):
            unit = one.rate.unit if one.rate else "second"
            posteriors[name] = batch[index]._relabel(time_unit=unit)
        else:
            one.problem = with_flags(str(batch.status[index]).removeprefix("skipped: "))
            complain("warning", f"skipped {name}: {one.problem}")
    if not posteriors:
        raise ValueError("every series was skipped")
    return posteriors


def _model(args: argparse.Namespace) -> Any:
    fields = _given(args, "knots", "num_basis", "degree", "penalty", "penalty_order", "prewhiten")
    return jpsd.LogSpline(**fields) if args.model == "log" else jpsd.Mixture(**fields)


def _sampler(args: argparse.Namespace) -> Any:
    kinds: dict[str, Any] = {"hmc": jpsd.HMC, "mala": jpsd.MALA, "metropolis": jpsd.Metropolis}
    counts = {f"num_{flag}": n for flag, n in _given(args, "draws", "chains", "warmup").items()}
    return kinds[args.sampler](**counts, **_given(args, "thin"))


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The flags that were given; the library holds the defaults of the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}
