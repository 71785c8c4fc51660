"""Scales the side of a stereo source, and leaves its middle."""

import dataclasses
import math
from typing import ClassVar

import numpy as np

from amssjax.effects.context import Context
from amssjax.effects.effect import Limit, Linear, Response
from amssjax.effects.quantities import format_number


@dataclasses.dataclass(frozen=True)
class Width(Linear):
    percent: float

    task = "width"
    LIMITS: ClassVar = {"percent": Limit(0, 400, "%")}

    def wording(self, sources: str) -> str:
        return f"set the width of {sources} to {format_number(self.percent)}%"

    def response(self, context: Context, length: int | None = None) -> Response:
        return (0.5 + np.outer([1, -1], [0.5, -0.5]) * self.percent / 100)[..., None]

    def boost(self, table: str) -> float:
        return 20 * math.log10(max(self.percent / 100, 1))
