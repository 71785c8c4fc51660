"""Where checkpoints lie: on a disk, or in a bucket. Orbax only ever sees a local folder.

So a bucket needs no folder and no rename, and its failures cannot be taken for damage.
"""

import contextlib
import logging
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from etils import epath

from amssjax import files

METADATA = "_CHECKPOINT_METADATA"
_MARKS = (METADATA, "commit_success.txt")  # Uploaded last and deleted first. With neither, there is no step.
_UNFINISHED = ".orbax-checkpoint-tmp"

_log = logging.getLogger(__name__)


class DiskStore:
    """A step appears and disappears by the rename of its folder."""

    def __init__(self, folder: epath.Path) -> None:
        self._folder = Path(folder)

    def steps(self) -> list[int]:
        return sorted(int(path.name) for path in self._entries() if path.name.isdecimal())

    @contextlib.contextmanager
    def reading(self, step: int) -> Iterator[Path]:
        yield self._folder / str(step)

    @contextlib.contextmanager
    def writing(self, step: int) -> Iterator[Path]:
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            yield self._folder / str(step)
        finally:
            for path in self._folder.glob(f"{step}{_UNFINISHED}*"):
                shutil.rmtree(path, ignore_errors=True)

    def remove(self, step: int) -> None:
        shutil.rmtree((self._folder / str(step)).rename(self._folder / f"{step}.deleted"))

    def move(self, step: int, target: epath.Path) -> None:
        target.parent.mkdir(exist_ok=True)
        (self._folder / str(step)).rename(target)

    def clear_unfinished(self) -> None:
        for path in self._entries():
            if _UNFINISHED in path.name:
                _warn_half_written(path)
            if _UNFINISHED in path.name or path.suffix == ".deleted":
                shutil.rmtree(path)

    def _entries(self) -> list[Path]:
        try:
            return list(self._folder.iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []


class BucketStore:
    """A step exists only while one of its marker files does."""

    def __init__(self, folder: epath.Path, confirm: Callable[[], None]) -> None:
        self._folder, self._confirm = folder, confirm

    def steps(self) -> list[int]:
        return sorted(step for step, marked in self._found().items() if marked)

    @contextlib.contextmanager
    def reading(self, step: int) -> Iterator[Path]:
        place = self._folder / str(step)
        with tempfile.TemporaryDirectory(prefix="amssjax-") as scratch:
            copy = Path(scratch) / str(step)
            files.copy_files(place, copy, [n for n in files.names_under(place) if ".." not in n.split("/")])
            yield copy

    @contextlib.contextmanager
    def writing(self, step: int) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="amssjax-") as scratch:
            yield (copy := Path(scratch) / str(step))
            self._copy(copy, self._folder / str(step))

    def remove(self, step: int) -> None:
        for mark in reversed(_MARKS):
            (self._folder / str(step) / mark).unlink()
        (self._folder / str(step)).rmtree()

    def move(self, step: int, target: epath.Path) -> None:
        self._copy(self._folder / str(step), target)
        self.remove(step)

    def clear_unfinished(self) -> None:
        for step, marked in self._found().items():
            if not marked:
                _warn_half_written(self._folder / str(step))
                (self._folder / str(step)).rmtree()

    def _copy(self, source: files.PathLike, target: epath.Path) -> None:
        names = files.names_under(source)
        for part in ([n for n in names if n not in _MARKS], *([mark] for mark in _MARKS if mark in names)):
            self._confirm()
            files.copy_files(source, target, part)

    def _found(self) -> dict[int, bool]:
        """For each step with any file, whether it has a marker file."""
        found: dict[int, bool] = {}
        for name in files.names_under(self._folder):
            step, _, file = name.partition("/")
            if step.isdecimal():
                found[int(step)] = found.get(int(step), False) or file in _MARKS
        return found


def _warn_half_written(path: files.PathLike) -> None:
    _log.warning("The checkpoint %s is half written. Passing over it.", path)
