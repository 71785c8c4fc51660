"""Runs a diffusion model's sampler a few levels at a time, so that it shows progress and can be stopped."""

import functools
import logging
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from tqdm import tqdm

from amssjax.editing.inference.runner import BY_CHUNK, REPLICATED, Runner
from amssjax.families.diffusion.sampler import Guide, Known, Schedule
from amssjax.families.diffusion.separator import DiffusionSeparator, Keys
from amssjax.models.interfaces import MonoStems, Variables
from amssjax.weights.model_file import Model

_LEVELS_A_CALL = 4

_log = logging.getLogger(__name__)


class SamplingRunner(Runner):
    """Gives the same result as the separator's `separate`. Mono costs half as much as stereo."""

    def __init__(self, model: Model, separator: DiffusionSeparator) -> None:
        super().__init__(model)
        self.separator = separator
        self._check_stability = functools.cache(lambda: _warn_if_unstable(separator))
        self._task = jax.jit(separator.separation_task)
        self._start = jax.jit(separator.start, static_argnames=("schedule", "samples"))
        self._descend = jax.jit(self._descend_on_each_device, static_argnames="schedule")
        self._separated = jax.jit(separator.separated, static_argnames="channels")

    def generate(
        self, values: np.ndarray, mask: np.ndarray, partial: bool, take: int, number: int
    ) -> np.ndarray:
        """See `editing.generation.Sampling`."""
        guide = Known(jnp.asarray(values.T[None]), jnp.asarray(mask.T[None]))
        key = jax.random.fold_in(jax.random.key(self.separator.network.seed), take)
        keys = jax.random.key_data(jax.random.fold_in(key, number))[None]
        schedule = self.separator.generation_schedule(partial)
        return np.asarray(self.descend(guide, keys, schedule, "Generating a segment"))[0].T

    def descend(self, guide: Guide, keys: Keys, schedule: Schedule, title: str) -> MonoStems:
        """A segment for each key, from pure noise to the last level."""
        x = self._start(keys, schedule=schedule, samples=self._spec.segment)
        with tqdm(desc=title, total=schedule.steps, unit="level", leave=False, delay=1, disable=None) as bar:
            for first in range(0, schedule.steps, _LEVELS_A_CALL):
                last = min(first + _LEVELS_A_CALL, schedule.steps)
                x = self._descend(self._variables(None), first, last, guide, keys, x, schedule=schedule)
                x.block_until_ready()
                bar.update(last - first)
        return x

    def _descend_on_each_device(self, *arguments: Any, schedule: Schedule) -> MonoStems:
        def descend(
            variables: Variables, first: int, last: int, guide: Guide, keys: Keys, x: MonoStems
        ) -> MonoStems:
            return self.separator.descend(variables, guide, keys, x, first, last, schedule)

        rows = REPLICATED if len(arguments[-1]) % self._mesh.size else BY_CHUNK  # Generation has one row.
        return self._on_each_device(descend, *[REPLICATED] * 3, *[rows] * 3)(*arguments)

    def _network(self, member: str | None, audio: jax.Array, conditions: jax.Array) -> jax.Array:
        self._check_stability()
        stereo = np.asarray(audio)
        channels = 1 if np.array_equal(stereo[..., 0], stereo[..., 1]) else 2
        heard = jax.device_put(stereo[..., :channels], self._by_chunk)
        guide, keys = self._task(heard)
        x = self.descend(guide, keys, self.separator.separation_schedule, "Separating a segment")
        parts = np.asarray(self._separated(guide, x, channels=channels))
        return jax.device_put(parts.swapaxes(1, 2).repeat(2 // channels, -1), self._by_chunk)


def _warn_if_unstable(separator: DiffusionSeparator) -> None:
    if separator.is_unstable:
        _log.warning(
            "The sampler will overshoot, and leave noise in the stems. Set more steps, or less churn."
        )
