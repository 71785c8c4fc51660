"""Toy diffusion models: with random weights, or with a Gaussian prior whose denoiser is known."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.families.diffusion.separator import DiffusionSeparator
from amssjax.recipes.recipe import untrained_model
from amssjax.weights.model_file import save_model

TOY = {"sample_rate": 8000, "stft.n_fft": 32, "stft.hop": 8, "model.segment": 512, "model.domain": "samples"}
TOY |= {"model.channels": 8, "model.widths": (), "model.strides": (), "model.embedding": 8, "model.fold": 4}
TOY |= {"model.steps": 30, "model.highest_noise": 1, "model.corrections": 1, "model.generation_steps": 30}

# Of vocals, drums and bass. The bass follows the vocals, and the drums follow nothing.
COVARIANCE = 0.01 * np.array([[1, 0, 0.95], [0, 1, 0], [0.95, 0, 1]], np.float32)


@pytest.fixture(scope="session")
def toy():
    def make(sources=("vocals", "drums", "bass"), **fields):
        config = load_config("msdm_small", TOY | {f"model.{key}": value for key, value in fields.items()})
        model, rng = untrained_model(config, sources), np.random.default_rng(0)
        shapes = jax.eval_shape(model.initialise, jax.random.key(0))
        variables = jax.tree.map(lambda like: rng.normal(0, 0.2, like.shape).astype(np.float32), shapes)
        return dataclasses.replace(model, variables=variables)

    return make


@pytest.fixture(scope="module")
def gaussian(toy, tmp_path_factory):
    """The file of a model whose stems are white, with `COVARIANCE`, while this module's tests run."""
    values, axes = np.linalg.eigh(COVARIANCE)

    def denoise(self, variables, noisy, sigma):
        return jnp.einsum("ik,bk,jk,bjt->bit", axes, values / (values + sigma[:, None] ** 2), axes, noisy)

    save_model(toy(), path := tmp_path_factory.mktemp("gaussian") / "model.safetensors")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DiffusionSeparator, "denoise", denoise)
        yield path
