"""Process-wide settings that make compiled programs start and run quickly."""

import contextlib
import ctypes
import importlib.util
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


def keep_freed_memory() -> None:
    """Asks glibc to reuse large blocks. Otherwise each CPU step faults in all its scratch memory anew.

    Call it before JAX starts its threads, since only the first heap can hold such blocks. It leaves alone a
    process that may use an accelerator, where one heap would only hold up the threads that read data.
    """
    plugins = any(importlib.util.find_spec(name) for name in ("libtpu", "jax_plugins"))
    if not plugins or jax.config.values["jax_platforms"] == "cpu":
        _mallopt({_M_ARENA_MAX: 1, _M_MMAP_MAX: 0, _M_TRIM_THRESHOLD: -1})


def returning_huge_scratch(step: Any) -> Any:
    """A jitted `step` for arguments of one shape, whose scratch memory is not kept if it is very large.

    A freed block is just too small for the next aligned request of its size, so a heap that keeps blocks
    comes to hold two or three of them.
    """
    if jax.default_backend() != "cpu":
        return step
    compiled = None

    def run(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = step.lower(*arguments).compile()
            if compiled.memory_analysis().temp_size_in_bytes > _LARGEST_KEPT_BYTES:
                _mallopt({_M_MMAP_MAX: 1 << 16, _M_MMAP_THRESHOLD: 32 << 20})
        return compiled(*arguments)

    return run


def _mallopt(settings: dict[int, int]) -> None:
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option, value in settings.items():
            mallopt(option, value)
