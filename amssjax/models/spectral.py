"""Puts a network of spectrograms between an STFT and its inverse."""

import inspect
from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from ml_collections import ConfigDict

from amssjax.dsp.stft import istft, stft
from amssjax.models.interfaces import (
    Audio,
    AudioSpec,
    DirectEditor,
    OnePass,
    Part,
    Parts,
    Pass,
    Separator,
    Variables,
    WaveformModel,
    other_collections,
)
from amssjax.models.network import Network
from amssjax.models.precision import products

_RESAMPLING_SECONDS = 0.05  # For which the resampler and the high band's frames ring.


class Spectral(WaveformModel):
    """The network's variables keep their own paths. `words` is the length of a condition."""

    overlap: ClassVar[float] = 1 / 8
    _condition: ClassVar[int] = 0  # An example: the first source.

    def __init__(self, network: Network, config: ConfigDict, sources: Sequence[str], words: int = 1) -> None:
        self.network, self.sources, self._config, self._words = network, tuple(sources), config, words
        size, rate = config.stft, config.sample_rate
        ringing = size.n_fft / rate + _RESAMPLING_SECONDS
        self.spec = AudioSpec(rate, size.hop * (size.frames - 1), self.overlap, ringing=ringing)

    def initialise(self, key: jax.Array) -> Variables:
        size = self._config.stft
        inputs = jnp.zeros((1, size.frames, size.n_fft // 2 + 1, 4)), jnp.ones((1, self._words), jnp.int32)
        return dict(self.network.init(key, *inputs))

    def spectrogram(self, audio: Audio) -> Float[Array, "batch time freq 4"]:
        return stft(audio, self._config.stft.n_fft, self._config.stft.hop)

    def apply(self, variables: Variables, audio: Audio, *arguments: Any, **options: Any) -> Array:
        """The STFT, `network.apply` with these arguments, and the inverse STFT."""
        with products(self._config):
            estimate: Any = self.network.apply(variables, self.spectrogram(audio), *arguments, **options)
        return istft(estimate, self._config.stft.n_fft, self._config.stft.hop, audio.shape[-2])

    def in_training(
        self, variables: Variables, spectrogram: Array, condition: Int[Array, "batch word"], key: jax.Array
    ) -> tuple[Array, Variables]:
        """The network's spectrogram, and the collections besides `params` as training leaves them."""
        options: dict[str, Any] = {"mutable": other_collections(variables), "rngs": {"dropout": key}}
        if "train" in inspect.signature(self.network.__call__).parameters:  # A plug-in's need not have it.
            options["train"] = True
        found, changed = self.network.apply(variables, spectrogram, condition, **options)
        return found, dict(changed)

    def one_pass(self) -> OnePass:
        return OnePass(self.apply, (self.spec.probe(), np.full((1, self._words), self._condition, np.int32)))


class SpectralEditor(Spectral, DirectEditor):
    _condition = 1  # The first word, as 0 is padding.

    def edit(self, variables: Variables, mixture: Audio, tokens: Int[Array, "batch word"]) -> Audio:
        return self.apply(variables, mixture, tokens)


class ConditionedSeparator(Spectral, Separator):
    """Runs one independent pass for each source."""

    complete = False

    def __init__(self, network: Network, config: ConfigDict, sources: Sequence[str], words: int = 1) -> None:
        super().__init__(network, config, sources, words)
        self.parts = tuple(map(Part, sources))

    @property
    def passes(self) -> tuple[Pass, ...]:
        return tuple(Pass((part,), (1.0,), index) for index, part in enumerate(self.parts))

    def run(self, variables: Variables, mixture: Audio, condition: Int[Array, "batch 1"]) -> Parts:
        return self.apply(variables, mixture, condition)[:, None]

    def separate(self, variables: Variables, mixture: Audio, *, key: jax.Array | None = None) -> Parts:
        def one(index: jax.Array) -> Audio:
            return self.apply(variables, mixture, jnp.full((len(mixture), 1), index))

        return jax.lax.map(one, jnp.arange(len(self.parts))).swapaxes(0, 1)

    def separate_in_training(
        self, variables: Variables, mixture: Audio, key: jax.Array
    ) -> tuple[Parts, Variables]:
        """All the sources go in one batch, since batch norm would erase a condition that never varies."""
        (batch, samples, _), count, size = mixture.shape, len(self.parts), self._config.stft
        inputs = (
            jnp.repeat(self.spectrogram(mixture), count, axis=0),
            jnp.tile(jnp.arange(count), batch)[:, None],
        )
        found, changed = self.in_training(variables, *inputs, key)
        return istft(found, size.n_fft, size.hop, samples).reshape(batch, count, samples, 2), changed
