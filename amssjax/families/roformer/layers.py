"""A pre-norm transformer with rotary positions and a gate on each head."""

import functools

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.models.blocks.batch import HashedDropout
from amssjax.models.kernels.attention import attend
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.sequences import scale_heads

Sequences = Float[Array, "batch length dim"]


def unit_length(x: jax.Array, axis: int = -1) -> jax.Array:
    """`x` over its length or 1e-12, whichever is larger, in float32."""
    x = x.astype(jnp.float32)
    return x * jax.lax.rsqrt(jnp.maximum(jnp.square(x).sum(axis, keepdims=True), 1e-24))


class RMSNorm(nn.Module):
    @nn.compact
    def __call__(self, x: jax.Array) -> jax.Array:
        scale = self.param("scale", nn.initializers.ones, (x.shape[-1],))
        return (unit_length(x) * (scale * x.shape[-1] ** 0.5)).astype(x.dtype)


class Projections(nn.Module):
    """Queries, keys and values. The kernel is split, since splitting the output would copy it."""

    features: int

    @nn.compact
    def __call__(self, x: Sequences) -> list[Float[Array, "batch length features"]]:
        kernel = self.param("kernel", nn.linear.default_kernel_init, (x.shape[-1], 3 * self.features))
        return [x @ part for part in jnp.split(kernel.astype(x.dtype), 3, axis=1)]


class GatedAttention(nn.Module):
    heads: int
    frequencies: tuple[float, ...]  # A head has two features for each.
    dropout: float
    layout: Layout

    @nn.compact
    def __call__(self, x: Sequences, present: int | None = None) -> Sequences:
        """Positions from `present` on are padding."""
        dense, dropout = functools.partial(nn.Dense, dtype=x.dtype), HashedDropout(self.dropout)
        batch, length, dim = x.shape
        x = RMSNorm(name="norm")(x)
        projected = Projections(self.heads * 2 * len(self.frequencies), name="qkv")(x)
        query, key, value = (part.reshape(batch, length, self.heads, -1) for part in projected)
        drop = dropout if self.dropout else None
        attended = attend(query, key, value, self.layout, drop, rotary=self.frequencies, present=present)
        gates = nn.sigmoid(dense(self.heads, name="gates")(x))
        gated = scale_heads(attended.reshape(batch, length, -1), gates, self.layout)
        return dropout(dense(dim, use_bias=False, name="out")(gated))


class FeedForward(nn.Module):
    dropout: float

    @nn.compact
    def __call__(self, x: Sequences) -> Sequences:
        dense, dropout = functools.partial(nn.Dense, dtype=x.dtype), HashedDropout(self.dropout)
        hidden = dense(4 * x.shape[-1], name="up")(RMSNorm(name="norm")(x))
        hidden *= 0.5 + 0.5 * jax.lax.erf(hidden * 0.5**0.5)  # GELU. JAX's own takes erfc, which is slower.
        return dropout(dense(x.shape[-1], name="down")(dropout(hidden)))


class Transformer(nn.Module):
    depth: int
    heads: int
    frequencies: tuple[float, ...]
    attention_dropout: float
    feed_forward_dropout: float
    normalise: bool  # Its output.
    layout: Layout
    present: int | None = None  # The positions that are not padding.

    @nn.compact
    def __call__(self, x: Sequences) -> Sequences:
        for n in range(self.depth):
            x += GatedAttention(
                heads=self.heads,
                frequencies=self.frequencies,
                dropout=self.attention_dropout,
                layout=self.layout,
                name=f"attention_{n}",
            )(x, self.present)
            x += FeedForward(dropout=self.feed_forward_dropout, name=f"feed_forward_{n}")(x)
        return RMSNorm(name="norm")(x) if self.normalise else x
