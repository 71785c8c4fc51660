"""Shifts the pitch, and keeps the timing."""

import dataclasses
from typing import ClassVar

from amssjax.dsp import vocoder
from amssjax.dsp.streams import Blocks, alongside
from amssjax.effects.context import Context
from amssjax.effects.effect import Limit, Processor
from amssjax.effects.quantities import format_number


@dataclasses.dataclass(frozen=True)
class Pitch(Processor):
    semitones: float  # Negative is down.

    task = "pitch"
    additive = True  # In pitch and in time, though not sample for sample.
    LIMITS: ClassVar = {"semitones": Limit(-12, 12, " semitones")}

    def wording(self, sources: str) -> str:
        way, size = "down" if self.semitones < 0 else "up", abs(self.semitones)
        return f"shift the pitch of {sources} {way} by {format_number(size)} semitone{'s' * (size != 1)}"

    def process(self, blocks: Blocks, context: Context) -> Blocks:
        from amssjax.audio.resampling import resample_blocks

        rate, factor = context.sample_rate, 2 ** (self.semitones / 12)

        def shifted(stream: Blocks) -> Blocks:
            stretched = vocoder.stretch(stream, rate, factor)
            return resample_blocks(stretched, rate * factor, rate)  # type: ignore[arg-type]

        return (block for _, block in alongside(blocks, shifted)) if self.semitones else blocks
