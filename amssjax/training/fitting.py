"""Refuses a batch that is too large for memory. A host that ran out would swap or hang, and not fail."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import jax
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.runtime import memory

_BATCHES_HELD = 4  # At least: two being made, one ready, and one in use.
_ADVICE = "Lower train.batch_size, raise train.accumulate, or set model.remat."


def check_batch(example: Mapping[str, jax.ShapeDtypeStruct], train: ConfigDict) -> None:
    """Call it before any batch is made."""
    size = sum(like.size * like.dtype.itemsize for like in example.values())
    _require(_BATCHES_HELD * size * train.batch_size // jax.process_count(), train, "Lower train.batch_size.")


def check_step(compiled: Any, train: ConfigDict) -> None:
    """Checks only on a CPU. An accelerator raises its own out-of-memory error."""
    if jax.default_backend() == "cpu":
        sizes = compiled.memory_analysis()
        needed = (sizes.temp_size_in_bytes + sizes.argument_size_in_bytes) * jax.local_device_count()
        _require(needed, train, _ADVICE)


@contextlib.contextmanager
def reporting_exhaustion(train: ConfigDict) -> Iterator[None]:
    try:
        yield
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        exhausted = "RESOURCE_EXHAUSTED" in str(error) or "out of memory" in str(error).lower()
        if not exhausted and not isinstance(error, MemoryError):
            raise
        raise UserError(
            f"A batch of {train.batch_size} does not fit in memory. {_ADVICE} With data.feed=host, no device "
            "holds the corpus."
        ) from error


def _require(needed: int, train: ConfigDict, advice: str) -> None:
    if needed > (usable := memory.usable_bytes()):
        raise UserError(
            f"A batch of {train.batch_size} does not fit in memory: it needs {needed / 2**30:.1f} GiB, and "
            f"this machine can give {usable / 2**30:.1f}. {advice}"
        )
