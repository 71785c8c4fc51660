"""Process-wide settings that make compiled programs start and run quickly."""

import contextlib
import ctypes
import sys
from typing import Any

import jax

from amssjax.files import cache_folder

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -3, -4, -8  # From glibc's malloc.h.
_LARGEST_KEPT_BYTES = 1 << 30


def enable_cache() -> None:
    """Keeps compiled programs in the cache folder, unless the user gave JAX a folder already."""
    if not jax.config.values["jax_compilation_cache_dir"]:
        with contextlib.suppress(OSError):  # A read-only home only costs compiling again.
            folder = cache_folder() / "compiled"
            folder.mkdir(parents=True, exist_ok=True)
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)


def keep_freed_memory(block_bytes: int = 0) -> None:
    """Asks glibc to reuse blocks. Otherwise each CPU step faults in all its scratch memory anew.

    A freed block is just too small for the next aligned request of its size, so the heap comes to hold two or
    three of them. If the step's scratch block is very large, that one is therefore still given back.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_MAX, 0 if block_bytes < _LARGEST_KEPT_BYTES else 1 << 16)
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, -1)
        mallopt(_M_ARENA_MAX, 1)


def reusing_memory(step: Any) -> Any:
    """A jitted `step` for arguments of one shape. On a CPU, its first call sets up the heap to suit it."""
    if jax.default_backend() != "cpu":
        return step
    compiled = None

    def run(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = step.lower(*arguments).compile()
            keep_freed_memory(compiled.memory_analysis().temp_size_in_bytes)
        return compiled(*arguments)

    return run
