"""The quantiser: codes that follow a moving average of the vectors nearest to them."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from amssjax.models.blocks.batch import batch_axes
from amssjax.models.interfaces import Variables

Codes = Float[Array, "code width"]
Vectors = Float[Array, "*batch width"]
Indices = Int[Array, "*batch"]
Distances = Float[Array, "code code"]

_DECAY = 0.99
_UNUSED = 0.03  # Of the usage that each code would have if all were used alike.
_RESTARTED = 0.1  # So a new code has 120 steps in which to be chosen.


def new_codebook(key: jax.Array, codes: int, width: int) -> Variables:
    """No code counts as used, so the first step puts them all among the data."""
    return {"codes": jax.random.normal(key, (codes, width)), "usage": jnp.zeros(codes)}


def nearest(codes: Codes, vectors: Vectors) -> Indices:
    products = jnp.matmul(vectors, codes.T, precision=lax.Precision.HIGHEST)
    return jnp.argmin(jnp.square(codes).sum(1) - 2 * products, -1)


def squared_distances(codes: Codes) -> Distances:
    return jnp.square(codes[:, None] - codes).sum(-1)


def nearest_to_mean(distances: Distances, first: Indices, second: Indices) -> Indices:
    """T[first, second]. Two codes are equally near to their mean, and this form keeps that tie exact."""
    return jnp.argmin(distances[first] + distances[second], -1)


def table_of_means(distances: Distances) -> Int[Array, "code code"]:
    every = jnp.arange(len(distances))
    return lax.map(lambda first: nearest_to_mean(distances, first, every), every)


def straight_through(vectors: Vectors, quantised: Vectors) -> Vectors:
    """The value of `quantised`, with the gradient of `vectors`."""
    return lax.stop_gradient(quantised) + (vectors - lax.stop_gradient(vectors))


def updated(codebook: Variables, vectors: Vectors, tokens: Indices, key: jax.Array) -> Variables:
    """The codebook after one batch. Unused codes restart at vectors drawn from the global batch."""
    axes, size = batch_axes(), len(codebook["codes"])
    vectors, tokens = vectors.reshape(tokens.size, -1), tokens.ravel()
    devices, place = (lax.axis_size(axes), lax.axis_index(axes)) if axes else (1, 0)
    owner, row = jnp.divmod(jax.random.randint(key, (size,), 0, devices * len(tokens)), len(tokens))
    shares = (
        jax.ops.segment_sum(vectors, tokens, size),
        jax.ops.segment_sum(jnp.ones(len(tokens)), tokens, size),
        jnp.where(owner[:, None] == place, vectors[row], 0),
    )
    sums, counts, drawn = lax.psum(shares, axes)
    old, new = _DECAY * codebook["usage"], (1 - _DECAY) * size / (devices * len(tokens))
    usage = old + new * counts
    codes = (old[:, None] * codebook["codes"] + new * sums) / jnp.maximum(usage, _UNUSED)[:, None]
    unused = usage < _UNUSED
    return {"codes": jnp.where(unused[:, None], drawn, codes), "usage": jnp.where(unused, _RESTARTED, usage)}
