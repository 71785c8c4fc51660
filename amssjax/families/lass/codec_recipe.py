"""The codec's recipe: a VQ-VAE of two sources and their mean, with LQ-VAE's loss if it has a weight."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int
from ml_collections import ConfigDict

from amssjax.config import defaults
from amssjax.dsp.stft import stft
from amssjax.errors import UserError
from amssjax.families.lass import codebook
from amssjax.families.lass.codec import CODEC
from amssjax.models.blocks.polar import magnitude
from amssjax.models.interfaces import Variables
from amssjax.recipes.losses.weighted import check_windows
from amssjax.recipes.recipe import Recipe
from amssjax.training.estimates.flops import count_flops
from amssjax.training.objective import Batch, Losses, Outcome
from amssjax.training.state import abstract_variables
from amssjax.weights.model_file import Model

Signals = Float[Array, "batch 3 samples"]  # Two sources, and their mean.

_WORST_SAMPLES, _WORST_WEIGHT = 2048, 0.02


class TwoSources(Recipe):
    """What the recipes of the codec and of the priors share."""

    @classmethod
    def check_loss(cls, config: ConfigDict, key: str) -> None:
        if config[key] != defaults("")[key]:
            raise UserError(f"A codec and its priors have losses of their own. Leave out {key}.")

    @classmethod
    def untrained(cls, config: ConfigDict, sources: tuple[str, ...]) -> Model:
        if len(sources) < 2:
            raise UserError(f"This model needs two sources, and the corpus has only {sources[0]}.")
        return super().untrained(config, sources)

    def flops_of_an_example(self) -> int:
        """A codec and its priors learn without separating, so the gradient of the loss itself is counted."""

        def loss(params: Any, others: Variables, example: Batch) -> jax.Array:
            batch = jax.tree.map(lambda x: x[None], example)
            return self.loss({**others, "params": params}, (), batch, jax.random.key(0), train=True).loss[0]

        variables = abstract_variables(self.model)
        program = jax.make_jaxpr(jax.grad(loss))(variables["params"], variables, self.batch_spec())
        return sum(map(count_flops, program.eqns))

    def signals(self, batch: Batch) -> Signals:
        """In mono. The second source is the sum of all but the first."""
        stems, index = batch["stems"].mean(-1), self.model.sources.index(self.model.trained_sources[0])
        first, second = stems[:, index], jnp.delete(stems, index, 1).sum(1)
        return jnp.stack([first, second, (first + second) / 2], 1)


class Quantised(NamedTuple):
    tokens: Int[Array, "batch 3 token"]
    latents: Float[Array, "batch 3 token width"]  # The codes, with the gradient of the encoder's vectors.
    commitment: Losses
    linearity: Losses  # L_lin
    commitment_of_means: Losses
    agreement: Losses  # The share of tokens where T[z1, z2] = m.


def quantise(codes: codebook.Codes, vectors: Float[Array, "batch 3 token width"]) -> Quantised:
    def distance(one: jax.Array, other: jax.Array) -> Losses:
        return jnp.square(one - other).reshape(len(one), -1).mean(1)

    tokens = codebook.nearest(codes, lax.stop_gradient(vectors))
    latents = codebook.straight_through(vectors, codes[tokens])
    means = latents[:, :2].mean(1)
    predicted = codebook.nearest_to_mean(codebook.squared_distances(codes), tokens[:, 0], tokens[:, 1])
    return Quantised(
        tokens=tokens,
        latents=latents,
        commitment=distance(vectors, codes[tokens]),
        linearity=distance(latents[:, 2], codebook.straight_through(means, codes[predicted])),
        commitment_of_means=distance(means, codes[predicted]),
        agreement=(predicted == tokens[:, 2]).mean(1),
    )


class CodecTraining(TwoSources):
    @classmethod
    def check(cls, config: ConfigDict) -> None:
        super().check(config)
        check_windows(config.train.stft_windows)

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        """Validation scores the reconstruction alone: the other terms depend on the codes' scale."""
        codec, network, audio = self.interface, self.interface.network, self.signals(batch)
        vectors = codec.latents(variables, audio.reshape(-1, audio.shape[-1]))
        found = quantise(codec.codes(variables), vectors.reshape(len(audio), 3, *vectors.shape[1:]))
        decoded = codec.audio(variables, found.latents.reshape(vectors.shape)).reshape(audio.shape)
        loss = self._reconstruction(decoded / network.level, audio / network.level)
        if train:
            loss += network.commitment * found.commitment
            if network.linearity:
                loss += network.linearity * (found.linearity + network.commitment * found.commitment_of_means)
        metrics = {
            "linearity": found.linearity,
            "agreement": found.agreement,
            **self.energies(decoded[:, :2, :, None], audio[:, :2, :, None]),
        }
        moved = codebook.updated(variables["codebook"][CODEC], lax.stop_gradient(vectors), found.tokens, key)
        previews = {"output": decoded[:, 0, :, None], "target": audio[:, 0, :, None]}
        return Outcome(loss, metrics, {"codebook": {CODEC: moved}}, previews)

    def _reconstruction(self, decoded: Signals, audio: Signals) -> Losses:
        errors, windows = jnp.square(decoded - audio), self.config.train.stft_windows
        worst = lax.top_k(errors, min(_WORST_SAMPLES, errors.shape[-1]))[0]
        loss = errors.mean(-1) + _WORST_WEIGHT * worst.mean(-1)
        for size in windows:
            hop = self.config.train.stft_hop or size // 4
            one, other = (magnitude(stft(x[..., None], size, hop)) for x in (decoded, audio))
            power = jnp.square(one - other).mean((2, 3, 4)) / (3 * size / 8)  # A Hann window's energy.
            loss += jnp.sqrt(power + 1e-8) / len(windows)
        return loss.mean(1)
