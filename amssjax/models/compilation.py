"""Process-wide settings that make compiled programs start and run quickly."""

import contextlib
import ctypes
import sys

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


def keep_freed_memory() -> None:
    """Asks glibc to reuse large blocks. Otherwise each CPU step faults in all its scratch memory anew.

    The very largest are still given back. A freed block is just too small for the next aligned request of
    its size, so the heap can hold two or three of them.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        if not mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BYTES):  # An older glibc refuses so high a value.
            mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, -1)
        mallopt(_M_ARENA_MAX, 1)
