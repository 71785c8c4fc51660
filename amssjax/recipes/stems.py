"""A separator's recipe: from the sum of the stems, it estimates all of its sources."""

from typing import Any

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.language import Task
from amssjax.models.interfaces import Variables
from amssjax.recipes.losses.every_edit import EveryEdit, Spectra
from amssjax.recipes.losses.weighted import EVERY_EDIT, Signals, WeightedLoss
from amssjax.recipes.recipe import Recipe, named_tasks
from amssjax.training.objective import Batch, Losses, Outcome


class AllSources(Recipe):
    @classmethod
    def check_loss(cls, config: ConfigDict, key: str) -> None:
        if EVERY_EDIT in WeightedLoss(config, key).weights and set(config.data.tasks) == {Task.dereverb}:
            raise UserError(
                f"data.tasks has only dereverb, which {config.model.name} cannot learn. Add others."
            )

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        stems, measure = batch["stems"], self.measures[train]
        if train and self._learns_from_one_channel:
            stems = stems[..., :1]
        mixture = stems.sum(1)
        if train:
            found, collections = self.interface.separate_in_training(variables, mixture, key)
        else:
            found, collections = self.interface.separate(variables, mixture, key=key), {}
        mixture, found, stems = (jnp.broadcast_to(x, (*x.shape[:-1], 2)) for x in (mixture, found, stems))
        audio = (mixture[:, None], found, self.trained(stems))
        given, estimate, target = (Signals(self.config.stft, x) for x in audio)
        loss = measure(
            estimate,
            target,
            self._every_edit(given, estimate, target) if EVERY_EDIT in measure.weights else 0.0,
        )
        metrics = {"loss_do_nothing": measure(given, target), **self.energies(found, target.waveform)}
        return Outcome(loss, metrics, collections, self.previews(given, estimate, target))

    @property
    def _learns_from_one_channel(self) -> bool:
        """A mono network trains on the left channel alone, which channel swaps make a random one."""
        return self.interface.spec.channels == 1 and self.config.data.swap_channels

    def _every_edit(self, given: Signals, estimate: Signals, target: Signals) -> Losses:
        tasks = [task for task in named_tasks(self.config) if task is not Task.dereverb]
        mixture, found, wanted = map(_spectra, (given, estimate, target))
        return EveryEdit(self.model, tasks, stereo=True).of_sources(found, wanted, mixture)


def _spectra(signals: Signals) -> Spectra:
    return jax.lax.complex(*jnp.split(jnp.moveaxis(signals.spectrogram, -1, 2), 2, axis=2))
