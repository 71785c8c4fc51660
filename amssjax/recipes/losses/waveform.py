"""Distances between an estimated and a target waveform, one for each example."""

from collections.abc import Callable

import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.dsp.stft import stft
from amssjax.models.blocks.polar import magnitude
from amssjax.models.interfaces import Audio
from amssjax.training.objective import Losses

WaveformLoss = Callable[[Audio, Audio, ConfigDict], Losses]  # (estimate, target, the whole config)


def waveform_l1(estimate: Audio, target: Audio, config: ConfigDict) -> Losses:
    return jnp.abs(estimate - target).mean((1, 2))


def waveform_mse(estimate: Audio, target: Audio, config: ConfigDict) -> Losses:
    return jnp.square(estimate - target).mean((1, 2))


def multi_stft(estimate: Audio, target: Audio, config: ConfigDict) -> Losses:
    """The mean size of the complex error, summed over the windows of `train.stft_windows`."""
    train = config.train
    errors = (stft(estimate - target, size, train.stft_hop or size // 4) for size in train.stft_windows)
    return jnp.stack([magnitude(error).mean((1, 2, 3)) for error in errors]).sum(0)


WAVEFORM_LOSSES: dict[str, WaveformLoss] = {
    loss.__name__: loss for loss in (waveform_l1, waveform_mse, multi_stft)
}
