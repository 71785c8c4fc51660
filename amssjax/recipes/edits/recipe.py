"""The papers' recipe: each example is one drawn edit, whose result the network has to give."""

import abc
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from amssjax.language import Edit, Task
from amssjax.models.interfaces import Variables
from amssjax.recipes.edits.triples import Synthesiser
from amssjax.recipes.losses.weighted import EVERY_EDIT, Signals
from amssjax.recipes.recipe import Recipe
from amssjax.recipes.rooms import reverbs_for, room_keys
from amssjax.recipes.stems import AllSources
from amssjax.training.objective import Batch, Outcome
from amssjax.weights.model_file import Model
from data_pipelines.batches.odds import Odds


class OneEdit(Recipe):
    """A subclass has `edits`, and its prompts number those edits in each of their wordings."""

    edits: Sequence[Edit]

    @abc.abstractmethod
    def explain(self, prompt: int) -> tuple[int, np.ndarray]:
        """The number of the prompt's edit, and what the network is told of it."""

    @abc.abstractmethod
    def conditions(self, task: Task) -> np.ndarray:
        """What the network is told, to do `task` on each of its sources."""

    @functools.cached_property
    def synthesiser(self) -> Synthesiser:
        config, model = self.config, self.model
        sizes = config.sample_rate, config.effects, model.chunk_samples
        return Synthesiser(self.edits, model.sources, *sizes, reverbs_for(model))

    def constants(self) -> Any:
        return self.synthesiser.tables()

    def label(self, batch: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        edits, conditions = zip(*map(self.explain, batch["prompt"].tolist()), strict=True)
        return {**batch, "edit": np.array(edits, np.int32), "condition": np.array(conditions, np.int32)}

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        audio = self.synthesiser(constants, batch["stems"], batch["edit"], room_keys(batch, key))
        given, target = (self._signals(self.interface.spectrogram(x)) for x in audio)
        mixture, network, measure = given.spectrogram[:, 0], self.interface.network, self.measures[train]
        if train:
            found, collections = self.interface.in_training(variables, mixture, batch["condition"], key)
            return Outcome(measure(self._signals(found), target), {}, collections, {})

        # For the SDRs, each example is also asked for one source. They take turns.
        stems, task = batch["stems"], Task.separate if Task.separate in self.model.tasks else Task.mute
        turn = batch["example"] % len(self.model.trained_sources)
        inputs = jnp.stack([mixture, self.interface.spectrogram(stems.sum(1))])
        conditions = jnp.stack([batch["condition"], jnp.asarray(self.conditions(task))[turn]])
        outputs = jax.lax.map(lambda pair: network.apply(variables, *pair), (inputs, conditions))
        estimate, source = map(
            self._signals, (outputs[0], outputs[1] if task is Task.separate else inputs[1] - outputs[1])
        )
        metrics = {"loss_do_nothing": measure(given, target)}
        if task in self.model.tasks:
            asked = jax.nn.one_hot(turn, len(self.model.trained_sources))
            metrics |= self.energies(source.waveform, self.trained(stems), asked)
        return Outcome(measure(estimate, target), metrics, {}, self.previews(given, estimate, target))

    def _signals(self, spectrogram: jax.Array) -> Signals:
        return Signals(self.config.stft, spectrogram[:, None], is_spectrogram=True)


class OneSource(OneEdit, AllSources):
    """For a network that is told a source. The loss `every_edit` needs all of them in each example."""

    def __init__(self, model: Model, platform: str | None = None) -> None:
        super().__init__(model, platform)
        self.edits = [Edit(Task.separate, (source,)) for source in model.trained_sources]
        self.odds = Odds.of(np.ones(len(self.edits)))

    def explain(self, prompt: int) -> tuple[int, np.ndarray]:
        return prompt, np.array([prompt])

    def conditions(self, task: Task) -> np.ndarray:
        return np.arange(len(self.edits), dtype=np.int32)[:, None]

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        needs_all = any(EVERY_EDIT in measure.weights for measure in self.measures.values())
        return (AllSources if needs_all else OneEdit).loss(
            self, variables, constants, batch, key, train=train
        )
