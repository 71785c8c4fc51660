"""The random draws that the whole band uses."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy.ndimage import gaussian_filter1d

Rng = np.random.Generator
Choice = TypeVar("Choice")


def pick(rng: Rng, choices: Sequence[Choice]) -> Choice:
    return choices[int(rng.integers(len(choices)))]


def between(rng: Rng, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(low * (high / low) ** rng.random())


def decibels(rng: Rng, low: float, high: float) -> float:
    """A gain."""
    return float(10 ** (rng.uniform(low, high) / 20))


def wander(rng: Rng, count: int, smoothness: float) -> np.ndarray:
    """Noise of about unit power, which changes over `smoothness` values."""
    return (
        gaussian_filter1d(rng.standard_normal(count), smoothness) * (2 * np.sqrt(np.pi) * smoothness) ** 0.5
    )
