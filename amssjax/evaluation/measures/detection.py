"""Accuracy and F1 of a detector, over the frames of all recordings together."""

from collections.abc import Callable, Iterable

import numpy as np
from jaxtyping import Bool

Flags = Bool[np.ndarray, " frames"]

# Each list holds the default, and spans all that could be best.
LEVELS = tuple(sorted({0.015, *(float(f"{level:.2g}") for level in np.geomspace(0.001, 0.316, 51))}))
PROBABILITIES = tuple(step / 20 for step in range(1, 20))


def frame_scores(found: Flags, truth: Flags) -> dict[str, float]:
    """F1 is 2 TP / (2 TP + FP + FN), and 1 where nothing sounds and nothing was found."""
    hits, errors = int((found & truth).sum()), int((found != truth).sum())
    f1 = 2 * hits / (2 * hits + errors) if hits + errors else 1.0
    return {"accuracy": 1 - errors / len(truth), "f1": f1}


def best_threshold(find: Callable[[float], Flags], truth: Flags, choices: Iterable[float]) -> float:
    """The one at which `find` has the highest F1."""
    return max(choices, key=lambda threshold: frame_scores(find(threshold), truth)["f1"])
