"""Two U-Nets, over the spectrogram and the waveform, that meet in a Transformer. Their estimates add."""

import functools
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.errors import UserError
from amssjax.families.htdemucs.convolutions import STRIDE, Decoder, Encoder, ResidualSizes
from amssjax.families.htdemucs.layers import EPSILON, Features, Norm, Resized, gelu
from amssjax.families.htdemucs.spectrogram import analyse, synthesise
from amssjax.families.htdemucs.transformer import Layer, Linear, Tokens, grid_positions, time_positions
from amssjax.models.interfaces import Joining
from amssjax.models.network import WaveformNetwork

RESIDUALS = ("none", "encoder", "decoder", "both")
EMBEDDING_BOOST = 10  # The embedding is stored this much smaller, so that it learns faster.


class HTDemucs(WaveformNetwork, kw_only=True):  # type: ignore[call-arg]
    """The defaults are those of the published `htdemucs`, which also has `stft.n_fft=4096`."""

    joining: ClassVar[Joining] = "triangle"
    positive = ("channels", "growth", "depth", "width", "heads")
    not_negative = ("residual_layers", "layers")
    standardised: ClassVar[bool] = True

    n_fft: int = 4096
    segment: int = 343980

    channels: int = 48  # After the first encoder.
    growth: float = 2.0  # Of the channels, at each later one.
    depth: int = 4
    frequency_embedding: float = 0.2  # Its weight, after the first encoder.

    residuals: str = "both"  # Which blocks have dilated residual layers.
    residual_layers: int = 2
    residual_compression: float = 8.0
    residual_scale: float = 1e-3  # At the start of training.

    projection: bool = True  # To `width` and back. Otherwise the Transformer is as wide as the last encoder.
    width: int = 512
    layers: int = 5
    heads: int = 8
    expansion: float = 4.0  # Of the feed-forward layers.
    cross_first: bool = False  # Layers attend within and across the branches in turn.
    position_period: float = 10000.0
    position_weight: float = 1.0
    dropout: float = 0.02

    @nn.compact
    def __call__(
        self, mixture: Float[Array, "batch samples chan"], *, train: bool = False
    ) -> Float[Array, "batch source samples chan"]:
        batch, samples, chan = mixture.shape
        missing = 0 if train else max(self.segment - samples, 0)  # Pad to the training length.
        wave = jnp.pad(mixture.astype(jnp.float32), [(0, 0), (0, missing), (0, 0)])
        spec = analyse(wave, self.n_fft)
        (spec_mean, spec_deviation), (wave_mean, wave_deviation) = _moments(spec), _moments(wave)

        spec_levels = self._encode("spectral", (spec - spec_mean) / (spec_deviation + EPSILON))
        wave_levels = self._encode("temporal", (wave - wave_mean) / (wave_deviation + EPSILON))
        spec, wave = self._transform(spec_levels[-1], wave_levels[-1], train)
        spec = self._decode("spectral", spec, spec_levels) * spec_deviation + spec_mean
        wave = self._decode("temporal", wave, wave_levels) * wave_deviation + wave_mean

        stems = wave[:, :samples] + synthesise(spec, samples)
        return stems.reshape(batch, samples, self.conditions, chan).swapaxes(1, 2)

    @property
    def level_channels(self) -> list[int]:
        """What each encoder gives."""
        channels = [self.channels]
        while len(channels) < self.depth:
            channels.append(int(channels[-1] * self.growth))
        return channels

    @property
    def transformer_width(self) -> int:
        return self.width if self.projection else self.level_channels[-1]

    @nn.nowrap
    def residual_sizes(self, side: str) -> ResidualSizes:
        layers = self.residual_layers if self.residuals in (side, "both") else 0
        return ResidualSizes(layers, self.residual_compression, self.residual_scale)

    @nn.nowrap
    def crosses(self, layer: int) -> bool:
        return layer % 2 != self.cross_first

    @nn.nowrap
    def _encode(self, branch: str, x: Features) -> list[Resized]:
        """The input, and each encoder's output."""
        levels, encoder = [x.astype(self.dtype)], self.rematerialised(Encoder)
        for n, channels in enumerate(self.level_channels):
            x = encoder(channels, self.residual_sizes("encoder"), self.layout, name=f"{branch}_encoder_{n}")(
                levels[-1]
            )
            if n == 0 and branch == "spectral" and self.frequency_embedding:
                embedding = self.param("frequency_embedding", _smooth, x.shape[-2:])
                x += (self.frequency_embedding * EMBEDDING_BOOST * embedding).astype(x.dtype)
            levels.append(x)
        return levels

    @nn.nowrap
    def _decode(self, branch: str, x: Features, levels: list[Resized]) -> Resized:
        """The input's channels for each source, in float32."""
        decoder, residual = self.rematerialised(Decoder), self.residual_sizes("decoder")
        for n in reversed(range(self.depth)):
            size, channels = levels[n].shape[-2:]
            block = decoder(
                channels * (1 if n else self.conditions),
                size,
                residual,
                self.layout,
                name=f"{branch}_decoder_{n}",
            )
            x = block(x + levels[n + 1])
            x = gelu(x) if n else x.astype(jnp.float32)
        return x

    @nn.nowrap
    def _transform(self, spec: Features, wave: Resized, train: bool) -> tuple[Features, Resized]:
        width, period = self.transformer_width, self.position_period
        x = self._to_tokens("spectral", spec, grid_positions(spec.shape[1], spec.shape[2], width, period))
        y = self._to_tokens("temporal", wave, time_positions(wave.shape[1], width, period))
        layer = functools.partial(
            self.rematerialised(Layer),
            heads=self.heads,
            hidden=int(width * self.expansion),
            dropout=self.dropout if train else 0.0,
            layout=self.layout,
            dtype=self.dtype,
        )
        for n in range(self.layers):
            x, y = (
                layer(name=f"spectral_layer_{n}")(x, y if self.crosses(n) else None),
                layer(name=f"temporal_layer_{n}")(y, x if self.crosses(n) else None),
            )
        return self._from_tokens("spectral", x, spec.shape), self._from_tokens("temporal", y, wave.shape)

    @nn.nowrap
    def _to_tokens(self, branch: str, x: Features, positions: jax.Array) -> Tokens:
        if self.projection:
            x = Linear(self.width, self.dtype, name=f"{branch}_widen")(x)
        x = Norm(name=f"{branch}_norm")(x.astype(jnp.float32)) + self.position_weight * positions
        return x.reshape(len(x), -1, x.shape[-1])

    @nn.nowrap
    def _from_tokens(self, branch: str, x: Tokens, shape: tuple[int, ...]) -> Features:
        if self.projection:
            x = Linear(shape[-1], self.dtype, name=f"{branch}_narrow")(x)
        return x.reshape(shape).astype(self.dtype)

    @nn.nowrap
    def check(self) -> None:
        self.require("residuals", RESIDUALS)
        bins, width = STRIDE**self.depth, self.transformer_width
        if self.n_fft % (2 * bins):
            raise UserError(f"With model.depth={self.depth}, stft.n_fft must be a multiple of {2 * bins}.")
        if self.hop * 4 != self.n_fft:
            raise UserError(
                f"stft.hop is {self.hop}, but HTDemucs needs a quarter of stft.n_fft={self.n_fft}."
            )
        self.require_that("segment", self.segment >= self.n_fft, f"be stft.n_fft={self.n_fft} or more")
        fewest = min(self.level_channels)
        rule = f"be above 0 and at most the fewest channels, {fewest}"
        self.require_that("residual_compression", 0 < self.residual_compression <= fewest, rule)
        if width % 4 or width % self.heads:
            raise UserError(f"4 and model.heads={self.heads} must divide the Transformer's width, {width}.")
        if width * self.expansion < 1 or self.position_period <= 0:
            raise UserError("model.expansion and model.position_period must be above 0.")
        self.require_that("dropout", 0 <= self.dropout < 1, "be at least 0 and below 1")


def _moments(x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Each example's mean and deviation. The floor keeps the gradient finite in silence."""
    axes = tuple(range(1, x.ndim))
    return x.mean(axes, keepdims=True), jnp.sqrt(jnp.maximum(x.var(axes, ddof=1, keepdims=True), 1e-24))


def _smooth(key: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    """A random walk over the bins, with the same deviation at each."""
    steps = jnp.arange(1, shape[0] + 1)[:, None]
    return jax.random.normal(key, shape).cumsum(0) / jnp.sqrt(steps) / EMBEDDING_BOOST
