"""Runs a network of fixed length over a stream of any length."""

import collections
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np

from amssjax.dsp.streams import BlockQueue, Blocks, pad
from amssjax.models.interfaces import Joining

# Neighbouring chunks share this part of their length, which costs one seventh more passes.
OVERLAP = 1 / 8

# Takes audio `[batch, chunk, 2]` and a condition for each row, and gives `[batch, chunk, 2]` or, with several
# outputs for each condition, `[batch, chunk, outputs, 2]`. It may return before it has computed, or
# give a `Future`.
Network = Callable[[np.ndarray, np.ndarray], Any]
Chunks = Iterator[tuple[np.ndarray, slice]]  # The network's input, and the place in it that is wanted.


def run_in_chunks(
    blocks: Blocks,
    network: Network,
    conditions: Sequence[np.ndarray],
    chunk: int,
    batch: int,
    shared: float = OVERLAP,
    ahead: int = 1,
    joining: Joining = "cosine",
) -> Blocks:
    """Turns stereo into `[samples, outputs, 2]`, of the same length.

    Only overlaps are faded, so a stream that fits one chunk gets exactly the network's output.
    `ahead` batches are started before the result of an earlier one is awaited.
    """
    chunks, fade_in = _JOININGS[joining](BlockQueue(blocks), chunk, shared)
    stride, fade_in = chunk - len(fade_in), fade_in[:, None, None]
    places: collections.deque[slice] = collections.deque()

    def jobs() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for audio, place in chunks:
            places.append(place)
            yield from zip(itertools.repeat(pad(audio, chunk)), conditions)

    results = _in_batches(jobs(), network, batch, ahead)
    tail = None
    while rows := list(itertools.islice(results, len(conditions))):
        output = np.stack(rows, axis=1).reshape(chunk, -1, 2)[places.popleft()]
        if tail is not None:
            output[: len(tail)] = tail + fade_in[: len(tail)] * (output[: len(tail)] - tail)
        yield output[:stride]
        tail = output[stride:]
    if tail is not None and len(tail):
        yield tail


def _cosine(queue: BlockQueue, chunk: int, shared: float) -> tuple[Chunks, np.ndarray]:
    """As few chunks as cover the audio, joined by a raised cosine."""
    overlap = int(chunk * shared)

    def chunks() -> Chunks:
        if queue.ended():
            return
        piece = queue.read(chunk)
        yield piece, slice(len(piece))
        for fresh in queue.pieces(chunk - overlap):
            piece = np.concatenate([piece[chunk - overlap :], fresh])
            yield piece, slice(len(piece))

    return chunks(), np.sin(np.pi / 2 * (np.arange(overlap, dtype=np.float32) + 0.5) / overlap) ** 2


def _triangle(queue: BlockQueue, chunk: int, shared: float) -> tuple[Chunks, np.ndarray]:
    """As Demucs does it: a chunk at every stride, weighed by a triangle, and centred if it is short."""
    stride = max(int((1 - shared) * chunk), chunk - chunk // 2)

    def chunks() -> Chunks:
        past = np.zeros((chunk // 2, 2), np.float32)
        piece = np.concatenate([past[:0], *queue.take(chunk)])
        while len(piece):
            lead = (chunk - len(piece)) // 2
            yield np.concatenate([past[len(past) - lead :], piece]), slice(lead, lead + len(piece))
            past = np.concatenate([past, piece[:stride]])[-len(past) :]
            piece = np.concatenate([piece[stride:], *queue.take(stride)])

    overlap = chunk - stride
    return chunks(), np.arange(1, overlap + 1, dtype=np.float32) / (overlap + 1)


_JOININGS = {"cosine": _cosine, "triangle": _triangle}


def _in_batches(
    jobs: Iterator[tuple[np.ndarray, np.ndarray]], network: Network, batch: int, ahead: int
) -> Blocks:
    """One result for each job. Every batch is full, so the network compiles once."""
    running: collections.deque[tuple[Any, int]] = collections.deque()

    def oldest() -> np.ndarray:
        result, count = running.popleft()
        return np.asarray(result.result() if isinstance(result, Future) else result)[:count]

    while group := list(itertools.islice(jobs, batch)):
        audio, conditions = zip(*group, *[group[-1]] * (batch - len(group)), strict=True)
        # The device works on this batch while an earlier one is resampled and written.
        running.append((network(np.stack(audio), np.stack(conditions)), len(group)))
        if len(running) > ahead:
            yield from oldest()
    while running:
        yield from oldest()
