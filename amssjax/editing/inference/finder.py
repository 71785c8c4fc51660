"""Serves a separator's parts from a store, and computes only those that the store lacks."""

import abc
from collections.abc import Iterator, Sequence

import numpy as np

from amssjax.dsp.streams import BlockQueue, Blocks, fork
from amssjax.editing.inference.pieces import Piece, Weights, add_blocks, downloaded, mix_blocks, mix_pieces
from amssjax.editing.stem_store import StemStore
from amssjax.models.interfaces import Part

Found = tuple[np.ndarray, dict[Part, np.ndarray]]  # A block of the mixture, and the same block of each part.
Computed = tuple[Blocks, list[Part], Iterator[Piece]]  # The stereo once more, the parts, and their pieces.


class Finder(abc.ABC):
    """The base of one network's separation, and of an ensemble's and a chain's."""

    def find(
        self, blocks: Blocks, sample_rate: int, parts: Sequence[Part], store: StemStore | None = None
    ) -> Iterator[Found]:
        """Stereo, beside at least these parts of it."""
        yield from self._beside(_stored(parts, store), blocks, sample_rate, parts, store)

    def mix(
        self,
        blocks: Blocks,
        sample_rate: int,
        parts: Sequence[Part],
        weights: Weights,
        store: StemStore | None,
    ) -> Blocks:
        """`[samples, mixes, 2]`: weighted sums of the stereo and these parts of it.

        A store brings the parts to the host, where adding them costs less than a second download.
        """
        stored, adding = _stored(parts, store), store and np.isin(weights, (-1, 0, 1)).all()
        if stored or adding:
            found = self._beside(stored, blocks, sample_rate, parts, store)
            pairs = ((x, [each[part] for part in parts]) for x, each in found)
            yield from (add_blocks if adding else mix_blocks)(pairs, weights)
        else:
            blocks, given, pieces = self._compute(blocks, sample_rate, parts, store)
            yield from mix_pieces(blocks, pieces, weights, [given.index(part) for part in parts])

    def _beside(
        self,
        stored: dict[Part, BlockQueue],
        blocks: Blocks,
        sample_rate: int,
        parts: Sequence[Part],
        store: StemStore | None,
    ) -> Iterator[Found]:
        found: Iterator[Found] = ((block, {}) for block in blocks if len(block))
        if missing := [part for part in parts if part not in stored]:
            again, given, pieces = self._compute(blocks, sample_rate, missing, store)
            mixtures = BlockQueue(again)
            found = (
                (mixtures.read(len(block)), dict(zip(given, block.swapaxes(0, 1), strict=True)))
                for block in downloaded(pieces)
            )
        for mixture, fresh in found:
            yield mixture, fresh | {part: queue.read(len(mixture)) for part, queue in stored.items()}

    @abc.abstractmethod
    def found_with(self, wanted: Sequence[Part]) -> list[Part]:
        """These parts, and those that their passes also give."""

    @abc.abstractmethod
    def _compute(
        self, blocks: Blocks, sample_rate: int, wanted: Sequence[Part], store: StemStore | None
    ) -> Computed:
        """At least the `wanted` parts. A store gets all that are found with them."""


def _stored(parts: Sequence[Part], store: StemStore | None) -> dict[Part, BlockQueue]:
    return {part: BlockQueue(kept) for part in parts if store and (kept := store.read(part)) is not None}


def storing(pieces: Iterator[Piece], parts: Sequence[Part], store: StemStore) -> Iterator[Piece]:
    kept, passed = fork(pieces, 2)
    with store.writing(parts) as write:
        for block, piece in zip(downloaded(kept), passed, strict=True):
            write(block)
            yield piece
