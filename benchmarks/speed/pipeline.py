"""The host pipeline alone: examples a second, and peak memory with a corpus and with ten times as much.

    python benchmarks/speed/pipeline.py [--tracks 4] [--seconds 10]

An example is four stereo stems of 3 s at 44.1 kHz. The corpus is noise, which costs what music does,
since it is stored uncompressed. Each measurement runs in a fresh process, on two cores.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from data_pipelines.batches.crops import training_batches
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.corpora.grouping import USUAL_SOURCES
from data_pipelines.store.prepare import prepare

RATE = 44100
TRACK_SECONDS = 30
BATCH = 8
WARM_UP_BATCHES = 10


def write_corpus(root: Path, tracks: int) -> None:
    rng = np.random.default_rng(0)
    for name in ("valid/0", *(f"train/{index}" for index in range(tracks))):
        (root / name).mkdir(parents=True)
        for source in USUAL_SOURCES:
            noise = rng.integers(-8000, 8000, (TRACK_SECONDS * RATE, 2), np.int16)
            soundfile.write(root / name / f"{source}.wav", noise, RATE)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def build(folder: Path) -> float:
    prepare(open_corpus(folder / "corpus"), RATE, folder / "data")
    return peak_megabytes()


def read(folder: Path, seconds: float, speed: float) -> tuple[float, float, float]:
    """Examples a second, milliseconds of CPU for each, and peak memory."""
    prepared = prepare(open_corpus(folder / "corpus"), RATE, folder / "data")
    batches = training_batches(
        prepared,
        samples=3 * RATE,
        batch_size=BATCH,
        seed=0,
        first_step=1,
        prompt_weights=np.ones(87),
        speed=speed,
        resampled=False,
    )
    for _ in range(WARM_UP_BATCHES):
        next(batches)
    start, cpu, examples = time.perf_counter(), time.process_time(), 0
    while (elapsed := time.perf_counter() - start) < seconds:
        examples += len(next(batches)["stems"])
    return examples / elapsed, 1000 * (time.process_time() - cpu) / examples, peak_megabytes()


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tracks", type=int, default=4, help="training tracks of the smaller corpus")
    parser.add_argument("--seconds", type=float, default=10, help="how long each timing lasts")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print(
        "| Tracks | Speed change | Examples a second | CPU ms each | Peak MB, reading | Peak MB, preparing |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for tracks, speeds in ((args.tracks, (0.0,)), (10 * args.tracks, (0.0, 0.2))):
        with tempfile.TemporaryDirectory(prefix="amssjax-") as name:
            write_corpus(Path(name) / "corpus", tracks)
            building = in_fresh_process(build, Path(name))
            for speed in speeds:
                rate, cpu, reading = in_fresh_process(read, Path(name), args.seconds, speed)
                print(f"| {tracks} | {speed:.0%} | {rate:.0f} | {cpu:.1f} | {reading:.0f} | {building:.0f} |")


if __name__ == "__main__":
    main()
