"""The benchmark's reverb: `sox reverb 100 50 100 100 32 3`."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from amssjax.dsp import reverb
from amssjax.effects.context import Context
from amssjax.effects.effect import Linear, Response
from amssjax.effects.paper.tasks import Task

_RESONANCE = 20.0  # The peak of its frequency response, in dB.


@dataclasses.dataclass(frozen=True)
class PaperReverb(Linear):
    task = Task.reverb
    rings = True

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
