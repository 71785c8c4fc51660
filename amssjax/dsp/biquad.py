"""Second-order filters on streams. The equalisers are those of Bristow-Johnson's cookbook, as in SoX."""

import math
from collections.abc import Iterable

import numpy as np
from jaxtyping import Float

from amssjax.dsp.streams import BLOCK, BlockQueue, Blocks

Sections = Float[np.ndarray, "section 6"]  # b0, b1, b2, 1, a1, a2

_NEGLIGIBLE = 1e-60  # A state that decays further becomes denormal, and slow.


def section(zeros: Iterable[float], poles: Iterable[float] = (1, 0, 0)) -> Sections:
    coefficients = np.array([[*zeros, *poles]], np.float64)
    return coefficients / coefficients[0, 3]


def bell(decibels: float, hertz: float, q: float, sample_rate: int) -> Sections:
    """At or above Nyquist, which SoX refuses, it changes nothing."""
    if 2 * hertz >= sample_rate:
        return section([1, 0, 0])
    size, omega = 10 ** (decibels / 40), 2 * math.pi * hertz / sample_rate
    alpha, middle = math.sin(omega) / (2 * q), -2 * math.cos(omega)
    return section([1 + alpha * size, middle, 1 - alpha * size], [1 + alpha / size, middle, 1 - alpha / size])


def shelf(decibels: float, hertz: float, q: float, sample_rate: int, *, high: bool) -> Sections:
    """At or above Nyquist, which SoX refuses, all of the signal lies below the corner."""
    size, omega = 10 ** (decibels / 40), 2 * math.pi * hertz / sample_rate
    if 2 * hertz >= sample_rate:
        return section([1 if high else size**2, 0, 0])
    sign = 1 if high else -1
    cosine, slope = sign * math.cos(omega), math.sqrt(size) * math.sin(omega) / q
    top, bottom = size + 1 + (size - 1) * cosine, size + 1 - (size - 1) * cosine
    zeros = [top + slope, -2 * sign * (size - 1 + (size + 1) * cosine), top - slope]
    poles = [bottom + slope, 2 * sign * (size - 1 - (size + 1) * cosine), bottom - slope]
    return section(size * np.array(zeros), poles)


def filtered(blocks: Iterable[np.ndarray], sections: Sections) -> Blocks:
    """`[samples, channels]` through the filter, which computes in float64."""
    from scipy.signal import sosfilt

    state = None
    for block in BlockQueue(blocks).pieces(BLOCK):
        state = np.zeros((len(sections), 2, block.shape[1])) if state is None else state
        output, state = sosfilt(sections, block, axis=0, zi=state)
        state[np.abs(state) < _NEGLIGIBLE] = 0
        yield np.stack(output.T, axis=1, dtype=np.float32)  # `astype` would copy two samples at a time.


def response(sections: Sections, length: int) -> Float[np.ndarray, " length"]:
    from scipy.signal import sosfilt

    return sosfilt(sections, np.eye(1, length)[0])
