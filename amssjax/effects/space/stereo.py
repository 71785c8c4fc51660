"""A source's position and width between the speakers."""

import dataclasses
import math
from typing import ClassVar

import numpy as np

from amssjax.effects.context import Context
from amssjax.effects.effect import Limit, Linear, Response
from amssjax.effects.quantities import format_number
from amssjax.effects.tasks import Task


@dataclasses.dataclass(frozen=True)
class Pan(Linear):
    """Keeps a centred source's power, and changes nothing at 0%."""

    percent: float  # Negative is to the left.

    control = "pan"
    makes_stereo = True
    LIMITS: ClassVar = {"percent": Limit(-100, 100, "%")}

    @property
    def task(self) -> Task:
        return Task.pan_right if math.copysign(1, self.percent) > 0 else Task.pan_left

    @property
    def position(self) -> float:
        return self.percent / 100

    def wording(self, sources: str) -> str:
        side = self.task.removeprefix("pan_")
        return f"pan {sources} {format_number(abs(self.percent))}% to the {side}"

    def response(self, context: Context, length: int | None = None) -> Response:
        mid = np.outer(np.sqrt([1 - self.position, 1 + self.position]), [0.5, 0.5])
        side = np.outer([1, -1], [0.5, -0.5]) * (1 - abs(self.position))
        return (mid + side)[..., None]

    def boost(self, table: str) -> float:
        return 10 * math.log10(1 + abs(self.position))


@dataclasses.dataclass(frozen=True)
class Width(Linear):
    """Scales the side of a stereo source, and leaves its middle."""

    percent: float

    task = "width"
    LIMITS: ClassVar = {"percent": Limit(0, 400, "%")}

    def wording(self, sources: str) -> str:
        return f"set the width of {sources} to {format_number(self.percent)}%"

    def response(self, context: Context, length: int | None = None) -> Response:
        return (0.5 + np.outer([1, -1], [0.5, -0.5]) * self.percent / 100)[..., None]

    def boost(self, table: str) -> float:
        return 20 * math.log10(max(self.percent / 100, 1))
