"""Times a model's separation of noise in memory, and its network's share of that."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from amssjax.editing.editor import Editor
from amssjax.errors import UserError

_SECONDS_ON_A_CPU, _SECONDS_ON_AN_ACCELERATOR, _MOST_SECONDS = 30, 240, 3600


def bench_inference(editor: Editor, repeats: int, seconds: float | None = None) -> dict[str, Any]:
    """The device's time is that of the same calls of the network, back to back, on audio that is there."""
    if seconds is None:
        seconds = _SECONDS_ON_A_CPU if jax.default_backend() == "cpu" else _SECONDS_ON_AN_ACCELERATOR
    if not 0 < seconds <= _MOST_SECONDS:
        raise UserError(f"--seconds is {seconds:g}, but must be above 0 and at most {_MOST_SECONDS}.")
    rate, runner, rng = editor.sample_rate, editor.runner, np.random.default_rng(0)

    def separating(samples: int) -> float:
        audio = 0.1 * rng.standard_normal((samples, 2), np.float32)  # New each time, so no stems are kept.
        return _timed(lambda: editor.separate(audio, rate))

    cold, warm = separating(editor.spec.segment), separating(editor.spec.segment)
    wholes, networks = [], []
    for _ in range(repeats):
        with runner.recorded() as replay:
            wholes.append(separating(max(round(seconds * rate), 1)))
        networks.append(_timed(replay))
    whole, network = statistics.median(wholes), statistics.median(networks)
    return {
        "device": jax.local_devices()[0].device_kind,
        "devices": jax.local_device_count(),
        "audio_seconds": seconds,
        "seconds": whole,
        "audio_seconds_per_second": seconds / whole,
        "device_seconds": network,
        "device_share": min(network / whole, 1.0),
        "compile_seconds": max(cold - warm, 0.0),
    }


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
