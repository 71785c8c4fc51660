"""Bell and shelving equalisers."""

import abc
import dataclasses
from typing import ClassVar

from amssjax.dsp import biquad
from amssjax.dsp.streams import Blocks
from amssjax.effects.context import Context
from amssjax.effects.effect import FREQUENCIES, Aim, Limit, Linear, Response, on_each_side
from amssjax.effects.quantities import format_frequency, format_number

_RESPONSE_SECONDS = 2
_BELL_Q, _SHELF_Q = 1.0, 0.707


@dataclasses.dataclass(frozen=True)
class Equaliser(Linear):
    decibels: float  # Negative cuts.
    hertz: float

    task = "equaliser"
    LIMITS: ClassVar = {"decibels": Limit(-36, 36, " dB"), "hertz": FREQUENCIES}

    @abc.abstractmethod
    def sections(self, sample_rate: int) -> biquad.Sections: ...

    def _wording(self, sources: str, place: str) -> str:
        verb, amount = "cut" if self.decibels < 0 else "boost", format_number(abs(self.decibels))
        return f"{verb} {sources} by {amount} dB {place} {format_frequency(self.hertz)}"

    @property
    def aim(self) -> Aim:
        return Aim("tone", 1 if self.decibels > 0 else -1, self.hertz)

    def boost(self, table: str) -> float:
        return max(self.decibels, 0)

    def response(self, context: Context, length: int | None = None) -> Response:
        length = length or _RESPONSE_SECONDS * context.sample_rate
        return on_each_side(biquad.response(self.sections(context.sample_rate), length))

    def process(self, blocks: Blocks, context: Context) -> Blocks:
        return biquad.filtered(blocks, self.sections(context.sample_rate))


@dataclasses.dataclass(frozen=True)
class Bell(Equaliser):
    """Raises or lowers the band around a frequency."""

    def wording(self, sources: str) -> str:
        return self._wording(sources, "at")

    def sections(self, sample_rate: int) -> biquad.Sections:
        return biquad.bell(self.decibels, self.hertz, _BELL_Q, sample_rate)


@dataclasses.dataclass(frozen=True)
class Shelf(Equaliser):
    """Raises or lowers all above a frequency, or all below it."""

    side: str

    CHOICES: ClassVar = {"side": ("above", "below")}

    def wording(self, sources: str) -> str:
        return self._wording(sources, self.side)

    @property
    def top_gain(self) -> float:
        return 10 ** (self.decibels / 20) if self.side == "above" else 1.0

    def sections(self, sample_rate: int) -> biquad.Sections:
        return biquad.shelf(self.decibels, self.hertz, _SHELF_Q, sample_rate, high=self.side == "above")
