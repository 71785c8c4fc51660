"""The gain that gives a processed stream the loudness of the original."""

import math

import numpy as np

from amssjax.dsp.loudness import weighted_energy
from amssjax.dsp.spool import Spool
from amssjax.dsp.streams import Blocks
from amssjax.effects.context import Context


def as_loud_as(original: Spool, processed: Blocks, context: Context) -> Blocks:
    kept = Spool(processed)
    before, after = (weighted_energy(context.heard(one), context.sample_rate) for one in (original, kept))
    gain = np.float32(math.sqrt(before / after) if after else 1)
    return (gain * block for block in kept)
