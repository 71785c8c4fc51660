"""Runs one job at a time in a background thread."""

import threading
from collections.abc import Callable


class Background:
    """Once a job has failed, `wait` and `start` raise its error."""

    def __init__(self) -> None:
        self.failure: Exception | None = None
        self._thread: threading.Thread | None = None

    def start(self, job: Callable[[], None]) -> None:
        def run() -> None:
            try:
                job()
            except Exception as error:
                self.failure = error

        self.wait()
        self._thread = threading.Thread(target=run)
        self._thread.start()

    def wait(self) -> None:
        """Returns at once if the job itself calls it."""
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join()
        if self.failure:
            raise self.failure
