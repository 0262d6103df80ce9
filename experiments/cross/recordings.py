"""Coherence in two real recordings: LIGO's two sites, and 14 channels of EEG with the eyes shut.

python -m experiments.cross.recordings FOLDER [--figure FILE]
"""

import argparse
import time
from pathlib import Path

import numpy as np

import jpsd

_STRAIN = "{0}-{0}1_LOSC_4_V2-1126259446-32.hdf5"
_EYES_SHUT = slice(6653, 9054)


def ligo(folder: Path) -> None:
    strain = {x: next(iter(jpsd.read(folder / _STRAIN.format(x)).values())) for x in "HL"}
    post = jpsd.fit_cross(strain, fs=4096, fmin=20, fmax=300)
    coherence, significant = post.coherence(0, 1).median, post.significant(0, 1)
    mains, quiet = np.abs(post.freq - 60) < 0.2, (post.freq > 70) & (post.freq < 110)
    print(
        f"LIGO, {post.status}: {coherence[mains].max():.2f} at 60 Hz. From 70 to 110 Hz it is "
        f"{np.median(coherence[quiet]):.4f} in the median and at most "
        f"{coherence[quiet].max():.3f}, and significant at {significant[quiet].mean():.1%}."
    )


def eeg(folder: Path) -> jpsd.CrossPosterior:
    recording = jpsd.read(folder / "eeg-eye-state.csv.gz", column=range(1, 15))
    start = time.perf_counter()
    post = jpsd.fit_cross({name: x[_EYES_SHUT] for name, x in recording.items()}, fs=128)
    seconds, alpha = time.perf_counter() - start, (post.freq >= 8) & (post.freq <= 12)
    print(
        f"EEG, {post.status} with an ESS of {post.ess:.0f}, in {seconds:.0f} s: AF3 and AF4 have "
        f"{post.coherence('AF3', 'AF4').median[alpha].mean():.2f} from 8 to 12 Hz."
    )
    return post


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--figure", type=Path, help="where to draw three of the EEG's channels")
    args = parser.parse_args()
    ligo(args.folder)
    post = eeg(args.folder)
    if args.figure:
        post.plot(["AF3", "AF4", "O2"])[0, 0].figure.savefig(args.figure, dpi=100)


if __name__ == "__main__":
    main()
