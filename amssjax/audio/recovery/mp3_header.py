"""The first frame of an MP3, in which an encoder may record the file's exact length."""

from pathlib import Path
from typing import BinaryIO

_CHECKED_BYTES = 190


def states_length(path: Path) -> bool:
    """Whether the first frame counts the others. Part of the released interface."""
    with path.open("rb") as file:
        _seek_first_frame(file)
        frame = file.read(64)
    return any(mark in frame for mark in (b"Xing", b"Info", b"VBRI"))


def set_length(path: Path, samples: int, sample_rate: int) -> None:
    """Corrects the padding in the LAME tag that FFmpeg wrote. It counts at most one frame of padding."""
    with path.open("r+b") as file:
        start = _seek_first_frame(file)
        frame = bytearray(file.read(_CHECKED_BYTES + 2))
        if (tag := frame.find(b"Info")) < 0:
            return
        frames = int.from_bytes(frame[tag + 8 : tag + 12])
        gaps, checksum = slice(tag + 141, tag + 144), slice(tag + 154, tag + 156)
        delay = int.from_bytes(frame[gaps]) >> 12
        padding = frames * (1152 if sample_rate >= 32000 else 576) - delay - samples
        frame[gaps], frame[checksum] = (delay << 12 | padding).to_bytes(3), bytes(2)
        frame[checksum] = _crc16(frame[:_CHECKED_BYTES]).to_bytes(2)
        file.seek(start)
        file.write(frame)


def _seek_first_frame(file: BinaryIO) -> int:
    head = file.read(10)
    id3_size = sum(byte << 7 * place for place, byte in enumerate(head[:5:-1]))
    return file.seek(10 + id3_size if head.startswith(b"ID3") else 0)


def _crc16(data: bytearray) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc
