"""Process 0 alone reads and writes the work directory. These functions tell the others what it found."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import numpy as np
from jax.experimental import multihost_utils

from amssjax.errors import UserError
from amssjax.files.bucket import BucketError
from amssjax.runtime import hosts

Tree = TypeVar("Tree")

_PIECE_SIZE = 1 << 26  # Elements in one broadcast, which must fit on a device.


def is_leader() -> bool:
    return jax.process_index() == 0


def decide(question: Callable[[], Any]) -> Any:
    """Runs `question` on the leader. Every process returns its JSON answer, or raises its error."""
    if jax.process_count() == 1:
        return question()
    outcome: dict[str, Any] = {}
    if is_leader():
        try:
            outcome["answer"] = question()
        except (UserError, OSError) as error:
            outcome = {"error": str(error), "bucket": isinstance(error, BucketError)}
    hosts.barrier("decided")  # The leader may take hours, and a first collective waits only 30 s.
    message = np.frombuffer(json.dumps(outcome).encode(), np.uint8)
    size = int(multihost_utils.broadcast_one_to_all(np.int32(message.size)))
    received = multihost_utils.broadcast_one_to_all(np.resize(message, size).astype(np.int32))
    outcome = json.loads(received.astype(np.uint8).tobytes())
    if "error" in outcome:
        raise (BucketError if outcome["bucket"] else UserError)(outcome["error"])
    return outcome["answer"]


def anyone(flag: bool) -> bool:
    """Whether `flag` is true on any process."""
    return bool(multihost_utils.process_allgather(np.int32(flag)).any()) if jax.process_count() > 1 else flag


def broadcast(tree: Tree | None, template: Tree) -> Tree:
    """The leader's tree of 32-bit arrays, bit for bit, on every process."""
    if jax.process_count() == 1 and tree is not None:
        return tree
    shapes, structure = jax.tree.flatten(template)
    ends = np.cumsum([shape.size for shape in shapes])
    bits = np.zeros(ends[-1], np.uint32)
    if tree is not None:
        bits = np.concatenate([np.ravel(leaf).view(np.uint32) for leaf in jax.tree.leaves(tree)])
    for piece in np.split(bits, range(_PIECE_SIZE, len(bits), _PIECE_SIZE)):
        piece[:] = multihost_utils.broadcast_one_to_all(piece)
    pieces = np.split(bits, ends[:-1])
    leaves = [p.view(s.dtype).reshape(s.shape) for p, s in zip(pieces, shapes, strict=True)]
    return jax.tree.unflatten(structure, leaves)
