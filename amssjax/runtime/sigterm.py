"""SIGTERM asks a run to save and stop. A run that makes no progress is then killed."""

import contextlib
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator

STOPPED = 143  # The status of a process that SIGTERM ended.

STARTING_SECONDS = 30.0  # Before the first step has ended, there is nothing to lose.
STUCK_SECONDS = 240.0  # Longer than a save waits for a bucket, and shorter than the launchers wait for it.


class Stop(threading.Event):
    """Set by SIGTERM. From then on, the process exits if `progress` is not called in time."""

    def __init__(self) -> None:
        super().__init__()
        self._progressed: float | None = None

    def progress(self) -> None:
        self._progressed = time.monotonic()

    def is_overdue(self, signalled: float) -> bool:
        if self._progressed is None:
            return time.monotonic() > signalled + STARTING_SECONDS
        return time.monotonic() > max(signalled, self._progressed) + STUCK_SECONDS


@contextlib.contextmanager
def catching_sigterm() -> Iterator[Stop]:
    """An event that SIGTERM sets, in place of ending the process."""
    stop, left = Stop(), threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    # A handler cannot run while the main thread is inside XLA, but the signal's number still arrives here.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    previous_socket = signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    previous = signal.signal(signal.SIGTERM, lambda *_: stop.set())
    watcher = threading.Thread(target=_watch, args=(receiver, stop, left), daemon=True)
    watcher.start()
    try:
        yield stop
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL if previous is None else previous)
        signal.set_wakeup_fd(previous_socket)
        left.set()
        sender.close()
        watcher.join()
        receiver.close()


def _watch(receiver: socket.socket, stop: Stop, left: threading.Event) -> None:
    while (number := receiver.recv(1)) and number[0] != signal.SIGTERM:
        pass
    signalled = time.monotonic()
    while not left.wait(0.2):
        if stop.is_overdue(signalled):
            message = "amssjax: stopped without saving, as no step ended in time. The same command resumes.\n"
            with contextlib.suppress(OSError):
                os.write(2, message.encode())
            os._exit(STOPPED)
