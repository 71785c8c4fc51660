"""Splits each parameter over the `fsdp` devices, and gathers it where a layer asks for it."""

import itertools
import math
from typing import Any

import flax.linen as nn
import flax.struct
import jax
from jax import lax
from jax.sharding import PartitionSpec

AXES = ("fsdp_rows", "fsdp_columns")

_LONGEST_LOOP = 48  # A first axis up to this long may be one that `nn.scan` runs over, so it stays whole.


def grid_of(devices: int) -> tuple[int, int]:
    """The rows and columns of the devices, as near to a square as they go."""
    columns = max(n for n in range(1, math.isqrt(devices) + 1) if devices % n == 0)
    return devices // columns, columns


def split_of(shape: tuple[int, ...], devices: int) -> PartitionSpec:
    """Along the longest axis that divides, or else along two: 16 devices cut 200 x 200 into 4 x 4 tiles.

    Vectors are small, and stay whole.
    """
    if devices == 1 or len(shape) < 2:
        return PartitionSpec()
    free = [n for n, size in enumerate(shape) if n or size > _LONGEST_LOOP]
    free.sort(key=lambda n: -shape[n])
    rows, columns = grid_of(devices)
    ways: list[dict[int, Any]] = [{n: AXES} for n in free if shape[n] % devices == 0]
    pairs = [(m, n) for m, n in itertools.permutations(free, 2) if shape[m] % rows == shape[n] % columns == 0]
    ways += [dict(zip(pair, AXES, strict=True)) for pair in pairs]
    cuts = ways[0] if ways else {}
    return PartitionSpec(*map(cuts.get, range(max(cuts, default=-1) + 1)))


class _Shard(flax.struct.PyTreeNode, nn.meta.AxisMetadata):
    """Flax unboxes a parameter when a module reads it. Under `remat`, it is gathered again, and not kept."""

    value: jax.Array
    # The axes count from the end, since a loop takes the first away.
    cuts: tuple[tuple[int, Any], ...] = flax.struct.field(pytree_node=False)

    def unbox(self) -> jax.Array:
        value = self.value
        for axis, names in self.cuts:
            value = lax.all_gather(value, names, axis=value.ndim + axis, tiled=True)
        return value

    def replace_boxed(self, val: Any) -> "_Shard":
        return self.replace(value=val)

    def add_axis(self, index: int, params: dict[Any, Any]) -> "_Shard":
        return self

    remove_axis = add_axis


def gathered_on_use(params: Any, splits: Any) -> Any:
    """For `Module.apply` under `shard_map`. The gradient of a shard is then summed over the `fsdp` axes."""

    def boxed(x: jax.Array, split: PartitionSpec) -> Any:
        return _Shard(x, tuple((n - x.ndim, names) for n, names in enumerate(split) if names)) if split else x

    return jax.tree.map(boxed, params, splits)
