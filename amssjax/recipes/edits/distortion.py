"""`Distort` on the device, for training. Its filters are convolutions, so it has no loop over time."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from amssjax.dsp import biquad
from amssjax.dsp.convolution import fft_size
from amssjax.dsp.fourier import irfft, rfft
from amssjax.dsp.loudness import k_weighting
from amssjax.effects.tone.distort import DC_BLOCKER, Distort, blend, saturate
from amssjax.language import Edit

_RINGING = 4096  # Samples in which the DC blocker's response falls by 170 dB.


class Distortion(NamedTuple):
    drives: Float[ArrayLike, "edit source"]  # 0 leaves a stem alone.
    blocker: Float[ArrayLike, "2 bins"]  # Real and imaginary parts
    weights: Float[ArrayLike, " bins"]  # What each bin's power adds to the K-weighted energy


def build_distortion(
    edits: Sequence[Edit], sources: Sequence[str], sample_rate: int, samples: int
) -> Distortion | None:
    drives = np.zeros((len(edits), len(sources)), np.float32)
    for row, edit in zip(drives, edits, strict=True):
        if isinstance(edit.effect, Distort):
            row[np.isin(sources, edit.sources)] = edit.effect.drive
    if not drives.any():
        return None
    size = fft_size(samples, _RINGING)
    blocker = np.fft.rfft(biquad.response(DC_BLOCKER, min(samples, _RINGING)), size)
    weights = np.abs(np.fft.rfft(biquad.response(k_weighting(sample_rate), size))) ** 2
    weights[[0, -1]] /= 2  # Every other bin stands for its mirror image too.
    return Distortion(drives, np.array([blocker.real, blocker.imag], np.float32), weights.astype(np.float32))


def distort(
    tables: Distortion, stems: Float[Array, "source 2 samples"], index: Int[Array, ""]
) -> Float[Array, "source 2 samples"]:
    """The stems after edit number `index`, if that distorts. Each keeps its loudness over the crop."""
    drives, blocker, weights = map(jnp.asarray, tables)
    drive, size = drives[index][:, None, None], 2 * (len(weights) - 1)

    def energy(audio: Array) -> Array:
        return (weights * jnp.abs(rfft(audio, size)) ** 2).sum((-2, -1), keepdims=True)

    wet = irfft(rfft(saturate(drive * stems), size) * jax.lax.complex(*blocker), size)
    distorted = blend(stems, wet[..., : stems.shape[-1]])
    gain = jnp.sqrt(energy(stems) / jnp.maximum(energy(distorted), 1e-30))
    return jnp.where(drive > 0, gain * distorted, stems)
