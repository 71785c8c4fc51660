"""Streams of stereo signals that stay on a device, and their way there and back.

All the pieces of a stream have one shape, so nothing compiles again for another length. Each signal is
contiguous, also in the blocks that come back: NumPy is slow on arrays whose innermost run is two samples.
"""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks, Item, fork, pad

Signals = Float[Array, "signal interleaved"]  # Left and right in turn.
Weights = Float[np.ndarray, "mix term"]  # Of the mixture, and then of each other signal.

_DOWNLOADS_PER_ACCELERATOR = 2


class Piece(NamedTuple):
    signals: Signals
    samples: int  # That count. The rest is padding.

    @property
    def capacity(self) -> int:
        return self.signals.shape[1] // 2


def started_early(items: Iterable[Item], ahead: int) -> Iterator[Item]:
    """Takes `ahead` more items than it has given, so that their work runs meanwhile."""
    running: collections.deque[Item] = collections.deque()
    for item in items:
        running.append(item)
        if len(running) > ahead:
            yield running.popleft()
    while running:
        yield running.popleft()


def uploaded(blocks: Blocks) -> Iterator[Piece]:
    """From `[samples, signals, 2]`."""
    for block in BlockQueue(blocks).pieces(BLOCK):
        signals = np.zeros((block.shape[1], BLOCK, 2), np.float32)
        signals[:, : len(block)] = block.swapaxes(0, 1)
        yield Piece(jax.device_put(signals.reshape(len(signals), -1)), len(block))


def downloaded(pieces: Iterable[Piece]) -> Blocks:
    """To read-only `[samples, signals, 2]`. An accelerator works on later pieces while one is used."""

    def start(piece: Piece) -> Piece:
        piece.signals.copy_to_host_async()
        return piece

    ahead = 0 if jax.default_backend() == "cpu" else _DOWNLOADS_PER_ACCELERATOR * jax.local_device_count()
    for signals, samples in started_early(map(start, pieces), ahead):
        yield np.asarray(signals).reshape(len(signals), -1, 2)[:, :samples].swapaxes(0, 1)


def mix_pieces(mixture: Blocks, pieces: Iterable[Piece], weights: Weights, rows: Sequence[int]) -> Blocks:
    """`[samples, mixes, 2]`: weighted sums of the mixture and these `rows` of the pieces."""
    queue, terms = BlockQueue(mixture), (weights.astype(np.float32), np.array(rows, np.int32))

    def mixed(piece: Piece) -> Piece:
        own = pad(queue.read(piece.samples), piece.capacity).ravel()
        return Piece(_weighted_sums(own, piece.signals, *terms), piece.samples)

    return downloaded(map(mixed, pieces))


def mix_blocks(pairs: Iterator[tuple[np.ndarray, np.ndarray]], weights: Weights) -> Blocks:
    """The same, to the bit, for blocks of the mixture and of `[samples, signals, 2]` on the host."""
    mixtures, others = fork(pairs, 2)
    pieces = uploaded(signals for _, signals in others)
    return mix_pieces((mixture for mixture, _ in mixtures), pieces, weights, range(weights.shape[1] - 1))


@jax.jit
def _weighted_sums(mixture: Array, signals: Signals, weights: Array, rows: Int[Array, " row"]) -> Signals:
    terms = (weights[:, 1 + n, None] * signals[rows[n]] for n in range(len(rows)))
    return sum(terms, weights[:, :1] * mixture)
