"""The papers' recipe: each example is one drawn edit, whose result the network has to give."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from amssjax.language import Edit, Grammar, Task, encode
from amssjax.models.interfaces import DirectEditor, Variables, other_collections
from amssjax.recipes.losses.weighted import Signals
from amssjax.recipes.recipe import StemObjective
from amssjax.training.objective import Batch, Outcome


class OneEdit(StemObjective):
    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        audio = self.synthesise(constants, batch, key)
        given, target = (self._signals(self.interface.spectrogram(x)) for x in audio)
        mixture, network, measure = given.spectrogram[:, 0], self.interface.network, self.measures[train]
        if train:
            options = {"mutable": other_collections(variables), "rngs": {"dropout": key}}
            found, collections = network.apply(variables, mixture, batch["condition"], **options)
            return Outcome(measure(self._signals(found), target), {}, collections, {})

        # For the SDRs, each example is also asked for one source. They take turns.
        stems, task = batch["stems"], Task.separate if Task.separate in self.model.tasks else Task.mute
        turn = batch["example"] % len(self.model.trained_sources)
        inputs = jnp.stack([mixture, self.interface.spectrogram(stems.sum(1))])
        conditions = jnp.stack([batch["condition"], jnp.asarray(self._conditions(task))[turn]])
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

    def _conditions(self, task: Task) -> np.ndarray:
        """What the network is told to do `task` on each of its sources."""
        model = self.model
        if not isinstance(self.interface, DirectEditor):
            return np.arange(len(model.trained_sources), dtype=np.int32)[:, None]
        grammar = Grammar(model.sources)
        wordings = [grammar.describe(Edit(task, (name,))) for name in model.trained_sources]
        return np.stack([encode(wording, model.vocabulary, model.max_words) for wording in wordings])
