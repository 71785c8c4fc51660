"""The paper's filters, whose cutoffs have names and are lower for the bass."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

from amssjax.effects.effect import LEVELS, Effect
from amssjax.effects.paper.tasks import Task
from amssjax.effects.tone.filter import Filter

_CUTOFFS = {"lowpass": (1378, 689, 344), "highpass": (1378, 2756, 5512)}
_BASS_CUTOFFS = {"lowpass": (172, 86, 43), "highpass": (86, 172, 344)}


@dataclasses.dataclass(frozen=True)
class PaperFilter(Effect):
    kind: str
    level: str = "medium"

    additive = True
    CHOICES: ClassVar = {**Filter.CHOICES, "level": LEVELS}

    @property
    def task(self) -> Task:
        return Task(self.kind)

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
