"""How both sides' steps and separations are timed and saved."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.gpu.turns import wait_for_turn

RATE = 44_100
KEPT = 7  # One sample in so many is saved, which is plenty for a ratio of energies.
STEPS = 7  # In each timed round. As in training, the host waits only at its end.


def time_steps(take: Callable[[int], object], repeats: int) -> dict[str, Any]:
    """The seconds of a step, where `take(n)` takes n and waits for them. The first round is not counted."""
    wait_for_turn()
    rounds = [_seconds(take, STEPS) / STEPS for _ in range(1 + repeats)]
    return {"seconds": statistics.median(rounds[1:]), "rounds": rounds}


def time_separation(
    separate: Callable[[np.ndarray], object], song: np.ndarray, repeats: int
) -> dict[str, Any]:
    """The seconds from a song in the host's memory to stems there. Each call gets other samples."""
    wait_for_turn()
    calls = [_seconds(separate, np.roll(song, 1 + turn, axis=0)) for turn in range(1 + repeats)]
    return {"seconds": statistics.median(calls[1:]), "calls": calls}


def _seconds(function: Callable[[Any], object], argument: object) -> float:
    start = time.perf_counter()
    function(argument)
    return time.perf_counter() - start


def save_stems(path: Path, stems: np.ndarray) -> None:
    """`stems` is (source, samples, chan)."""
    np.save(path, stems[:, ::KEPT].astype(np.float64))
