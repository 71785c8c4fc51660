"""Edits as impulse responses, and the exact result of edits to whole stems.

Every effect is linear and time-invariant, so it is a 2 x 2 response for each stem. Responses are designed
once on the host in float64, and applied in JAX by `convolution.convolve`.
"""

from collections.abc import Mapping, Sequence

import jax
import numpy as np
from jaxtyping import Float

from amssjax.dsp import filters, reverb
from amssjax.dsp.convolution import convolve, fft_size
from amssjax.errors import UserError, did_you_mean
from amssjax.language import Edit, Task
from amssjax.language.edit import FILTERS, GAINS, PANS

_FILTER_Q = {"clean": 0.707, "paper": 10.0}
EFFECT_TABLES = tuple(_FILTER_Q)
REVERBS = (Task.reverb, Task.dereverb)

_SMALLEST_BLOCK = 1 << 17

Stereo = Float[np.ndarray, "samples 2"]


def impulse_response(
    edit: Edit,
    source: str,
    sample_rate: int,
    effects: str = "clean",
    length: int | None = None,
    *,
    mono: bool = False,
) -> Float[np.ndarray, "2 2 taps"]:
    """What `edit` does to the stem `source`, as (output channel, input channel, time).

    Gain, pan and an untouched stem have one tap. The others have `length`, or enough for whole tracks.
    For dereverb this is the reverb, which makes the input from the target. A `mono` stem's reverb is mono.
    """
    if effects not in _FILTER_Q:
        raise UserError(f"There is no effect table '{effects}'. {did_you_mean(effects, EFFECT_TABLES)}")
    identity, named = np.eye(2)[..., None], source in edit.sources
    if edit.task in (Task.separate, Task.mute):
        response = identity * (named == (edit.task == Task.separate))
    elif not named:
        response = identity
    elif edit.task in GAINS:
        response = identity * edit.gain
    elif edit.task in PANS:
        response = np.outer([1 - edit.position, 1 + edit.position], [0.25, 0.25])[..., None]
    elif edit.task in FILTERS:
        q, highpass = _FILTER_Q[effects], edit.task == Task.highpass
        response = identity * filters.two_pole(
            edit.cutoff(source), q, sample_rate, highpass=highpass, length=length
        )
    else:
        wet = reverb.wet_response(sample_rate, length or reverb.SECONDS * sample_rate)
        response = np.ones((2, 2, 1)) * (wet.mean(0) if mono else wet[:, None]) / 2
        response[..., :1] += identity
    return response.astype(np.float32)


def filter_pole(cutoff: float, sample_rate: int, effects: str) -> complex:
    return filters.pole(cutoff, _FILTER_Q[effects], sample_rate)


def render(
    stems: Mapping[str, np.ndarray], edits: Sequence[Edit], sample_rate: int, effects: str = "clean"
) -> tuple[Stereo, Stereo]:
    """The input and the target of `edits`, applied in order to stems of equal length. Neither is rescaled.

    The input is the sum of the stems, with reverb on those from which an edit removes it.
    """
    for source in (source for edit in edits for source in edit.sources if source not in stems):
        raise UserError(f"There is no stem '{source}'. {did_you_mean(source, stems)}")
    shape = (len(next(iter(stems.values()))), 2)
    before, after = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for source, stem in stems.items():
        dry = edited = np.broadcast_to(
            np.asarray(stem[:, None] if stem.ndim == 1 else stem, np.float32), shape
        )
        removal = Edit(Task.dereverb, (source,))
        reverberant = any(edit.task == Task.dereverb and source in edit.sources for edit in edits)
        before += _apply(removal, source, dry, sample_rate, effects) if reverberant else dry
        for index, edit in enumerate(edits):
            # Removing reverb takes away the stem's own, and any that an earlier edit added.
            removed = any(later.task == Task.dereverb and source in later.sources for later in edits[index:])
            if not (edit.task in REVERBS and removed):
                edited = _apply(edit, source, edited, sample_rate, effects)
        after += edited
    return before, after


def _apply(edit: Edit, source: str, stem: Stereo, sample_rate: int, effects: str) -> Stereo:
    """Convolves block by block, so that the transforms do not grow with the track."""
    mono = edit.task in REVERBS and np.array_equal(stem[:, 0], stem[:, 1])
    length = max(min(len(stem), reverb.SECONDS * sample_rate), 1) if edit.task in REVERBS else None
    response = impulse_response(edit, source, sample_rate, effects, length, mono=mono)[..., : len(stem) + 1]
    taps = response.shape[-1]
    if taps == 1:
        return stem[:, :1] * response[:, 0, 0] + stem[:, 1:] * response[:, 1, 0]
    # Rounding both sizes up lets effects of like length share one compiled program.
    taps = fft_size(taps, 1)
    response = np.pad(response, ((0, 0), (0, 0), (0, taps - response.shape[-1])))
    block = max(4 * taps, _SMALLEST_BLOCK) - 2 * taps
    padded = np.pad(stem, ((taps, -len(stem) % block), (0, 0)))
    blocks = [
        _convolve(padded[start : start + taps + block], response) for start in range(0, len(stem), block)
    ]
    result = np.concatenate([np.asarray(piece)[taps:] for piece in blocks])[: len(stem)]
    # Rounding must not make a mono stem stereo, or a later reverb would treat it as one.
    return result[:, [0, 0]] if np.array_equal(stem[:, 0], stem[:, 1]) else result


_convolve = jax.jit(convolve)
