"""Convolutions for accelerators, whose matrix units 24 channels cannot fill.

A TPU pads the channel axis to 128 lanes, which also wastes four fifths of its memory traffic. Folded features
hold `fold` neighbouring frames side by side: (batch, time / fold, freq, fold * chan). A layer on folded
features is the same layer with a wider, banded kernel. Frames are folded, and not bins, so that whatever acts
on each frame alone only sees more channels.

With a fold of 1, the functions that fold features and weights return their argument.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features, Kernel, Resized, pad_axis

# The most channels that folding may make. A GPU's time grows with the band's zeros; it was timed at 96.
WIDEST = {Layout.FOLDED: 128, Layout.CUDNN: 96}

FoldedKernel = Float[Array, "_ freq_taps _ _"]


def choose_fold(layout: Layout, frames: int, chan: int) -> int:
    """The largest power of two that divides `frames` and keeps `chan` channels within `WIDEST`."""
    fold = 1
    while 2 * fold * chan <= WIDEST.get(layout, 0) and frames % (2 * fold) == 0:
        fold *= 2
    return fold


def fold_frames(x: Features, fold: int) -> Resized:
    if fold == 1:
        return x
    batch, time, freq, chan = x.shape
    return x.reshape(batch, -1, fold, freq, chan).swapaxes(2, 3).reshape(batch, time // fold, freq, -1)


def unfold_frames(x: Features, fold: int) -> Resized:
    if fold == 1:
        return x
    batch, groups, freq, _ = x.shape
    return x.reshape(batch, groups, freq, fold, -1).swapaxes(2, 3).reshape(batch, groups * fold, freq, -1)


def repeated(vector: jax.Array, fold: int) -> jax.Array:
    """A value for each channel, along the last axis, as one for each folded channel."""
    return vector if fold == 1 else jnp.tile(vector, fold)


def diagonal(matrix: jax.Array, fold: int) -> jax.Array:
    """A map between channels, in the last two axes, as one between folded channels."""
    if fold == 1:
        return matrix
    *outer, inputs, outputs = matrix.shape
    blocks = jnp.where(np.eye(fold, dtype=bool)[:, None, :, None], matrix[..., None, :, None, :], 0)
    return blocks.reshape(*outer, fold * inputs, fold * outputs)


def banded(kernel: Kernel, fold: int) -> FoldedKernel:
    """For a convolution that keeps the number of frames, whose taps along time are odd."""
    half = len(kernel) // 2
    reach = -(-half // fold)
    group, frame_in, frame_out = np.ogrid[-reach : reach + 1, :fold, :fold]
    return _arranged(kernel, group * fold + frame_in - frame_out + half)


def with_neighbours(x: Features, fold: int, reach: int) -> Resized:
    """Each group of frames between the `reach` frames before it and after it, which are at most `fold`."""
    if not (width := x.shape[-1] // fold * reach):
        return x
    before, after = pad_axis(x[..., -width:], 1, 1, -1), pad_axis(x[..., :width], 1, -1, 1)
    return jnp.concatenate([before, x, after], axis=-1)


def sliding(kernel: Kernel, fold: int) -> Float[Array, "freq_taps frame chan_in folded_out"]:
    """For features `with_neighbours`. With three taps and a fold of 4, it is half the size of `banded`."""
    shifted = [pad_axis(kernel, 0, n, fold - 1 - n) for n in range(fold)]
    return jnp.concatenate(shifted, axis=-1).swapaxes(0, 1)


def strided(kernel: Kernel, fold: int, up: bool) -> FoldedKernel:
    """For a convolution whose stride is its kernel's size, or with `up` the transposed one."""
    group, frame_in, frame_out = np.ogrid[: len(kernel), :fold, :fold]
    fine, coarse = (frame_out, frame_in) if up else (frame_in, frame_out)
    return _arranged(kernel, group * fold + fine - coarse * len(kernel))


def _arranged(kernel: Kernel, taps: np.ndarray) -> FoldedKernel:
    """`taps[group, frame_in, frame_out]` is the tap along time that joins two frames, if there is one."""
    if (fold := taps.shape[-1]) == 1:
        return kernel
    places = taps.astype(np.int8).repeat(kernel.shape[2], 1).repeat(kernel.shape[3], 2)[:, None]
    chosen = places == np.arange(len(kernel)).reshape(-1, 1, 1, 1, 1)
    return jnp.where(chosen, jnp.tile(kernel, (1, 1, fold, fold))[:, None], 0).sum(0)
