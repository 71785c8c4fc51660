"""The latent mixer's blocks. They are residual, and have no batch norm."""

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from amssjax.families.roformer.layers import FeedForward, GatedAttention
from amssjax.models.blocks.convolutions import convolve
from amssjax.models.kernels.attention import attend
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


class HeadProjection(nn.Module):
    """Queries, keys and values, from a dense layer whose outputs hold the three for each head in turn."""

    @nn.compact
    def __call__(self, x: jax.Array) -> list[jax.Array]:
        width = x.shape[-1]
        kernel = self.param("kernel", _scaled(1.0), (width, 3 * width)).reshape(width, -1, 3, HEAD_WIDTH)
        bias = self.param("bias", nn.initializers.zeros, (3 * width,)).reshape(-1, 3, HEAD_WIDTH)
        kernel, bias = kernel.astype(x.dtype), bias.astype(x.dtype)
        parts = (x @ kernel[:, :, n].reshape(width, width) + bias[:, n].ravel() for n in range(3))
        return [part.reshape(*x.shape[:-1], -1, HEAD_WIDTH) for part in parts]


class DualPath(nn.Module):
    """Two dense layers across the bands of each frame, then attention across the frames of each band."""

    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Features:
        batch, time, bands, width = x.shape
        heads = width // HEAD_WIDTH

        def dense(name: str, features: int, variance: float = 1.0) -> nn.Dense:
            return nn.Dense(features, dtype=x.dtype, kernel_init=_scaled(variance), name=name)

        hidden = nn.relu(dense("across_0", bands)(rms_norm(x).swapaxes(2, 3)))
        x = (x + dense("across_1", bands, 0.1)(hidden).swapaxes(2, 3)).swapaxes(1, 2)

        query, key, value = HeadProjection(name="project")(rms_norm(x).reshape(batch * bands, time, width))
        # A penalty on distance (ALiBi) stands in for positions: each head has its own reach.
        distance = np.abs(np.subtract.outer(np.arange(time), np.arange(time)))
        slopes = np.geomspace(2**-1, 2**-7, heads)[:, None, None]
        bias = (-slopes * distance).astype(np.float32)
        attended = attend(query, key, value, self.layout, bias=bias).reshape(x.shape)
        return (x + dense("output", width, 0.1)(attended)).swapaxes(1, 2)


class RoFormerBlock(nn.Module):
    """A rotary transformer layer across the frames of each band, then one across the bands of each frame."""

    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Features:
        heads, frequencies = x.shape[-1] // HEAD_WIDTH, tuple(np.geomspace(1, 1e-3, HEAD_WIDTH // 2).tolist())
        for axis in ("time", "bands"):
            x = x.swapaxes(1, 2)
            rows = x.reshape(-1, *x.shape[2:])
            attention = GatedAttention(
                heads=heads, frequencies=frequencies, dropout=0.0, layout=self.layout, name=f"across_{axis}"
            )
            rows += attention(rows)
            x = (rows + FeedForward(dropout=0.0, name=f"after_{axis}")(rows)).reshape(x.shape)
        return x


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
