"""Named arrays as one run of bytes, since Orbax takes far longer over many small arrays than over one."""

import math
from typing import Any

import numpy as np

from amssjax.training.state import Arrays

Layout = list[Any]  # [name, dtype, shape] for each array, in order.


def pack(arrays: Arrays) -> tuple[Layout, np.ndarray]:
    layout = [[name, array.dtype.name, list(array.shape)] for name, array in arrays.items()]
    return layout, np.concatenate([np.ravel(array).view(np.uint8) for array in arrays.values()])


def unpack(layout: Layout, data: np.ndarray) -> Arrays:
    arrays, start = {}, 0
    for name, dtype, shape in layout:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        arrays[name] = data[start : (start := start + size)].view(dtype).reshape(shape)
    return arrays


def from_format_1(header: dict[str, Any], vectors: Arrays) -> Arrays:
    """Format 1 had a padded float32 vector for each collection and moment, in the order of `packing`."""

    def named(prefix: str, collection: str, vector: np.ndarray) -> Arrays:
        layout = [
            [f"{prefix}/{path}", "float32", shape] for path, shape in header["packing"][collection].items()
        ]
        return unpack(layout, vector.view(np.uint8))

    arrays = {"step": vectors["step"]}
    for tree in ("variables", "average"):
        for collection in header["packing"]:
            arrays |= named(f"{tree}/{collection}", collection, vectors[f"{tree}.{collection}"])
    for moment in ("mu", "nu"):
        if (vector := vectors.get(f"optimizer.1.{moment}")) is not None:
            arrays |= named(f"optimizer/{moment}", "params", vector)
    return arrays
