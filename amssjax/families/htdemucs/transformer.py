"""The Transformer between the encoders and the decoders, in which each branch also attends to the other."""

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.families.htdemucs.layers import Norm, gelu, uniform
from amssjax.models.blocks.batch import HashedDropout
from amssjax.models.kernels.attention import attend
from amssjax.models.kernels.layout import Layout

Tokens = Float[Array, "batch token width"]

_INITIAL_SCALE = 1e-4


def time_positions(times: int, width: int, period: float) -> Float[Array, "time width"]:
    """All the cosines, then all the sines."""
    angle = jnp.arange(times)[:, None] * (period ** -np.linspace(0, 1, width // 2)).astype(np.float32)
    return jnp.hstack([jnp.cos(angle), jnp.sin(angle)])


def grid_positions(times: int, bins: int, width: int, period: float) -> Float[Array, "time freq width"]:
    """Half of the channels tell the time and half the bin, with sines and cosines in turn."""

    def along(size: int) -> np.ndarray:
        angle = np.arange(size)[:, None] * period ** -np.linspace(0, 1, width // 4, endpoint=False)
        return np.dstack([np.sin(angle), np.cos(angle)]).reshape(size, -1).astype(np.float32)

    return jnp.concatenate(jnp.broadcast_arrays(along(times)[:, None], along(bins)), -1)


class Linear(nn.Module):
    """The product is in `dtype`. Its weights start within `gain / sqrt(inputs)`."""

    width: int
    dtype: jax.typing.DTypeLike
    gain: float = 1.0
    bias_gain: float = 1.0

    @nn.compact
    def __call__(self, x: jax.Array) -> jax.Array:
        inputs = x.shape[-1]
        kernel = self.param("kernel", uniform(self.gain * inputs**-0.5), (inputs, self.width))
        bias = self.param("bias", uniform(self.bias_gain * inputs**-0.5), (self.width,))
        return x.astype(self.dtype) @ kernel.astype(self.dtype) + bias.astype(self.dtype)


class Layer(nn.Module):
    """Attends to `context`, or else to itself, then feeds forward. The sums are in float32."""

    heads: int
    hidden: int
    dropout: float
    layout: Layout
    dtype: jax.typing.DTypeLike

    @nn.compact
    def __call__(self, x: Tokens, context: Float[Array, "batch other width"] | None = None) -> Tokens:
        width, drop = x.shape[-1], HashedDropout(self.dropout)

        def by_head(name: str, x: Tokens) -> jax.Array:
            glorot = Linear(width, self.dtype, gain=1.5**0.5, bias_gain=0, name=name)  # Over all three.
            return glorot(x).reshape(*x.shape[:2], self.heads, -1)

        def scaled(name: str, change: Tokens) -> Tokens:
            return self.param(name, nn.initializers.constant(_INITIAL_SCALE), (width,)) * drop(change)

        y = Norm(name="attention_norm")(x)
        context = y if context is None else Norm(name="context_norm")(context)
        query, key, value = by_head("query", y), by_head("key", context), by_head("value", context)
        y = attend(query, key, value, self.layout, drop if self.dropout else None).reshape(x.shape)
        x += scaled("attention_scale", Linear(width, self.dtype, bias_gain=0, name="output")(y))

        y = gelu(Linear(self.hidden, self.dtype, name="widen")(Norm(name="hidden_norm")(x)))
        x += scaled("hidden_scale", Linear(width, self.dtype, name="narrow")(drop(y)))
        return Norm(over_time=True, layout=self.layout, name="output_norm")(x)
