"""Named arrays as one run of bytes, since Orbax takes far longer over many small arrays than over one."""

import math
from typing import Any

import numpy as np

Layout = list[Any]  # [name, dtype, shape] for each array, in order.


def pack(arrays: dict[str, np.ndarray]) -> tuple[Layout, np.ndarray]:
    layout = [[name, array.dtype.name, list(array.shape)] for name, array in arrays.items()]
    return layout, np.concatenate([np.ravel(array).view(np.uint8) for array in arrays.values()])


def unpack(layout: Layout, data: np.ndarray) -> dict[str, np.ndarray]:
    arrays, start = {}, 0
    for name, dtype, shape in layout:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        arrays[name] = data[start : (start := start + size)].view(dtype).reshape(shape)
    return arrays
