"""`gs://` paths that behave like local ones, and never report a failed request as a missing file."""

import contextlib
import errno
import io
import os
import tempfile
from collections.abc import Iterator
from typing import IO, Any, Self

from etils.epath import gpath, stat_utils

from amssjax.files import bucket


class BucketPath(gpath.PosixGPath):
    """A folder is only a prefix of names, so `mkdir` does nothing and a missing one lists as empty."""

    _listed_as_folder: bool | None = None  # As with `os.DirEntry`, a listing saves a request for each entry.

    def exists(self) -> bool:  # type: ignore[override]
        try:
            self.stat()
        except FileNotFoundError:
            return False
        return True

    def is_dir(self) -> bool:  # type: ignore[override]
        if self._listed_as_folder is not None:
            return self._listed_as_folder
        try:
            return self.stat().is_directory
        except FileNotFoundError:
            return False

    def stat(self) -> stat_utils.StatResult:  # type: ignore[override]
        try:  # The object first, since one may be allowed to read it and not to list.
            found = bucket.describe(str(self))
        except FileNotFoundError:
            is_root = len(self.parts) == 3  # The slash, the scheme and the bucket.
            if not bucket.listing(str(self), recursive=True, most=1) and not is_root:
                raise
            return stat_utils.StatResult(is_directory=True, length=0, mtime=0)
        return stat_utils.StatResult(is_directory=False, length=found.size, mtime=int(found.modified))

    def iterdir(self) -> Iterator[Self]:  # type: ignore[override]
        for name, found in sorted(bucket.listing(str(self)).items()):
            if name not in ("", "."):  # The console marks a folder with an empty object of its own name.
                entry = self / name
                entry._listed_as_folder = found is None
                yield entry

    def objects(self) -> list[str]:
        """The relative names of all the files below."""
        return sorted(name for name in bucket.listing(str(self), recursive=True) if name[-1:] not in "/")

    def mkdir(self, mode: int | None = None, parents: bool = False, exist_ok: bool = False) -> None:
        pass

    def unlink(self, missing_ok: bool = False) -> None:
        bucket.delete(str(self))

    def rmtree(self, missing_ok: bool = False) -> None:
        for name in bucket.listing(str(self), recursive=True):
            bucket.delete(f"{self}/{name}")

    def open(self, mode: str = "r", **options: Any) -> Any:  # type: ignore[override]
        """Works on a local copy. One for writing is uploaded only if its `with` block succeeds."""
        if mode in ("w", "wb"):
            return self._writing(text=mode == "w")
        if mode not in ("r", "rb"):
            raise ValueError(f"An object cannot be opened with mode '{mode}'.")
        with contextlib.ExitStack() as on_failure:
            file = on_failure.enter_context(tempfile.TemporaryFile())
            bucket.download(str(self), file)
            on_failure.pop_all()
        return file if mode == "rb" else io.TextIOWrapper(file, encoding="utf-8")

    def read_bytes(self) -> bytes:
        bucket.download(str(self), memory := io.BytesIO())
        return memory.getvalue()

    def write_bytes(self, data: bytes) -> int:  # type: ignore[override]
        bucket.upload(io.BytesIO(data), str(self))
        return len(data)

    def copy(self, dst: Any, overwrite: bool = False) -> Any:  # type: ignore[override]
        target = self._new(dst) if os.fspath(dst).startswith(bucket.SCHEME) else gpath.abstract_path.Path(dst)
        if not overwrite and target.exists():
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
        if isinstance(target, BucketPath):
            bucket.copy(str(self), str(target))
        else:
            with open(target, "wb") as file:
                bucket.download(str(self), file)
        return target

    def upload(self, source: str | os.PathLike[str]) -> None:
        """Replaces this object with a local file."""
        with open(source, "rb") as file:
            bucket.upload(file, str(self))

    @contextlib.contextmanager
    def _writing(self, text: bool) -> Iterator[IO[Any]]:
        with tempfile.TemporaryFile() as file:
            view: IO[Any] = io.TextIOWrapper(file, encoding="utf-8", newline="") if text else file
            yield view
            view.flush()
            bucket.upload(file, str(self))
