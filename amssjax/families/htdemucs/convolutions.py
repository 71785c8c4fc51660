"""The encoder and decoder blocks. Both branches use them, and resample the axis before the channels."""

from typing import NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from jax import lax

from amssjax.families.htdemucs.layers import (
    EPSILON,
    Features,
    Norm,
    Resized,
    convolution_weights,
    gelu,
    standardise,
    time_mean,
)
from amssjax.models.kernels import plain, winograd
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import pad_axis

STRIDE = 4
TAPS = 2 * STRIDE


class Downsample(nn.Module):
    """A convolution of stride 4, as one product with each pair of neighbouring groups of four."""

    channels: int

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        *outer, size, inputs = x.shape
        kernel, bias = convolution_weights(self, (TAPS, inputs, self.channels), x.dtype)
        padded = pad_axis(x, -2, STRIDE // 2, STRIDE // 2 + -size % STRIDE)
        groups = padded.reshape(*outer, -1, STRIDE * inputs)
        windows = jnp.concatenate([groups[..., :-1, :], groups[..., 1:, :]], -1)
        return windows @ kernel.reshape(-1, self.channels) + bias


class Upsample(nn.Module):
    """The transposed convolution, as a product and an overlap-add."""

    channels: int
    size: int

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        *outer, _, inputs = x.shape
        kernel, bias = convolution_weights(self, (TAPS, inputs, self.channels), x.dtype, TAPS * self.channels)
        first, second = (x @ half for half in jnp.split(kernel.swapaxes(0, 1).reshape(inputs, -1), 2, -1))
        y = (pad_axis(first, -2, 0, 1) + pad_axis(second, -2, 1, 0)).reshape(*outer, -1, self.channels)
        return y[..., STRIDE // 2 : STRIDE // 2 + self.size, :] + bias


class Gate(nn.Module):
    """A convolution to twice the channels, of which one half gates the other. It keeps the size."""

    layout: Layout
    context: bool = False  # Whether it has three taps along each axis, or one.

    @nn.compact
    def __call__(self, x: Features) -> Features:
        taps = (3,) * (x.ndim - 2) if self.context else ()
        kernel, bias = convolution_weights(self, (*taps, x.shape[-1], 2 * x.shape[-1]), x.dtype)
        if not taps:
            y = x @ kernel
        elif len(taps) == 1:
            y = lax.conv_general_dilated(x, kernel, (1,), "SAME", dimension_numbers=("NHC", "HIO", "NHC"))
        elif self.layout == Layout.TILED and winograd.is_faster(x, kernel):
            y = winograd.convolve_all((x,), kernel)
        else:
            y = plain.convolve(x, kernel, (1, 1))
        return nn.glu(y + bias)


class Narrow(nn.Module):
    """Three taps along time. There are few outputs, so it multiplies first and shifts those."""

    channels: int
    dilation: int

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        kernel, bias = convolution_weights(self, (3, x.shape[-1], self.channels), x.dtype)
        before, now, after = jnp.split(x @ jnp.hstack(kernel), 3, -1)
        step = self.dilation
        return pad_axis(before, 1, step, -step) + now + pad_axis(after, 1, -step, step) + bias


class Widen(nn.Module):
    """A linear layer and a `Norm` over time, whose statistics come from the far smaller input.

    A GPU normalises the output instead: it would autotune the statistics' small products for each size.
    """

    channels: int
    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        kernel, bias = convolution_weights(self, (x.shape[-1], self.channels), jnp.float32)
        scale = self.param("norm_scale", nn.initializers.ones, (self.channels,))
        shift = self.param("norm_bias", nn.initializers.zeros, (self.channels,))
        if self.layout == Layout.CUDNN:
            y = standardise(x @ kernel.astype(x.dtype) + bias, over_time=True, layout=self.layout)
            return (y * scale + shift).astype(x.dtype)
        mean = time_mean(x.astype(jnp.float32))
        varying, steady = x - mean, mean @ kernel + bias
        steady -= steady.mean(-1, keepdims=True)
        # The output's variance is that of the channels' means, plus the mean of theirs over time.
        within = time_mean(varying @ (kernel @ kernel.T) * varying).sum(-1, keepdims=True)
        variance = jnp.square(steady).mean(-1, keepdims=True) + jnp.maximum(within, 0) / self.channels
        scale *= lax.rsqrt(variance + EPSILON)
        y = varying.astype(x.dtype) @ kernel.astype(x.dtype)
        return (y * scale + (steady * scale + shift)).astype(x.dtype)


class ResidualSizes(NamedTuple):
    layers: int
    compression: float
    initial_scale: float


class Residual(nn.Module):
    """Dilated convolutions along time through few channels. Each bin has its own statistics."""

    sizes: ResidualSizes
    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Features:
        channels = x.shape[-1]
        for n in range(self.sizes.layers):
            y = Narrow(int(channels / self.sizes.compression), 2**n, name=f"narrow_{n}")(x)
            y = gelu(Norm(over_time=True, layout=self.layout, name=f"narrow_norm_{n}")(y))
            y = Widen(2 * channels, self.layout, name=f"widen_{n}")(y)
            scale = self.param(f"scale_{n}", nn.initializers.constant(self.sizes.initial_scale), (channels,))
            x = x + scale.astype(x.dtype) * nn.glu(y)
        return x


class Encoder(nn.Module):
    channels: int
    residual: ResidualSizes
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        x = gelu(Downsample(self.channels, name="down")(x))
        x = Residual(self.residual, self.layout, name="residual")(x)
        return Gate(self.layout, name="gate")(x)


class Decoder(nn.Module):
    channels: int
    size: int
    residual: ResidualSizes
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        x = Gate(self.layout, context=True, name="gate")(x)
        x = Residual(self.residual, self.layout, name="residual")(x)
        return Upsample(self.channels, self.size, name="up")(x)
