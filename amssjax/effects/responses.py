"""Linear edits as 2 x 2 impulse responses, designed once on the host in float64. Training applies them."""

import numpy as np
from jaxtyping import Float

from amssjax.dsp import filters
from amssjax.effects.context import Context
from amssjax.effects.edit import Edit
from amssjax.effects.effect import Linear, Response, on_each_side
from amssjax.effects.paper.effects import PaperReverb
from amssjax.effects.tone.filter import FILTER_Q
from amssjax.errors import UserError, did_you_mean

EFFECT_TABLES = tuple(FILTER_Q)

Stereo = Float[np.ndarray, "samples 2"]


def check_effect_table(effects: str) -> str:
    if effects not in EFFECT_TABLES:
        raise UserError(f"There is no effect table '{effects}'. {did_you_mean(str(effects), EFFECT_TABLES)}")
    return effects


def impulse_response(
    edit: Edit,
    source: str,
    sample_rate: int,
    effects: str = "clean",
    length: int | None = None,
    *,
    mono: bool = False,
) -> Response:
    """What `edit` does to the stem `source`, as (output channel, input channel, time).

    Gain, pan and an untouched stem have one tap. The others have `length`, or enough for whole tracks.
    For dereverb this is the reverb, which makes the input from the target. A `mono` stem's reverb is mono.
    """
    context = Context(sample_rate, check_effect_table(effects), mono)
    effect = PaperReverb() if edit.effect.removes_reverb else edit.effect.on(source)
    if edit.span or not isinstance(effect, Linear):
        raise UserError(f"'{edit}' has no impulse response. Apply it with `render`.")
    if source not in edit.sources:
        return on_each_side(float(effect.control != "solo")).astype(np.float32)
    return effect.response(context, length).astype(np.float32)


def filter_pole(cutoff: float, sample_rate: int, effects: str) -> complex:
    return filters.pole(cutoff, FILTER_Q[effects], sample_rate)
