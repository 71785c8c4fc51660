"""Cuts a stream of any length for a network of fixed length, and joins its outputs on their device."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from amssjax.dsp.streams import BlockQueue, Blocks, fork
from amssjax.editing.inference.pieces import Piece, Signals, downloaded, fill, started_early
from amssjax.models.interfaces import Joining

# Neighbouring chunks share this part of their length, which costs one seventh more passes.
OVERLAP = 1 / 8

# Takes audio `[batch, chunk, 2]` and a condition for each row, and gives `[batch, chunk, 2]` or, with several
# outputs for each condition, `[batch, chunk, outputs, 2]`. It may return before it has computed, or
# give a `Future`.
Network = Callable[[np.ndarray, np.ndarray], Any]


class Batch(NamedTuple):
    """Chunks that start a stride apart."""

    audio: Float[np.ndarray, "batch chunk 2"]
    lengths: Int[np.ndarray, " batch"]  # The samples that each adds to the result.
    leads: Int[np.ndarray, " batch"]  # The samples before its start that each holds.
    first: Bool[np.ndarray, " batch"]
    needed: Bool[np.ndarray, " batch"]  # One that is not only hands on the end of the one before.


@dataclasses.dataclass(frozen=True)
class Chunking:
    """`cosine` takes as few chunks as cover the audio, and joins them by a raised cosine.

    `triangle` is Demucs's way: a chunk at every stride, weighed by a triangle, and centred if it is short.
    Only overlaps are faded, so a stream that fits one chunk gets exactly the network's output.
    """

    chunk: int
    shared: float
    joining: Joining

    @property
    def overlap(self) -> int:
        if self.joining == "cosine":
            return int(self.chunk * self.shared)
        return min(self.chunk - int((1 - self.shared) * self.chunk), self.chunk // 2)

    @property
    def stride(self) -> int:
        return self.chunk - self.overlap

    @property
    def fade_in(self) -> Float[np.ndarray, " overlap"]:
        steps = np.arange(self.overlap, dtype=np.float32)
        if self.joining == "cosine":
            return np.sin(np.pi / 2 * (steps + 0.5) / self.overlap) ** 2
        return (steps + 1) / (self.overlap + 1)

    def cut(self, blocks: Blocks, size: int, padding: float = 0.0) -> Iterator[Batch]:
        """Batches of `size` chunks, ready to be sent."""
        centred, chunk, queue = self.joining == "triangle", self.chunk, BlockQueue(blocks)
        window = [np.full((chunk // 2 * centred, 2), padding, np.float32)]
        starts = len(window[0]) + self.stride * np.arange(size)
        for number in itertools.count():
            window += list(queue.take(starts[-1] + chunk - sum(map(len, window))))
            if not (sizes := np.clip(sum(map(len, window)) - starts, 0, chunk)).any():
                return
            leads, audio = (chunk - sizes) // 2 * centred, np.empty((size, chunk, 2), np.float32)
            for row, start in zip(audio, starts - leads, strict=True):
                fill(row, _from(window, start).take(chunk), padding)
            first = number + np.arange(size) == 0
            needed = first | (sizes > (0 if centred else self.overlap))
            yield Batch(audio, np.minimum(sizes, self.stride), leads, first, needed)
            window = list(_from(window, size * self.stride).take())

    def join(self, results: Iterable[tuple[Batch, Sequence[jax.Array]]]) -> Iterator[Piece]:
        """From each batch and a `Network`'s outputs for it, which are none if no chunk is needed.

        Each device joins its own chunks, and hands the end of the last to the next device.
        """
        outputs: Sequence[jax.Array] = ()
        tail: Any = None
        for batch, fresh in results:
            outputs = fresh or outputs
            if tail is None:
                signals = sum(output.size for output in outputs) // batch.audio.size
                tail = np.zeros((signals, 2 * self.overlap), np.float32)
            for shards in zip(*(output.addressable_shards for output in outputs), strict=True):
                lengths, *places = (field[shards[0].index[0]] for field in batch[1:])
                if lengths.any():
                    own = [shard.data for shard in shards]
                    joined, tail = self._join(own, jax.device_put(tail, shards[0].device), *places)
                    yield Piece(joined, int(lengths.sum()))

    @functools.partial(jax.jit, static_argnums=0)
    def _join(
        self, outputs: list[jax.Array], tail: Signals, leads: jax.Array, first: jax.Array, needed: jax.Array
    ) -> tuple[Signals, Signals]:
        chunks = jnp.concatenate([x.reshape(len(x), self.chunk, -1, 2) for x in outputs], axis=2)
        fade_in, joined = self.fade_in.repeat(2), []
        for n, signals in enumerate(chunks.swapaxes(1, 2).reshape(len(chunks), len(tail), -1)):
            if self.joining == "triangle":
                signals = jnp.roll(signals, -2 * leads[n], axis=1)
            head, middle, following = jnp.split(signals, [2 * self.overlap, 2 * self.stride], axis=1)
            faded = jnp.where(needed[n], tail + fade_in * (head - tail), tail)
            joined += [jnp.where(first[n], head, faded), middle]
            tail = following
        return jnp.hstack(joined), tail


def _from(blocks: Sequence[np.ndarray], start: int) -> BlockQueue:
    queue = BlockQueue(blocks)
    for _ in queue.take(start):
        pass
    return queue


def awaited(result: Any) -> Any:
    return result.result() if isinstance(result, Future) else result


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
    """Turns stereo into `[samples, outputs, 2]`, of the same length, by any function on the host.

    Each row of a batch is a chunk with one condition. Every batch is full, so the network compiles once.
    `ahead` batches are started before the result of an earlier one is awaited.
    """
    chunking = Chunking(chunk, shared, joining)
    to_run, to_join = fork(chunking.cut(blocks, 1), 2)
    jobs = ((one.audio[0], condition) for one in to_run if one.needed for condition in conditions)

    def batches() -> Iterator[tuple[Any, int]]:
        while group := list(itertools.islice(jobs, batch)):
            audio, own = zip(*group, *[group[-1]] * (batch - len(group)), strict=True)
            yield network(np.stack(audio), np.stack(own)), len(group)

    started = started_early(batches(), ahead)
    rows = (row for result, count in started for row in np.asarray(awaited(result))[:count])

    def outputs(one: Batch) -> list[jax.Array]:
        return [jax.device_put(np.stack([next(rows) for _ in conditions], 1)[None])] if one.needed else []

    return map(np.array, downloaded(chunking.join((one, outputs(one)) for one in to_join)))
