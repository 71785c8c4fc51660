"""Two ways for a U-Net to denoise stems: it predicts their samples, or a gain for each of their bins."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from amssjax.dsp.stft import istft, stft
from amssjax.families.diffusion.layers import Features
from amssjax.models.interfaces import MonoStems, NoiseLevels

Network = Callable[[Features, int], Features]  # From features, to so many outputs.
Powers = Float[Array, "batch stem frame bin"]

_FRAMES_AROUND = (1, 4, 13)
_BINS_AROUND = 2
_FIRST_RATIO, _FIRST_WEIGHT = -3.0, 0.5  # With these, an untrained network is a fair noise gate.


def from_samples(
    network: Network, noisy: MonoStems, sigma: NoiseLevels, scale: float, fold: int
) -> MonoStems:
    """The preconditioning of Karras et al. (2022), for stems whose deviation is `scale`."""
    batch, stems, samples = noisy.shape
    sigma = sigma[:, None, None]
    variance = sigma**2 + scale**2
    x = jnp.pad(noisy / jnp.sqrt(variance), [(0, 0), (0, 0), (0, -samples % fold)])
    y = _by_stem(network(_by_step(x.reshape(batch, stems, -1, fold)), stems * fold), stems)
    y = y.reshape(batch, stems, -1)[..., :samples]
    return scale**2 / variance * noisy + sigma * scale / jnp.sqrt(variance) * y


def from_spectra(network: Network, noisy: MonoStems, sigma: NoiseLevels, n_fft: int, hop: int) -> MonoStems:
    """A Wiener filter, whose log signal-to-noise ratio in each bin is the network's.

    That is a spectrum for each frame, plus a weighted sum of the ratios that are measured around the bin.
    """
    spectra, stems = stft(noisy[..., None], n_fft, hop), noisy.shape[1]
    noise = sigma[:, None, None, None] ** 2 * (3 * n_fft / 8)  # The power of white noise under a Hann window.
    power = (jnp.square(spectra[..., 0]) + jnp.square(spectra[..., 1])) / noise
    measured = [jnp.log1p(x) - np.log(2) for x in (power, *_local_means(power))]
    y = _by_stem(network(_by_step(measured[0]), stems * (power.shape[-1] + len(measured))), stems)
    spectrum = y[..., len(measured) :] + _FIRST_RATIO
    ratio = sum(((y[..., n, None] + _FIRST_WEIGHT) * x for n, x in enumerate(measured)), spectrum)
    return istft(spectra * jax.nn.sigmoid(ratio)[..., None], n_fft, hop, noisy.shape[-1])[..., 0]


def _local_means(power: Powers) -> list[Powers]:
    """Over the neighbouring bins, and over ever more neighbouring frames."""
    *_, frames, bins = power.shape
    padded = jnp.pad(power, [(0, 0)] * 3 + [(_BINS_AROUND, _BINS_AROUND)], constant_values=1)
    across = jnp.stack([padded[..., n : n + bins] for n in range(2 * _BINS_AROUND + 1)]).mean(0)
    distance = jnp.abs(jnp.arange(frames) - jnp.arange(frames)[:, None])
    windows = [(distance <= reach).astype(jnp.float32) for reach in _FRAMES_AROUND]
    return [across, *(window / window.sum(1, keepdims=True) @ power for window in windows)]


def _by_step(x: Float[Array, "batch stem time chan"]) -> Float[Array, "batch time joined"]:
    return x.swapaxes(1, 2).reshape(len(x), x.shape[2], -1)


def _by_stem(x: Float[Array, "batch time joined"], stems: int) -> Float[Array, "batch stem time chan"]:
    return x.reshape(*x.shape[:2], stems, -1).swapaxes(1, 2)
