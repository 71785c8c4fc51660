"""SoX's overdrive, with the loudness kept."""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

from amssjax.dsp import biquad
from amssjax.dsp.spool import Spool
from amssjax.dsp.streams import BlockQueue, Blocks
from amssjax.effects.context import Context
from amssjax.effects.dynamics.compress import as_loud_as
from amssjax.effects.effect import LEVELS, Processor

DC_BLOCKER = biquad.section([1, -1, 0], [1, -0.995, 0])

_DECIBELS = {"light": 10, "medium": 20, "heavy": 30}
_BIAS = 0.1  # SoX's default colour, which adds even harmonics.


@dataclasses.dataclass(frozen=True)
class Distort(Processor):
    level: str = "medium"

    task = "distortion"
    measures = True
    CHOICES: ClassVar = {"level": LEVELS}

    def wording(self, sources: str) -> str:
        return f"apply {self.level} distortion to {sources}"

    def note(self, sources: Sequence[str]) -> str:
        return f"{_DECIBELS[self.level]} dB of overdrive"

    @property
    def drive(self) -> float:
        return 10 ** (_DECIBELS[self.level] / 20)

    def process(self, blocks: Blocks, context: Context) -> Blocks:
        stem = Spool(blocks)
        shaped = biquad.filtered((saturate(self.drive * block) for block in stem), DC_BLOCKER)
        dry = BlockQueue(stem)
        return as_loud_as(stem, (blend(dry.read(len(wet)), wet) for wet in shaped), context)


def saturate(driven: Any) -> Any:
    """SoX's biased cubic, without the DC offset that makes it begin with a click. For NumPy and JAX."""
    x = driven.clip(-1 - _BIAS, 1 - _BIAS)
    return x * (1 - _BIAS**2 - x * (_BIAS + x / 3))


def blend(dry: Any, wet: Any) -> Any:
    return (0.5 * dry + 0.75 * wet).clip(-1, 1)
