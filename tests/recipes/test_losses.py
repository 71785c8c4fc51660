"""The losses on magnitudes and phases, against NumPy."""

import jax
import numpy as np
import pytest
from ml_collections import ConfigDict

from amssjax.dsp.stft import stft
from amssjax.recipes.losses.spectral import LOSSES

STFT = ConfigDict({"n_fft": 16, "hop": 8, "frames": 6})
NAMES = [name for name in LOSSES if name.startswith("magnitude")]


@pytest.mark.parametrize("name", NAMES)
def test_a_loss_is_its_equation(name):
    noise, truth = np.random.default_rng(0).standard_normal((2, 3, 40, 2)).astype(np.float32)
    guess = 0.5 * truth + noise
    spectrograms = np.asarray(jax.jit(stft, static_argnums=(1, 2))(np.stack([guess, truth]), 16, 8))
    losses = jax.jit(lambda pair: LOSSES[name](*pair, STFT))(spectrograms)
    for example, loss in enumerate(losses):
        estimate, target = spectrograms[:, example, ..., :2] + 1j * spectrograms[:, example, ..., 2:]
        error = np.abs(np.abs(estimate) - np.abs(target))
        cosine = np.vdot(guess[example], truth[example]) / np.prod(
            [np.linalg.norm(x[example]) for x in (guess, truth)]
        )
        expected = {
            "magnitude_mse": np.mean(error**2),
            "magnitude_l1": error.mean(),
            "magnitude_l1_si_sdr": error.mean() - 10 * np.log10(cosine**2 / (1 - cosine**2)),
            "magnitude_phase_l1": error.mean() + np.abs(np.angle(estimate / target)).mean(),
        }
        assert loss == pytest.approx(expected[name], rel=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_silence_has_a_finite_gradient_and_nan_is_not_hidden(name):
    sound = np.random.default_rng(0).standard_normal((1, 6, 9, 4)).astype(np.float32)
    measure = jax.jit(jax.value_and_grad(lambda estimate, target: LOSSES[name](estimate, target, STFT).sum()))
    for scales in ((0, 1), (1, 0), (0, 0), (1e-9, 1), (1e-15, 1)):
        loss, gradient = measure(*(scale * sound for scale in scales))
        assert np.isfinite(loss)
        assert np.isfinite(gradient).all()
    assert np.isnan(measure(np.nan * sound, sound)[0])
