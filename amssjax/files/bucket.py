"""Every request to Cloud Storage, and what its failures mean.

A bucket holds whole objects under flat names: it has no folders, renames, appends or locks. Only its own
"not found" raises `FileNotFoundError`. Any other failure is tried again, and then raises `BucketError`.
"""

import contextlib
import contextvars
import dataclasses
import errno
import functools
import http.client
import logging
import mimetypes
import os
import random
import time
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar

from amssjax.errors import UserError

SCHEME = "gs://"

_PATIENCE_SECONDS = 180  # For an outage, unless $AMSSJAX_BUCKET_PATIENCE says otherwise.
_REFUSAL_SECONDS = 10.0  # For a 401 or a 403, which seldom passes.
_QUIET_SECONDS = 15.0  # After this long, the user is told why nothing happens.
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 8.0
_TIMEOUT_SECONDS = (10, 60)  # To connect, and for the next bytes.

Answer = TypeVar("Answer")

_log = logging.getLogger(__name__)
_limit = contextvars.ContextVar("limit", default=float("inf"))


class BucketError(OSError):
    """The bucket refused a request, or did not answer it. That says nothing about what it holds."""

    def __str__(self) -> str:
        return f"Cannot use {self.filename}: {self.strerror}." if self.filename else super().__str__()


@dataclasses.dataclass(frozen=True)
class Object:
    size: int
    generation: int  # Changes with each write.
    modified: float


@contextlib.contextmanager
def patience(seconds: float) -> Iterator[None]:
    """Gives up on this thread's requests sooner, for work that can wait or be dropped."""
    token = _limit.set(seconds)
    try:
        yield
    finally:
        _limit.reset(token)


def describe(address: str) -> Object:
    def fetch(blob: Any, **options: Any) -> Object:
        blob.reload(**options)
        return _described(blob)

    return _on_object(address, fetch)


def listing(address: str, recursive: bool = False, most: int | None = None) -> dict[str, Object | None]:
    """What lies under `address`, by relative name. None stands for a folder (a prefix)."""
    name, key = _split(address)
    prefix = f"{key}/" if key else ""

    def fetch(client: Any, **options: Any) -> dict[str, Object | None]:
        delimiter = None if recursive else "/"
        blobs = client.list_blobs(name, prefix=prefix, delimiter=delimiter, max_results=most, **options)
        found: dict[str, Object | None] = {blob.name.removeprefix(prefix): _described(blob) for blob in blobs}
        return found | dict.fromkeys(folder.removeprefix(prefix)[:-1] for folder in blobs.prefixes)

    with _expecting_bucket(address):
        return _request(address, fetch)


def download(address: str, file: IO[bytes]) -> None:
    """Fills `file`, checks it against the object's checksum, and rewinds it."""

    def fetch(blob: Any, **options: Any) -> None:
        file.seek(0)
        file.truncate()
        blob.download_to_file(file, **options)

    _on_object(address, fetch)
    file.seek(0)


def upload(file: IO[bytes], address: str, replacing: int | None = None) -> None:
    """The object appears whole or not at all.

    With `replacing`, a generation or 0 for none, any other raises `FileExistsError`.
    """
    size, kind = file.seek(0, os.SEEK_END), mimetypes.guess_type(address)[0]

    def send(blob: Any, **options: Any) -> None:
        blob.upload_from_file(
            file, rewind=True, size=size, content_type=kind, if_generation_match=replacing, **options
        )

    with _expecting_bucket(address):
        _on_object(address, send)


def copy(source: str, target: str) -> None:
    """Copies an object within Cloud Storage."""
    name, key = _split(target)

    def rewrite(blob: Any, **options: Any) -> None:
        new, token = blob.client.bucket(name).blob(key), None
        while token := new.rewrite(blob, token=token, **options)[0]:
            pass

    _on_object(source, rewrite)


def delete(address: str) -> None:
    """An absent object is no error, since an attempt whose answer was lost may have removed it."""
    with contextlib.suppress(FileNotFoundError):
        _on_object(address, lambda blob, **options: blob.delete(**options))


def _described(blob: Any) -> Object:
    return Object(blob.size, blob.generation, blob.updated.timestamp())


def _split(address: str) -> tuple[str, str]:
    name, _, key = address.removeprefix(SCHEME).partition("/")
    if not (name[:1].isalnum() and name[-1].isalnum()):
        raise UserError(f"{address} names no bucket. Write {SCHEME}BUCKET/PATH.")
    return name, key


@contextlib.contextmanager
def _expecting_bucket(address: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        raise BucketError(errno.EIO, f"there is no bucket '{_split(address)[0]}'", address) from error


def _on_object(address: str, action: Callable[..., Answer]) -> Answer:
    name, key = _split(address)
    if not key:
        raise FileNotFoundError(errno.ENOENT, "No such object", address)
    return _request(address, lambda client, **options: action(client.bucket(name).blob(key), **options))


def _request(address: str, action: Callable[..., Answer]) -> Answer:
    """Retries with backoff. Each kind of failure has its own time limit, within the overall one."""
    start = since = time.monotonic()
    pause, last = _FIRST_PAUSE_SECONDS, None
    while True:
        try:
            client = _client(os.environ.get("STORAGE_EMULATOR_HOST"))
            return action(client, retry=None, timeout=_TIMEOUT_SECONDS)
        except Exception as error:
            reason, seconds = _diagnose(error, address)
            if last not in (None, seconds):
                since, pause = time.monotonic(), _FIRST_PAUSE_SECONDS
            last, seconds, waited = seconds, min(seconds, _limit.get()), time.monotonic() - since
            if waited >= seconds or time.monotonic() - start >= min(_patience(), _limit.get()):
                raise BucketError(errno.EIO, reason, address) from error
        if waited > _QUIET_SECONDS:
            _announce_wait(_split(address)[0], seconds, time.monotonic() // seconds)
        time.sleep(pause * random.uniform(0.5, 1))
        pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


@functools.lru_cache(maxsize=8)
def _announce_wait(name: str, seconds: float, period: float) -> None:
    """Once in each period, however many requests wait."""
    _log.info("The bucket '%s' does not answer. Trying again for up to %.0f s.", name, seconds)


def _diagnose(error: Exception, address: str) -> tuple[str, float]:
    """What went wrong, and for how long to try. Raises what is no failure of the bucket."""
    import requests
    import urllib3
    from google.api_core.exceptions import GoogleAPICallError
    from google.auth.exceptions import GoogleAuthError, TransportError
    from google.cloud.storage.exceptions import DataCorruption, InvalidResponse

    status = int(error.code or 0) if isinstance(error, GoogleAPICallError) else 0
    if status == 404:
        raise FileNotFoundError(errno.ENOENT, "No such object", address) from None
    if status == 412:
        raise FileExistsError(errno.EEXIST, "The object has changed", address) from None
    network = (requests.RequestException, urllib3.exceptions.HTTPError, http.client.HTTPException)
    cut = (*network, ConnectionError, TimeoutError, TransportError, DataCorruption, InvalidResponse)
    if isinstance(error, cut) or status in (408, 410, 429) or status >= 500:
        cause = f"HTTP {status}" if status else type(error).__name__
        return f"the bucket keeps failing ({cause}). Run the same command when it is back", _patience()
    said = " ".join(str(getattr(error, "message", error)).split()).rpartition(": ")[2][:200].rstrip(".")
    if status == 401 or isinstance(error, GoogleAuthError):
        _client.cache_clear()  # The next attempt looks for credentials anew.
        advice = "Run `gcloud auth application-default login`, or give the machine a service account"
        return f"the bucket wants valid credentials (HTTP 401). {advice}", min(_REFUSAL_SECONDS, _patience())
    if status == 403:
        advice = "This account needs roles/storage.objectUser on it"
        return f"the bucket refused access (HTTP 403: {said}). {advice}", min(_REFUSAL_SECONDS, _patience())
    if status:
        return f"the bucket rejected the request (HTTP {status}: {said})", 0
    raise error


def _patience() -> int:
    text = os.environ.get("AMSSJAX_BUCKET_PATIENCE") or str(_PATIENCE_SECONDS)
    if not text.isdecimal():
        raise UserError(f"$AMSSJAX_BUCKET_PATIENCE is '{text}', but must be a whole number of seconds.")
    return int(text)


@functools.cache
def _client(emulator: str | None) -> Any:
    """With the machine's default credentials; without any, public buckets still open."""
    # Or the client asks for each bucket's location, only to label traces.
    os.environ.setdefault("DISABLE_GCS_PYTHON_CLIENT_OTEL_BUCKET_METADATA", "true")
    from google.auth.exceptions import DefaultCredentialsError
    from google.cloud.storage import Client

    if not emulator:
        with contextlib.suppress(DefaultCredentialsError):
            return Client(project=None)
    return Client.create_anonymous_client()
