"""Convolutions for the CPU.

XLA's forward convolution runs near the speed of a matrix product there, but its weight gradient is a
convolution with a kernel as large as the spectrogram, and up to 30 times slower.
"""

import functools
import itertools

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from amssjax.models.kernels import plain, products
from amssjax.models.kernels.plain import Features, Kernel, Padding, Resized

_TILE_POSITIONS = 1024  # Nine shifted copies of this many positions fit a 1 MB cache.

Maps = tuple[Float[Array, "batch time freq _"], ...]


def convolve(x: Features, kernel: Kernel, padding: Padding) -> Resized:
    return convolve_all((x,), kernel, padding)


@functools.partial(jax.custom_vjp, nondiff_argnums=(2,))
def convolve_all(maps: Maps, kernel: Kernel, padding: Padding) -> Resized:
    """Convolves the concatenation of `maps`, which the backward pass does not keep."""
    return plain.convolve(jnp.concatenate(maps, axis=-1), kernel, padding)


def _forward(maps: Maps, kernel: Kernel, padding: Padding) -> tuple[Resized, tuple[Maps, Kernel]]:
    return plain.convolve(jnp.concatenate(maps, axis=-1), kernel, padding), (maps, kernel)


def _backward(padding: Padding, saved: tuple[Maps, Kernel], dy: Resized) -> tuple[Maps, Kernel]:
    maps, kernel = saved
    time_taps, freq_taps = kernel.shape[:2]
    margins = (time_taps - 1 - padding[0], freq_taps - 1 - padding[1])
    dx = plain.convolve(dy, kernel[::-1, ::-1].swapaxes(2, 3), margins)
    parts = jnp.split(dx, list(itertools.accumulate(x.shape[-1] for x in maps[:-1])), axis=-1)
    padded = jnp.pad(dy, ((0, 0), (margins[0],) * 2, (margins[1],) * 2, (0, 0)))
    return tuple(parts), _kernel_gradient(maps, padded, kernel).astype(kernel.dtype)


def _kernel_gradient(maps: Maps, padded_dy: Resized, kernel: Kernel) -> Kernel:
    """Sums, over tiles of a few frames, one product of the input with all shifts of the cotangent."""
    batch, time, freq, _ = maps[0].shape
    time_taps, freq_taps, chan_in, chan_out = kernel.shape
    rows = max(n for n in range(1, time + 1) if time % n == 0 and (n == 1 or n * freq <= _TILE_POSITIONS))
    tiles = time // rows

    def add_tile(index: jax.Array, total: jax.Array) -> jax.Array:
        def tile(x: Features, i: int = 0, j: int = 0) -> jax.Array:
            chan = x.shape[-1]
            start = (index // tiles, index % tiles * rows + i, j * chan)
            frames = x.reshape(*x.shape[:2], -1)
            return lax.dynamic_slice(frames, start, (1, rows, freq * chan)).reshape(-1, chan)

        inputs = jnp.concatenate([tile(x) for x in maps], axis=-1)
        shifts = jnp.stack(
            [tile(padded_dy, i, j) for i in range(time_taps) for j in range(freq_taps)], axis=1
        )
        return total + jnp.dot(inputs.T, shifts.reshape(len(inputs), -1), preferred_element_type=jnp.float32)

    total = lax.fori_loop(0, batch * tiles, add_tile, jnp.zeros((chan_in, time_taps * freq_taps * chan_out)))
    return total.reshape(chan_in, time_taps, freq_taps, chan_out).transpose(1, 2, 0, 3)[::-1, ::-1]


convolve_all.defvjp(_forward, _backward)


def downsample(x: Features, kernel: Kernel) -> Resized:
    batch, time, freq, chan = x.shape
    time_taps, freq_taps = kernel.shape[:2]
    patches = x.reshape(batch, time // time_taps, time_taps, freq // freq_taps, freq_taps, chan)
    rows = patches.swapaxes(2, 3).reshape(-1, time_taps * freq_taps * chan)
    outputs = products.matmul(rows, kernel.reshape(rows.shape[1], -1))
    return outputs.reshape(batch, time // time_taps, freq // freq_taps, -1)


def upsample(x: Features, kernel: Kernel) -> Resized:
    batch, time, freq, chan_in = x.shape
    time_taps, freq_taps, _, chan = kernel.shape
    outputs = products.matmul(x.reshape(-1, chan_in), jnp.moveaxis(kernel, 2, 0).reshape(chan_in, -1))
    patches = products.swap_axes(outputs.reshape(batch, time, freq, time_taps, -1), 2, 3)
    return patches.reshape(batch, time * time_taps, freq * freq_taps, chan)
