"""Runs a diffusion model's sampler a few levels at a time, so that it shows progress and can be stopped."""

import functools
import logging

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec
from tqdm import tqdm

from amssjax.editing.inference.runner import Runner
from amssjax.families.diffusion.sampler import Guide, Schedule
from amssjax.families.diffusion.separator import DiffusionSeparator, Keys
from amssjax.models.interfaces import MonoStems
from amssjax.weights.model_file import Model

_LEVELS_A_CALL = 4

_log = logging.getLogger(__name__)


class SamplingRunner(Runner):
    """As a `Runner`, it gives what the separator's `separate` does. Mono costs half as much as stereo."""

    def __init__(self, model: Model, separator: DiffusionSeparator) -> None:
        super().__init__(model)
        self.model, self.separator = model, separator
        self._check_stability = functools.cache(lambda: _warn_if_unstable(separator))
        self._task = jax.jit(separator.separation_task)
        self._start = jax.jit(separator.start, static_argnames=("schedule", "samples"))
        self._descend = jax.jit(separator.descend, static_argnames="schedule")
        self._separated = jax.jit(separator.separated, static_argnames="channels")

    def descend(self, guide: Guide, keys: Keys, schedule: Schedule, title: str) -> MonoStems:
        """A segment for each key, from pure noise to the last level."""
        x = self._start(keys, schedule=schedule, samples=self._spec.segment)
        with tqdm(desc=title, total=schedule.steps, unit="level", leave=False, delay=1, disable=None) as bar:
            for first in range(0, schedule.steps, _LEVELS_A_CALL):
                last = min(first + _LEVELS_A_CALL, schedule.steps)
                x = self._descend(self._variables(None), guide, keys, x, first, last, schedule=schedule)
                x.block_until_ready()
                bar.update(last - first)
        return x

    def _network(self, member: str | None, audio: np.ndarray, conditions: np.ndarray) -> jax.Array:
        self._check_stability()
        channels = 1 if np.array_equal(audio[..., 0], audio[..., 1]) else 2
        heard = jax.device_put(audio[..., :channels], NamedSharding(self._mesh, PartitionSpec("chunks")))
        guide, keys = self._task(heard)
        x = self.descend(guide, keys, self.separator.separation_schedule, "Separating a segment")
        parts = np.asarray(self._separated(guide, x, channels=channels))
        return parts.swapaxes(1, 2).repeat(2 // channels, -1)  # type: ignore[return-value]


def _warn_if_unstable(separator: DiffusionSeparator) -> None:
    if separator.is_unstable:
        _log.warning(
            "The sampler will overshoot, and leave noise in the stems. Set more steps, or less churn."
        )
