"""Keeps a stream in a temporary file, for work that needs its length or a second pass."""

import contextlib
import struct
import tempfile
import weakref
from collections.abc import Iterable, Sequence
from typing import IO

import numpy as np

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks, Transform
from amssjax.errors import UserError

MOST_NESTED = 12  # Each stage of a stream holds buffers and nests generators, of which Python allows 1000.

_HEADER = struct.Struct("=qqB")  # Of a block: its samples, its channels and the bytes in a float.


class Spool:
    """Stores all the `[samples, channels]` blocks that it is given. Its iterators are independent."""

    def __init__(self, blocks: Iterable[np.ndarray] = ()) -> None:
        self.samples = self._end = 0
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        except OSError as error:
            raise _no_room(error) from error
        weakref.finalize(self, _discard, self._file)
        for block in BlockQueue(blocks).pieces(BLOCK):
            self.append(block)

    def append(self, block: np.ndarray) -> None:
        try:
            self._file.seek(self._end)
            self._file.write(_HEADER.pack(*block.shape, block.itemsize))
            self._file.write(np.ascontiguousarray(block).data)
            self._file.flush()
        except OSError as error:
            raise _no_room(error) from error
        self._end = self._file.tell()
        self.samples += len(block)

    def __iter__(self) -> Blocks:
        place = 0
        while place < self._end:
            self._file.seek(place)
            *shape, size = _HEADER.unpack(self._file.read(_HEADER.size))
            block = np.empty(shape, f"f{size}")
            self._file.readinto(block.data)
            place = self._file.tell()
            yield block


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # On a full disk, closing tries to write again.
        file.close()


def _no_room(error: OSError) -> UserError:
    return UserError(
        f"Cannot write the temporary file that this edit needs: {error.strerror or error}. "
        "Free some space, or set $TMPDIR to another folder."
    )


def spool_together(streams: Sequence[Blocks]) -> list[Spool]:
    """Reads streams of one length in step, so that those which share a source need no buffer."""
    queues, spools = [BlockQueue(stream) for stream in streams], [Spool() for _ in streams]
    while not all([queue.ended() for queue in queues]):  # noqa: C419 (each must reach its end)
        for queue, spool in zip(queues, spools, strict=True):
            spool.append(queue.read(BLOCK))
    return spools


def in_series(blocks: Blocks, stages: Iterable[tuple[int, Transform]]) -> Blocks:
    """Passes a stream through any number of transforms. Each comes with the number of stages in it."""
    nested = 0
    for size, transform in stages:
        if nested and nested + size > MOST_NESTED:
            blocks, nested = iter(Spool(blocks)), 0
        blocks, nested = transform(blocks), nested + size
    yield from blocks
