"""`data.speed`: the host reads a wider crop, and the device resamples it with one matrix product.

Each block of output samples moves on by a whole number of input samples, the stride. So all the blocks of a
stem share one matrix of weights, and speeds come in steps of 0.8%.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

BLOCK = 128
MARGIN = 32  # Input samples on each side of an output that count towards it.

_BANDWIDTH = 0.93  # Of the lower Nyquist frequency.


def stride_of(speed: float) -> int:
    return max(round(BLOCK * speed), 1)


def width_of(samples: int, stride: int) -> int:
    """The input samples that give `samples` at this stride, with both margins."""
    return math.ceil(samples / BLOCK) * stride + 2 * MARGIN


@functools.partial(jax.jit, static_argnums=2)
def resample(
    wide: Float[Array, "batch source width 2"], strides: Int[Array, "batch source"], samples: int
) -> Float[Array, "batch source samples 2"]:
    blocks = math.ceil(samples / BLOCK)
    window = (wide.shape[2] - 2 * MARGIN) // blocks + 2 * MARGIN

    def one(channels: Float[Array, "2 width"], stride: Array) -> Array:
        distance = np.arange(-MARGIN, window - MARGIN)[:, None] - np.arange(BLOCK) * stride / BLOCK
        cutoff, taper = _BANDWIDTH / jnp.maximum(stride / BLOCK, 1), jnp.cos(np.pi * distance / MARGIN)
        blackman = jnp.where(jnp.abs(distance) < MARGIN, 0.34 + 0.5 * taper + 0.16 * taper**2, 0)
        cut = jax.vmap(lambda start: jax.lax.dynamic_slice_in_dim(channels, start, window, 1), out_axes=1)
        weights = cutoff * jnp.sinc(cutoff * distance) * blackman
        return jnp.matmul(cut(np.arange(blocks) * stride), weights, precision="highest").reshape(2, -1)

    return jax.vmap(jax.vmap(one))(wide.swapaxes(2, 3), strides)[..., :samples].swapaxes(2, 3)
