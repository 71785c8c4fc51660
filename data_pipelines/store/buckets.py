"""Prepared data in a bucket, which has neither locks nor an atomic rename."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

from etils import epath

from amssjax import files
from amssjax.runtime.lease import Lease, read_lease
from data_pipelines.store.prepared import INDEX, complete_index

BEAT_SECONDS = 5.0  # A bucket takes one write a second to an object.
_BEATS_UNTIL_STALE = 12

_log = logging.getLogger(__name__)


def copy_prepared(source: files.PathLike, target: files.PathLike) -> epath.Path:
    """Uploads or downloads a data set. The index goes last, so a partial copy never counts as complete."""
    origin, copy = files.as_path(source), files.as_path(target)
    if (index := complete_index(origin)) is None:
        raise OSError(f"{origin} changed while it was being copied")
    files.copy_files(origin, copy, index["sizes"])
    files.copy_file(origin / INDEX, copy / INDEX)
    return copy


@contextlib.contextmanager
def lease(path: epath.Path, done: Callable[[], bool]) -> Iterator[bool]:
    """Waits until the work is `done` (False), or until this process gets the lease (True).

    The holder keeps rewriting `path`. One that stops is taken for dead, with no need for clocks to agree.
    Should two ever hold it at once, they write the same files.
    """
    mine = Lease(path)
    if not _acquire(path, mine, done):
        yield False
        return
    with mine.renewed(BEAT_SECONDS):
        yield True


def _acquire(path: epath.Path, mine: Lease, done: Callable[[], bool]) -> bool:
    last, unchanged, told = None, 0, False
    while not done():
        seen = read_lease(path)
        unchanged = unchanged + 1 if seen == last else 0
        last = seen
        if seen is None or unchanged >= _BEATS_UNTIL_STALE:
            mine.claim(seen)
            time.sleep(BEAT_SECONDS / 5)  # Of those who claimed it together, the last to write wins.
            if mine.is_held():
                return True
        elif not told:
            _log.warning("Waiting for another process, which is preparing %s.", path.parent)
            told = True
        time.sleep(BEAT_SECONDS)
    return False
