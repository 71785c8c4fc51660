"""The linear layers and norms of HTDemucs, with its initial values."""

import math

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from amssjax.models.blocks.activations import gelu as gelu
from amssjax.models.kernels.layout import Layout

# The spectral branch has an axis of frequency, and the waveform's has none.
Features = Float[Array, "batch time *freq chan"]
Resized = Float[Array, "batch ..."]  # The same batch, in other sizes.

EPSILON = 1e-5

_LONGEST_SUM, _RUN = 4096, 512


def uniform(bound: float) -> nn.initializers.Initializer:
    return lambda key, shape, dtype=jnp.float32: jax.random.uniform(key, shape, dtype, -bound, bound)


def rescaled(fan_in: int) -> nn.initializers.Initializer:
    """Uniform, with a deviation halfway in the logarithm between the usual 1 / sqrt(3 fan_in) and 0.1."""
    return uniform(math.sqrt(3 * 0.1 / math.sqrt(3 * fan_in)))


def convolution_weights(
    module: nn.Module, shape: tuple[int, ...], dtype: jax.typing.DTypeLike, fan_in: int | None = None
) -> tuple[jax.Array, jax.Array]:
    """Declares a kernel (*taps, inputs, outputs) and its bias."""
    initial = rescaled(fan_in or math.prod(shape[:-1]))
    kernel, bias = module.param("kernel", initial, shape), module.param("bias", initial, shape[-1:])
    return kernel.astype(dtype), bias.astype(dtype)


def time_mean(x: Features) -> Resized:
    """As a product, since a CPU sums slowly where the channels are few.

    A long axis is summed in runs: in one sum, the equal values that silence gives would all round alike.
    """
    batch, times = x.shape[:2]
    values = x.reshape(batch, times, -1)
    runs = -(-times // _RUN) if times > _LONGEST_SUM else 1
    values = jnp.pad(values, [(0, 0), (0, -times % runs), (0, 0)]).reshape(batch, runs, -1, values.shape[-1])
    sums = jnp.matmul(jnp.ones((batch, runs, 1, values.shape[2])), values, precision="highest")
    return (sums.sum(1) / times).reshape(batch, 1, *x.shape[2:])


def standardise(x: Features, over_time: bool, layout: Layout) -> Features:
    """In float32. A GPU finds both moments in one pass, and would autotune `time_mean`'s products."""
    wide = x.astype(jnp.float32)
    if over_time and layout == Layout.CUDNN:
        return nn.standardize(wide, (1, -1), epsilon=EPSILON)

    def mean(x: Features) -> Resized:
        return (time_mean(x) if over_time else x).mean(-1, keepdims=True)

    centred = wide - mean(wide)
    return centred * lax.rsqrt(mean(jnp.square(centred)) + EPSILON)


class Norm(nn.Module):
    """Standardises over the channels in float32, then scales and shifts each."""

    over_time: bool = False  # Whether the statistics are over time too. Each bin keeps its own.
    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Features:
        scale = self.param("scale", nn.initializers.ones, x.shape[-1:])
        bias = self.param("bias", nn.initializers.zeros, x.shape[-1:])
        return (standardise(x, self.over_time, self.layout) * scale + bias).astype(x.dtype)
