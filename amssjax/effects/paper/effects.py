"""The paper's gain, pan and filters, and the benchmark's reverb. Each has fixed strengths."""

import dataclasses
import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from amssjax.dsp import reverb
from amssjax.effects.context import Context
from amssjax.effects.effect import LEVELS, Aim, Effect, Linear, Response, on_each_side
from amssjax.effects.tasks import Task
from amssjax.effects.tone.filter import Filter

_CUTOFFS = {"lowpass": (1378, 689, 344), "highpass": (1378, 2756, 5512)}
_BASS_CUTOFFS = {"lowpass": (172, 86, 43), "highpass": (86, 172, 344)}
_RESONANCE = 20.0  # The peak of the reverb's frequency response, in dB.


@dataclasses.dataclass(frozen=True)
class PaperFilter(Effect):
    """Its cutoffs have names, and are lower for the bass."""

    kind: str
    level: str = "medium"

    additive = True
    CHOICES: ClassVar = {**Filter.CHOICES, "level": LEVELS}

    @property
    def task(self) -> Task:
        return Task(self.kind)

    @property
    def aim(self) -> Aim:
        return Aim("tone", -1, 150 if self.kind == "highpass" else 6000)  # The lows, or the treble.

    def wording(self, sources: str) -> str:
        return f"apply {self.level} {self.kind} to {sources}"

    def on(self, source: str) -> Filter:
        table = _BASS_CUTOFFS if source == "bass" else _CUTOFFS
        return Filter(self.kind, table[self.kind][LEVELS.index(self.level)])

    def note(self, sources: Sequence[str]) -> str:
        usual, low = (f"{self.on(source).hertz:g} Hz" for source in ("", "bass"))
        if "bass" not in sources:
            return usual
        return low if len(sources) == 1 else f"{usual}, or {low} for bass"


@dataclasses.dataclass(frozen=True)
class PaperGain(Linear):
    """Twice or half the amplitude."""

    direction: str

    control = "gain"
    CHOICES: ClassVar = {"direction": ("up", "down")}

    @property
    def task(self) -> Task:
        return Task.increase if self.direction == "up" else Task.decrease

    @property
    def aim(self) -> Aim:
        return Aim("volume", 1 if self.direction == "up" else -1)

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


@dataclasses.dataclass(frozen=True)
class PaperPan(Linear):
    """Shares the mean of the two channels between them."""

    side: str
    completely: bool = False

    control = "pan"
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


@dataclasses.dataclass(frozen=True)
class PaperReverb(Linear):
    """`sox reverb 100 50 100 100 32 3`."""

    task = Task.reverb
    rings = differs_in_mono = True

    def wording(self, sources: str) -> str:
        return f"add reverb to {sources}"

    def response(self, context: Context, length: int | None = None) -> Response:
        longest = reverb.SECONDS * context.sample_rate
        wet = reverb.wet_response(context.sample_rate, length or min(context.samples or longest, longest))
        response = np.ones((2, 2, 1)) * (wet.mean(0) if context.mono else wet[:, None]) / 2
        response[..., 0] += np.eye(2)
        return response

    def boost(self, table: str) -> float:
        return _RESONANCE

    def note(self, sources: Sequence[str]) -> str:
        return "the benchmark's: about as loud as the dry sound"
