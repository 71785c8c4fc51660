"""The parts of recent recordings, on disk. A fault here costs only time: the network runs again.

A file holds one part: the format's mark, a CRC-32 of the rest, and stereo float32 samples.
"""

import contextlib
import hashlib
import logging
import math
import os
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np

from amssjax.dsp.streams import BLOCK, Blocks
from amssjax.editing.stem_store import Write
from amssjax.errors import UserError
from amssjax.files import cache_folder

if TYPE_CHECKING:
    from amssjax.models.interfaces import Part

DEFAULT_GIGABYTES = 4.0

_MARK = b"amssjax stem 1\n\0"
_HEADER_BYTES = len(_MARK) + 4
_PRUNE_EVERY_BYTES = 1 << 26

_log = logging.getLogger(__name__)


class StemCache:
    """`key` stands for all that the parts depend on. The files that were used longest ago go first."""

    def __init__(self, key: str) -> None:
        self._key, self._folder, self._limit = key, cache_folder() / "stems", _limit_bytes()

    def read(self, part: "Part") -> Blocks | None:
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            file = stack.enter_context(self._path(part).open("rb"))
            header, checksum = file.read(_HEADER_BYTES), 0
            while data := file.read(1 << 20):
                checksum = zlib.crc32(data, checksum)
            if header == _header(checksum):
                os.utime(self._path(part))
                stack.pop_all()
                return _samples(file)
        return None

    @contextlib.contextmanager
    def writing(self, parts: Sequence["Part"]) -> Iterator[Write]:
        drafts = {part: _Draft(self._folder) for part in parts}
        size = 0

        def discard() -> None:
            while drafts:
                drafts.popitem()[1].discard()

        @contextlib.contextmanager
        def or_give_up() -> Iterator[None]:
            try:
                yield
            except OSError as error:
                _log.warning("Cannot keep the stems in %s: %s.", self._folder, error.strerror or error)
                discard()

        def write(block: np.ndarray) -> None:
            nonlocal size
            before, size = size, size + block.nbytes
            if size + len(parts) * _HEADER_BYTES > self._limit:
                discard()
            with or_give_up():
                for index, draft in enumerate(drafts.values()):
                    draft.write(block[:, index])
                if drafts and before // _PRUNE_EVERY_BYTES != size // _PRUNE_EVERY_BYTES:
                    self._prune()

        try:
            yield write
            with or_give_up():
                for part, draft in drafts.items():
                    draft.publish(self._path(part))
                self._prune()
        finally:
            discard()

    def _path(self, part: "Part") -> Path:
        name = hashlib.sha256(ascii((self._key, part.source, part.reverb)).encode()).hexdigest()
        return self._folder / f"{name[:32]}.stem"

    def _prune(self) -> None:
        files, size = [], 0
        for path in self._folder.glob("*.stem*"):
            with contextlib.suppress(OSError):  # Another process may be pruning too.
                files.append((path.stat().st_mtime_ns, path.stat().st_size, path))
        for _, own, path in sorted(files, reverse=True):
            if (size := size + own) > self._limit:
                with contextlib.suppress(OSError):
                    path.unlink()


class _Draft:
    """A part's file, under another name until it is whole."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._checksum = folder, 0
        self._file: IO[bytes] | None = None

    def write(self, block: np.ndarray) -> None:
        if self._file is None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.NamedTemporaryFile(dir=self._folder, suffix=".stem-draft", delete=False)  # noqa: SIM115
            self._file.write(bytes(_HEADER_BYTES))
        data = np.ascontiguousarray(block, "<f4").data
        self._checksum = zlib.crc32(data, self._checksum)
        self._file.write(data)

    def publish(self, path: Path) -> None:
        if self._file:
            self._file.seek(0)
            self._file.write(_header(self._checksum))
            self._file.close()
            os.replace(self._file.name, path)

    def discard(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
            with contextlib.suppress(OSError):
                os.unlink(self._file.name)


def _header(checksum: int) -> bytes:
    return _MARK + checksum.to_bytes(4, "little")


def _samples(file: IO[bytes]) -> Blocks:
    with file:
        file.seek(_HEADER_BYTES)
        while data := file.read(8 * BLOCK):
            yield np.frombuffer(data, "<f4").reshape(-1, 2)


def _limit_bytes() -> float:
    text = os.environ.get("AMSSJAX_STEM_CACHE_GB") or str(DEFAULT_GIGABYTES)
    with contextlib.suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text) * 1e9
    raise UserError(f"$AMSSJAX_STEM_CACHE_GB is '{text}', but must be a number of gigabytes, such as 4.")
