"""Real Fourier transforms that stay sharded.

XLA does not partition its FFT: every device gathers the whole batch and transforms all of it. Matrix
products partition like any other layer, and are what a TPU runs well, so they serve wherever the batch may
be sharded. A CPU or GPU keeps the FFT when it is alone, or inside `shard_map`.
"""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

_LARGEST_MATRIX = 4096  # A longer transform is factored into two.

_matmul = functools.partial(jnp.matmul, precision=jax.lax.Precision.HIGHEST)


def rfft(signal: Float[Array, "*batch samples"], size: int) -> Complex[Array, "*batch bins"]:
    """The spectrum of `signal`, padded with zeros to `size` samples."""
    return choose(jnp.fft.rfft, matrix_rfft, signal, size)


def irfft(spectrum: Complex[Array, "*batch bins"], size: int) -> Float[Array, "*batch size"]:
    return choose(jnp.fft.irfft, matrix_irfft, spectrum, size)


def matrix_rfft(signal: Float[Array, "*batch samples"], size: int) -> Complex[Array, "*batch bins"]:
    if not signal.shape[-1] == size == _LARGEST_MATRIX:
        return _transform(signal, size, size // 2 + 1)
    # The even bins need only the sum of the two halves, and the odd bins their difference.
    (first, second), half = jnp.split(signal, 2, axis=-1), size // 2
    real, imag = (
        jnp.stack([_matmul(first + second, roots[:, ::2]), _matmul(first - second, roots[:, 1::2])], -1)
        for roots in _roots(half, half + 2, size)
    )
    return jax.lax.complex(real, imag).reshape(*signal.shape[:-1], -1)[..., : half + 1]


def matrix_irfft(spectrum: Complex[Array, "*batch bins"], size: int) -> Float[Array, "*batch size"]:
    # Each bin but DC and Nyquist also counts for its negative frequency.
    weights = np.where(2 * np.arange(size // 2 + 1) % size == 0, 1 / size, 2 / size).astype(np.float32)
    return _transform(spectrum.conj() * weights, size, size).real


def suits_hops(size: int, hop: int) -> bool:
    return size == 4 * hop and size <= _LARGEST_MATRIX


def hann_rfft_by_hops(
    hops: Float[Array, "*batch hops hop"], size: int
) -> Complex[Array, "*batch frames bins"]:
    """The spectrum of each four hops under a Hann window, with a quarter of the products.

    Each hop is transformed once, and a frame sums its four, delayed. The window then mixes neighbouring bins.
    """
    bins, frames = np.arange(-1, size // 2 + 2), hops.shape[-2] - 3
    cos, sin = _roots(hops.shape[-1], len(bins), size, first=-1)
    spectra = jax.lax.complex(_matmul(hops, cos), _matmul(hops, sin))
    delays = np.array([1, -1j, -1, 1j], np.complex64)[np.outer(range(4), bins) % 4]
    whole = functools.reduce(jnp.add, (spectra[..., n : n + frames, :] * delays[n] for n in range(4)))
    return 0.5 * whole[..., 1:-1] - 0.25 * (whole[..., :-2] + whole[..., 2:])


def is_local() -> bool:
    """Whether the code being traced sees only one device's arrays."""
    mesh = jax.sharding.get_abstract_mesh()
    return jax.device_count() == 1 or 0 < len(mesh.manual_axes) == len(mesh.axis_names)


def choose(native: Callable[..., Array], matrix: Callable[..., Array], operand: Array, size: int) -> Array:
    """Runs `matrix` on a TPU or on sharded arrays, and `native` elsewhere."""
    if not is_local():
        return matrix(operand, size)
    return jax.lax.platform_dependent(
        operand, tpu=lambda x: matrix(x, size), default=lambda x: native(x, size)
    )


def _transform(signal: Array, size: int, outputs: int) -> Complex[Array, "*batch outputs"]:
    """The first `outputs` bins of the DFT of `signal` padded to `size`, by one step of Cooley and Tukey."""
    if size <= _LARGEST_MATRIX:
        return _product(signal, size, outputs)
    *batch, length = signal.shape
    columns = max(factor for factor in range(1, math.isqrt(size) + 1) if size % factor == 0)
    rows = size // columns
    signal = jnp.pad(signal, [(0, 0)] * len(batch) + [(0, -length % columns)])
    grid = signal.reshape(*batch, signal.shape[-1] // columns, columns)
    grid = _product(grid.swapaxes(-1, -2), rows, rows) * jax.lax.complex(*_roots(columns, rows, size))
    grid = _product(grid.swapaxes(-1, -2), columns, -(-outputs // rows)).swapaxes(-1, -2)
    return grid.reshape(*batch, grid.shape[-2] * rows)[..., :outputs]


def _product(signal: Array, size: int, outputs: int) -> Complex[Array, "*batch outputs"]:
    cos, sin = _roots(signal.shape[-1], outputs, size)
    real, imag = _matmul(signal.real, cos), _matmul(signal.real, sin)
    if jnp.iscomplexobj(signal):
        real, imag = real - _matmul(signal.imag, sin), imag + _matmul(signal.imag, cos)
    return jax.lax.complex(real, imag)


def _roots(rows: int, columns: int, size: int, first: int = 0) -> tuple[Array, Array]:
    """Both parts of exp(-2 pi i row column / size), computed on the device to keep programs small."""
    turns = jnp.arange(rows)[:, None] * jnp.arange(first, first + columns) % size
    angle = turns.astype(jnp.float32) * (-2 * np.pi / size)
    return jnp.cos(angle), jnp.sin(angle)
