"""Into latent source channels, and back out of them by channel-wise skip attention."""

import functools

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.models.kernels import folded
from amssjax.models.kernels.plain import Features


class Pointwise(nn.Module):
    """A 1 x 1 convolution: `nn.Dense` for features that may be folded."""

    features: int
    fold: int = 1
    kernel_init: nn.initializers.Initializer = nn.linear.default_kernel_init

    @nn.compact
    def __call__(self, x: Features) -> Features:
        kernel = self.param("kernel", self.kernel_init, (x.shape[-1] // self.fold, self.features))
        bias = self.param("bias", nn.initializers.zeros, (self.features,))
        y = x @ folded.diagonal(kernel.astype(x.dtype), self.fold)
        return y + folded.repeated(bias.astype(x.dtype), self.fold)


class LatentSourceExtractor(nn.Module):
    """Keys and values, one channel for each latent source, from the decoder's and the encoder's features."""

    block: nn.Module
    latents: int
    keyed: bool = True
    fold: int = 1

    @nn.compact
    def __call__(
        self, x: Features, skip: Features, *condition: Float[Array, "batch embed"]
    ) -> tuple[Features | None, Features]:
        features = self.block((x, skip), *condition)
        keys = Pointwise(self.latents, fold=self.fold, name="key")(features) if self.keyed else None
        return keys, Pointwise(self.latents, fold=self.fold, name="value")(features)


class SkipAttention(nn.Module):
    """In each frame and head, every channel of the skip connection attends to the latent sources."""

    heads: int = 6
    fold: int = 1

    @nn.compact
    def __call__(self, skip: Features, keys: Features, values: Features) -> Features:
        # The logits sum over all bins, so queries of the usual size would start the softmax saturated.
        init = nn.initializers.variance_scaling(0.1, "fan_in", "truncated_normal")
        queries = Pointwise(skip.shape[-1] // self.fold, fold=self.fold, kernel_init=init, name="query")(skip)
        attend = _all_heads_at_once if self.fold > 1 else _head_by_head
        return attend(queries, keys, values, self.fold * self.heads)


def _head_by_head(queries: Features, keys: Features, values: Features, heads: int) -> Features:
    batch, time, freq, _ = queries.shape
    q, k, v = (x.reshape(batch, time, freq, heads, -1) for x in (queries, keys, values))
    logits = jnp.einsum("btfhc,btfhm->bthcm", q, k, preferred_element_type=jnp.float32) / freq**0.5
    attention = nn.softmax(logits).astype(q.dtype)
    return jnp.einsum("bthcm,btfhm->btfhc", attention, v).reshape(queries.shape)


def _all_heads_at_once(queries: Features, keys: Features, values: Features, heads: int) -> Features:
    """The same for folded features: one product for all pairs of heads, masked to the matching ones."""
    query_head, key_head = (np.arange(x.shape[-1]) * heads // x.shape[-1] for x in (queries, keys))
    attention = nn.softmax(
        _logits(queries, keys) / queries.shape[2] ** 0.5, where=query_head[:, None] == key_head
    )
    return jnp.einsum("btcm,btfm->btfc", attention.astype(values.dtype), values)


_over_bins = functools.partial(jnp.einsum, "btfc,btfm->btcm")


@jax.custom_jvp
def _logits(queries: Features, keys: Features) -> jax.Array:
    """In float32. Its gradients keep the features' type, or a GPU would first copy those to float32."""
    return _over_bins(queries, keys, preferred_element_type=jnp.float32)


_logits.defjvps(
    lambda change, _, queries, keys: _over_bins(change, keys).astype(jnp.float32),
    lambda change, _, queries, keys: _over_bins(queries, change).astype(jnp.float32),
)
