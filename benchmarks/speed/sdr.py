"""Times the direct SDR against `museval` on four jointly scored stems, and checks that they agree.

    python benchmarks/speed/sdr.py [--track TRACK_DIR] [--seconds 30]

The default music is the built-in band. Each estimate is its stem, with some of the mixture and some noise.
"""

import argparse
import sys
import timeit

import numpy as np

from amssjax.evaluation.measures.metrics import framewise_sdr
from amssjax.evaluation.measures.official import load_museval
from data_pipelines import band
from data_pipelines.corpora.corpus import open_track

TARGET_SPEEDUP, TOLERANCE_DB = 50, 0.01


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--track", help="a folder of stems, or a .stem.mp4")
    parser.add_argument("--seconds", type=float, default=30.0)
    args = parser.parse_args()
    museval = load_museval()

    stems, rate = open_track(args.track).load() if args.track else (band.song(0, 44100, args.seconds), 44100)
    targets = np.stack([stem[: round(args.seconds * rate)] for stem in stems.values() if stem.any()])
    noise = np.random.default_rng(0).standard_normal(targets.shape, np.float32)
    estimates = 0.8 * targets + 0.15 * targets.sum(axis=0) + 1e-3 * noise

    ours = framewise_sdr(list(targets), list(estimates), rate)
    direct = float(
        np.median(timeit.repeat(lambda: framewise_sdr(list(targets), list(estimates), rate), number=1))
    )
    began = timeit.default_timer()
    theirs = museval.evaluate(targets, estimates, win=rate, hop=rate)[0]
    official = timeit.default_timer() - began

    same_frames = np.array_equal(np.isnan(ours), np.isnan(theirs))
    difference = float(np.nanmax(np.abs(ours - theirs)))
    print(f"{len(targets)} stereo stems of {targets.shape[1] / rate:.1f} s at {rate} Hz")
    print(f"museval  {official:9.3f} s  (one run; it computes ISR, SIR and SAR too)")
    print(f"direct   {direct:9.3f} s  (median of five)")
    print(f"{official / direct:.0f} times faster; frames differ by at most {difference:.1e} dB")
    print(f"{np.isnan(ours[0]).sum()} silent frames, {'the same' if same_frames else 'NOT the same'} in both")
    return 0 if same_frames and difference < TOLERANCE_DB and official / direct >= TARGET_SPEEDUP else 1


if __name__ == "__main__":
    sys.exit(main())
