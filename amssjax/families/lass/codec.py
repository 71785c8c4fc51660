"""A VQ-VAE of mono audio, as a network and behind the `Codec` interface."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.families.lass.codebook import Codes, nearest, new_codebook
from amssjax.families.lass.convolutions import Autoencoder
from amssjax.models.interfaces import AudioSpec, Codec, Mono, Tokens, Variables
from amssjax.models.network import WaveformNetwork
from amssjax.models.precision import products

CODEC = "codec"  # Its name in each collection.

Latents = Float[Array, "batch token width"]

_MOST_CODES = 1 << 14  # The search holds a number for each pair.


class VQVAE(WaveformNetwork, kw_only=True):  # type: ignore[call-arg]
    """The first stage of `lass`, which has these fields too."""

    filled_in = (*WaveformNetwork.filled_in, "stereo", "members")
    positive: ClassVar[tuple[str, ...]] = ("codes", "code_width", "channels", "level")
    not_negative: ClassVar[tuple[str, ...]] = ("blocks", "linearity", "commitment")

    strides: tuple[int, ...] = (2,) * 6  # Their product is the samples of a token.
    channels: int = 32
    blocks: int = 4  # At each stride.
    codes: int = 2048
    code_width: int = 64
    level: float = 0.1  # The RMS of the training audio, roughly.
    commitment: float = 1.0  # The weight of that loss.
    linearity: float = 0.0  # The weight of LQ-VAE's loss.

    @property
    def stride(self) -> int:
        return math.prod(self.strides)

    @nn.nowrap
    def check(self) -> None:
        self.require_that("strides", min(self.strides, default=0) >= 1, "be numbers above 0, as in (8, 4)")
        self.require_that("codes", 2 <= self.codes <= _MOST_CODES, f"be from 2 to {_MOST_CODES}")
        self.require_whole_tokens("segment")

    @nn.nowrap
    def require_whole_tokens(self, field: str) -> None:
        whole = getattr(self, field) % self.stride == 0
        self.require_that(field, whole, f"divide by the {self.stride} samples of a token")


class QuantisedCodec(Codec):
    def __init__(self, network: VQVAE, config: ConfigDict, sources: Sequence[str] = ()) -> None:
        self.network, self.stride, self._config = network, network.stride, config
        self.spec = AudioSpec(sample_rate=network.sample_rate, segment=network.segment, overlap=0, channels=1)
        self._autoencoder = Autoencoder(
            strides=network.strides,
            channels=network.channels,
            blocks=network.blocks,
            code_width=network.code_width,
            level=network.level,
            layout=network.layout,
            dtype=network.dtype,
            remat=network.remat,
        )

    def initialise(self, key: jax.Array) -> Variables:
        weights, codes = jax.random.split(key)
        return {
            "params": {CODEC: self._autoencoder.init(weights, jnp.zeros((1, self.stride)))["params"]},
            "codebook": {CODEC: new_codebook(codes, self.network.codes, self.network.code_width)},
        }

    def codes(self, variables: Variables) -> Codes:
        return jnp.asarray(variables["codebook"][CODEC]["codes"])

    def latents(self, variables: Variables, audio: Mono) -> Latents:
        return self._apply(variables, audio, "encode")

    def audio(self, variables: Variables, latents: Latents) -> Mono:
        return self._apply(variables, latents, "decode")

    def encode(self, variables: Variables, audio: Mono) -> Tokens:
        return nearest(self.codes(variables), self.latents(variables, audio))

    def decode(self, variables: Variables, tokens: Tokens) -> Mono:
        return self.audio(variables, self.codes(variables)[tokens])

    def _apply(self, variables: Variables, x: jax.Array, method: str) -> Any:
        with products(self._config):
            return self._autoencoder.apply({"params": variables["params"][CODEC]}, x, method=method)
