"""Four repeats, each quieter than the one before."""

import dataclasses
import math
from typing import ClassVar

import numpy as np

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks
from amssjax.effects.context import Context
from amssjax.effects.effect import Limit, Linear, Response, on_each_side
from amssjax.effects.quantities import format_number

_GAINS = [0.35**repeat for repeat in range(5)]  # The dry sound, and its repeats.


@dataclasses.dataclass(frozen=True)
class Echo(Linear):
    milliseconds: float

    task = "echo"
    rings = True
    LIMITS: ClassVar = {"milliseconds": Limit(1, 5000, " ms")}

    def wording(self, sources: str) -> str:
        return f"add echo of {format_number(self.milliseconds)} ms to {sources}"

    def boost(self, table: str) -> float:
        return 20 * math.log10(sum(_GAINS))

    def response(self, context: Context, length: int | None = None) -> Response:
        taps = np.kron(_GAINS, np.eye(1, self._delay(context))[0])
        return on_each_side(np.pad(taps, (0, length))[:length] if length else taps)

    def process(self, blocks: Blocks, context: Context) -> Blocks:
        delay = self._delay(context)
        memory = (len(_GAINS) - 1) * delay
        signal = np.zeros((memory, 2), np.float32)
        for block in BlockQueue(blocks).pieces(max(BLOCK, delay)):
            signal = np.concatenate([signal[-memory:], block])
            repeats = (gain * signal[memory - n * delay :][: len(block)] for n, gain in enumerate(_GAINS))
            yield sum(repeats, np.zeros_like(block))

    def _delay(self, context: Context) -> int:
        return max(round(self.milliseconds * context.sample_rate / 1000), 1)
