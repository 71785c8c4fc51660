"""Reads the arrays of older checkpoints as today's."""

from typing import Any

import numpy as np

from amssjax.training.state import Arrays
from amssjax.training.storage.packing import unpack


def from_format_1(header: dict[str, Any], vectors: Arrays) -> Arrays:
    """It had a padded float32 vector for each collection and for each moment, in the order of `packing`."""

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
