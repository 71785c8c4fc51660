"""How both sides' separations are timed and saved."""

import json
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

RATE = 44_100
KEPT = 7  # One sample in so many is saved, which is plenty for a ratio of energies.


def time_separation(
    separate: Callable[[np.ndarray], object], song: np.ndarray, repeats: int, versions: dict[str, str]
) -> None:
    """Prints the seconds from a song in the host's memory to stems there. Each call gets other samples."""
    seconds = []
    for turn in range(1 + repeats):
        rotated = np.roll(song, 1 + turn, axis=0)
        start = time.perf_counter()
        separate(rotated)
        seconds.append(time.perf_counter() - start)
    print(json.dumps({"seconds": statistics.median(seconds[1:]), "calls": seconds, "versions": versions}))


def save_stems(path: Path, stems: np.ndarray) -> None:
    """`stems` is (source, samples, chan)."""
    np.save(path, stems[:, ::KEPT].astype(np.float64))
