"""Runs a function of the step as a parallel, ordered and prefetched tf.data pipeline."""

import atexit
import contextlib
import functools
import math
import os
import sys
import weakref
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np

from amssjax.runtime.memory import usable_cores

Batch = dict[str, np.ndarray]

_ALIGNMENT = 64
_MOST_THREADS = 8
_running: weakref.WeakSet[Generator[Batch, None, None]] = weakref.WeakSet()


@functools.cache
def tensorflow() -> Any:
    """TensorFlow, quiet and limited to the CPU. It is given no path, so it makes no network request."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    with _without_keras():
        import tensorflow as tf

    with contextlib.suppress(RuntimeError):  # The calling program already uses TensorFlow, on its own terms.
        tf.config.set_visible_devices(tf.config.list_physical_devices("CPU"))
    atexit.register(_stop_all)
    return tf


@contextlib.contextmanager
def _without_keras() -> Iterator[None]:
    """Halves TensorFlow's import, which loads Keras if it can. `tf.keras` still loads on first use."""
    name = "keras.src.optimizers"
    sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if sys.modules.get(name) is None:
            sys.modules.pop(name, None)


def aligned_zeros(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """An array that TensorFlow adopts as it is. Copying another kind costs more than filling it."""
    size = np.dtype(dtype).itemsize * math.prod(shape)
    raw = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


def feed(
    make: Callable[[int], Batch], dtypes: Mapping[str, type], steps: range
) -> Generator[Batch, None, None]:
    """`make(step)` for each of `steps`. The arrays are read-only; closing the iterator stops its threads."""
    batches = _batches(make, dtypes, steps)
    _running.add(batches)
    return batches


def _batches(
    make: Callable[[int], Batch], dtypes: Mapping[str, type], steps: range
) -> Generator[Batch, None, None]:
    tf = tensorflow()
    failures: dict[int, Exception] = {}

    def arrays(step: np.int64) -> list[np.ndarray]:
        try:
            batch = make(int(step))
        except Exception as error:  # TensorFlow would log it, and raise a type of its own.
            failures[int(step)] = error
            return [np.zeros(0, dtype) for dtype in dtypes.values()]
        return [batch[key] for key in dtypes]

    @tf.autograph.experimental.do_not_convert
    def tensors(step: Any) -> dict[str, Any]:
        return dict(zip(dtypes, tf.numpy_function(arrays, [step], list(dtypes.values())), strict=True))

    threads = min(usable_cores(), _MOST_THREADS)
    options = tf.data.Options()
    options.autotune.enabled = False  # It would grow the buffers into whatever memory there is.
    options.threading.private_threadpool_size = threads
    dataset = tf.data.Dataset.range(steps.start, steps.stop)
    dataset = dataset.map(tensors, num_parallel_calls=threads, deterministic=True).prefetch(1)
    for step, batch in zip(steps, dataset.with_options(options).as_numpy_iterator(), strict=True):
        if step in failures:
            raise failures[step]
        yield batch


def _stop_all() -> None:
    """A TensorFlow thread that calls into Python while that shuts down would abort the process."""
    for batches in list(_running):
        with contextlib.suppress(ValueError):  # Another thread is in the middle of it.
            batches.close()
