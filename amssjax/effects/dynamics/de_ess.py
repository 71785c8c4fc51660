"""Compresses the band of sibilants alone."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from amssjax.dsp import dynamics
from amssjax.dsp.loudness import active_level
from amssjax.dsp.spool import Spool
from amssjax.dsp.streams import Blocks, alongside, map_spectrum, spectrum_hop
from amssjax.effects.context import Context
from amssjax.effects.effect import Processor

_BAND = (4800, 5200, 8800, 9200)  # In Hz, with its slopes.
_THRESHOLD = -20.0  # Of the band in dB, against the whole stem's level while it sounds.
_RATIO = 4
_MOST_DECIBELS = 12.0  # More would make a lisp.


@dataclasses.dataclass(frozen=True)
class DeEss(Processor):
    task = "de_ess"
    measures = True

    def wording(self, sources: str) -> str:
        return f"de-ess {sources}"

    def note(self, sources: Sequence[str]) -> str:
        return f"5 to 9 kHz, by up to {_MOST_DECIBELS:g} dB"

    def process(self, blocks: Blocks, context: Context) -> Blocks:
        stem, rate, hop = Spool(blocks), context.sample_rate, spectrum_hop(context.sample_rate)
        threshold = active_level(context.heard(stem), rate) + _THRESHOLD
        if threshold == -math.inf:
            return iter(stem)
        band = np.interp(np.fft.rfftfreq(2 * hop, 1 / rate), _BAND, [0, 1, 1, 0]).astype(np.float32)

        def excess(spectra: np.ndarray) -> np.ndarray:
            sibilants = spectra * band
            power = np.square(np.abs(sibilants), dtype=np.float64).sum(axis=2).mean(axis=1) / hop**2
            cut = np.minimum(dynamics.reduction(dynamics.decibels(power), threshold, _RATIO), _MOST_DECIBELS)
            return sibilants * (1 - 10 ** (cut / -20)).astype(np.float32)[:, None, None]

        pairs = alongside(stem, lambda stream: map_spectrum(stream, rate, excess))
        return (block - removed for block, removed in pairs)
