"""Adds the reverb of a room, a plate or a hall, or removes reverb."""

import dataclasses
import math
from typing import ClassVar

import numpy as np

from amssjax.dsp import tails
from amssjax.effects.context import Context
from amssjax.effects.effect import Effect, Limit, Linear, Response, on_each_side
from amssjax.effects.quantities import format_number
from amssjax.effects.tasks import Task

SPACES = {
    "room": tails.Space(rt60=0.5, pre_delay=0.005, build_up=0.03),
    "plate": tails.Space(rt60=1.5, pre_delay=0.01, build_up=0.005),
    "hall": tails.Space(rt60=2.5, pre_delay=0.025, build_up=0.1),
}
_PEAK = 4.0  # Of a tail's frequency response, against its RMS.


@dataclasses.dataclass(frozen=True)
class Reverb(Linear):
    kind: str
    decibels: float  # The energy of the tail against that of the dry sound.

    rings = True
    makes_stereo = True
    CHOICES: ClassVar = {"kind": tuple(SPACES)}
    LIMITS: ClassVar = {"decibels": Limit(-60, 12, " dB")}

    @property
    def task(self) -> str:
        return self.kind

    def wording(self, sources: str) -> str:
        return f"add {self.kind} reverb to {sources} at {format_number(self.decibels)} dB"

    def boost(self, table: str) -> float:
        return 20 * math.log10(1 + _PEAK * 10 ** (self.decibels / 20))

    def response(self, context: Context, length: int | None = None) -> Response:
        wet = tails.design(SPACES[self.kind], context.sample_rate) * 10 ** (self.decibels / 20)
        if context.channels == 1:  # The mean of two unrelated tails would be 3 dB too quiet.
            response = on_each_side(wet[0])
        else:  # The middle and the side each reach each output through a tail of their own.
            response = np.stack([wet[:2] + wet[2:], wet[:2] - wet[2:]], axis=1) / 2
        response[..., 0] += np.eye(2)
        return np.pad(response, ((0, 0), (0, 0), (0, length)))[..., :length] if length else response


@dataclasses.dataclass(frozen=True)
class Dereverb(Effect):
    """Not a filter: the mixer leaves out the stem's own reverb, and any that an earlier edit added."""

    task = Task.dereverb
    additive = removes_reverb = True

    def wording(self, sources: str) -> str:
        return f"remove reverb from {sources}"
