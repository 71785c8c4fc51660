"""Two small networks on the encoder's states: one labels each word, and the other the whole request."""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import safetensors.numpy
from jaxtyping import Float
from scipy.special import softmax

from amssjax.proposals.encoder import Encoded
from amssjax.proposals.wording import (
    ACTIONS,
    AND,
    DEGREES,
    FILLER,
    REQUEST_LABELS,
    SOURCES,
    WORD_LABELS,
    Gist,
)

PATH = Path(__file__).with_name("head.safetensors")

# The last layer is the one that aligns the languages. Earlier ones keep the words apart.
_DEPTHS = (0, 4, 8, 12)
# Two letters of one word: of an alphabet, or katakana. Elsewhere each token counts as a word.
_JOINED = re.compile(r"[^\W\d\u2e80-\uffff]{2}|[\u30a1-\u30fc]{2}")
# The least probabilities, chosen on the development requests.
_SURE_OF_REQUEST, _SURE_OF_WORD, _SURE_OF_CUE, _SURE_OF_DEGREE = 0.2, 0.5, 0.6, 0.85

Features = Float[np.ndarray, "word feature"]
Network = dict[str, np.ndarray]


class Words(NamedTuple):
    places: list[tuple[int, int]]
    features: Features


def words(text: str, encoded: Encoded) -> Words:
    """Each word's features are the mean of its tokens'. The marks for the start and the end are left out."""
    states = encoded.states[1:-1, _DEPTHS]
    return _pool(
        text, encoded.offsets[1:-1], (states / states.std(-1, keepdims=True)).reshape(len(states), -1)
    )


def _pool(text: str, offsets: list[tuple[int, int]], tokens: Features) -> Words:
    firsts = [0] + [
        index
        for index, ((_, before), (start, _)) in enumerate(itertools.pairwise(offsets), 1)
        if start > before or (start == before and not _JOINED.match(text, start - 1))
    ]
    groups = list(itertools.pairwise([*firsts, len(offsets)]))
    return Words(
        [(offsets[first][0], offsets[end - 1][1]) for first, end in groups],
        np.stack([tokens[first:end].mean(axis=0, dtype=np.float32) for first, end in groups]),
    )


def logits(network: Network, x: Features) -> Float[np.ndarray, "word label"]:
    """Runs in NumPy or in JAX, as its arguments do."""
    hidden = x @ network["hidden"] + network["hidden_bias"]
    return (hidden * (hidden > 0)) @ network["output"] + network["output_bias"]


class Head:
    def __init__(self, path: Path = PATH) -> None:
        self._networks: dict[str, Network] = {"word": {}, "request": {}}
        for key, tensor in safetensors.numpy.load_file(path).items():
            network, _, name = key.partition("/")
            self._networks[network][name] = tensor.astype(np.float32)

    def read(self, x: Features) -> Gist | None:
        whole = softmax(logits(self._networks["request"], x.mean(axis=0)))
        return decide(whole, softmax(logits(self._networks["word"], x), axis=-1))


def decide(whole: Float[np.ndarray, "label"], each: Float[np.ndarray, "word label"]) -> Gist | None:
    """The gist, if both networks see the same single action, and the gist accounts for every word."""
    strongest = dict(zip(WORD_LABELS, each.max(axis=0), strict=True))
    action = max(ACTIONS, key=lambda label: strongest[label] * whole[REQUEST_LABELS.index(label)])
    labels = [WORD_LABELS[index] for index in each.argmax(axis=-1)]
    # The sources must be a list. In "the bass of the voice" they are not, and "voice and flute" has lost one.
    listed = [label for label, _ in itertools.groupby(one for one in labels if one in SOURCES or one == AND)]
    sources = tuple(label for label in listed if label != AND)
    degree = next((label for label in labels if label in DEGREES), "")
    accounted = np.isin(WORD_LABELS, [FILLER, action, degree, *listed])
    sure = (
        listed == [part for source in sources for part in (AND, source)][1:]
        and whole[REQUEST_LABELS.index(action)] >= _SURE_OF_REQUEST
        and each[:, accounted].sum(axis=-1).min() >= _SURE_OF_WORD
        and min(strongest[label] for label in (action, *sources)) >= _SURE_OF_CUE
        and (not degree or strongest[degree] >= _SURE_OF_DEGREE)
    )
    return Gist(action, tuple(dict.fromkeys(sources)), degree) if sure else None
