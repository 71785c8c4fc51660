"""`paraphrase-multilingual-MiniLM-L12-v2` in Flax: a BERT encoder with XLM-R's tokenizer."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import numpy as np
import safetensors
import tokenizers
from einops import rearrange
from flax.traverse_util import unflatten_dict
from jaxtyping import Array, Bool, Float

from amssjax.proposals.download import TOKENIZER, WEIGHTS

WIDTH, LAYERS, HEADS, HIDDEN, MOST_TOKENS = 384, 12, 12, 1536, 128

States = Float[Array, "batch token width"]

_LayerNorm = functools.partial(nn.LayerNorm, epsilon=1e-12, use_fast_variance=False)
_LAYER_TENSORS = {
    "query": "attention.self.query",
    "key": "attention.self.key",
    "value": "attention.self.value",
    "output": "attention.output.dense",
    "attention_norm": "attention.output.LayerNorm",
    "expand": "intermediate.dense",
    "contract": "output.dense",
    "output_norm": "output.LayerNorm",
}


class Layer(nn.Module):
    """Self-attention and a feed-forward block, each followed by its norm."""

    @nn.compact
    def __call__(self, x: States, present: Bool[Array, "batch token"]) -> tuple[States, States]:
        query, key, value = (
            rearrange(nn.Dense(WIDTH, name=name)(x), "b t (head c) -> b t head c", head=HEADS)
            for name in ("query", "key", "value")
        )
        attended = nn.dot_product_attention(query, key, value, mask=present[:, None, None, :])
        x = _LayerNorm(name="attention_norm")(x + nn.Dense(WIDTH, name="output")(attended.reshape(x.shape)))
        hidden = nn.gelu(nn.Dense(HIDDEN, name="expand")(x), approximate=False)
        x = _LayerNorm(name="output_norm")(x + nn.Dense(WIDTH, name="contract")(hidden))
        return x, x


class Bert(nn.Module):
    """From the tokens' word vectors to their states before the first layer and after each."""

    @nn.compact
    def __call__(
        self, words: States, present: Bool[Array, "batch token"]
    ) -> Float[Array, "batch token depth width"]:
        positions = self.param("positions", nn.initializers.zeros, (MOST_TOKENS, WIDTH))
        x = _LayerNorm(name="norm")(words + positions[: words.shape[1]])
        layers = nn.scan(
            Layer,
            variable_axes={"params": 0},
            split_rngs={"params": True},
            in_axes=nn.broadcast,
            length=LAYERS,
        )
        _, states = layers(name="layers")(x, present)
        return rearrange([x, *states], "depth b t c -> b t depth c")


class Encoded(NamedTuple):
    """A text's tokens, with the marks for its start and its end."""

    offsets: list[tuple[int, int]]  # Each token's characters.
    states: Float[np.ndarray, "token depth width"]

    @property
    def sentence(self) -> Float[np.ndarray, "width"]:
        """The embedding that the model was published for."""
        return self.states[:, -1].mean(axis=0)


class Encoder:
    """The word vectors are four fifths of the weights, so they stay in the file and are read by row."""

    def __init__(self, files: Mapping[str, Path]) -> None:
        self.tokenizer = tokenizers.Tokenizer.from_file(str(files[TOKENIZER]))
        self.tokenizer.no_padding()
        self.tokenizer.no_truncation()
        self._file = safetensors.safe_open(files[WEIGHTS], "numpy")
        self._words = self._file.get_slice("embeddings.word_embeddings.weight")
        self._variables = jax.device_put({"params": _parameters(self._file)})
        self._apply = jax.jit(Bert().apply)

    def count(self, text: str) -> int:
        return len(self.tokenizer.encode(text).ids)

    def encode(self, texts: Sequence[str], multiple: int = 32) -> list[Encoded]:
        """One batch of texts, of `MOST_TOKENS` at most. Each `multiple` of tokens compiles once."""
        encodings = [self.tokenizer.encode(text) for text in texts]
        lengths = np.array([len(encoding.ids) for encoding in encodings])
        padded = min(-(-lengths.max() // multiple) * multiple, MOST_TOKENS)
        words = np.zeros((len(texts), padded, WIDTH), np.float32)
        for row, encoding in zip(words, encodings, strict=True):
            row[: len(encoding.ids)] = [self._words[token] for token in encoding.ids]
        with jax.default_matmul_precision("float32"):
            states = np.asarray(self._apply(self._variables, words, np.arange(padded) < lengths[:, None]))
        return [Encoded(one.offsets, row[: len(one.ids)]) for one, row in zip(encodings, states, strict=True)]


def _parameters(file: Any) -> dict[str, Any]:
    tensor = file.get_tensor
    # Every token is of the first type, so that type's vector is folded into the positions.
    positions = tensor("embeddings.position_embeddings.weight")[:MOST_TOKENS]
    flat = {
        "positions": positions + tensor("embeddings.token_type_embeddings.weight")[0],
        "norm/scale": tensor("embeddings.LayerNorm.weight"),
        "norm/bias": tensor("embeddings.LayerNorm.bias"),
    }
    for ours, theirs in _LAYER_TENSORS.items():
        for leaf, kind in (("scale" if ours.endswith("norm") else "kernel", "weight"), ("bias", "bias")):
            layers = [tensor(f"encoder.layer.{index}.{theirs}.{kind}").T for index in range(LAYERS)]
            flat[f"layers/{ours}/{leaf}"] = np.stack(layers)
    return unflatten_dict(flat, sep="/")
