"""SoX's two-pole lowpass or highpass."""

import dataclasses
import math
from typing import ClassVar

from amssjax.dsp import filters
from amssjax.effects.context import Context
from amssjax.effects.effect import FREQUENCIES, Aim, Linear, Response, on_each_side
from amssjax.effects.quantities import format_number
from amssjax.effects.tasks import Task

FILTER_Q = {"clean": 0.707, "paper": 10.0}  # For each effect table.


@dataclasses.dataclass(frozen=True)
class Filter(Linear):
    kind: str
    hertz: float

    CHOICES: ClassVar = {"kind": ("lowpass", "highpass")}
    LIMITS: ClassVar = {"hertz": FREQUENCIES}

    @property
    def task(self) -> Task:
        return Task(self.kind)

    @property
    def aim(self) -> Aim:
        return Aim("tone", -1, self.hertz)

    @property
    def top_gain(self) -> float:
        return float(self.kind == "highpass")

    def wording(self, sources: str) -> str:
        return f"apply {self.kind} at {format_number(self.hertz)} Hz to {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        q, highpass = FILTER_Q[context.table], self.kind == "highpass"
        return on_each_side(
            filters.two_pole(self.hertz, q, context.sample_rate, highpass=highpass, length=length)
        )

    def boost(self, table: str) -> float:
        return max(20 * math.log10(FILTER_Q[table]), 0)
