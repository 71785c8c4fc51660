"""An equaliser that raises or lowers the band around a frequency."""

import dataclasses

from amssjax.dsp import biquad
from amssjax.effects.tone.equaliser import Equaliser

_Q = 1.0


@dataclasses.dataclass(frozen=True)
class Bell(Equaliser):
    def wording(self, sources: str) -> str:
        return self._wording(sources, "at")

    def sections(self, sample_rate: int) -> biquad.Sections:
        return biquad.bell(self.decibels, self.hertz, _Q, sample_rate)
