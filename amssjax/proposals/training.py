"""Trains the head on the bank's examples, and writes it into the package.

    python -m amssjax.proposals.training tests/proposals/requests/*.tsv

Examples that match a request in those files are excluded.
"""

import contextlib
import hashlib
import itertools
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import optax
import safetensors.numpy

from amssjax.files import atomic_output, read_lines
from amssjax.proposals import bank, head
from amssjax.proposals.amounts import copy_numbers
from amssjax.proposals.download import ENCODER, encoder_files
from amssjax.proposals.encoder import Encoder
from amssjax.proposals.times import Unreadable
from amssjax.proposals.wording import FILLER, REQUEST_LABELS, WORD_LABELS

_ENCODER_BATCH = 32
_SAMPLE, _COMPONENTS, _HIDDEN, _BATCH, _NOISE = 12000, 640, 192, 256, 0.5
_WORD_STEPS, _REQUEST_STEPS = 3500, 1500


def fingerprint() -> str:
    """Changes with the phrases, the labels or the encoder. The head records it, and a test compares."""
    phrases = [path.read_text(encoding="utf-8") for path in sorted(bank.PHRASES.glob("*.txt"))]
    return hashlib.sha256("\n".join([*phrases, *WORD_LABELS, ENCODER.revision]).encode()).hexdigest()


def likeness(text: str) -> str:
    """Equal for requests that differ only in numbers, times, case, spaces or punctuation."""
    with contextlib.suppress(Unreadable):
        text = copy_numbers(text).text
    return re.sub(r"\W", "", text.lower())


def training_examples(encoder: Encoder, excluded: Iterable[str]) -> list[bank.Example]:
    vocabulary = sorted(encoder.tokenizer.get_vocab())
    latin = [piece[1:] for piece in vocabulary if re.fullmatch(r"▁[a-zà-ÿ]{6,}", piece)]
    strange = {
        "zh": [piece for piece in vocabulary if re.fullmatch(r"[\u4e00-\u9fff]{2}", piece)],
        "ja": [
            piece for piece in vocabulary if re.fullmatch(r"[\u30a1-\u30fc]{3,}|[\u4e00-\u9fff]{2}", piece)
        ],
    }
    unique = {
        likeness(example.text): example
        for language in bank.LANGUAGES
        for example in bank.examples(language, strange.get(language, latin))
    }
    for request in excluded:
        unique.pop(likeness(request), None)
    return sorted(unique.values(), key=lambda example: encoder.count(example.text))


def encode(encoder: Encoder, examples: Sequence[bank.Example]) -> list[head.Words]:
    texts = [example.text for example in examples]
    batches = (texts[start : start + _ENCODER_BATCH] for start in range(0, len(texts), _ENCODER_BATCH))
    encoded = itertools.chain.from_iterable(encoder.encode(batch, multiple=4) for batch in batches)
    return list(map(head.words, texts, encoded))


def train(examples: Sequence[bank.Example], words: Sequence[head.Words], path: Path) -> None:
    labels = [
        WORD_LABELS.index(_label(example, *place))
        for example, one in zip(examples, words, strict=True)
        for place in one.places
    ]
    actions = [REQUEST_LABELS.index(example.action) for example in examples]
    means = np.stack([one.features.mean(axis=0) for one in words])
    networks = {
        "word": fit(np.concatenate([one.features for one in words]), labels, len(WORD_LABELS), _WORD_STEPS),
        "request": fit(means, actions, len(REQUEST_LABELS), _REQUEST_STEPS),
    }
    tensors = {
        f"{kind}/{name}": x.astype(np.float16) for kind in networks for name, x in networks[kind].items()
    }
    metadata = {"version": "1", "fingerprint": fingerprint(), "examples": str(len(examples))}
    with atomic_output(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(tensors, metadata))


def _label(example: bank.Example, start: int, end: int) -> str:
    letters = zip(example.text[start:end], example.labels[start:end], strict=True)
    return next((label for letter, label in letters if letter != " " and label != FILLER), FILLER)


def fit(x: head.Features, labels: Sequence[int], classes: int, steps: int) -> head.Network:
    """Learns on the principal components, partly whitened, and then folds them into the first layer."""
    rng, mean = np.random.default_rng(0), x.mean(axis=0)
    sample = x[rng.permutation(len(x))[:_SAMPLE]] - mean
    variances, axes = np.linalg.eigh(sample.T @ sample / len(sample))
    variances, axes = variances[-_COMPONENTS:], axes[:, -_COMPONENTS:]
    projection = axes * variances**-0.25 / np.sqrt(np.sqrt(variances).mean())
    network = {
        "hidden": rng.normal(0, _COMPONENTS**-0.5, (_COMPONENTS, _HIDDEN)).astype(np.float32),
        "hidden_bias": np.zeros(_HIDDEN, np.float32),
        "output": np.zeros((_HIDDEN, classes), np.float32),
        "output_bias": np.zeros(classes, np.float32),
    }
    noise = rng.normal(0, _NOISE, (16 * _BATCH, _COMPONENTS)).astype(np.float32)
    draws = tuple(rng.integers(len(table), size=(steps, _BATCH)) for table in (x, noise))
    network = jax.device_get(
        _descend(network, x @ projection - mean @ projection, np.array(labels), noise, draws)
    )
    hidden = projection @ network["hidden"]
    return network | {"hidden": hidden, "hidden_bias": network["hidden_bias"] - mean @ hidden}


@jax.jit
def _descend(network: head.Network, x: Any, labels: Any, noise: Any, draws: Any) -> head.Network:
    optimizer = optax.adamw(optax.cosine_decay_schedule(4e-3, len(draws[0])), weight_decay=0.1)

    def loss(network: head.Network, rows: Any, noise_rows: Any) -> jax.Array:
        logits = head.logits(network, x[rows] + noise[noise_rows])
        return optax.softmax_cross_entropy_with_integer_labels(logits, labels[rows]).mean()

    def step(carried: Any, draw: Any) -> tuple[Any, None]:
        network, state = carried
        updates, state = optimizer.update(jax.grad(loss)(network, *draw), state, network)
        return (optax.apply_updates(network, updates), state), None

    (network, _), _ = jax.lax.scan(step, (network, optimizer.init(network)), draws)
    return network


def main(request_files: Sequence[str]) -> None:
    excluded = [line.split("\t")[1] for path in request_files for line in read_lines(path) if "\t" in line]
    encoder = Encoder(encoder_files())
    examples = training_examples(encoder, excluded)
    train(examples, encode(encoder, examples), head.PATH)
    print(f"Trained {head.PATH} on {len(examples)} examples.")


if __name__ == "__main__":
    main(sys.argv[1:])
