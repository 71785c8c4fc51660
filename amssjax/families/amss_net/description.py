"""From the words of a description to the weights of point-wise convolutions."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from amssjax.models.blocks.pocm import PoCMWeights

# "separate vocals" and "mute drums" can mean the same, so meaning is not a sum over words. With the usual
# scale the LSTM starts almost linear, opposite requests cancel, and training stalls at a fixed gain.
_STRONG = nn.initializers.variance_scaling(16.0, "fan_in", "truncated_normal")


class Words(NamedTuple):
    features: Float[Array, "batch word embed"]
    present: Bool[Array, "batch word"]

    def mean(self) -> Float[Array, "batch embed"]:
        return self.features.mean(axis=1, where=self.present[..., None])


class DescriptionEncoder(nn.Module):
    """A word embedding and a bidirectional LSTM. Token 0 is padding, which affects nothing."""

    vocabulary_size: int
    embedding: int = 100
    features: int = 200

    @nn.compact
    def __call__(self, tokens: Int[Array, "batch word"]) -> Words:
        init = nn.initializers.normal(0.5)  # About the scale of GloVe's vectors.
        embedded = nn.Embed(self.vocabulary_size, self.embedding, embedding_init=init, name="embed")(tokens)
        forward, backward = (
            nn.RNN(nn.OptimizedLSTMCell(self.features // 2, kernel_init=_STRONG, name=name))
            for name in ("forward", "backward")
        )
        present = tokens != 0
        lengths = present.sum(-1)
        ahead: Any = forward(embedded, seq_lengths=lengths)
        behind: Any = backward(embedded, seq_lengths=lengths, reverse=True, keep_order=True)
        return Words(jnp.concatenate([ahead, behind], axis=-1), present)


class WeightGenerator(nn.Module):
    """Each PoCM attends to the words with a learned query, and a linear layer turns that into its weights."""

    pocms: int
    chan_in: int
    chan_out: int
    key_size: int = 200

    @nn.compact
    def __call__(self, words: Words) -> list[PoCMWeights]:
        queries = self.param("queries", nn.initializers.normal(1.0), (self.pocms, self.key_size))
        keys = nn.Dense(self.key_size, name="key")(words.features)
        values = nn.Dense(self.key_size, kernel_init=_STRONG, name="value")(words.features)
        logits = jnp.einsum("pk,bwk->bpw", queries, keys) / self.key_size**0.5
        attention = nn.softmax(logits, where=words.present[:, None])
        self.sow("intermediates", "word_attention", attention)
        summaries = jnp.einsum("bpw,bwk->pbk", attention, values)

        weights = []
        for index, summary in enumerate(summaries):
            # A random bias gives each PoCM an ordinary initial kernel, which the words then vary.
            size = (self.chan_in + 1) * self.chan_out
            flat = nn.Dense(size, bias_init=nn.initializers.normal(0.5), name=f"pocm_{index}")(summary)
            rows = flat.reshape(-1, self.chan_in + 1, self.chan_out) / self.chan_in**0.5
            weights.append(PoCMWeights(kernel=rows[:, :-1], bias=rows[:, -1]))
        return weights
