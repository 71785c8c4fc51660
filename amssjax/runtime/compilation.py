"""Process-wide settings that make compiled programs start and run quickly."""

import contextlib
import ctypes
import functools
import gc
import importlib.util
import logging
import mmap
import os
import sys
import time
import uuid
from collections.abc import Iterator
from typing import Any

import jax
from jax._src import compilation_cache, distributed
from jax._src import path as jax_path

from amssjax.files import as_path, cache_folder, is_remote
from amssjax.runtime import hosts

_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8  # From glibc's malloc.h.
_MADV_HUGEPAGE = 14
_LARGEST_KEPT_BYTES = 1 << 30
# A Pallas kernel's text is part of the cache's key, with the paths and line numbers of the code that made it.
_FRAMES = "jax_traceback_in_locations_limit"

_log = logging.getLogger(__name__)


def enable_cache() -> None:
    """Keeps compiled programs in the cache folder, unless the user gave JAX a local or gs:// folder already.

    In a job of several processes, all must make their first call together.
    """
    _replace_damaged_programs()
    if _has_accelerator_package() and _FRAMES.upper() not in os.environ:
        jax.config.update(_FRAMES, 0)
    if not jax.config.values["jax_compilation_cache_dir"]:
        with contextlib.suppress(OSError):  # A read-only home only costs compiling again.
            folder = cache_folder() / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.02)
    folder_name = jax.config.values["jax_compilation_cache_dir"] or ""
    if is_remote(folder_name):
        jax_path.Path = as_path  # type: ignore[assignment]  # JAX would load TensorFlow to reach a bucket.
        # XLA writes its autotuning results itself, and can do so only on a local disk.
        jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
    if is_remote(folder_name) or jax.distributed.is_initialized():
        _disable_unless_shared(folder_name)


def _has_accelerator_package() -> bool:
    return any(importlib.util.find_spec(name) for name in ("libtpu", "jax_plugins"))


@functools.cache
def _disable_unless_shared(folder: str) -> None:
    """Process 0 writes a file in the cache, which every process must find at the same path.

    GPU processes divide a program's autotuning among them, and would wait for ever for one that had found
    the program in a cache of its own.
    """
    name = hosts.exchange("probe", f"probe-{uuid.uuid4().hex}")[0]
    probe, is_writer, found = as_path(folder) / name, not distributed.global_state.process_id, False
    with contextlib.suppress(OSError):
        if folder and is_writer:
            probe.parent.mkdir(parents=True, exist_ok=True)
            probe.write_bytes(b"")
    same_path = len(set(hosts.exchange("cache", f"in {folder}"))) == 1  # Also waits for the write.
    with contextlib.suppress(OSError):
        found = same_path and probe.exists()
    if "missing" in hosts.exchange("probed", "found" if found else "missing"):
        jax.config.update("jax_enable_compilation_cache", False)
        compilation_cache.reset_cache()
        if is_writer:
            _log.info(
                "Running without a compile cache, as not every process can use '%s'. To have one, set "
                "JAX_COMPILATION_CACHE_DIR to a shared or gs:// folder.",
                folder,
            )
    with contextlib.suppress(OSError):
        if is_writer:
            probe.unlink()


@functools.cache
def _replace_damaged_programs() -> None:
    """JAX never overwrites a cached program, so one that a kill cut short would be compiled on every run."""
    read = getattr(compilation_cache, "get_executable_and_time", None)  # JAX has no public hook.

    def read_or_remove(key: str, *arguments: Any, **options: Any) -> Any:
        assert read is not None
        try:
            return read(key, *arguments, **options)
        except OSError:
            raise
        except Exception:  # Each decompressor raises its own type.
            (as_path(jax.config.values["jax_compilation_cache_dir"]) / f"{key}-cache").unlink(missing_ok=True)
            _log.info("A compiled program in the cache was damaged. Replacing it.")
            return None, None

    if read is not None:
        compilation_cache.get_executable_and_time = read_or_remove  # type: ignore[assignment]


@contextlib.contextmanager
def collecting_no_garbage() -> Iterator[None]:
    """For tracing a step, which would spend a sixth of its time searching objects that it still needs."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def keep_freed_memory() -> None:
    """Asks glibc to reuse large blocks. Otherwise each CPU step faults in all its scratch memory anew.

    Call it before JAX starts its threads, since only the first heap can hold such blocks. It does nothing
    in a process that may use an accelerator, where a single heap would slow the threads that read data.
    """
    on_cpu = not _has_accelerator_package() or jax.config.values["jax_platforms"] == "cpu"
    if on_cpu and (libc := _glibc()):
        for option, value in {_M_ARENA_MAX: 1, _M_MMAP_MAX: 0, _M_TRIM_THRESHOLD: -1}.items():
            libc.mallopt(option, value)


def returning_huge_scratch(step: Any) -> Any:
    """A jitted or compiled `step` for one shape, whose scratch memory is not kept if it is very large.

    A freed block is just too small for the next aligned request of its size, so a heap that keeps blocks
    comes to hold two or three of them. Faulting one in anew is five times as fast in huge pages.
    """
    if jax.default_backend() != "cpu" or not (libc := _glibc()):
        return step
    compiled: Any = None
    scratch = 0

    def run(*arguments: Any) -> Any:
        nonlocal compiled, scratch
        if compiled is None:
            compiled = step if isinstance(step, jax.stages.Compiled) else step.lower(*arguments).compile()
            scratch = compiled.memory_analysis().temp_size_in_bytes
            if scratch > _LARGEST_KEPT_BYTES:
                _grow_heap_in_huge_pages(libc, scratch)
        if scratch <= _LARGEST_KEPT_BYTES:
            return compiled(*arguments)
        return_freed_memory()
        return jax.block_until_ready(compiled(*arguments))

    return run


def _grow_heap_in_huge_pages(libc: ctypes.CDLL, block_bytes: int) -> None:
    """Reserves heap for four blocks. A fifth is never touched or freed, so that trimming cannot shrink it."""
    blocks = [libc.malloc(block_bytes) for _ in range(5)]
    for block in filter(None, blocks[:-1]):
        libc.madvise(block - block % mmap.PAGESIZE, block_bytes + mmap.PAGESIZE, _MADV_HUGEPAGE)
        libc.free(block)


def _glibc() -> ctypes.CDLL | None:
    if sys.platform != "linux" or not hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        return None
    pointer, size = ctypes.c_void_p, ctypes.c_size_t
    libc.malloc.restype, libc.malloc.argtypes, libc.free.argtypes = pointer, [size], [pointer]
    libc.malloc_trim.argtypes, libc.madvise.argtypes = [size], [pointer, size, ctypes.c_int]
    return libc


def return_freed_memory() -> None:
    """Returns freed memory, such as the last call's scratch, to the operating system."""
    if libc := _glibc():
        time.sleep(0.02)  # XLA frees the scratch a moment after the results are ready.
        libc.malloc_trim(0)
