"""Divides a file into sections by its own structure.

A decoder believes the first header and plays whatever it can. So a joined file would pass for its first
part, and one that was cut off for a shorter one.
"""

import enum
import re
import struct
from collections.abc import Callable
from pathlib import Path

from amssjax.audio.recovery import chunks, frames, matroska, ogg_pages, signatures
from amssjax.audio.recovery.sections import CUT_OFF, HEADLESS, LONGER, Bytes, DecodeError, Section, truncated

Parser = Callable[[Bytes, int], tuple[list[Section], int]]  # From a start, to sections and their end.

MOST_SECTIONS = 2000
_LONGEST_BLOCK = 10_000  # A container may hold this many bytes of MP3 frames in a row.
_QUICKTIME = (b"moov", b"mdat", b"free", b"wide", b"skip")


class Length(enum.Enum):
    PLAUSIBLE = enum.auto()
    UNSTATED = enum.auto()  # The first header does not cover the audio.
    TRUNCATED = enum.auto()


def check_length(path: Path) -> Length:
    with path.open("rb") as file:
        try:
            first, *others = find_sections(Bytes(file))
        except DecodeError:
            return Length.TRUNCATED
    if len(first.pieces) > 1 or others:
        return Length.UNSTATED
    return Length.TRUNCATED if first.notes else Length.PLAUSIBLE


def find_sections(data: Bytes) -> list[Section]:
    """At least one section, in order. What lies between them is noted, unless it is a tag or padding."""
    sections: list[Section] = []
    at = passed = 0
    while (start := signatures.skip_padding(data, at)) < signatures.strip_tags(data, start, data.size):
        if parser := _parser(data, start, at == 0) or _parser(
            data, start := signatures.skip_tags(data, at), at == 0
        ):
            found, at = parser(data, start)
            sections += found
        else:
            # Only a little may come before the first frame, or any archive of songs would pass for audio.
            end = (
                signatures.next_file(data, start + 1) if sections else start + 16 * signatures.LONGEST_PADDING
            )
            if (resumed := frames.find(data, start + 1, end)) is None and not sections:
                break
            at = resumed or end
            passed += at - start
        if len(sections) > MOST_SECTIONS:
            raise DecodeError(f"it is damaged, or joined from over {MOST_SECTIONS} pieces")
    if not any(section.pieces for section in sections):
        return [Section([range(data.size)], [HEADLESS])]
    if passed:
        sections[-1].notes.append(f"has {passed} bytes that are not audio, which were passed over.")
    return sections


def _parser(data: Bytes, at: int, is_first: bool) -> Parser | None:
    if kind := signatures.kind_at(data, at):
        return _PARSERS[kind]
    if data.read(at + 4, 4) in _QUICKTIME and is_first:
        return _mp4
    return frames.parse if frames.begin_at(data, at) else None


def _unmeasured(data: Bytes, start: int) -> tuple[list[Section], int]:
    """A format that only FFmpeg looks into."""
    kind = signatures.kind_at(data, start)
    end = signatures.next_file(data, start + 1, "ape" if kind == "ape" else None)  # APE keeps a WAV header.
    while end < data.size and not _begins_file(data, end):  # A broadcast carries ID3 tags.
        end = signatures.next_file(data, end + 1)
    end = frames.find_appended(data, start + 1, end, _LONGEST_BLOCK)
    section = Section([range(start, last := signatures.strip_tags(data, start, end))])
    if kind in _ENDINGS and not _ENDINGS[kind](data, start, last):
        section.notes.append(CUT_OFF)
    return [section], end


def _ends_transport(data: Bytes, start: int, end: int) -> bool:
    packet = 188 if data.read(start, 189)[::188] == b"GG" else 192
    return (end - start) % packet == 0 and data.read(end - 188, 1) == b"G"


def _ends_flv(data: Bytes, start: int, end: int) -> bool:
    """Each of its records states its size twice, the second time at its end."""
    size = int.from_bytes(data.read(end - 4, 4))
    return size == 11 + int.from_bytes(data.read(end - size - 3, 3))


def _au(data: Bytes, start: int) -> tuple[list[Section], int]:
    offset, length = (int.from_bytes(data.read(start + at, 4)) for at in (4, 8))
    if (end := start + offset + length) > data.size or offset < 24:
        return _unmeasured(data, start)
    if frames.ends_file(data, end):
        return [Section([range(start, end)])], end
    (section,), end = _unmeasured(data, start)
    if len(section.pieces[0]) > offset + length:
        section.patch(start + 8, b"\xff\xff\xff\xff")
        section.notes.append(LONGER)
    return [section], end


def _begins_file(data: Bytes, at: int) -> bool:
    after = signatures.skip_tags(data, at)
    return after == at or signatures.kind_at(data, after) == "flac" or frames.begin_at(data, after)


def _wavpack(data: Bytes, start: int) -> tuple[list[Section], int]:
    at, is_past_start = start, False
    while len(head := data.read(at, 28)) == 28 and head.startswith(b"wvpk"):
        length, position, samples, flags = struct.unpack("<4xI8xIII", head)
        if samples and not position and flags & 0x800 and is_past_start:  # The first block of another file.
            break
        if (at := at + 8 + length) > data.size:
            raise truncated()
        is_past_start = is_past_start or samples > 0
    if at == start or not frames.ends_file(data, at):
        raise DecodeError("the file is truncated or damaged")
    return [Section([range(start, at)])], at


def _flac(data: Bytes, start: int) -> tuple[list[Section], int]:
    at, is_last = start + 4, False
    while not is_last:
        head = data.read(at, 4)
        if len(head) < 4 or (at := at + 4 + int.from_bytes(head[1:])) > data.size:
            raise truncated()
        is_last = head[0] >= 0x80
    end = frames.find_appended(data, at, signatures.next_file(data, at), 0)
    facts = int.from_bytes(data.read(start + 18, 8))
    pieces: list[range | bytes] = [range(start, signatures.strip_tags(data, at, end))]
    channels, bits, block = (
        (facts >> 41) % 8 + 1,
        (facts >> 36) % 32 + 1,
        int.from_bytes(data.read(start + 10, 2)),
    )
    longest = block * channels * bits // 8
    return [Section(pieces, demuxer="flac", samples=facts % 2**36, bits=bits, longest_frame=longest)], end


def _avi(data: Bytes, start: int) -> tuple[list[Section], int]:
    end = start
    while end == start or data.read(end + 8, 4) == b"AVIX":
        if chunks.is_placeholder(length := int.from_bytes(data.read(end + 4, 4), "little")):
            return _unmeasured(data, start)
        if (end := end + 8 + length) > data.size:
            raise truncated()
    if not frames.ends_file(data, end):
        end = signatures.true_end(data, start + 12, end)
    return [Section([range(start, end)])], end


def _mp4(data: Bytes, start: int) -> tuple[list[Section], int]:
    """The decoder compares the sound with the index. It misses only lost fragments."""
    section, at, previous, has_fragments = Section(), start, start, False
    while at == start or not frames.ends_file(data, at):
        head = data.read(at, 16)
        length = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4])
        if length < 8 or at + length > data.size or not re.match(rb"[ -~]{4}", head[4:]):
            if has_fragments and (length or head[4:8] != b"mdat"):
                raise DecodeError("the file is truncated or damaged")
            at = signatures.next_file(data, previous + 8)
            break
        at, previous, has_fragments = at + length, at, has_fragments or head[4:8] == b"moof"
    section.pieces = [range(start, at)]
    return [section], at


_ENDINGS = {"transport": _ends_transport, "flv": _ends_flv}
_PARSERS: dict[str, Parser] = {
    **dict.fromkeys(("wav", "aiff", "w64", "caf"), chunks.parse),
    **dict.fromkeys(("ape", "flv", "other", "transport", "program", "ac3"), _unmeasured),
    "wavpack": _wavpack,
    "au": _au,
    "avi": _avi,
    "flac": _flac,
    "ogg": ogg_pages.parse,
    "mp4": _mp4,
    "matroska": matroska.parse,
}
