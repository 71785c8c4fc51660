"""The layers of the denoiser's U-Net. Every convolution is one matrix product."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from amssjax.families.htdemucs.layers import EPSILON, time_mean
from amssjax.models.blocks.strided import Resized, pad_time
from amssjax.models.kernels.attention import attend
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.products import matmul

Features = Float[Array, "batch time chan"]
Embedding = Float[Array, "batch embedding"]

GROUPS = 8


class Convolution(nn.Module):
    """An odd number of `taps` around each step, or with a `stride`, twice as many taps as that."""

    channels: int
    layout: Layout
    taps: int = 3
    stride: int = 1
    starts_at_zero: bool = False

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        batch, time, inputs = x.shape
        if self.stride > 1:
            lead = self.stride // 2
            groups = pad_time(x, lead, self.stride - lead + -time % self.stride)
            groups = groups.reshape(batch, -1, self.stride * inputs)
            windows = jnp.concatenate([groups[:, :-1], groups[:, 1:]], -1)
        else:
            shifts = range(self.taps // 2, -(self.taps // 2) - 1, -1)
            windows = jnp.concatenate([pad_time(x, shift, -shift) for shift in shifts], -1)
        initial: Any = nn.initializers.zeros if self.starts_at_zero else nn.initializers.lecun_normal()
        kernel = self.param("kernel", initial, (windows.shape[-1] // inputs, inputs, self.channels))
        bias = self.param("bias", nn.initializers.zeros, (self.channels,))
        product = matmul if self.layout == Layout.TILED else jnp.matmul
        y = product(windows.reshape(-1, windows.shape[-1]), kernel.astype(x.dtype).reshape(-1, self.channels))
        return y.reshape(batch, -1, self.channels) + bias.astype(x.dtype)


class Upsample(nn.Module):
    """The transpose of a strided `Convolution`, as a product and an overlap-add."""

    channels: int
    layout: Layout
    stride: int

    @nn.compact
    def __call__(self, x: Features, time: int) -> Resized:
        both = Convolution(2 * self.stride * self.channels, self.layout, taps=1, name="taps")(x)
        first, second = jnp.split(both, 2, -1)
        y = (pad_time(first, 0, 1) + pad_time(second, 1, 0)).reshape(len(x), -1, self.channels)
        return y[:, self.stride // 2 : self.stride // 2 + time]


class GroupNorm(nn.Module):
    """Standardises each group of channels over time, in float32. The noise level may scale and shift it."""

    layout: Layout

    @nn.compact
    def __call__(self, x: Features, embedding: Embedding | None = None) -> Features:
        batch, _, channels = x.shape

        def group_mean(x: Features) -> Resized:
            means = time_mean(x) if self.layout == Layout.TILED else x.mean(1)
            return means.reshape(batch, 1, GROUPS, -1).mean(-1).repeat(channels // GROUPS, -1)

        wide = x.astype(jnp.float32)
        mean = group_mean(wide)
        variance = jnp.maximum(group_mean(jnp.square(wide)) - jnp.square(mean), 0)
        scale = self.param("scale", nn.initializers.ones, (channels,)) * lax.rsqrt(variance + EPSILON)
        shift = self.param("bias", nn.initializers.zeros, (channels,)) - mean * scale
        if embedding is not None:
            film = nn.Dense(2 * channels, kernel_init=nn.initializers.zeros, dtype=x.dtype, name="level")
            gain, offset = jnp.split(film(embedding)[:, None].astype(jnp.float32), 2, -1)
            scale, shift = scale * (1 + gain), shift * (1 + gain) + offset
        return (wide * scale + shift).astype(x.dtype)


class Residual(nn.Module):
    """Twice a group norm, SiLU and a convolution."""

    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features, embedding: Embedding) -> Resized:
        y = nn.silu(GroupNorm(self.layout, name="first_norm")(x))
        y = Convolution(self.channels, self.layout, name="first")(y)
        y = nn.silu(GroupNorm(self.layout, name="second_norm")(y, embedding))
        y = Convolution(self.channels, self.layout, starts_at_zero=True, name="second")(y)
        if x.shape[-1] != self.channels:
            x = Convolution(self.channels, self.layout, taps=1, name="shortcut")(x)
        return x + y


class Attention(nn.Module):
    """Self-attention over time, and a feed-forward layer of twice the width."""

    heads: int
    head_width: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> Features:
        batch, time, channels = x.shape

        def linear(name: str, x: Features, channels: int, last: bool = False) -> Resized:
            return Convolution(channels, self.layout, taps=1, starts_at_zero=last, name=name)(x)

        y = nn.LayerNorm(EPSILON, dtype=x.dtype, name="attention_norm")(x)
        y = linear("query_key_value", y, 3 * self.heads * self.head_width)
        query, key, value = jnp.split(y.reshape(batch, time, -1, self.head_width), 3, 2)
        x += linear("output", attend(query, key, value, self.layout).reshape(batch, time, -1), channels, True)
        y = nn.LayerNorm(EPSILON, dtype=x.dtype, name="hidden_norm")(x)
        return x + linear("narrow", nn.gelu(linear("widen", y, 2 * channels)), channels, True)


class LevelEmbedding(nn.Module):
    """Learned Fourier features of the noise level, and two layers."""

    width: int
    dtype: jax.typing.DTypeLike

    @nn.compact
    def __call__(self, level: Float[Array, " batch"]) -> Embedding:
        frequencies = self.param("frequencies", nn.initializers.normal(1.0), (self.width // 8,))
        angles = 2 * jnp.pi * level[:, None] * frequencies
        x = jnp.concatenate([level[:, None], jnp.sin(angles), jnp.cos(angles)], -1)
        for name in ("first", "second"):
            x = nn.silu(nn.Dense(self.width, dtype=self.dtype, name=name)(x))
        return x
