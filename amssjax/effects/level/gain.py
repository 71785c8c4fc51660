"""A change of volume in decibels."""

import dataclasses
import math
from typing import ClassVar

from amssjax.effects.context import Context
from amssjax.effects.effect import Limit, Linear, Response, on_each_side
from amssjax.effects.paper.tasks import Task
from amssjax.effects.quantities import format_number


@dataclasses.dataclass(frozen=True)
class Gain(Linear):
    decibels: float  # Negative is quieter.

    LIMITS: ClassVar = {"decibels": Limit(-96, 96, " dB")}

    @property
    def task(self) -> Task:
        return Task.increase if math.copysign(1, self.decibels) > 0 else Task.decrease

    @property
    def factor(self) -> float:
        return 10 ** (self.decibels / 20)

    def wording(self, sources: str) -> str:
        return f"{self.task} the volume of {sources} by {format_number(abs(self.decibels))} dB"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(self.factor)

    def boost(self, table: str) -> float:
        return self.decibels
