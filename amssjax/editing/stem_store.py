"""Keeps the parts that a separator found in one recording, so that the next edit takes no pass."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from amssjax.dsp.streams import Blocks

if TYPE_CHECKING:
    from amssjax.models.interfaces import Part

Write = Callable[[np.ndarray], None]  # Takes `[samples, parts, 2]`, which no one changes later.


class StemStore(Protocol):
    def read(self, part: "Part") -> Blocks | None:
        """The part in stereo, if the store has it."""

    def writing(self, parts: Sequence["Part"]) -> contextlib.AbstractContextManager[Write]:
        """Keeps what is written, unless the block ends in an exception."""


class MemoryStore:
    """`recording` is the audio whose parts it is for, if that is at hand."""

    def __init__(self, recording: np.ndarray | None = None) -> None:
        self.recording = recording
        self._blocks: dict[Part, list[np.ndarray]] = {}

    def read(self, part: "Part") -> Blocks | None:
        return iter(self._blocks[part]) if part in self._blocks else None

    @contextlib.contextmanager
    def writing(self, parts: Sequence["Part"]) -> Iterator[Write]:
        written: list[np.ndarray] = []
        yield lambda block: written.append(np.ascontiguousarray(block.swapaxes(0, 1)))
        self._blocks.update({part: [block[index] for block in written] for index, part in enumerate(parts)})
