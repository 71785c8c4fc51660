"""Brings the whole mix to a loudness, by ITU-R BS.1770."""

import dataclasses
import functools
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from amssjax.dsp.loudness import gain_to
from amssjax.dsp.spool import Spool
from amssjax.dsp.streams import Blocks
from amssjax.effects.context import Context
from amssjax.effects.effect import Keyed, Limit
from amssjax.effects.quantities import format_number


@dataclasses.dataclass(frozen=True)
class Normalise(Keyed):
    lufs: float = -14

    task = "normalise"
    whole_mix = True
    LIMITS: ClassVar = {"lufs": Limit(-60, -5, " LUFS")}

    def wording(self, sources: str) -> str:
        return f"normalise to {format_number(self.lufs)} LUFS"

    @property
    def overall_gain(self) -> Callable[[Blocks, int], float]:
        return functools.partial(gain_to, self.lufs)

    def gains(self, key: Spool, context: Context) -> Blocks:
        heard = context.heard(key)
        if context.channels == 1:  # One channel measures 3 dB less than two equal ones.
            heard = (block.mean(axis=1, keepdims=True) for block in heard)
        gain = self.overall_gain(heard, context.sample_rate)
        return (np.full((len(block), 1), gain, np.float32) for block in key)
