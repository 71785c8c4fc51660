"""The (data, fsdp) mesh, and how the state and the batch are sharded over it."""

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
    """Checks that the batch and the parameter shards divide among the devices, and arranges them.

    Slices follow each other along `data`, so parameters are gathered over the fast links inside a slice. For
    GPUs a slice is a host, or one NVLink domain, and `fsdp` may span several.
    """
    devices = sorted(devices or jax.devices(), key=lambda device: (device.process_index, device.id))
    slices: dict[int, Any] = {}
    for device in devices:
        slices.setdefault(_slice_of(device), []).append(device)
    count, is_tpu = len(devices), devices[0].platform == "tpu"
    linked = count // len(slices) if is_tpu else count
    if linked % train.fsdp:
        divisors = ", ".join(str(n) for n in range(1, linked + 1) if linked % n == 0)
        place = f" in each of {len(slices)} slices" if linked < count else ""
        raise UserError(
            f"train.fsdp={train.fsdp} does not suit {linked} device(s){place}. Use one of {divisors}."
        )
    unit = count * train.accumulate
    if train.batch_size % unit:
        below = max(train.batch_size // unit, 1) * unit
        parts = f" and train.accumulate={train.accumulate}" if train.accumulate > 1 else ""
        raise UserError(
            f"train.batch_size={train.batch_size} does not divide by {count} device(s){parts}. "
            f"Use a multiple of {unit}, such as {below} or {below + unit}."
        )
    grid, groups = fsdp.grid_of(train.fsdp), list(slices.values())
    if is_tpu:  # Neighbours in the mesh are neighbours in the slice.
        shape = (linked // train.fsdp, *grid)
        groups = [mesh_utils.create_device_mesh(shape, one, allow_split_physical_axes=True) for one in groups]
    return Mesh(np.concatenate(groups).reshape(-1, *grid), AXES)


def _slice_of(device: Any) -> int:
    return getattr(device, "slice_index", 0)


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
