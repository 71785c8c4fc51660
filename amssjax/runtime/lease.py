"""A bucket has no locks. The holder of a lease keeps rewriting it, so an unchanged lease has expired."""

import contextlib
import io
import threading
import uuid
from collections.abc import Iterator

from etils import epath

from amssjax.files import bucket


def read_lease(path: epath.Path) -> str | None:
    try:
        bucket.download(str(path), text := io.BytesIO())
    except FileNotFoundError:
        return None
    return text.getvalue().decode(errors="replace")


class Lease:
    """One process's claim. The object holds the claimant's name, and a token that changes with each write."""

    def __init__(self, path: epath.Path) -> None:
        self._path, self._holder = path, uuid.uuid4().hex

    def claim(self, seen: str | None) -> None:
        """Writes the lease if it still reads `seen`. Two claims can race, so check `is_held` afterwards."""
        generation = self._generation()
        if read_lease(self._path) == seen:
            self._write(generation)

    def is_held(self) -> bool:
        """Reads the lease. Once lost it stays lost, since only `claim` overwrites another holder's."""
        return (read_lease(self._path) or "").partition(" ")[0] == self._holder

    @contextlib.contextmanager
    def renewed(self, seconds: float) -> Iterator[None]:
        """Rewrites the lease every `seconds`, and removes it at the end, for as long as it is held."""
        released = threading.Event()

        def beat() -> None:
            while not released.wait(seconds):
                # A write is never repeated, since the lease may have changed hands in the meantime.
                with contextlib.suppress(OSError), bucket.patience(0):
                    generation = self._generation()
                    if not self.is_held():
                        return
                    self._write(generation)

        heart = threading.Thread(target=beat, daemon=True)
        heart.start()
        try:
            yield
        finally:
            released.set()
            heart.join()
            with contextlib.suppress(OSError), bucket.patience(seconds / 5):  # If this fails, it expires.
                if self.is_held():
                    bucket.delete(str(self._path))

    def _generation(self) -> int:
        try:
            return bucket.describe(str(self._path)).generation
        except FileNotFoundError:
            return 0

    def _write(self, generation: int) -> None:
        text = f"{self._holder} {uuid.uuid4().hex}"
        with contextlib.suppress(FileExistsError):
            bucket.upload(io.BytesIO(text.encode()), str(self._path), replacing=generation)


def renewing(path: epath.Path, seconds: float) -> contextlib.AbstractContextManager[None]:
    """Takes a lease that this process has won by other means, and keeps it."""
    lease = Lease(path)
    lease.claim(read_lease(path))
    return lease.renewed(seconds)
