"""The singing-voice detectors of Mancusi's thesis (section 2.2). It gives no sizes, so these are inferred."""

import abc
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.models.blocks.attention import EncoderLayer, Tokens, with_positions
from amssjax.models.interfaces import Audio, AudioSpec, Detector, Frames, Variables
from amssjax.models.network import WaveformNetwork
from amssjax.models.precision import products

_QUIET = 0.015  # The level at which the features turn from linear to logarithmic.


class StridedConvolution(nn.Module):
    """Twice as many taps as its stride, as one product. Output i is centred on input i * stride."""

    width: int
    stride: int
    dtype: jax.typing.DTypeLike

    @nn.compact
    def __call__(self, x: Float[Array, "batch time chan"]) -> Float[Array, "batch fewer width"]:
        groups = x.reshape(len(x), -1, self.stride * x.shape[-1])
        earlier = jnp.pad(groups[:, :-1], [(0, 0), (1, 0), (0, 0)])
        taps = nn.Dense(self.width, dtype=self.dtype, kernel_init=nn.initializers.he_normal(), name="taps")
        return taps(jnp.concatenate([earlier, groups], -1))


class VoiceNetwork(WaveformNetwork, abc.ABC, kw_only=True):  # type: ignore[call-arg]
    """Maps audio to a logit for each frame: convolutions on the waveform, then a subclass's `context`."""

    filled_in = (*WaveformNetwork.filled_in, "stereo", "members")
    positive: ClassVar[tuple[str, ...]] = ("width", "layers")
    adjustable = ("cutoff",)

    target: str = "vocals"
    strides: tuple[int, ...] = (5, 4, 4, 4)
    width: int = 64
    layers: int = 1  # Of the context.
    cutoff: float = 0.5  # The probability above which the source counts as sounding.

    @nn.compact
    def __call__(self, audio: Float[Array, "batch samples chan"], *, train: bool = False) -> Frames:
        x = audio.mean(-1, keepdims=True) / _QUIET
        convolution = self.rematerialised(StridedConvolution)
        for index, stride in enumerate(self.strides):
            x = nn.relu(convolution(self.width, stride, self.dtype, name=f"convolution_{index}")(x))
        # No normalisation before this: the signal's level is the strongest cue.
        x = nn.Dense(self.width, name="projection")(jnp.log1p(x.astype(jnp.float32)))
        return nn.Dense(1, name="logit")(self.context(x, train))[..., 0]

    @nn.nowrap
    @abc.abstractmethod
    def context(self, x: Tokens, train: bool = False) -> Float[Array, "batch token features"]:
        """Mixes the frames along time."""

    @nn.nowrap
    def check(self) -> None:
        if not self.target:
            raise UserError("model.target is empty. Name the source to detect, such as vocals.")
        self.require_that("strides", min(self.strides, default=0) >= 1, "be 1 or more each, as in (5, 4)")
        if self.segment % (hop := math.prod(self.strides)):
            raise UserError(f"model.segment={self.segment} must divide by the strides' product, {hop}.")
        self.require_that("cutoff", 0 < self.cutoff < 1, "be a probability between 0 and 1")


class LRCN(VoiceNetwork):
    """The context is a bidirectional LSTM."""

    @nn.nowrap
    def context(self, x: Tokens, train: bool = False) -> Float[Array, "batch token features"]:
        for index in range(self.layers):
            forward, backward = (
                nn.RNN(nn.OptimizedLSTMCell(self.width, name=f"{way}_{index}"))
                for way in ("forward", "backward")
            )
            both: Any = [forward(x), backward(x, reverse=True, keep_order=True)]
            x = jnp.concatenate(both, -1)
        return x


class VoiceTransformer(VoiceNetwork):
    """The context is a Transformer encoder."""

    positive = ("heads", "hidden")

    layers: int = 2
    heads: int = 4
    hidden: int = 256
    dropout: float = 0.1

    @nn.nowrap
    def context(self, x: Tokens, train: bool = False) -> Tokens:
        x, layer = with_positions(x), self.rematerialised(EncoderLayer)
        for index in range(self.layers):
            x = layer(
                self.heads, self.hidden, self.dropout, self.dtype, train=train, name=f"encoder_{index}"
            )(x)
        return x

    @nn.nowrap
    def check(self) -> None:
        super().check()
        if self.width % self.heads:
            raise UserError(f"model.heads={self.heads} must divide model.width={self.width}.")
        self.require_that("dropout", 0 <= self.dropout < 1, "be at least 0 and below 1")


class VoiceDetector(Detector):
    def __init__(self, network: VoiceNetwork, config: ConfigDict, sources: Sequence[str] = ()) -> None:
        self.network, self._config = network, config
        self.spec = AudioSpec(network.sample_rate, network.segment, network.overlap, channels=1)
        self.source, self.hop, self.cutoff = network.target, math.prod(network.strides), network.cutoff

    def initialise(self, key: jax.Array) -> Variables:
        return dict(self.network.init(key, jnp.zeros((1, self.spec.segment, 1))))

    def detect(self, variables: Variables, audio: Audio, *, key: jax.Array | None = None) -> Frames:
        with products(self._config):
            options: Any = {} if key is None else {"train": True, "rngs": {"dropout": key}}
            logits: Any = self.network.apply(variables, audio, **options)
        return logits
