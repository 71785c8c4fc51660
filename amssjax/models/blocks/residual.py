"""The latent mixer's blocks. Each adds a small change to its input, and none sees another example."""

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from amssjax.models.blocks.convolutions import convolve
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features

HEAD_WIDTH = 32


def _scaled(variance: float) -> nn.initializers.Initializer:
    return nn.initializers.variance_scaling(variance, "fan_in", "normal")


def rms_norm(x: Features) -> Features:
    wide = x.astype(jnp.float32)
    return (wide * jax.lax.rsqrt(jnp.square(wide).mean(-1, keepdims=True) + 1e-5)).astype(x.dtype)


class Convolutions(nn.Module):
    """Two 3 x 3 convolutions with a ReLU between them."""

    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Features:
        width = x.shape[-1]

        def layer(index: int, variance: float, y: Features) -> Features:
            kernel = self.param(f"kernel_{index}", _scaled(variance), (3, 3, width, width))
            bias = self.param(f"bias_{index}", nn.initializers.zeros, (width,))
            return convolve(y, kernel.astype(x.dtype), (1, 1), self.layout) + bias.astype(x.dtype)

        return x + layer(1, 0.2, nn.relu(layer(0, 2.0, rms_norm(x))))


class DualPath(nn.Module):
    """Two dense layers across the bands of each frame, then attention across the frames of each band."""

    @nn.compact
    def __call__(self, x: Features) -> Features:
        batch, time, bands, width = x.shape
        heads = width // HEAD_WIDTH

        def dense(name: str, features: int, variance: float = 1.0) -> nn.Dense:
            return nn.Dense(features, dtype=x.dtype, kernel_init=_scaled(variance), name=name)

        hidden = nn.relu(dense("across_0", bands)(rms_norm(x).swapaxes(2, 3)))
        x = (x + dense("across_1", bands, 0.1)(hidden).swapaxes(2, 3)).swapaxes(1, 2)

        projected = dense("project", 3 * width)(rms_norm(x)).reshape(batch, bands, time, heads, -1)
        q, k, v = jnp.split(projected, 3, axis=-1)
        logits = jnp.einsum("bfqhd,bfkhd->bfhqk", q, k, preferred_element_type=jnp.float32) / HEAD_WIDTH**0.5
        # A penalty on distance (ALiBi) stands in for positions: each head has its own reach.
        distance = np.abs(np.subtract.outer(np.arange(time), np.arange(time)))
        slopes = np.geomspace(2**-1, 2**-7, heads)[:, None, None]
        attention = nn.softmax(logits - (slopes * distance).astype(np.float32)).astype(x.dtype)
        attended = jnp.einsum("bfhqk,bfkhd->bfqhd", attention, v).reshape(x.shape)
        return (x + dense("output", width, 0.1)(attended)).swapaxes(1, 2)


class Rescale(nn.Module):
    """Makes one token of each 2 x 2 patch, or with `up` a patch of each token."""

    width: int
    up: bool

    @nn.compact
    def __call__(self, x: Features) -> Features:
        batch, time, bands, _ = x.shape
        dense = nn.Dense(4 * self.width if self.up else self.width, dtype=x.dtype, name="dense")
        if self.up:
            patches = dense(rms_norm(x)).reshape(batch, time, bands, 2, -1).swapaxes(2, 3)
            return patches.reshape(batch, 2 * time, 2 * bands, self.width)
        patches = x.reshape(batch, time // 2, 2, bands // 2, -1).swapaxes(2, 3)
        return dense(patches.reshape(batch, time // 2, bands // 2, -1))
