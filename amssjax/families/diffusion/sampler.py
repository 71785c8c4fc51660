"""Euler's method with churn and corrections, and the guides that condition it on a task."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from typing import Self

import flax.struct
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from amssjax.models.interfaces import MonoStems

Number = jax.Array | int
Denoise = Callable[[MonoStems, jax.Array], MonoStems]  # At one noise level.
Noise = Callable[[Number], MonoStems]  # Standard normal, and independent for each number.

LOWEST_NOISE = 1e-4

_CURVATURE = 7
_MOST_NOISE_LEFT = 0.05


@dataclasses.dataclass(frozen=True)
class Schedule:
    highest: float  # The noise level at the start.
    steps: int
    churn: float
    corrections: int

    @property
    def levels(self) -> Float[np.ndarray, " levels"]:
        roots = np.linspace(self.highest ** (1 / _CURVATURE), LOWEST_NOISE ** (1 / _CURVATURE), self.steps)
        return np.append(roots**_CURVATURE, 0).astype(np.float32)

    @property
    def raised(self) -> float:
        """The factor by which churn raises the noise before each pass."""
        return 1 + min(self.churn / self.steps, math.sqrt(2) - 1)

    @property
    def draws_a_level(self) -> int:
        return 1 + 2 * (self.corrections + 1)

    def overshoots(self, stiffness: float) -> bool:
        """Whether noise is left in silence, under a slope that is `stiffness` times that of the prior."""
        variance = self.highest**2
        for sigma, following in itertools.pairwise(self.levels.tolist()):
            kept = (1 - stiffness * (1 - following / (self.raised * sigma))) ** 2
            for _ in range(self.corrections + 1):
                variance = kept * (variance + (self.raised**2 - 1) * sigma**2)
        return not variance < _MOST_NOISE_LEFT**2


class Guide(flax.struct.PyTreeNode):
    """The base guide is unconditional: the sampler draws from the prior."""

    def at_level(self, sigma: jax.Array, noise: Callable[[], MonoStems]) -> Self:
        return self

    def impose(self, x: MonoStems) -> MonoStems:
        """Applies the guide's constraint. Called before each pass, and at the end."""
        return x

    def slope(self, denoise: Denoise, x: MonoStems, t: jax.Array) -> MonoStems:
        return (x - denoise(x, t)) / t


class Known(Guide):
    """Holds the stems to `values` where `mask` is set, and generates the rest."""

    values: MonoStems
    mask: Bool[Array, "#batch stem #samples"]

    def at_level(self, sigma: jax.Array, noise: Callable[[], MonoStems]) -> Self:
        return self.replace(values=self.values + sigma * noise())

    def impose(self, x: MonoStems) -> MonoStems:
        return jnp.where(self.mask, self.values, x)


class Dirac(Guide):
    """Separates: the `dependent` stem is always what the others leave of the mixture."""

    mixture: Float[Array, "batch 1 samples"]
    dependent: int = flax.struct.field(pytree_node=False)

    def impose(self, x: MonoStems) -> MonoStems:
        is_dependent = (np.arange(x.shape[1]) == self.dependent)[:, None]
        return jnp.where(is_dependent, self.mixture - jnp.where(is_dependent, 0, x).sum(1, keepdims=True), x)

    def slope(self, denoise: Denoise, x: MonoStems, t: jax.Array) -> MonoStems:
        slope = super().slope(denoise, self.impose(x), t)
        return slope - slope[:, self.dependent, None]


class Gaussian(Guide):
    """Separates: pulls the sum of the stems to the mixture, with a deviation of `width` times the level."""

    mixture: Float[Array, "batch 1 samples"]
    width: float = flax.struct.field(pytree_node=False)

    def slope(self, denoise: Denoise, x: MonoStems, t: jax.Array) -> MonoStems:
        pull = (self.mixture - x.sum(1, keepdims=True)) / (2 * self.width**2 * t)
        return super().slope(denoise, x, t) - pull


def start(schedule: Schedule, noise: Noise) -> MonoStems:
    return schedule.highest * noise(0)


def descend(
    denoise: Denoise,
    guide: Guide,
    schedule: Schedule,
    noise: Noise,
    x: MonoStems,
    first: Number,
    last: Number,
) -> MonoStems:
    """From level `first` to level `last`, as one loop. A caller that shows progress takes a few at a time."""
    levels, raised = jnp.asarray(schedule.levels), schedule.raised

    def level(i: jax.Array, x: MonoStems) -> MonoStems:
        sigma, following, draw = levels[i], levels[i + 1], 1 + i * schedule.draws_a_level
        noisy_guide, t = guide.at_level(sigma, lambda: noise(draw)), raised * sigma

        def one_pass(n: jax.Array, x: MonoStems) -> MonoStems:
            if schedule.corrections:  # A correction first goes back up to this level.
                back = jnp.sqrt(sigma**2 - following**2)
                x = lax.cond(n > 0, lambda: x + back * noise(draw + 2 * n + 2), lambda: x)
            x = noisy_guide.impose(x)
            if schedule.churn:
                x += math.sqrt(raised**2 - 1) * sigma * noise(draw + 2 * n + 1)
            return x + (following - t) * guide.slope(denoise, x, t)

        return lax.fori_loop(0, schedule.corrections + 1, one_pass, x)

    return lax.fori_loop(first, last, level, x)


def sample(denoise: Denoise, guide: Guide, schedule: Schedule, noise: Noise) -> MonoStems:
    return guide.impose(descend(denoise, guide, schedule, noise, start(schedule, noise), 0, schedule.steps))
