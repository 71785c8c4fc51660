"""Work in the background, which reports its progress and can be stopped, even while it waits."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from amssjax.errors import UserError
from amssjax.workflows.editing.recordings import Progress

_log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


def problem_of(error: BaseException) -> str:
    """What the page says of a failure. A fault of the program's own is also logged."""
    cause = error if isinstance(error, OSError) else error.__cause__
    if isinstance(cause, OSError) and not isinstance(cause, FileNotFoundError):
        return (
            f"The disk could not be used: {cause.strerror or cause}. If it is full, free some space or "
            "delete a project, and try again. All that was saved is safe."
        )
    if isinstance(error, UserError):
        return str(error)
    _log.error("The page met a fault.", exc_info=error)
    return f"Something went wrong ({type(error).__name__}). The terminal has the details."


class Job:
    """`state` is waiting, running, done, stopped or failed."""

    def __init__(self, workers: Executor, work: Callable[[Progress], None]) -> None:
        self.state, self._problem, self._share, self._stopping = "waiting", "", 0.0, False
        self._first: tuple[float, float] | None = None  # The time and share of the first result.
        self._end: float | None = None
        self._future = workers.submit(self._run, work)

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    def stop(self) -> None:
        self._stopping = True
        if self._future.cancel():
            self.state = "stopped"

    def as_json(self) -> dict[str, Any]:
        state = "stopping" if self._stopping and self.active else self.state
        left = self._end and max(self._end - time.monotonic(), 0)
        return {"state": state, "share": self._share, "seconds_left": left, "problem": self._problem}

    def _run(self, work: Callable[[Progress], None]) -> None:
        self.state = "running"
        try:
            work(self._report)
        except _Stopped:
            self.state = "stopped"
        except Exception as error:
            self._problem, self.state = ("", "stopped") if self._stopping else (problem_of(error), "failed")
        else:
            self.state = "done"

    def _report(self, done: float, total: float | None) -> None:
        """The time left counts from the first result, since the time before it goes into compiling."""
        if self._stopping:
            raise _Stopped
        if not done or not total:
            return
        now, self._share = time.monotonic(), done / total
        began, share = self._first = self._first or (now, self._share)
        if now - began > 1 and self._share > share:
            self._end = now + (now - began) * (1 - self._share) / (self._share - share)
