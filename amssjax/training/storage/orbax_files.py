"""Named arrays in a local Orbax folder, and what Orbax's many kinds of error mean."""

import contextlib
import errno
import functools
import json
import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import orbax.checkpoint as ocp

from amssjax.files import names_under
from amssjax.training.state import Arrays

_PAUSES = (0.1, 1.0, 3.0)  # Seconds between the attempts to read.
# TensorStore and Orbax raise ValueError for most things, and tell the kind in the message.
_BAD_CONTENT = re.compile(
    r"\b(DATA_LOSS|NOT_FOUND|OUT_OF_RANGE|FAILED_PRECONDITION|INVALID_ARGUMENT|TypeHandler lookup failed)\b"
)
_SYSTEM_ERROR = re.compile(r"os_error_code='(\d+)'")


def write(folder: Path, arrays: Arrays, metadata: dict[str, str]) -> None:
    """Raises `OSError` if the disk does not take them."""
    if shutil.disk_usage(folder.parent).free < sum(array.nbytes for array in arrays.values()):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    try:
        with _quietly():
            _checkpointer().save(folder, arrays, custom_metadata=metadata)
    except Exception as error:
        raise _as_os_error(error) from error


def read(folder: Path) -> Arrays | None:
    """None if the files can be read, but are incomplete or corrupt. Any other failure raises `OSError`."""
    pauses = iter(_PAUSES)
    while True:
        try:
            return _restore(folder)
        except Exception as error:
            if (pause := next(pauses, None)) is None:
                raise _as_os_error(error) from error
            time.sleep(pause)


def _restore(folder: Path) -> Arrays | None:
    for name in names_under(folder):  # Orbax reports some unreadable files as missing.
        (folder / name).open("rb").close()
    try:
        with _quietly():
            return _checkpointer().restore(folder)
    except Exception as error:
        if any(map(_proves_damage, _causes(error))):
            return None
        raise


def _proves_damage(error: BaseException) -> bool:
    if isinstance(error, (FileNotFoundError, json.JSONDecodeError, UnicodeDecodeError, KeyError)):
        return True
    if system := _SYSTEM_ERROR.search(str(error)):
        return int(system[1]) == errno.ENOENT
    return isinstance(error, ValueError) and bool(_BAD_CONTENT.search(str(error)))


def _as_os_error(error: BaseException) -> OSError:
    for cause in _causes(error):
        if isinstance(cause, OSError):
            return OSError(cause.errno, cause.strerror or str(cause) or type(cause).__name__)
        if match := _SYSTEM_ERROR.search(str(cause)):
            return OSError(int(match[1]), os.strerror(int(match[1])))
    return OSError(errno.EIO, f"{type(error).__name__}: {' '.join(str(error).split())[:200]}")


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Orbax and asyncio log a traceback for each array that fails, besides raising the first."""
    loggers = [logging.getLogger(name) for name in ("absl", "asyncio")]

    def drop(_: logging.LogRecord) -> bool:
        return False

    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    except Exception:
        _ignore_late_answers()
        raise
    finally:
        for logger in loggers:
            logger.removeFilter(drop)


@functools.cache
def _ignore_late_answers() -> None:
    """After a failure Orbax closes its event loop, and each array still under way then prints a traceback."""
    report = sys.unraisablehook

    def report_others(event: Any) -> None:
        if not (isinstance(event.exc_value, RuntimeError) and str(event.exc_value) == "Event loop is closed"):
            report(event)

    sys.unraisablehook = report_others


@functools.cache
def _checkpointer() -> Any:
    me = jax.process_index()
    alone = ocp.options.MultiprocessingOptions(
        primary_host=me, active_processes={me}, barrier_sync_key_prefix="amssjax"
    )
    handler = ocp.PyTreeCheckpointHandler(multiprocessing_options=alone)
    return ocp.Checkpointer(handler, multiprocessing_options=alone)
