"""Cloud TPU slices by name, as devices that the compiler accepts. No TPU is needed."""

import dataclasses
import importlib.util
import re
from typing import Any

from amssjax.errors import UserError

OFFLINE_ENVIRONMENT = {
    "JAX_PLATFORMS": "cpu",
    "TPU_SKIP_MDS_QUERY": "1",
    "TPU_ACCELERATOR_TYPE": "v5litepod-4",
    "TPU_WORKER_HOSTNAMES": "localhost",
    "TPU_LOG_DIR": "disabled",
    "ALLOW_MULTIPLE_LIBTPU_LOAD": "1",
}
"""Must be set before JAX loads, or libtpu asks the cloud's metadata server where it is."""

_FLAT = {4: "2x2", 8: "2x4", 16: "4x4", 32: "4x8", 64: "8x8", 128: "8x16", 256: "16x16"}
# These names count cores, of which a chip has two.
_CUBIC = {
    8: "2x2x1",
    16: "2x2x2",
    32: "2x2x4",
    64: "2x4x4",
    128: "4x4x4",
    256: "4x4x8",
    512: "4x8x8",
    1024: "8x8x8",
    2048: "8x8x16",
}


@dataclasses.dataclass(frozen=True)
class Chip:
    """What JAX counts as one device: a chip, or one of the two cores of a TPU7x chip.

    From JAX's table of chips, and for the links from "How to Scale Your Model" (Austin et al., 2025).
    """

    gibibytes: int
    flops: float  # A second, in bfloat16.
    flops_a_cycle: int  # Of all its matrix units. Inferred for a v6e from a v5p's clock; a TPU7x has a v6e's.
    memory_speed: float  # Bytes a second.
    link_speed: float  # Bytes a second, one way on one link.

    @property
    def hertz(self) -> float:
        return self.flops / self.flops_a_cycle


_GENERATIONS = {
    "v4": (_CUBIC, Chip(32, flops=275e12, flops_a_cycle=2**18, memory_speed=1.23e12, link_speed=45e9)),
    "v5e": (_FLAT, Chip(16, flops=197e12, flops_a_cycle=2**17, memory_speed=0.82e12, link_speed=45e9)),
    "v5p": (_CUBIC, Chip(95, flops=459e12, flops_a_cycle=2**18, memory_speed=2.46e12, link_speed=90e9)),
    "v6e": (_FLAT, Chip(32, flops=920e12, flops_a_cycle=2**19, memory_speed=1.64e12, link_speed=90e9)),
    "tpu7x": (_CUBIC, Chip(96, flops=1153.5e12, flops_a_cycle=2**19, memory_speed=3.7e12, link_speed=90e9)),
}


@dataclasses.dataclass(frozen=True)
class Slice:
    generation: str
    shape: str
    chip: Chip

    @property
    def hbm_bytes(self) -> int:
        return self.chip.gibibytes * 2**30

    @property
    def hops(self) -> int:
        """Between its farthest chips, without links that wrap around."""
        return sum(int(side) - 1 for side in self.shape.split("x"))

    def devices(self) -> list[Any]:
        if importlib.util.find_spec("libtpu") is None:
            raise UserError("Compiling for a TPU needs libtpu. In the checkout, run: pip install '.[tpu]'")
        from jax.experimental import topologies

        options = {"chip_config_name": "megacore"} if self.generation in ("v4", "v5p") else {}
        name = f"{self.generation}:{self.shape}"
        return list(topologies.get_topology_desc(platform="tpu", topology_name=name, **options).devices)


def find_slice(name: str) -> Slice:
    match = re.fullmatch(r"(\w+)-(\d+)", name.lower().replace("v5litepod", "v5e"))
    if not match or match[1] not in _GENERATIONS:
        raise UserError(f"There is no slice '{name}'. Name one like v5e-16, from {', '.join(_GENERATIONS)}.")
    shapes, chip = _GENERATIONS[match[1]]
    if int(match[2]) not in shapes:
        raise UserError(f"There is no slice '{name}'. {match[1]} comes in {', '.join(map(str, shapes))}.")
    return Slice(match[1], shapes[int(match[2])], chip)
