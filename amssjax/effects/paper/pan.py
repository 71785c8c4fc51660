"""The paper's pan, which shares the mean of the two channels between them."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from amssjax.effects.context import Context
from amssjax.effects.effect import Linear, Response
from amssjax.effects.paper.tasks import Task


@dataclasses.dataclass(frozen=True)
class PaperPan(Linear):
    side: str
    completely: bool = False

    makes_stereo = True
    CHOICES: ClassVar = {"side": ("left", "right")}

    @property
    def task(self) -> Task:
        return Task(f"pan_{self.side}")

    @property
    def position(self) -> float:
        return (1.0 if self.completely else 0.6) * (1 if self.side == "right" else -1)

    def wording(self, sources: str) -> str:
        return f"pan {sources} {'completely ' * self.completely}to the {self.side} side"

    def response(self, context: Context, length: int | None = None) -> Response:
        return np.outer([1 - self.position, 1 + self.position], [0.25, 0.25])[..., None]

    def note(self, sources: Sequence[str]) -> str:
        return f"{(1 - self.position) / 2:.0%} left and {(1 + self.position) / 2:.0%} right"
