"""The two feeds, which cut the same crops: on the host from prepared data, or on the device from its memory.

Neither sends float32 to a device. `finish` makes the stems there, so the training step is the same for both.
"""

import abc
import functools
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh, NamedSharding
from jaxtyping import Array, Float, Int, Int16

from amssjax.training.sharding import BATCH, REPLICATED
from data_pipelines.batches.feed import Batch, aligned_zeros, feed, tensorflow
from data_pipelines.blend import Supply
from data_pipelines.store.chunks import CHUNK, chunks_spanned
from data_pipelines.store.decoded import DecodedData
from data_pipelines.store.prepared import StemReader, StoredTrack

OnDevice = dict[str, jax.Array]


class Crop(NamedTuple):
    corpus: str
    track: StoredTrack
    source: int  # In the corpus's own order.
    start: int
    length: int
    gain: float
    swap: bool = False


class Plan(NamedTuple):
    """A batch whose stems are yet to be cut. A place that has no crop stays silent."""

    shape: tuple[int, int, int]  # Examples, sources and samples.
    crops: dict[tuple[int, int], Crop]
    rest: Batch


class Feed(abc.ABC):
    @abc.abstractmethod
    def batches(self, plan: Callable[[int], Plan], steps: range) -> Generator[Batch, None, None]:
        """What the host sends for each step."""

    @abc.abstractmethod
    def finish(self, batch: OnDevice, samples: int) -> OnDevice:
        """Turns a batch that is on the devices into one with float32 `stems` of `samples` samples."""


class HostFeed(Feed):
    """Reads prepared data in a tf.data pipeline. Without a `mesh`, its batches have their `stems` already."""

    def __init__(self, supplies: Sequence[Supply], mesh: Mesh | None = None) -> None:
        self._readers = {one.label: StemReader(one.prepared, tensorflow().train.Example) for one in supplies}
        self._scale = mesh and jax.jit(_for_each_stem(_scaled), out_shardings=NamedSharding(mesh, BATCH))

    def batches(self, plan: Callable[[int], Plan], steps: range) -> Generator[Batch, None, None]:
        empty = self._read(plan(steps.start)._replace(shape=(0, 0, 1), crops={}))
        return feed(lambda step: self._read(plan(step)), {k: v.dtype.type for k, v in empty.items()}, steps)

    def _read(self, plan: Plan) -> Batch:
        audio = aligned_zeros(*plan.shape, 2, dtype=np.int16 if self._scale else np.float32)
        scales = np.zeros((*plan.shape[:2], chunks_spanned(plan.shape[2])), np.float32)
        skips = np.zeros(plan.shape[:2], np.int32)
        for place, (corpus, track, source, start, length, gain, swap) in plan.crops.items():
            found = self._readers[corpus].read(track, source, start, audio[place][:length], gain, swap)
            scales[place][: len(found)], skips[place] = found, start % CHUNK
        return plan.rest | (
            {"pcm": audio, "scales": scales, "skips": skips} if self._scale else {"stems": audio}
        )

    def finish(self, batch: OnDevice, samples: int) -> OnDevice:
        return _with_stems(batch, self._scale, "pcm", "scales", "skips") if self._scale else batch


class DeviceFeed(Feed):
    """Each device holds the corpora as 16-bit rows, one for each channel of each chunk that is not silent."""

    def __init__(self, supplies: Sequence[Supply], mesh: Mesh) -> None:
        # Pages that stay zero take no memory, so there is room for every chunk. Row 0 is silence.
        pcm, used = np.zeros((1 + resident_bytes(supplies) // (2 * CHUNK), CHUNK), np.int16), 1
        self._chunks: dict[tuple[str, str, int], tuple[np.ndarray, np.ndarray]] = {}
        for supply, track, source in _stems(supplies):
            data, channels = supply.prepared, track.channels[source]
            reader = data if isinstance(data, DecodedData) else StemReader(data, tensorflow().train.Example)
            chunks = reader.chunks(track, source)
            rows = np.zeros((len(chunks), 2), np.int32)
            for number, (samples, _) in enumerate(chunks):
                if len(samples):
                    pcm[used : used + channels, : len(samples) // channels] = samples.reshape(-1, channels).T
                    rows[number], used = (used, used + channels - 1), used + channels
            self._chunks[supply.label, track.file, source] = rows, np.array([scale for _, scale in chunks])
        whole, split = NamedSharding(mesh, REPLICATED), NamedSharding(mesh, BATCH)
        self._pcm = jax.make_array_from_callback((used, CHUNK), whole, lambda _: pcm[:used])
        self._cut = jax.jit(_cut, static_argnums=0, out_shardings=split)

    def batches(self, plan: Callable[[int], Plan], steps: range) -> Generator[Batch, None, None]:
        return (self._positions(plan(step)) for step in steps)

    def _positions(self, plan: Plan) -> Batch:
        size, count = plan.shape[:2], chunks_spanned(plan.shape[2])
        rows, scales = np.zeros((*size, count, 2), np.int32), np.zeros((*size, count), np.float32)
        skips, lengths = np.zeros((2, *size), np.int32)
        for place, (corpus, track, source, start, length, gain, swap) in plan.crops.items():
            (first, skips[place]), lengths[place] = divmod(start, CHUNK), length
            stored = slice(max(first, 0), max(first + count, 0))
            its_rows, its_scales = (each[stored] for each in self._chunks[corpus, track.file, source])
            within = slice(stored.start - first, stored.start - first + len(its_rows))
            rows[place][within], scales[place][within] = its_rows[:, :: -1 if swap else 1], its_scales * gain
        return plan.rest | {"rows": rows, "scales": scales, "skips": skips, "lengths": lengths}

    def finish(self, batch: OnDevice, samples: int) -> OnDevice:
        cut = functools.partial(self._cut, samples, self._pcm)
        return _with_stems(batch, cut, "rows", "scales", "skips", "lengths")


def resident_bytes(supplies: Sequence[Supply]) -> int:
    """The most that a `DeviceFeed` takes of each device's memory."""
    return sum(2 * CHUNK * -(-t.samples // CHUNK) * t.channels[source] for _, t, source in _stems(supplies))


def _stems(supplies: Sequence[Supply]) -> list[tuple[Supply, StoredTrack, int]]:
    return [
        (supply, track, source)
        for supply in supplies
        for split, tracks in supply.prepared.splits.items()
        if supply.weight or split != "train"
        for track in tracks
        for source in set(supply.stems.values())
    ]


def _with_stems(batch: OnDevice, make: Callable[..., jax.Array], *names: str) -> OnDevice:
    rest = {name: value for name, value in batch.items() if name not in names}
    return {**rest, "stems": make(*(batch[name] for name in names))}


def _for_each_stem(function: Callable[..., Array]) -> Callable[..., Array]:
    return jax.vmap(jax.vmap(function))


def _scaled(
    pcm: Int16[Array, "samples 2"], scales: Float[Array, " chunk"], skip: Int[Array, ""]
) -> Float[Array, "samples 2"]:
    return pcm * lax.dynamic_slice_in_dim(jnp.repeat(scales, CHUNK), skip, len(pcm))[:, None]


def _cut(width: int, pcm: Int16[Array, "row samples"], *positions: Array) -> Array:
    def one(rows: Int[Array, "chunk 2"], scales: Array, skip: Array, length: Array) -> Array:
        cut = lax.dynamic_slice_in_dim(pcm[rows.T].reshape(2, -1), skip, width, 1).T
        return _scaled(jnp.where(jnp.arange(width)[:, None] < length, cut, 0), scales, skip)

    return _for_each_stem(one)(*positions)
