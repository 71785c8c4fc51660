"""Streams of stereo signals that stay on a device, and their way there and back.

All the pieces of a stream have one shape, so nothing compiles again for another length. Each signal is
contiguous, also in the blocks that come back: NumPy is slow on arrays whose innermost run is two samples.
"""

import collections
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks, Item, blocks_of, fork

Signals = Float[Array, "signal interleaved"]  # Left and right in turn.
Weights = Float[np.ndarray, "mix term"]  # Of the mixture, and then of each other signal.
Stereos = Sequence[np.ndarray] | np.ndarray  # Each `[samples, 2]`.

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


def fill(target: np.ndarray, blocks: Iterable[np.ndarray], padding: float = 0.0) -> int:
    """Copies the blocks into `target`, and pads it. Returns their samples."""
    samples = 0
    for block in blocks:
        target[samples : samples + len(block)] = block
        samples += len(block)
    target[samples:] = padding
    return samples


def uploaded(blocks: Iterator[Stereos], count: int) -> Iterator[Piece]:
    """From blocks of `count` signals."""
    queues = [BlockQueue(map(operator.itemgetter(n), copy)) for n, copy in enumerate(fork(blocks, count))]
    while not queues[0].ended():
        signals = np.empty((count, BLOCK, 2), np.float32)
        lengths = [fill(row, queue.take(len(row))) for row, queue in zip(signals, queues, strict=True)]
        yield Piece(jax.device_put(signals.reshape(count, -1)), lengths[0])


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
        fill(own := np.empty((piece.capacity, 2), np.float32), queue.take(piece.samples))
        return Piece(_weighted_sums(own.ravel(), piece.signals, *terms), piece.samples)

    return downloaded(map(mixed, pieces))


def mix_blocks(pairs: Iterator[tuple[np.ndarray, Stereos]], weights: Weights) -> Blocks:
    """The same, to the bit, for blocks of the mixture and of the other signals on the host."""
    (mixtures, others), count = fork(pairs, 2), weights.shape[1] - 1
    pieces = uploaded((signals for _, signals in others), count)
    return mix_pieces((mixture for mixture, _ in mixtures), pieces, weights, range(count))


def add_blocks(pairs: Iterator[tuple[np.ndarray, Stereos]], signs: Weights) -> Blocks:
    """The same without a device, for weights of 0, 1 and -1. Others would round as the device fuses them."""
    for mixture, others in pairs:
        for terms in zip(*map(blocks_of, (mixture, *others)), strict=True):
            mixes = np.zeros((len(signs), *terms[0].shape), np.float32)
            with np.errstate(over="ignore", invalid="ignore"):  # Whoever reads the result checks it.
                for row, term in np.argwhere(signs):
                    (np.add if signs[row, term] > 0 else np.subtract)(mixes[row], terms[term], out=mixes[row])
            yield mixes.swapaxes(0, 1)


@jax.jit
def _weighted_sums(mixture: Array, signals: Signals, weights: Array, rows: Int[Array, " row"]) -> Signals:
    terms = (weights[:, 1 + n, None] * signals[rows[n]] for n in range(len(rows)))
    return sum(terms, weights[:, :1] * mixture)
