"""Distances between an estimated and a target spectrogram, one for each example."""

from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.dsp.stft import istft
from amssjax.errors import UserError, did_you_mean
from amssjax.models.blocks.polar import magnitude, phase
from amssjax.training.objective import Losses

Spectrogram = Float[Array, "batch time freq 4"]
Loss = Callable[[Spectrogram, Spectrogram, ConfigDict], Losses]


def waveform(
    spectrogram: Float[Array, "*batch time freq 4"], stft: ConfigDict
) -> Float[Array, "*batch samples 2"]:
    return istft(spectrogram, stft.n_fft, stft.hop, stft.hop * (spectrogram.shape[-3] - 1))


def spectrogram_mse(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    return jnp.square(estimate - target).mean((1, 2, 3))


def waveform_l1(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    return jnp.abs(waveform(estimate - target, stft)).mean((1, 2))


def waveform_mse(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    return jnp.square(waveform(estimate - target, stft)).mean((1, 2))


def magnitude_mse(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    return jnp.square(magnitude(estimate) - magnitude(target)).mean((1, 2, 3))


def magnitude_l1(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    return jnp.abs(magnitude(estimate) - magnitude(target)).mean((1, 2, 3))


def magnitude_l1_si_sdr(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    """Less the scale-invariant SDR of the waveform, in dB (Porcelli's thesis, equation 4.1)."""
    guess, truth = (waveform(x, stft).reshape(len(x), -1) for x in (estimate, target))

    def energy(audio: Float[Array, "batch samples"]) -> Losses:
        return jnp.square(audio).sum(1) + 1e-7

    projection = ((guess * truth).sum(1) / energy(truth))[:, None] * truth
    si_sdr = 10 * jnp.log10(energy(projection) / energy(guess - projection))
    return magnitude_l1(estimate, target, stft) - si_sdr


def magnitude_phase_l1(estimate: Spectrogram, target: Spectrogram, stft: ConfigDict) -> Losses:
    """Plus the mean angle between the phases (Porcelli's thesis, equation 4.2)."""
    angle = (phase(estimate) - phase(target) + jnp.pi) % (2 * jnp.pi) - jnp.pi
    return magnitude_l1(estimate, target, stft) + jnp.abs(angle).mean((1, 2, 3))


LOSSES: dict[str, Loss] = {
    loss.__name__: loss
    for loss in (
        spectrogram_mse,
        waveform_l1,
        waveform_mse,
        magnitude_mse,
        magnitude_l1,
        magnitude_l1_si_sdr,
        magnitude_phase_l1,
    )
}


def find_loss(config: ConfigDict, key: str) -> Loss:
    """The loss that the config key `key` names."""
    if config[key] not in LOSSES:
        raise UserError(f"{key} cannot be '{config[key]}'. {did_you_mean(config[key], LOSSES)}")
    return LOSSES[config[key]]
