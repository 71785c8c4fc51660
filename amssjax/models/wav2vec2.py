"""The speech models wav2vec 2.0 (Baevski et al., 2020) and HuBERT (Hsu et al., 2021), which share a network.

It only infers: it has no dropout and masks nothing.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.config.kinds import check_kind
from amssjax.errors import UserError
from amssjax.models.blocks.activations import gelu
from amssjax.models.blocks.attention import EncoderLayer, Tokens
from amssjax.models.blocks.frame_features import Waveform

States = Float[Array, "depth batch time width"]


class Sizes(NamedTuple):
    """By their names in a checkpoint's JSON files. The defaults are those of the base models."""

    conv_dim: tuple[int, ...] = (512,) * 7
    conv_kernel: tuple[int, ...] = (10, 3, 3, 3, 3, 2, 2)
    conv_stride: tuple[int, ...] = (5, 2, 2, 2, 2, 2, 2)
    conv_bias: bool = False
    feat_extract_norm: str = "group"  # Over time after the first convolution, or "layer" after each.
    feat_proj_layer_norm: bool = True
    num_conv_pos_embeddings: int = 128
    num_conv_pos_embedding_groups: int = 16
    hidden_size: int = 768
    intermediate_size: int = 3072
    num_attention_heads: int = 12
    num_hidden_layers: int = 12
    do_stable_layer_norm: bool = False  # Whether a norm comes before each sublayer, or after its sum.
    layer_norm_eps: float = 1e-5
    do_normalize: bool = True  # Whether its audio is first brought to mean 0 and deviation 1.
    sampling_rate: int = 16000

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[Any, ...]]) -> "Sizes":
        """Raises `UserError` unless they describe a network."""
        values: dict[str, Any] = {}
        for pair in pairs:
            if len(pair) != 2 or pair[0] not in cls._fields:
                raise UserError(f"{pair!r:.60} is no (name, value) of a size")
            name, value = pair
            check_kind(name, value, cls.__annotations__[name])
            values[name] = value = tuple(value) if isinstance(value, list) else value
            numbers = value if isinstance(value, tuple) else (value,)
            if not isinstance(value, bool | str) and min(numbers, default=0) <= 0:
                raise UserError(f"{name} is {value!r:.60}, but must be above 0")
        sizes = cls(**values)
        if sizes.feat_extract_norm not in ("group", "layer"):
            raise UserError(f"feat_extract_norm is {sizes.feat_extract_norm!r:.60}, not 'group' or 'layer'")
        if not len(sizes.conv_dim) == len(sizes.conv_kernel) == len(sizes.conv_stride):
            raise UserError("conv_dim, conv_kernel and conv_stride differ in length")
        for name in ("num_attention_heads", "num_conv_pos_embedding_groups"):
            if sizes.hidden_size % getattr(sizes, name):
                raise UserError(f"{name} does not divide hidden_size")
        return sizes

    @property
    def hop(self) -> int:
        return math.prod(self.conv_stride)

    @property
    def window(self) -> int:
        """The samples that the convolutions read for one frame."""
        reaches = ((taps - 1) * math.prod(self.conv_stride[:n]) for n, taps in enumerate(self.conv_kernel))
        return 1 + sum(reaches)

    def with_last_stride(self, stride: int) -> "Sizes":
        return self._replace(conv_stride=(*self.conv_stride[:-1], stride))


def _norm(name: str, epsilon: float, axis: int = -1) -> nn.LayerNorm:
    return nn.LayerNorm(epsilon, reduction_axes=axis, use_fast_variance=False, name=name)


class Convolutions(nn.Module):
    """From the waveform to frames, without padding."""

    sizes: Sizes
    dtype: jax.typing.DTypeLike = jnp.float32

    @nn.compact
    def __call__(self, audio: Waveform) -> Tokens:
        sizes, x = self.sizes, audio[..., None]
        for n, channels in enumerate(sizes.conv_dim):
            x = nn.Conv(
                channels,
                kernel_size=sizes.conv_kernel[n],
                strides=sizes.conv_stride[n],
                padding="VALID",
                use_bias=sizes.conv_bias,
                dtype=self.dtype,
                name=f"conv_{n}",
            )(x)
            if sizes.feat_extract_norm == "layer":
                x = _norm(f"norm_{n}", 1e-5)(x)
            elif n == 0:
                x = _norm(f"norm_{n}", 1e-5, axis=1)(x)
            x = gelu(x)
        return x


class Wav2Vec2(nn.Module):
    """Gives the encoder's input and each layer's output. In a large model, the last has the final norm."""

    sizes: Sizes
    dtype: jax.typing.DTypeLike = jnp.float32

    @nn.compact
    def __call__(self, audio: Waveform) -> States:
        sizes, epsilon = self.sizes, self.sizes.layer_norm_eps
        if sizes.do_normalize:
            audio = (audio - audio.mean(1, keepdims=True)) * jax.lax.rsqrt(audio.var(1, keepdims=True) + 1e-7)
        x = Convolutions(sizes=sizes, dtype=self.dtype, name="convolutions")(audio)
        if sizes.feat_proj_layer_norm:
            x = _norm("projection_norm", epsilon)(x)
        x = nn.Dense(sizes.hidden_size, dtype=self.dtype, name="projection")(x).astype(jnp.float32)
        taps = sizes.num_conv_pos_embeddings
        positions = nn.Conv(
            sizes.hidden_size,
            kernel_size=taps,
            padding=[(taps // 2, (taps - 1) // 2)],
            feature_group_count=sizes.num_conv_pos_embedding_groups,
            dtype=self.dtype,
            name="positions",
        )
        x, norm = x + gelu(positions(x)), _norm("norm", epsilon)
        if sizes.do_stable_layer_norm:
            states = self._encode(x)
            return jnp.concatenate([states[:-1], norm(states[-1:])])
        return self._encode(norm(x))

    @nn.nowrap
    def _encode(self, x: Tokens) -> States:
        layers = EncoderLayer(
            heads=self.sizes.num_attention_heads,
            hidden=self.sizes.intermediate_size,
            dtype=self.dtype,
            activation=gelu,
            norm_first=self.sizes.do_stable_layer_norm,
            epsilon=self.sizes.layer_norm_eps,
            name="layers",
        )
        last, inputs = nn.scan(
            lambda layer, x: (layer(x), x),
            variable_axes={"params": 0},
            split_rngs={"params": True},
            length=self.sizes.num_hidden_layers,
        )(layers, x)
        return jnp.concatenate([inputs, last[None]])
