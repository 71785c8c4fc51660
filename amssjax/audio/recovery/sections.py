"""A file's bytes, and the sections of it that a decoder can read as files of their own."""

import bisect
import dataclasses
import io
import itertools
import os
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

CUT_OFF = "does not end as its format should, so it may have been cut off."
HEADLESS = "does not begin as its format should, so its start may be missing."
LONGER = "goes on past the end that its header states. All of it was read."

_STEP = 1 << 20
_LONGEST_MATCH = 64


class DecodeError(Exception):
    """The message completes "Cannot read FILE: ..."."""


def truncated() -> DecodeError:
    return DecodeError("the file is truncated")


def stale_length(stated: float, found: float) -> str:
    advice = "It may have been cut." if found < stated else "All of it was read."
    return f"has a header that states {stated:.2f} s, but holds {found:.2f} s. {advice}"


def filled(seconds: float, at: float) -> str:
    return f"lacks about {seconds:.2f} s of audio at {at:.2f} s. Silence stands in for it."


class Bytes:
    """Random access to a file. A read outside it is empty."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.size = file, file.seek(0, os.SEEK_END)

    def read(self, at: int, count: int) -> bytes:
        if not 0 <= at < self.size:
            return b""
        self._file.seek(at)
        return self._file.read(max(min(count, self.size - at), 0))

    def matches(self, pattern: re.Pattern[bytes], start: int, end: int) -> Iterator[int]:
        """Where `pattern` begins between `start` and `end`. It reads little if a match is near."""
        step, end = 1 << 12, min(end, self.size)
        while start < end:
            step = min(2 * step, _STEP, end - start)
            block, at = self.read(start, step + _LONGEST_MATCH), 0
            while (match := pattern.search(block, at)) and match.start() < step:
                yield start + match.start()
                at = match.start() + 1
            start += step


@dataclasses.dataclass
class Section:
    """`pieces` are ranges of the file, and bytes that stand in for a header's wrong sizes.

    Each of `notes` completes "FILE ...".
    """

    pieces: list[range | bytes] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    silence: float = 0.0  # Seconds that are lost before it.
    demuxer: str | None = None  # FFmpeg's name for the format, if FFmpeg must be the one to read it.
    to_the_end: bool = False  # A WAV whose header cannot state its length.
    samples: int | None = None  # What a FLAC's header states.
    bits: int | None = None
    longest_frame: int = 2**31  # In bytes.

    def patch(self, at: int, value: bytes) -> None:
        """Shows `value` in place of the file's bytes at `at`."""
        for index, piece in enumerate(self.pieces):
            if isinstance(piece, range) and piece.start <= at <= piece.stop - len(value):
                self.pieces[index : index + 1] = (
                    range(piece.start, at),
                    value,
                    range(at + len(value), piece.stop),
                )
                return


class Window(io.RawIOBase):
    """A section as a file."""

    def __init__(self, data: Bytes, section: Section) -> None:
        self._data, self._pieces, self._at = data, section.pieces, 0
        self._starts = [0, *itertools.accumulate(map(len, self._pieces))]

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = min(max(offset + (0, self._at, self._starts[-1])[whence], 0), 2**62)
        return self._at

    def readinto(self, buffer: Any) -> int:
        view, done = memoryview(buffer), 0
        while done < len(view) and self._at < self._starts[-1]:
            index = bisect.bisect_right(self._starts, self._at) - 1
            piece = self._pieces[index][self._at - self._starts[index] :][: len(view) - done]
            if not (
                content := piece if isinstance(piece, bytes) else self._data.read(piece.start, len(piece))
            ):
                break
            view[done : done + len(content)] = content
            done, self._at = done + len(content), self._at + len(content)
        return done
