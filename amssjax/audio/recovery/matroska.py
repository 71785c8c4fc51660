"""Finds the end of a Matroska or WebM file, which is a header element and then a segment."""

import re

from amssjax.audio.recovery import frames, signatures
from amssjax.audio.recovery.sections import CUT_OFF, LONGER, Bytes, DecodeError, Section, truncated

_SEGMENT = b"\x18S\x80g"
_CLUSTER = re.compile(rb"\x1fC\xb6u")


def parse(data: Bytes, start: int) -> tuple[list[Section], int]:
    if not (header := _element(data, start)) or not (segment := _element(data, at := sum(header))):
        raise truncated()
    if data.read(at, 4) != _SEGMENT:
        raise DecodeError("its header is damaged")
    body, length = segment
    # Codecs' own headers, which look like the start of a file, come before the first cluster.
    sound = next(data.matches(_CLUSTER, body, data.size), data.size)
    section = Section()
    if length < 0:
        end = _skip_elements(data, body)
        if not frames.ends_file(data, end) or signatures.next_file(data, sound, "matroska") < end:
            section.notes.append(CUT_OFF)
            end = signatures.next_file(data, sound)
    elif (end := body + length) > data.size:
        raise truncated()
    section.pieces = [range(start, end)]
    if length >= 0 and not frames.ends_file(data, end):
        section.pieces = [range(start, end := signatures.true_end(data, sound, end))]
        width = body - at - 4
        section.patch(at + 4, ((2 << 7 * width) - 1).to_bytes(width))
        section.notes.append(LONGER)
    return [section], end


def _element(data: Bytes, at: int) -> tuple[int, int] | None:
    """Where its content begins, and its length, or -1 where a live recording states none."""
    head = data.read(at, 12)
    name = 9 - head[0].bit_length() if head else 9
    if name > 4 or len(head) <= name or not head[name]:
        return None
    width = 9 - head[name].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(head[name : name + width]) & unknown
    return at + name + width, -1 if length == unknown else length


def _skip_elements(data: Bytes, at: int) -> int:
    """Up to the end, or to the cluster in which they stop making sense."""
    cluster = range(at, at)
    while (element := _element(data, at)) and sum(element) <= data.size:
        if at not in cluster and frames.ends_file(data, at):
            break
        if _CLUSTER.match(data.read(at, 4)):
            cluster, at = range(at, sum(element)), element[0]
        else:
            at = element[0] + max(element[1], 0)
    return cluster.start if at in cluster else at
