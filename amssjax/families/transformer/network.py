"""The spectrogram Transformers of Porcelli's thesis (chapter 4)."""

from typing import ClassVar

import flax.linen as nn
import jax.numpy as jnp
from einops import rearrange
from jaxtyping import Array, Float, Int

from amssjax.dsp.stft import istft
from amssjax.errors import UserError, did_you_mean
from amssjax.models.blocks.attention import EncoderLayer, Tokens, with_positions
from amssjax.models.blocks.frame_features import FRAME_FEATURES, Waveform
from amssjax.models.blocks.polar import Spectrogram, channel_mean, from_polar, magnitude, phase
from amssjax.models.network import Conditioning, Network

Plane = Float[Array, "batch time freq"]

ATTENTIONS = ("time", "frequency", "parallel", "consecutive")


class Transformer(Network):
    """Finds a magnitude mask for `target` from the mean of the channels, and applies it to both."""

    conditioning: ClassVar[Conditioning] = "source"
    positive = ("layers", "hidden", "time_heads", "frequency_heads")

    target: str = "vocals"
    attention: str = "time"
    layers: int = 2
    hidden: int = 2048
    time_heads: int = 5
    frequency_heads: int = 2
    dropout: float = 0.1
    features: tuple[str, ...] = ()  # Appended to each frame; a linear layer then restores its width.
    projection: bool = False  # That linear layer, even without features.
    estimate_phase: bool = False
    estimate_complex: bool = False  # No mask: from each channel's real and imaginary parts, the target's.

    @nn.compact
    def __call__(
        self, spectrogram: Spectrogram, source: Int[Array, "batch 1"], *, train: bool | None = None
    ) -> Spectrogram:
        return (
            self._complex(spectrogram, train)
            if self.estimate_complex
            else self.masked(spectrogram, train=train)
        )

    @nn.nowrap
    def masked(self, spectrogram: Spectrogram, *features: Tokens, train: bool | None = None) -> Spectrogram:
        """The estimate, with these `features` appended to each frame too."""
        mono = channel_mean(spectrogram)
        mask = self._mask(self._frames(mono, *features), train)[..., None]
        if not self.estimate_phase:
            return mask * spectrogram
        phases = self._encode("phase", self.time_heads, with_positions(phase(mono)[..., 0]), train)
        return from_polar(mask * magnitude(spectrogram), phases[..., None])

    @nn.nowrap
    def waveform(self, mono: Spectrogram) -> Waveform:
        _, frames, bins, _ = mono.shape
        return istft(mono, 2 * (bins - 1), self.hop, self.hop * (frames - 1))[..., 0]

    @nn.nowrap
    def _complex(self, spectrogram: Spectrogram, train: bool | None) -> Spectrogram:
        x = rearrange(spectrogram, "b t f (part chan) -> (b chan) t (part f)", part=2)
        x = self._encode("time", self.time_heads, with_positions(x), train)
        return rearrange(x, "(b chan) t (part f) -> b t f (part chan)", b=len(spectrogram), part=2)

    @nn.nowrap
    def _frames(self, mono: Spectrogram, *features: Tokens) -> Plane:
        x, bins = magnitude(mono)[..., 0], mono.shape[2]
        if self.features:
            audio, n_fft = self.waveform(mono), 2 * (bins - 1)
            features += tuple(FRAME_FEATURES[name](audio, n_fft, self.hop) for name in self.features)
        if features or self.projection:
            x = nn.Dense(bins, dtype=self.dtype, name="projection")(jnp.dstack([x, *features]))
        return x.astype(jnp.float32)

    @nn.nowrap
    def _mask(self, x: Plane, train: bool | None) -> Plane:
        def across_time(x: Plane) -> Plane:
            return self._encode("time", self.time_heads, with_positions(x), train)

        def across_frequency(x: Plane) -> Plane:
            return self._encode("frequency", self.frequency_heads, x.mT, train).mT

        if self.attention == "parallel":
            shares = nn.softmax(self.param("shares", nn.initializers.ones, (2,)))
            return shares[0] * nn.sigmoid(across_time(x)) + shares[1] * nn.sigmoid(across_frequency(x))
        if self.attention == "consecutive":
            x = x + across_time(x)
            return nn.sigmoid(x + across_frequency(x))
        return nn.sigmoid(across_time(x) if self.attention == "time" else across_frequency(x))

    @nn.nowrap
    def _encode(self, name: str, heads: int, x: Tokens, train: bool | None) -> Tokens:
        layer = self.rematerialised(EncoderLayer)
        for index in range(self.layers):
            x = layer(heads, self.hidden, self.dropout, self.dtype, train=train, name=f"{name}_{index}")(x)
        return x

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        self.require("attention", ATTENTIONS)
        for name in self.features:
            if name not in FRAME_FEATURES:
                raise UserError(f"model.features has no '{name}'. {did_you_mean(str(name), FRAME_FEATURES)}")
        self.require_that("dropout", 0 <= self.dropout < 1, "be at least 0 and below 1")
        if self.estimate_complex:
            if self.attention != "time" or self.features or self.projection or self.estimate_phase:
                raise UserError(
                    "model.estimate_complex needs model.attention=time, and no model.features, "
                    "model.projection or model.estimate_phase."
                )
            if 2 * bins % self.time_heads:
                raise UserError(f"model.time_heads={self.time_heads} must divide twice the {bins} bins.")
        elif (self.attention != "frequency" or self.estimate_phase) and bins % self.time_heads:
            raise UserError(
                f"model.time_heads={self.time_heads} must divide the {bins} bins (n_fft / 2 + 1)."
            )
        if self.attention != "time" and frames % self.frequency_heads:
            raise UserError(f"model.frequency_heads={self.frequency_heads} must divide stft.frames={frames}.")
