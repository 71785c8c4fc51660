"""A fixed gain: a change of volume, muting, and separating."""

import dataclasses
import math
from typing import ClassVar

from amssjax.effects.context import Context
from amssjax.effects.effect import Aim, Limit, Linear, Response, on_each_side
from amssjax.effects.quantities import format_number
from amssjax.effects.tasks import Task


@dataclasses.dataclass(frozen=True)
class Gain(Linear):
    """A change of volume in decibels."""

    decibels: float  # Negative is quieter.

    control = "gain"
    LIMITS: ClassVar = {"decibels": Limit(-96, 96, " dB")}

    @property
    def task(self) -> Task:
        return Task.increase if math.copysign(1, self.decibels) > 0 else Task.decrease

    @property
    def aim(self) -> Aim:
        return Aim("volume", 1 if self.task is Task.increase else -1)

    @property
    def factor(self) -> float:
        return 10 ** (self.decibels / 20)

    def wording(self, sources: str) -> str:
        return f"{self.task} the volume of {sources} by {format_number(abs(self.decibels))} dB"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(self.factor)

    def boost(self, table: str) -> float:
        return self.decibels


@dataclasses.dataclass(frozen=True)
class Mute(Linear):
    """Silences the named sources."""

    task = Task.mute
    control = "mute"
    aim = Aim("volume", -1)

    def wording(self, sources: str) -> str:
        return f"mute {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(0.0)


@dataclasses.dataclass(frozen=True)
class Separate(Linear):
    """Keeps the named sources. The mixer mutes all others."""

    task = Task.separate
    control = "solo"
    aim = Aim("volume", 1)

    def wording(self, sources: str) -> str:
        return f"separate {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        return on_each_side(1.0)
