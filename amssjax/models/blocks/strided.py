"""Convolutions along a waveform, as matrix products. Each kernel is two strides long, and nothing is padded.

Conv-TasNet's filter bank and Demucs's resampling are both of this kind.
"""

import math

import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.models.kernels import products
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import pad_axis

Frames = Float[Array, "batch time chan"]
Resized = Float[Array, "batch _ _"]  # The same batch, in other sizes.
Taps = Float[Array, "taps inputs outputs"]


def pointwise(
    x: Frames, kernel: Float[Array, "inputs outputs"], layout: Layout
) -> Float[Array, "batch time outputs"]:
    kernel = kernel.astype(x.dtype)
    if layout != Layout.TILED:
        return x @ kernel
    return products.matmul(x.reshape(math.prod(x.shape[:-1]), -1), kernel).reshape(*x.shape[:-1], -1)


def pad_time(x: Frames, before: int, after: int) -> Resized:
    return pad_axis(x, 1, before, after)


def convolve(x: Frames, kernel: Taps, layout: Layout) -> Resized:
    """From n + 1 strides to n frames."""
    taps, inputs, outputs = kernel.shape
    strides = x.reshape(len(x), -1, taps // 2 * inputs)
    windows = jnp.concatenate([strides[:, :-1], strides[:, 1:]], axis=-1)
    return pointwise(windows, kernel.reshape(-1, outputs), layout)


def convolve_transposed(x: Frames, kernel: Taps, layout: Layout) -> Resized:
    """From n frames to n + 1 strides, by overlap-add."""
    _, inputs, outputs = kernel.shape
    halves = jnp.split(kernel.swapaxes(0, 1).reshape(inputs, -1), 2, axis=-1)
    first, second = (pointwise(x, half, layout) for half in halves)
    return (pad_time(first, 0, 1) + pad_time(second, 1, 0)).reshape(len(x), -1, outputs)


def level(audio: Frames) -> Float[Array, "batch 1 1"]:
    """The RMS of each example, which for silence is 160 dB below full scale."""
    return jnp.sqrt(jnp.square(audio).mean((1, 2), keepdims=True) + 1e-16)
