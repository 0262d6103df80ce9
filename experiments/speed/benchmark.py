"""jpsd beside NumPyro's NUTS on the same posterior: 300 AR(4) series of 256 values.

    python -m experiments.speed.benchmark [rates] [cores] [cold] [scale] [--series 300]

The measure is effective draws a second: the median over series of the smallest bulk ESS of log f
over frequency, times the number of series, over the time of the whole call once compiled. Every
measurement has a new process and no compilation cache. Runs unchanged on a GPU or TPU.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial

R_CYCLE = 2.7e-3  # seconds; the authors' R package on one core of the same kind of machine


def measure(task, cores=None, **arguments):
    """Run a function of `experiments.speed.measure`, on that many CPU cores where that can be set."""
    pin = None
    if cores and hasattr(os, "sched_setaffinity"):
        pin = partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:cores])
    done = subprocess.run(
        [sys.executable, "-m", "experiments.speed.measure", task, json.dumps(arguments)],
        env={**os.environ, "JAX_ENABLE_COMPILATION_CACHE": "false"},
        preexec_fn=pin,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def on_accelerator():
    """Asked in another process, so that this one holds no device memory."""
    code = "import jax, sys; sys.exit(jax.default_backend() != 'cpu')"
    return bool(subprocess.run([sys.executable, "-c", code], check=False).returncode)


def rates(args):
    """On a CPU, one core; the slow contenders get the first few series, as their time is linear."""
    wide = on_accelerator()
    cores, few = (None, args.series) if wide else (1, min(args.series, args.slow_series))
    results = {}
    for mass in ("diagonal", "dense"):
        for depth in args.depths:
            settings = {"dense": mass == "dense", "max_depth": depth, "chunk": few if wide else 16}
            results[f"NUTS, {mass}, depth ≤ {depth}"] = (
                few,
                measure("nuts", cores, count=few, **settings),
            )
    best = max(count * r["ess"] / r["warm"] for count, r in results.values())
    for name, count in (("HMC", args.series), ("MALA", few), ("Metropolis", few)):
        results[name] = count, measure("sampler", cores, name=name, count=count)

    print(f"\n{results['HMC'][1]['on']}{'' if wide else ', one core'}\n")
    print("| sampler | series | cold s | warm s | ESS | tail ESS | ESS/s | × NUTS | peak MB |")
    print("| --- " * 9 + "|")
    for name, (count, r) in results.items():
        rate = count * r["ess"] / r["warm"]
        memory = f"{r['memory']:.0f}" + (f" + {r['on_device']:.0f} on the device" if wide else "")
        print(
            f"| {name} | {count} | {r['cold']:.1f} | {r['warm']:.1f} | {r['ess']:.0f} | "
            f"{r['tail_ess']:.0f} | {rate:,.0f} | {rate / best:.1f} | {memory} |"
        )
    cycle = measure("metropolis_cycle", cores, count=few)["cycle"]
    print(f"\nA Metropolis cycle: {cycle * 1e6:.0f} µs, 1/{R_CYCLE / cycle:.0f} of R's 2.7 ms.")


def cores(args):
    one, two = (measure("sampler", n, name="HMC", count=args.series)["warm"] for n in (1, 2))
    print(f"\nOne core {one:.1f} s, two cores {two:.1f} s: {one / two:.2f} times as fast.")


def cold(args):
    ours, theirs = (measure("first_fit", rival=rival)["cold"] for rival in (False, True))
    print(f"\nA first fit, imports included: jpsd {ours:.1f} s, NumPyro {theirs:.1f} s.")
    r = measure("loop", count=200)
    print(
        f"Later fits take {r['each']:.2f} s. Memory after 20 of them: {r['early']:.0f} MB; "
        f"after 200: {r['late']:.0f} MB."
    )


def scale(args):
    print("\n| series | fit s | median and band s | draws MB | peak MB | with the summaries |")
    print("| --- " * 6 + "|")
    for count, *times, draws, peak, later in measure(
        "scaling", counts=[args.series, 10 * args.series]
    )["rows"]:
        print(
            f"| {count} | {times[0]:.1f} | {times[1]:.1f} | {draws:.0f} | {peak:.0f} | {later:.0f} |"
        )


def main():
    parts = {part.__name__: part for part in (rates, cores, cold, scale)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="which to run; by default all")
    parser.add_argument("--series", type=int, default=300)
    parser.add_argument(
        "--slow-series", type=int, default=32, help="for the slow samplers on a CPU"
    )
    parser.add_argument("--depths", type=int, nargs="+", default=[6], help="NUTS's tree depths")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}: choose from {', '.join(parts)}")
    for name in args.parts or parts:
        parts[name](args)


if __name__ == "__main__":
    main()
