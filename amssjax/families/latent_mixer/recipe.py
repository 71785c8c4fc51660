"""The latent mixer's recipe: one pass finds the direct sound and the reverb of every source."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.dsp.stft import complex_stft
from amssjax.effects.paper.taught import effects_of
from amssjax.errors import UserError
from amssjax.families.latent_mixer.synthesis import LatentSynthesiser, ReverbPlans, routed, to_slots
from amssjax.language import Grammar, Task
from amssjax.models.blocks.batch import example_keys
from amssjax.models.interfaces import Variables
from amssjax.recipes.edits.edit_sets import EditSets, check_count, set_sizes
from amssjax.recipes.losses.every_edit import EveryEdit, Spectra
from amssjax.recipes.losses.weighted import Signals
from amssjax.recipes.recipe import Recipe, named_tasks
from amssjax.recipes.rooms import reverbs_for, room_keys
from amssjax.training.objective import Batch, Outcome
from amssjax.weights.model_file import Model
from data_pipelines.batches.odds import Odds

_EQUALISER_TERMS = 4


class LatentSources(Recipe):
    """It learns every edit at once, so a prompt is a plan of reverb. Reverb on several sources is rare."""

    reads = ("data.equalise",)

    def __init__(self, model: Model, platform: str | None = None) -> None:
        super().__init__(model, platform)
        sources, wet = model.sources, self.config.data.reverberant
        sizes = set_sizes(self.config, sources) if Task.dereverb in model.tasks else range(0)
        check_count(1 + 2 * sum(math.comb(len(sources), size) for size in sizes), self.config)
        removals = EditSets([(effects_of(Task.dereverb)[0], size) for size in sizes], sources, sources)
        self.plans = ReverbPlans(removals)
        counts, rarity = 2 * removals.counts, np.array([0.1**size for size in sizes])
        if removals.are_few:
            rarity = np.repeat(rarity, counts)
            self.odds = Odds.of([1 - wet, *(wet * rarity / rarity.sum())])
        else:
            self.odds = Odds(np.array([1, *counts]), np.array([1 - wet, *(wet * rarity / (counts @ rarity))]))

    @classmethod
    def untrained(cls, config: ConfigDict, sources: tuple[str, ...]) -> Model:
        """Every source is learnt, since together they make the mixture."""
        tasks = named_tasks(config)  # It does every other effect exactly.
        if Task.dereverb in tasks and not config.data.reverberant:
            raise UserError(
                "dereverb needs data.reverberant above 0. Raise it, or leave dereverb out of data.tasks."
            )
        Grammar(sources)  # Refuses names that a description could not tell apart.
        return Model(config, sources, sources, tasks)

    @functools.cached_property
    def synthesiser(self) -> LatentSynthesiser:
        model, stereo = self.model, self.config.model.stereo
        sizes = self.config.sample_rate, model.chunk_samples, stereo
        return LatentSynthesiser(self.plans, model.sources, *sizes, reverbs_for(model, stereo))

    def constants(self) -> Any:
        return self.synthesiser.tables()

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        dry, wet = self.synthesiser(constants, batch["stems"], batch["prompt"], room_keys(batch, key))
        direct, reverb = self._spectra(dry), self._reverb_spectra(wet)
        if train and self.config.data.equalise:
            gains = _equalisers(key, direct.shape, self.config.data.equalise)
            direct, reverb = direct * gains, reverb * gains
        mixture = (direct + reverb).sum(1, keepdims=True)
        network = self.interface.network
        real, imag = network.apply(variables, mixture.real[:, 0], mixture.imag[:, 0], method="latents")
        found, found_reverb = map(jax.lax.complex, jnp.split(real, 2, axis=1), jnp.split(imag, 2, axis=1))
        given, estimate, target = map(self._signals, (mixture, found + found_reverb, direct + reverb))
        measure = self.measures[train]
        heard = network.heard_bins(mixture.shape[-1])
        pairs = jax.tree.map(lambda x: x[..., :heard], ((found, found_reverb), (direct, reverb)))
        loss = measure(estimate, target, EveryEdit(self.model)(*pairs))
        metrics = {
            "loss_do_nothing": measure(given, target),
            **self.energies(estimate.waveform, target.waveform),
        }
        return Outcome(loss, metrics, {}, self.previews(given, estimate, target))

    def _spectra(self, audio: Float[Array, "batch source chan samples"]) -> Spectra:
        return complex_stft(audio, self.config.stft.n_fft, self.config.stft.hop)

    def _reverb_spectra(self, audio: Float[Array, "batch source chan samples"]) -> Spectra:
        """At most `data.max_sources` sources have reverb, so the silent others are not transformed."""
        if (most := self.config.data.max_sources) >= audio.shape[1]:
            return self._spectra(audio)
        sends = to_slots(audio.any((2, 3)), most)
        return routed(sends.swapaxes(1, 2), self._spectra(routed(sends, audio)))

    def _signals(self, spectra: Spectra) -> Signals:
        both = jnp.moveaxis(spectra, 2, -1)[..., np.array([0, -1])]
        return Signals(
            self.config.stft, jnp.concatenate([both.real, both.imag], axis=-1), is_spectrogram=True
        )


def _equalisers(
    key: jax.Array, shape: tuple[int, ...], decibels: float
) -> Float[Array, "batch source 1 1 f"]:
    """A smooth random curve over log frequency for each stem, whose level varies by about `decibels`."""
    batch, sources, *_, bins = shape
    octaves = np.log2(1 + np.arange(bins) / 4)
    ripples = np.cos(np.pi * np.arange(1, _EQUALISER_TERMS + 1)[:, None] * octaves / octaves[-1])
    draw = jax.vmap(lambda key: jax.random.normal(key, (sources, 1, 1, _EQUALISER_TERMS)))
    levels = draw(example_keys(key, batch)) @ (ripples * np.sqrt(2 / _EQUALISER_TERMS)).astype(np.float32)
    return 10 ** (decibels * levels / 20)
