"""Walks the frames of MP3 and raw AAC (ADTS), to find where files were joined, cut or damaged."""

import dataclasses
import functools
import re
from typing import NamedTuple

from amssjax.audio.recovery import signatures
from amssjax.audio.recovery.sections import CUT_OFF, HEADLESS, Bytes, Section, stale_length, truncated

_SYNC = re.compile(rb"\xff[\xe2-\xff]")
_CHAIN = 4  # So many frames in a row do not come about by chance.
_LONGEST_FRAME = 8191
_AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350)
_LOW_RATE_KILOBITS = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_KILOBITS = {  # By whether it is MPEG-1, and the layer.
    (True, 1): tuple(range(32, 449, 32)),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): _LOW_RATE_KILOBITS,
    (False, 3): _LOW_RATE_KILOBITS,
}


class _Form(NamedTuple):
    demuxer: str
    rate: int
    channels: int
    samples: int  # In each frame.


class _Frame(NamedTuple):
    form: _Form
    size: int
    is_header: bool = False  # It holds no sound, but tells about the frames after it.
    count_at: int | None = None  # Where it counts them.


@dataclasses.dataclass
class _Run:
    """Frames of one form, with nothing but tags between them."""

    first: _Frame
    pieces: list[range]
    count: int
    last_size: int
    lost_before: int = 0  # Bytes.

    @property
    def seconds(self) -> float:
        return (self.count - self.first.is_header) * self.first.form.samples / self.first.form.rate


def begin_at(data: Bytes, at: int) -> bool:
    """Whether several frames of one form begin here, or fewer that end the file."""
    if not (first := _frame(data, at)):
        return False
    for _ in range(_CHAIN):
        if not (frame := _frame(data, at)) or frame.form != first.form:
            return at == data.size or signatures.skip_tags(data, at) > at
        at += frame.size
    return True


def ends_file(data: Bytes, at: int) -> bool:
    """`signatures.ends_at`, where the next file may also be bare frames."""
    return signatures.ends_at(data, at) or begin_at(data, signatures.skip_padding(data, at))


def find(data: Bytes, start: int, end: int) -> int | None:
    return next((at for at in data.matches(_SYNC, start, end) if begin_at(data, at)), None)


def find_appended(data: Bytes, start: int, end: int, shortest: int) -> int:
    """Where frames begin that run unbroken for at least `shortest` bytes up to `end`. Otherwise `end`."""
    last = signatures.strip_tags(data, start, end)
    near = find(data, max(start, last - shortest - 2 * _LONGEST_FRAME), last - shortest)
    if near is None or (walked := _walk(data, near))[1] < last or walked[0].count < _CHAIN:
        return end
    while (at := find(data, start, near)) is not None:
        if (start := _walk(data, at)[1]) >= last:
            return at
    return near


def parse(data: Bytes, start: int) -> tuple[list[Section], int]:
    runs, at, lost, limit = [], start, 0, 0
    while True:
        run, at = _walk(data, at)
        run.lost_before = lost
        runs.append(run)
        if is_cut := bool((frame := _frame(data, at)) and at + frame.size > data.size):
            at = data.size
        after = signatures.skip_padding(data, at)
        following = _frame(data, after) if begin_at(data, after) else None
        # Zeros are padding before another file, and otherwise stand where frames were.
        if following and (following.is_header or data.read(at, 1) != b"\0"):
            at, lost = after, 0
            continue
        if signatures.ends_at(data, at):
            break
        limit = limit if limit > at else signatures.next_file(data, at + 1)
        if (resumed := find(data, at + 1, limit)) is None:
            break
        at, lost = resumed, resumed - at
    return _sections(data, runs, is_cut), at


def _walk(data: Bytes, at: int) -> tuple[_Run, int]:
    if not (first := _frame(data, at)) or at + first.size > data.size:
        raise truncated()
    run, begin = _Run(first, [], 1, first.size), at
    at += first.size
    while True:
        after = at if (frame := _frame(data, at)) else signatures.skip_tags(data, at)
        frame = frame or _frame(data, after)
        if not frame or frame.form != first.form or frame.is_header or after + frame.size > data.size:
            run.pieces.append(range(begin, at))
            return run, at
        if after > at:
            run.pieces.append(range(begin, at))
            begin = after
        at, run.count, run.last_size = after + frame.size, run.count + 1, frame.size


def _sections(data: Bytes, runs: list[_Run], is_cut: bool) -> list[Section]:
    sections: list[Section] = []
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        section = Section(list(run.pieces), demuxer=run.first.form.demuxer)
        if run is runs[0] and _refers_back(data, run.pieces[0].start):
            section.notes.append(HEADLESS)
        if run.lost_before and run.first.is_header:
            section.notes.append(f"has {run.lost_before} bytes that are not audio, which were passed over.")
        elif run.lost_before:  # The frame before the damage counts as lost, too.
            frames = 1 + round(run.lost_before * run.count / sum(map(len, run.pieces)))
            section.silence = frames * run.first.form.samples / run.first.form.rate
        if following and following.lost_before and not following.first.is_header:
            section.pieces[-1], run.count = run.pieces[-1][: -run.last_size], run.count - 1
        else:
            _check_count(data, run, section, is_cut and following is None)
        if run.seconds > 0 or section.notes or section.silence:
            section.pieces = section.pieces if run.seconds > 0 else []
            sections.append(section)
    return sections


def _refers_back(data: Bytes, at: int) -> bool:
    """Whether an MP3 frame keeps some of its sound in the frames before it."""
    head = data.read(at, 8)
    offset = head[4:6] if head[1] & 1 else head[6:8]  # After the checksum, if there is one.
    return head[1] & 6 == 2 and int.from_bytes(offset) >> (7 if head[1] & 8 else 8) > 0


def _check_count(data: Bytes, run: _Run, section: Section, is_cut: bool) -> None:
    at = run.pieces[0].start + (run.first.count_at or 0)
    stated = int.from_bytes(data.read(at, 4)) if run.first.count_at else 0
    if is_cut and stated >= run.count - 1 and stated:
        raise truncated()
    if is_cut:
        section.notes.append(CUT_OFF)
    if stated and stated not in (run.count - 1, run.count):  # Some encoders count the header too.
        seconds = stated * run.first.form.samples / run.first.form.rate
        section.notes.append(stale_length(seconds, run.seconds))
        # Or the decoder would take the encoder's padding out of the middle.
        section.patch(at, (run.count - 1).to_bytes(4))


def _frame(data: Bytes, at: int) -> _Frame | None:
    head = data.read(at, 48)
    if len(head) < 7 or not _SYNC.match(head):
        return None
    if head[1] & 0xF6 == 0xF0:
        rate, size = head[2] >> 2 & 15, int.from_bytes(head[3:6]) >> 5 & 0x1FFF
        if rate >= len(_AAC_RATES) or size < 8:
            return None
        return _Frame(_Form("aac", _AAC_RATES[rate], int.from_bytes(head[2:4]) >> 6 & 7, 1024), size)
    if not (frame := _mpeg_frame(head[1], head[2], head[3] >> 6 == 3)):
        return None
    side = 4 + {1152: (17, 32), 576: (9, 17)}.get(frame.form.samples, (0, 0))[frame.form.channels - 1]
    if head[side : side + 4] in (b"Xing", b"Info"):
        counts = int.from_bytes(head[side + 4 : side + 8]) & 1
        return frame._replace(is_header=True, count_at=side + 8 if counts else None)
    return frame._replace(is_header=True, count_at=50) if head[36:40] == b"VBRI" else frame


@functools.cache
def _mpeg_frame(second: int, third: int, is_mono: bool) -> _Frame | None:
    version, layer, bitrate, rate = second >> 3 & 3, 4 - (second >> 1 & 3), third >> 4, third >> 2 & 3
    if version == 1 or layer == 4 or bitrate in (0, 15) or rate == 3:
        return None
    rate = (44100, 48000, 32000)[rate] // {3: 1, 2: 2, 0: 4}[version]
    samples = 384 if layer == 1 else 1152 if layer == 2 or version == 3 else 576
    slot = 4 if layer == 1 else 1
    slots = samples * 125 * _KILOBITS[version == 3, layer][bitrate - 1] // (rate * slot) + (third >> 1 & 1)
    return _Frame(_Form("mp3", rate, 2 - is_mono, samples), slots * slot)
