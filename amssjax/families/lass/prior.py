"""A causal Transformer over a source's tokens, which also runs token by token from a cache."""

import dataclasses
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from amssjax.families.lass.search import LogProbabilities, Prior
from amssjax.families.roformer.layers import FeedForward, RMSNorm
from amssjax.models.interfaces import Tokens

Sequences = Float[Array, "batch token width"]
Heads = Float[Array, "batch heads token width"]
Positions = Int[Array, " token"]
Cache = tuple[jax.Array, jax.Array]  # Keys and values: (layer, batch, heads, token, width), or one layer's.


def _rotate(x: Heads, positions: Positions) -> Heads:
    """Rotary positions: turns each pair of features, half a head apart."""
    first, second = jnp.split(x, 2, -1)
    angles = positions[:, None] * np.geomspace(1, 1e-4, first.shape[-1], endpoint=False, dtype=np.float32)
    cos, sin = jnp.cos(angles), jnp.sin(angles)
    return jnp.concatenate([first * cos - second * sin, first * sin + second * cos], -1).astype(x.dtype)


class _Layer(nn.Module):
    """Pre-norm. The products are in `dtype`, and the residual sums in float32."""

    heads: int
    dtype: jax.typing.DTypeLike

    @nn.compact
    def __call__(self, x: Sequences, cache: Cache | None, positions: Positions) -> tuple[Sequences, Any]:
        batch, tokens, width = x.shape
        projected = nn.Dense(3 * width, use_bias=False, dtype=self.dtype, name="qkv")(RMSNorm(name="norm")(x))
        query, key, value = jnp.split(
            projected.reshape(batch, tokens, 3 * self.heads, -1).swapaxes(1, 2), 3, 1
        )
        query, key = _rotate(query * query.shape[-1] ** -0.5, positions), _rotate(key, positions)
        if cache is not None:
            key = lax.dynamic_update_slice_in_dim(cache[0], key, positions[0], 2)
            value = lax.dynamic_update_slice_in_dim(cache[1], value, positions[0], 2)
            cache = key, value
        scores = jnp.einsum("bhqd,bhkd->bhqk", query, key, preferred_element_type=jnp.float32)
        weights = nn.softmax(jnp.where(jnp.arange(key.shape[2]) <= positions[:, None], scores, -jnp.inf))
        attended = (weights.astype(value.dtype) @ value).swapaxes(1, 2).reshape(x.shape)
        x += nn.Dense(width, use_bias=False, dtype=self.dtype, name="out")(attended)
        return x + FeedForward(dropout=0.0, name="feed_forward")(x.astype(self.dtype)), cache


class TokenTransformer(nn.Module):
    codes: int
    layers: int
    width: int
    heads: int
    dtype: jax.typing.DTypeLike
    remat: bool

    @nn.compact
    def __call__(
        self, previous: Tokens, positions: Positions, cache: Cache | None = None
    ) -> tuple[Float[Array, "batch token code"], Any]:
        """The log probabilities at `positions`, from the token before each, and the cache with them in it."""
        x = nn.Embed(self.codes + 1, self.width, embedding_init=nn.initializers.normal(1), name="embed")(
            jnp.where(positions == 0, self.codes, previous)
        )
        layers = nn.scan(
            nn.remat(_Layer, prevent_cse=False) if self.remat else _Layer,
            variable_axes={"params": 0},
            split_rngs={"params": True},
            in_axes=(0, nn.broadcast),
            length=self.layers,
        )
        x, cache = layers(heads=self.heads, dtype=self.dtype, name="layers")(x, cache, positions)
        logits = nn.Dense(self.codes, dtype=self.dtype, name="logits")(RMSNorm(name="norm")(x))
        return nn.log_softmax(logits.astype(jnp.float32)), cache


@dataclasses.dataclass(frozen=True)
class TransformerPrior(Prior):
    """A `TokenTransformer` with its weights."""

    network: TokenTransformer
    params: Any

    def log_probabilities(self, tokens: Tokens) -> Float[Array, "batch token"]:
        """Of each token, given those before it."""
        every, _ = self._apply(jnp.roll(tokens, 1, 1), jnp.arange(tokens.shape[1]))
        return jnp.take_along_axis(every, tokens[..., None], -1)[..., 0]

    def start(self, candidates: int, length: int) -> Cache:
        layers, heads = self.network.layers, self.network.heads
        empty = jnp.zeros(
            (layers, candidates, heads, length, self.network.width // heads), self.network.dtype
        )
        return empty, empty

    def predict(
        self, state: Cache, previous: jax.Array, position: jax.Array
    ) -> tuple[LogProbabilities, Cache]:
        every, state = self._apply(previous[:, None], position[None], state)
        return every[:, 0], state

    def keep(self, state: Cache, candidates: jax.Array) -> Cache:
        return state[0][:, candidates], state[1][:, candidates]

    def _apply(self, *arguments: Any) -> Any:
        return self.network.apply({"params": self.params}, *arguments)
