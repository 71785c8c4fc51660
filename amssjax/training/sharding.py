"""The (data, fsdp) mesh, and where the state and the batch lie on it."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import mesh_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.training import fsdp
from amssjax.training.state import TrainState

AXES = ("data", *fsdp.AXES)
BATCH = PartitionSpec(AXES)
REPLICATED = PartitionSpec()


def make_mesh(train: ConfigDict, devices: Sequence[Any] | None = None) -> Mesh:
    """Checks that the batch and the parameter shards divide among the devices, and arranges them."""
    devices = list(devices or jax.devices())
    count = len(devices)
    if count % train.fsdp:
        divisors = ", ".join(str(n) for n in range(1, count + 1) if count % n == 0)
        raise UserError(f"train.fsdp={train.fsdp} does not suit {count} device(s). Use one of {divisors}.")
    unit = count * train.accumulate
    if train.batch_size % unit:
        below = max(train.batch_size // unit, 1) * unit
        parts = f" and train.accumulate={train.accumulate}" if train.accumulate > 1 else ""
        raise UserError(
            f"train.batch_size={train.batch_size} does not divide by {count} device(s){parts}. "
            f"Use a multiple of {unit}, such as {below} or {below + unit}."
        )
    shape = (count // train.fsdp, *fsdp.grid_of(train.fsdp))
    if devices[0].platform == "tpu":  # Follow the slice's links.
        return Mesh(mesh_utils.create_device_mesh(shape, devices, allow_split_physical_axes=True), AXES)
    return Mesh(np.reshape(sorted(devices, key=lambda d: (d.process_index, d.id)), shape), AXES)


def state_shardings(state: TrainState, mesh: Mesh) -> TrainState:
    """Splits the parameters, their average and the optimiser's moments over `fsdp`."""
    devices = mesh.size // mesh.shape["data"]

    def place(keys: Any, leaf: Any) -> NamedSharding:
        follows_params = keys[0].name == "optimizer" or (len(keys) > 1 and keys[1].key == "params")
        return NamedSharding(mesh, fsdp.split_of(leaf.shape, devices if follows_params else 1))

    return jax.tree.map_with_path(place, state)


def put(array: Any, sharding: NamedSharding) -> jax.Array:
    """Places an array that every host holds whole."""
    whole = np.asarray(array)
    # The copy keeps a donated buffer from aliasing host memory on the CPU.
    return jax.make_array_from_callback(whole.shape, sharding, lambda index: np.array(whole[index]))


def put_batch(batch: dict[str, np.ndarray], mesh: Mesh) -> dict[str, jax.Array]:
    """Joins each host's share of a batch into global arrays."""
    sharding = NamedSharding(mesh, BATCH)
    return {name: jax.make_array_from_process_local_data(sharding, share) for name, share in batch.items()}


def fetch_state(state: TrainState, mesh: Mesh) -> TrainState:
    """A copy of the whole state in host memory. Every host must call it.

    It gathers one array at a time, since the whole state may not fit on a device.
    """
    gather = jax.jit(_identity, out_shardings=NamedSharding(mesh, REPLICATED))
    return jax.tree.map(
        lambda array: np.array((array if array.is_fully_replicated else gather(array)).addressable_data(0)),
        state,
    )


def _identity(array: jax.Array) -> jax.Array:
    return array
