"""Checks that opening a corpus takes time in proportion to its tracks, mixture detection included.

    python benchmarks/speed/corpus_scan.py [--tracks 1500] [--seconds 0.5]

Each track is noise: three stems named after the song, and a mixture whose name does not give it away. Every
other mixture holds a fourth part. So every file must be decoded and compared.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.corpora.grouping import USUAL_SOURCES

RATE = 16_000
TARGET = 1.3  # The most that a track may cost in the large corpus, over one in a corpus a tenth of its size.


def write_corpus(root: Path, tracks: int, seconds: float) -> None:
    rng = np.random.default_rng(0)
    for number in range(tracks):
        folder = root / "train" / f"Song {number}"
        folder.mkdir(parents=True)
        stems = rng.integers(-4000, 4000, (4, round(seconds * RATE), 2), np.int16)
        for source, stem in zip(USUAL_SOURCES[:3], stems, strict=False):
            soundfile.write(folder / f"{folder.name}_{source}.wav", stem, RATE)
        soundfile.write(folder / "bounce.wav", stems[: 3 + number % 2].sum(axis=0, dtype=np.int16), RATE)


def scan(root: Path, tracks: int) -> float:
    """CPU seconds, once the result is known to be right."""
    began = time.process_time()
    corpus = open_corpus(root)
    seconds = time.process_time() - began
    with_other = sum("other" in t.recording.members.values() for s in corpus.splits.values() for t in s)
    if (corpus.sources, with_other) != (USUAL_SOURCES, tracks // 2):
        sys.exit(f"Misread: the sources are {corpus.sources}, and {with_other} tracks have a remainder.")
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tracks", type=int, default=1500)
    parser.add_argument("--seconds", type=float, default=0.5)
    args = parser.parse_args()
    costs = []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["AMSSJAX_CACHE"] = f"{scratch}/cache"
        write_corpus(Path(scratch, "warm-up"), 10, args.seconds)
        scan(Path(scratch, "warm-up"), 10)
        for tracks in (args.tracks // 10, args.tracks):
            root = Path(scratch, str(tracks))
            write_corpus(root, tracks, args.seconds)
            first, again = scan(root, tracks), scan(root, tracks)
            print(f"{tracks:6} tracks  {first:7.2f} s of CPU, and {again:.2f} s when opened again")
            costs.append(first / tracks)
    print(f"A track costs {costs[1] / costs[0]:.2f} times as much in the larger corpus (target: {TARGET})")
    return 0 if costs[1] / costs[0] <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
