"""Takes away a source's reverb."""

import dataclasses

from amssjax.effects.effect import Effect
from amssjax.effects.paper.tasks import Task


@dataclasses.dataclass(frozen=True)
class Dereverb(Effect):
    """No filter does this. The mixer leaves out the stem's own reverb, and any that an earlier edit added."""

    task = Task.dereverb
    additive = True

    def wording(self, sources: str) -> str:
        return f"remove reverb from {sources}"
