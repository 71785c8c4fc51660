"""Locks a work directory for one run. The lock of a run that has died does not block its rerun."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

import filelock
from etils import epath

from amssjax.errors import UserError
from amssjax.files import bucket, is_remote
from amssjax.runtime.lease import Lease, read_lease

BEAT_SECONDS = 10.0
_MISSED_BEATS = 3


Confirm = Callable[[], None]
"""Raises `UserError` if another run has taken the work directory over. Call it before each write."""


def hold(workdir: epath.Path) -> contextlib.AbstractContextManager[Confirm]:
    """Holds the work directory, or raises `UserError` if a live run does."""
    if is_remote(workdir) and not str(workdir).startswith(bucket.SCHEME):
        raise UserError(f"Cannot train in {workdir}. Give a local or {bucket.SCHEME} folder as --workdir.")
    return _lease(workdir) if is_remote(workdir) else _file_lock(workdir)


def _taken(workdir: epath.Path) -> UserError:
    return UserError(f"Another run is training in {workdir}. Stop it, or choose another --workdir.")


@contextlib.contextmanager
def _file_lock(workdir: epath.Path) -> Iterator[Confirm]:
    """The kernel drops this lock when its process dies."""
    lock = filelock.FileLock(workdir / ".lock", blocking=False)
    try:
        workdir.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout as error:
        raise _taken(workdir) from error
    except OSError as error:
        raise UserError(f"Cannot write in {workdir}: {error.strerror}. Choose another --workdir.") from error
    try:
        yield lambda: None
    finally:
        lock.release()


@contextlib.contextmanager
def _lease(workdir: epath.Path) -> Iterator[Confirm]:
    """Takes over a lease that has stopped changing."""
    path = workdir / ".lease"
    if (seen := read_lease(path)) is not None:
        logging.getLogger(__name__).info("Checking that the last run in %s has ended.", workdir)
        for _ in range(_MISSED_BEATS):
            time.sleep(BEAT_SECONDS)
            if (now := read_lease(path)) not in (seen, None):
                raise _taken(workdir)
            if (seen := now) is None:
                break
    lease = Lease(path)
    lease.claim(seen)
    time.sleep(BEAT_SECONDS / 5)  # Where a store ignores a write's condition, the later writer wins.
    if not lease.is_held():
        raise _taken(workdir)

    def confirm() -> None:
        if not lease.is_held():
            raise UserError(f"Another run has taken over {workdir}, so this one stops without saving.")

    with lease.renewed(BEAT_SECONDS):
        yield confirm
