"""The paper's change of volume: twice or half the amplitude."""

import dataclasses
import math
from collections.abc import Sequence
from typing import ClassVar

from amssjax.effects.context import Context
from amssjax.effects.effect import Linear, Response, on_each_side
from amssjax.effects.paper.tasks import Task


@dataclasses.dataclass(frozen=True)
class PaperGain(Linear):
    direction: str

    CHOICES: ClassVar = {"direction": ("up", "down")}

    @property
    def task(self) -> Task:
        return Task.increase if self.direction == "up" else Task.decrease

    @property
    def factor(self) -> float:
        return 2.0 if self.direction == "up" else 0.5

    def wording(self, sources: str) -> str:
        return f"{self.task} the volume of {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(self.factor)

    def boost(self, table: str) -> float:
        return 20 * math.log10(self.factor)

    def note(self, sources: Sequence[str]) -> str:
        return f"{20 * math.log10(self.factor):+.2f} dB"
