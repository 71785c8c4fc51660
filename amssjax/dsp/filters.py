"""The impulse responses of SoX's two-pole `lowpass` and `highpass`."""

import cmath
import math

import numpy as np
from jaxtyping import Float

_TAIL = 1e-8  # A response ends where its envelope has fallen to this.
_LONGEST_SECONDS = 20


def pole(cutoff: float, q: float, sample_rate: int) -> complex:
    """The upper of a biquad's two poles. They are a conjugate pair, so its response is a decaying sine."""
    if 2 * cutoff >= sample_rate:
        return 0
    omega = 2 * math.pi * cutoff / sample_rate
    alpha = math.sin(omega) / (2 * q)
    return complex(math.cos(omega), math.sqrt(math.sin(omega) ** 2 - alpha**2)) / (1 + alpha)


def two_pole(
    cutoff: float, q: float, sample_rate: int, *, highpass: bool, length: int | None = None
) -> Float[np.ndarray, " taps"]:
    """The response of a biquad with `q` > 0.5, until it has died away or for `length` taps."""
    if 2 * cutoff >= sample_rate:
        # SoX refuses this. It is the filter's limit at Nyquist: all of the signal lies below the cutoff.
        return np.eye(1, length or 1)[0] * (not highpass)
    omega = 2 * math.pi * cutoff / sample_rate
    alpha, sign = math.sin(omega) / (2 * q), -1 if highpass else 1
    zeros = np.array([1, 2 * sign, 1]) * (1 - sign * math.cos(omega)) / (2 * (1 + alpha))
    radius, angle = cmath.polar(pole(cutoff, q, sample_rate))
    taps = length or min(math.ceil(math.log(_TAIL) / math.log(radius)) + 3, _LONGEST_SECONDS * sample_rate)
    time = np.arange(taps)
    return np.convolve(radius**time * np.sin((time + 1) * angle) / math.sin(angle), zeros)[:taps]
