"""The interface of a decoder, and libsndfile's, which reads the plain formats. FFmpeg reads the rest."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import soundfile

from amssjax.audio.channels import Audio
from amssjax.audio.conforming import BLOCK
from amssjax.audio.recovery.sections import DecodeError, Window

_DEPTHS = {
    "PCM_S8": 8,
    "PCM_U8": 8,
    "PCM_16": 16,
    "PCM_24": 24,
    "PCM_32": 32,
    "FLOAT": "f32",
    "DOUBLE": "f64",
}

Depth = int | str | None  # Bits of an integer format, "f32" or "f64", or None for a lossy one.


class Decoder(Protocol):
    sample_rate: int
    channels: int
    depth: Depth
    encoding: str  # Container and codec, as in "mov/alac".
    samples: int | None  # The length that the header states.
    notes: list[str]  # Each completes "FILE ...". Decoding adds to them.

    def blocks(self) -> Iterator[Audio]: ...

    def close(self) -> None: ...


class Sndfile:
    """WAV, RF64, AIFF, CAF and Ogg Vorbis."""

    def __init__(self, file: soundfile.SoundFile) -> None:
        self._file = file
        self.notes: list[str] = []
        self.sample_rate: int = file.samplerate
        self.channels: int = file.channels
        self.depth: Depth = _DEPTHS.get(file.subtype)  # type: ignore[assignment]
        self.encoding = f"{file.format}/{file.subtype}".lower()
        self.samples: int | None = file.frames

    @classmethod
    def open(cls, path: Path | Window, to_the_end: bool) -> Sndfile | None:
        marks = [b"FORM", b"RIFX"]  # FFmpeg refuses a streamed AIFF, and swaps the bytes of a big-endian WAV.
        marks += [] if to_the_end else [b"RIFF", b"RF64", b"riff", b"OggS", b"caff"]
        with path.open("rb") if isinstance(path, Path) else contextlib.nullcontext(path) as raw:
            if raw.read(4) not in marks:
                return None
            raw.seek(0)
        try:
            file = soundfile.SoundFile(os.fsencode(path) if isinstance(path, Path) else path)
        except (
            soundfile.SoundFileError,
            TypeError,
        ):  # TypeError: soundfile assumes that ".raw" has no header.
            return None
        # libsndfile gives an unknown length as the largest integer.
        # Surround Vorbis has its own channel order, which FFmpeg puts right.
        if (
            file.subtype in _DEPTHS or (file.subtype == "VORBIS" and file.channels <= 2)
        ) and file.frames < 2**62:
            return cls(file)
        file.close()
        return None

    def blocks(self) -> Iterator[Audio]:
        count = 0
        try:
            while len(block := self._file.read(BLOCK, "float32", always_2d=True)):
                count += len(block)
                yield block
        except soundfile.SoundFileError as error:
            raise DecodeError("the file is truncated or damaged") from error
        if count < self._file.frames:
            raise DecodeError("the file is truncated or damaged")

    def close(self) -> None:
        self._file.close()
