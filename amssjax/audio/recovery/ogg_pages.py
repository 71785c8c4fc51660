"""Checks the pages of one link of an Ogg file. A decoder silently skips bad or missing ones."""

import struct
import zlib

from amssjax.audio.recovery import signatures
from amssjax.audio.recovery.sections import CUT_OFF, HEADLESS, Bytes, DecodeError, Section, truncated

_FIRST, _LAST = 2, 4
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def parse(data: Bytes, start: int) -> tuple[list[Section], int]:
    section, at, in_body = Section(), start, False
    expected: dict[int, int] = {}  # The next page's number, for each stream.
    unended: set[int] = set()
    playing: set[int] = set()
    while (head := data.read(at, 27)).startswith(b"OggS"):
        lacing = data.read(at + 27, head[-1])
        if len(page := data.read(at, length := 27 + head[-1] + sum(lacing))) < length:
            raise truncated()
        flags, position, serial, number = struct.unpack("<BqII", head[5:22])
        if flags & _FIRST and in_body:
            break
        if not _checksum_holds(page):
            raise _damaged(data, at)
        if not flags & _FIRST and serial not in unended:  # It goes on after an end mark.
            section.demuxer = "ogg"
        if not flags & _FIRST and number != expected.get(serial):
            if serial in playing or serial not in expected:
                raise _damaged(data, at)
            section.notes.append(HEADLESS)
        if position > 0:
            playing.add(serial)
        expected[serial], in_body, at = number + 1, not flags & _FIRST, at + length
        (unended.discard if flags & _LAST else unended.add)(serial)
    if unended:
        if not signatures.ends_at(data, at):
            raise truncated() if data.size - at < 27 else _damaged(data, at)
        section.notes.append(CUT_OFF)
    # libsndfile takes the length from the first and last pages.
    section.pieces, section.demuxer = [range(start, at)], "ogg" if section.notes else section.demuxer
    return [section], at


def _damaged(data: Bytes, at: int) -> DecodeError:
    return DecodeError(f"the file is damaged {100 * at // data.size}% of the way through")


def _checksum_holds(page: bytes) -> bool:
    """Ogg's CRC is zlib's with the bits in the other order, and without its inversions."""
    checksum = zlib.crc32((page[:22] + bytes(4) + page[26:]).translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return checksum.to_bytes(4).translate(_MIRRORED) == page[22:26]
