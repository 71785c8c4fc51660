"""The latent mixer transforms only the sources that have reverb."""

import jax
import librosa
import numpy as np

from amssjax.config import load_config
from amssjax.recipes.recipe import make_recipe


def test_each_source_gets_its_own_spectrum_whichever_are_silent():
    recipe = make_recipe(load_config("latent_mixer_tiny"), ("vocals", "drums", "bass", "other"))
    size = recipe.config.stft
    assert max(len(room.sources) for room in recipe.plans) == 2
    wet = np.array([[0, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 1], [1, 1, 0, 0]], np.float32)
    audio = np.random.default_rng(0).standard_normal((4, 4, 2, 4 * size.n_fft), np.float32)
    audio *= wet[..., None, None]
    centred = np.pad(audio, [(0, 0)] * 3 + [(size.n_fft // 2,) * 2], "reflect")
    expected = librosa.stft(centred, n_fft=size.n_fft, hop_length=size.hop, center=False)
    np.testing.assert_allclose(jax.jit(recipe._reverb_spectra)(audio), expected.swapaxes(3, 4), atol=1e-4)
