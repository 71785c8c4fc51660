"""An equaliser that raises or lowers all above a frequency, or all below it."""

import dataclasses
from typing import ClassVar

from amssjax.dsp import biquad
from amssjax.effects.tone.equaliser import Equaliser

_Q = 0.707


@dataclasses.dataclass(frozen=True)
class Shelf(Equaliser):
    side: str

    CHOICES: ClassVar = {"side": ("above", "below")}

    def wording(self, sources: str) -> str:
        return self._wording(sources, self.side)

    def sections(self, sample_rate: int) -> biquad.Sections:
        return biquad.shelf(self.decibels, self.hertz, _Q, sample_rate, high=self.side == "above")
