"""Finds the prepared data of a corpus, or builds it: once, however many processes ask."""

import contextlib
import importlib.util
import logging
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import filelock
from etils import epath

from amssjax import files
from amssjax.errors import UserError
from amssjax.files.bucket import SCHEME, BucketError
from data_pipelines.corpora.checksums import Checksums, hash_value
from data_pipelines.corpora.corpus import Corpus
from data_pipelines.corpora.layout import EXPECTED
from data_pipelines.store import buckets
from data_pipelines.store.decoded import decode
from data_pipelines.store.prepared import (
    NAME,
    STORED_SPLITS,
    VERSION,
    PreparedData,
    complete_index,
    open_prepared,
)

__all__ = ["PreparedData", "can_prepare", "in_memory", "prepare", "read_checksums"]

_log = logging.getLogger(__name__)


def can_prepare() -> bool:
    """Whether the packages that write and read prepared data are installed."""
    return all(map(importlib.util.find_spec, ("array_record", "tensorflow", "tensorflow_datasets")))


def read_checksums(corpus: Corpus, data_dir: files.PathLike | None = None) -> dict[str, str]:
    """Hashes the corpus. One host does so, and hands the result to `prepare` on all of them."""
    return _contents(corpus, _folders(corpus, data_dir), None)[1]


def prepare(
    corpus: Corpus,
    sample_rate: int,
    data_dir: files.PathLike | None = None,
    *,
    checksums: Mapping[str, str] | None = None,
) -> PreparedData:
    """The training and validation tracks at `sample_rate`, on local disk.

    The data is named after its content, so a changed corpus is built anew and a moved one is not.
    A `gs://` data folder is mirrored in the cache folder.
    """
    shared, local = folders = _folders(corpus, data_dir)
    try:
        contents, checksums = _contents(corpus, folders, checksums)
        fingerprint = hash_value([sample_rate, contents])
        place = f"{NAME}/{sample_rate}hz_{fingerprint[:16]}/{VERSION}"

        def build(scratch: Path) -> Path:
            from data_pipelines.store import builder

            built = builder.build(corpus, sample_rate, fingerprint, scratch)
            if _contents(corpus, folders, checksums)[0] != contents:
                raise UserError(f"The corpus {corpus.name} changed while it was being prepared. Run again.")
            return built

        if not files.is_remote(shared):
            return _obtain(local / place, build)
        remote = shared / place
        with buckets.lease(remote.parent / "lease", lambda: complete_index(remote) is not None) as ours:
            if ours:
                prepared = _obtain(local / place, build)
                buckets.copy_prepared(prepared.path, remote)
                return prepared
        return _obtain(local / place, lambda scratch: Path(buckets.copy_prepared(remote, scratch)))
    except BucketError:
        raise
    except OSError as error:
        raise UserError(
            f"Cannot prepare data in {shared}: {error.strerror or error}. Choose another --data-dir."
        ) from error


def in_memory(
    corpus: Corpus,
    sample_rate: int,
    data_dir: files.PathLike | None = None,
    *,
    checksums: Mapping[str, str] | None = None,
) -> PreparedData:
    """What `prepare` gives, with the same fingerprint, but decoded anew and never written."""
    contents, _ = _contents(corpus, _folders(corpus, data_dir), checksums)
    return decode(corpus, sample_rate, hash_value([sample_rate, contents]))


def _folders(corpus: Corpus, data_dir: files.PathLike | None) -> tuple[epath.Path, Path]:
    """The data folder, and the local one that is trained from. They differ only for a bucket."""
    if not any(map(corpus.tracks, STORED_SPLITS)):
        raise UserError(f"The corpus {corpus.root} has no training tracks. {EXPECTED}")
    cache = files.cache_folder() / "data"
    shared = files.as_path(data_dir or cache)
    if files.is_remote(shared) and not str(shared).startswith(SCHEME):
        raise UserError(f"Cannot prepare data in {shared}. Give a local or {SCHEME} folder as --data-dir.")
    local = Path(files.as_path(cache) if files.is_remote(shared) else shared)
    for folder in (shared, local):
        _check_outside(corpus, folder)
    return shared, local


def _check_outside(corpus: Corpus, folder: files.PathLike) -> None:
    if corpus.root is not None and files.resolved(folder).is_relative_to(files.resolved(corpus.root)):
        raise UserError(f"The data folder {folder} is inside the corpus. Give a --data-dir outside it.")


def _contents(
    corpus: Corpus, folders: tuple[epath.Path, Path], known: Mapping[str, str] | None
) -> tuple[list[list[tuple[str, str]]], dict[str, str]]:
    """Each stored track's name and hash, and the checksums of their files."""
    # A gs:// corpus's memo travels with the data folder, so that a new worker need not download it to check
    # it. A local corpus's memo holds for this host alone.
    home = files.as_path(folders[0] if files.is_remote(corpus.root or "") else folders[1])
    checksums = Checksums(home / "checksums" / f"{hash_value(str(corpus.root))[:16]}.json", known)
    tracks = [[(t.name, t.content(checksums)) for t in corpus.tracks(split)] for split in STORED_SPLITS]
    checksums.save()
    return tracks, checksums.used


def _obtain(folder: Path, make: Callable[[Path], Path]) -> PreparedData:
    """Opens `folder`. If it is not complete, `make` fills a scratch folder, which then takes its place."""
    if prepared := open_prepared(folder):
        return prepared
    with _locked(folder.parent):
        if prepared := open_prepared(folder):
            return prepared
        scratch = folder.with_name("incomplete")
        shutil.rmtree(scratch, ignore_errors=True)  # What a killed build left.
        try:
            made = make(scratch)
            if complete_index(made) is None:
                raise OSError("some files were cut short")
            shutil.rmtree(folder, ignore_errors=True)
            made.rename(folder)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        prepared = open_prepared(folder)
    assert prepared is not None
    return prepared


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees this lock when its process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / "lock")
    try:
        lock.acquire(timeout=1)
    except filelock.Timeout:
        _log.warning("Waiting for another process, which is preparing %s.", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
