"""Winograd's F(4, 3) along time, for inference on a CPU: four frames of output from six products, not twelve.

The transforms are passes over memory, so they pay only where a convolution is wide on both sides. Rounding
errors are about twice those of the plain convolution in float32, and too large in bfloat16.
"""

import jax.numpy as jnp
import numpy as np
from jax import lax

from amssjax.models.kernels import plain
from amssjax.models.kernels.fusion import apart
from amssjax.models.kernels.plain import Features, Kernel

_FEWEST_CHANNELS = 48

# Polynomials are evaluated at these points and at infinity, multiplied there, and interpolated.
_POINTS = (0, 1, -1, 2, -2)


def _evaluation(coefficients: int) -> np.ndarray:
    return np.vstack([np.vander(_POINTS, coefficients, increasing=True), np.eye(coefficients)[-1]])


_FROM_TAPS, _TO_FRAMES = _evaluation(3), _evaluation(4).T
_FROM_FRAMES = np.linalg.inv(_evaluation(6)).T.round(12)


def pays(x: Features, kernel: Kernel) -> bool:
    wide = min(kernel.shape[2:]) >= _FEWEST_CHANNELS
    return wide and len(kernel) == 3 and x.shape[1] % 4 == 0 and x.dtype == jnp.float32


def convolve_all(maps: tuple[Features, ...], kernel: Kernel) -> Features:
    """Convolves the concatenation of `maps`, a multiple of four frames, and keeps their size."""
    (batch, time, freq, _), chan = maps[0].shape, kernel.shape[2]
    groups = time // 4
    padded = apart(_padded, maps).reshape(batch, groups + 1, 4, -1)
    # The barriers keep the reshapes in place, so each transform runs along whole frames and is vectorised.
    frames = [padded[:, n // 4 : n // 4 + groups, n % 4] for n in range(6)]
    inputs = lax.optimization_barrier([_combine(weights, frames) for weights in _FROM_FRAMES])
    kernels = [_combine(weights, list(kernel))[None] for weights in _FROM_TAPS]
    products = lax.optimization_barrier(
        [
            plain.convolve(part.reshape(batch, groups, freq, chan), taps, (0, kernel.shape[1] // 2))
            for part, taps in zip(inputs, kernels, strict=True)
        ]
    )
    terms = [
        weights[:, None].astype(product.dtype) * product.reshape(batch * groups, 1, -1)
        for weights, product in zip(_TO_FRAMES.T, products, strict=True)
    ]
    return lax.optimization_barrier(sum(terms[1:], terms[0])).reshape(batch, time, freq, -1)


def _padded(maps: tuple[Features, ...]) -> Features:
    return jnp.pad(jnp.concatenate(maps, axis=-1), ((0, 0), (1, 3), (0, 0), (0, 0)))


def _combine(weights: np.ndarray, arrays: list[Features]) -> Features:
    terms = [weight * array for weight, array in zip(weights.tolist(), arrays, strict=True) if weight]
    return sum(terms[1:], terms[0])
