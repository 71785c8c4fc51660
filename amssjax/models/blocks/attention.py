"""The Transformer encoder of Vaswani et al. (2017)."""

from collections.abc import Callable

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.models.blocks.batch import Dropout, Trainable

Tokens = Float[Array, "batch token width"]


def with_positions(x: Tokens) -> Tokens:
    """Adds sin(token / 10000^(2i / width)) to feature 2i, and that cosine to feature 2i + 1."""
    token, feature = np.ogrid[: x.shape[1], : x.shape[2]]
    angle = token / 10000 ** (feature // 2 * 2 / x.shape[2])
    return x + np.where(feature % 2, np.cos(angle), np.sin(angle)).astype(np.float32)


class EncoderLayer(Trainable):
    """Self-attention, then a feed-forward layer. The products are in `dtype`, and the sums in float32."""

    heads: int
    hidden: int
    dropout: float = 0.0
    dtype: jax.typing.DTypeLike = jnp.float32
    activation: Callable[[jax.Array], jax.Array] = nn.relu
    norm_first: bool = False  # Layer norm before each sublayer, and not after its residual sum.
    epsilon: float = 1e-5

    @nn.compact
    def __call__(self, x: Tokens) -> Tokens:
        batch, tokens, width = x.shape

        def dense(name: str, features: int = width) -> nn.Dense:
            return nn.Dense(features, dtype=self.dtype, name=name)

        def attend(x: Tokens) -> Tokens:
            q, k, v = (
                dense(name)(x).reshape(batch, tokens, self.heads, -1) for name in ("query", "key", "value")
            )
            logits = jnp.einsum("bqhd,bkhd->bhqk", q, k, preferred_element_type=jnp.float32)
            weights = nn.softmax(logits / q.shape[-1] ** 0.5).astype(v.dtype)
            return dense("output")(jnp.einsum("bhqk,bkhd->bqhd", weights, v).reshape(x.shape))

        def feed_forward(x: Tokens) -> Tokens:
            return dense("narrow")(self.activation(dense("widen", self.hidden)(x)))

        for name, sublayer in (("attention_norm", attend), ("hidden_norm", feed_forward)):
            norm = nn.LayerNorm(self.epsilon, use_fast_variance=False, name=name)
            drop = Dropout(self.dropout, train=self.train)
            x = x + drop(sublayer(norm(x))) if self.norm_first else norm(x + drop(sublayer(x)))
        return x
