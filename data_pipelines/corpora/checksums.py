"""Hashes of content, remembered so that an unchanged corpus is not read again."""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Mapping
from typing import Any

from etils import epath

from amssjax import files
from amssjax.errors import UserError
from amssjax.files import bucket

_MEMO_SECONDS = 5  # The timeout for reading or writing the memo in a bucket.


def hash_value(value: Any) -> str:
    """The hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


class Stamps:
    """A file's path, with figures that change whenever its content does. A bucket's folder is listed once."""

    def __init__(self) -> None:
        self._listings: dict[epath.Path, dict[str, bucket.Object | None]] = {}

    def __call__(self, path: epath.Path) -> tuple[str, tuple[float, ...]]:
        with files.reading(path):
            return os.fspath(path), self._figures(path)

    def _figures(self, path: epath.Path) -> tuple[float, ...]:
        if not files.is_remote(path):
            local = os.stat(path)
            return local.st_size, local.st_mtime_ns, local.st_ctime_ns
        if not str(path).startswith(bucket.SCHEME):
            return (time.time(),)
        if path.parent not in self._listings:
            self._listings[path.parent] = bucket.listing(str(path.parent))
        remote = self._listings[path.parent].get(path.name) or bucket.describe(str(path))
        return remote.size, remote.generation


class Checksums:
    """SHA-256 of files. One that has not changed is not read if it is `known`, or in `memo`, a JSON file."""

    def __init__(self, memo: epath.Path | None = None, known: Mapping[str, str] | None = None) -> None:
        self.used: dict[str, str] = {}  # What another process may take as `known`.
        self._memo, self._stored = memo, dict(known or {})
        self._stamp = Stamps()
        if memo is not None:
            with contextlib.suppress(OSError, ValueError, TypeError), bucket.patience(_MEMO_SECONDS):
                self._stored |= dict(json.loads(memo.read_bytes()))

    def __call__(self, path: epath.Path) -> str:
        key = hash_value(self._stamp(path))
        if key not in self.used:
            with files.reading(path):
                self.used[key] = self._stored.get(key) or files.sha256(path)
        return self.used[key]

    def save(self) -> None:
        """The memo only saves time, so a folder that cannot be written is no error."""
        if self._memo is not None and self.used.keys() - self._stored.keys():
            with contextlib.suppress(UserError), bucket.patience(_MEMO_SECONDS):
                files.write_json(self._memo, self.used)
