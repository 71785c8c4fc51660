"""A diffusion model's recipe: it estimates the stems from the same stems with white noise."""

from typing import Any

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.families.diffusion.network import LOSS
from amssjax.models.blocks.batch import example_keys
from amssjax.models.interfaces import MonoStems, Variables
from amssjax.recipes.recipe import Recipe
from amssjax.training.objective import Batch, Losses, Outcome


class Denoising(Recipe):
    """The squared error, weighted so that the best fixed gain has a loss of 1 at every noise level."""

    @classmethod
    def check_loss(cls, config: ConfigDict, key: str) -> None:
        if config[key] != LOSS:
            raise UserError(f"{key} cannot be '{config[key]}' for a diffusion model. Set it to {LOSS}.")

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        network, clean = self.interface.network, batch["stems"].mean(-1)

        def draw(key: jax.Array) -> tuple[jax.Array, jax.Array]:
            for_level, for_noise = jax.random.split(key)
            sigma = jnp.exp(network.noise_mean + network.noise_deviation * jax.random.normal(for_level))
            return sigma, sigma * jax.random.normal(for_noise, clean.shape[1:])

        def error(estimate: MonoStems) -> Losses:
            return (sigma**-2 + network.scale**-2) * jnp.square(estimate - clean).mean((1, 2))

        if train:
            keys = example_keys(key, len(clean))
        else:
            keys = jax.vmap(jax.random.fold_in, (None, 0))(key, batch["example"])
        sigma, noise = jax.vmap(draw)(keys)
        noisy = clean + noise
        estimate = self.interface.denoise(variables, noisy, sigma)
        named = {"input": noisy, "output": estimate, "target": clean}
        previews = {name: stems[:, 0, :, None] for name, stems in named.items()}
        return Outcome(error(estimate), {"loss_do_nothing": error(noisy)}, {}, previews)
