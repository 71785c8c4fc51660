"""Draws by weight, from a list or from more prompts than a list should hold."""

import dataclasses
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from jaxtyping import Float, Int


def cumulative(weights: Sequence[float] | np.ndarray) -> Float[np.ndarray, " weights"]:
    sums = np.cumsum(weights, dtype=np.float64)
    return sums / sums[-1]


@runtime_checkable
class Draws(Protocol):
    def draw(self, uniform: Float[np.ndarray, " draws"]) -> Int[np.ndarray, " draws"]:
        """A prompt for each number from 0 to below 1."""


@dataclasses.dataclass(frozen=True)
class Odds:
    """Runs of prompts. The run numbered r has `counts[r]` in a row, each of the weight `weights[r]`."""

    counts: Int[np.ndarray, " runs"]
    weights: Float[np.ndarray, " runs"]

    @classmethod
    def of(cls, weights: "Sequence[float] | np.ndarray | Odds") -> "Odds":
        return weights if isinstance(weights, Odds) else cls(np.ones(len(weights), int), np.array(weights))

    def __len__(self) -> int:
        return int(self.counts.sum())

    def listed(self) -> Float[np.ndarray, " prompts"]:
        return np.repeat(self.weights, self.counts)

    def draw(self, uniform: Float[np.ndarray, " draws"]) -> Int[np.ndarray, " draws"]:
        """The prompt at each share, from 0 to below 1, of the total weight."""
        bounds = np.concatenate([[0], cumulative(self.counts * self.weights)])
        run = bounds[1:].searchsorted(uniform, "right")
        within = (uniform - bounds[run]) / (bounds[run + 1] - bounds[run]) * self.counts[run]
        return (np.cumsum(self.counts) - self.counts)[run] + np.minimum(
            within.astype(int), self.counts[run] - 1
        )
