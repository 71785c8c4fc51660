"""A network, its recipe and a loss from outside amssjax.

pip install ./examples/plugin
amssjax train --config frame_masks --config.train.loss=log_mse --corpus builtin --workdir runs/example
"""

from typing import Any, ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax import UserError
from amssjax.plugins import Outcome, Recipe, WaveformNetwork, register_loss, register_network, register_recipe


class FrameMasks(WaveformNetwork):
    """Shares out the features of each short frame among the sources."""

    positive = ("frame", "features")

    segment: int = 4096
    frame: int = 32
    features: int = 64

    @nn.compact
    def __call__(self, mixture: jax.Array, *, train: bool = False) -> jax.Array:
        batch, samples, channels = mixture.shape
        frames = mixture.reshape(batch, -1, self.frame * channels)
        features = nn.Dense(self.features, use_bias=False, name="encoder")(frames)
        logits = nn.Dense(self.conditions * self.features, name="masks")(jnp.log(features**2 + 1e-4))
        masks = nn.softmax(logits.reshape(batch, -1, self.conditions, self.features), axis=2)
        self.sow("losses", "size", 1e-4 * jnp.square(features).mean())  # Training adds this to the loss,
        self.sow("metrics", "largest_share", masks.max(2).mean())  # and logs this.
        parts = nn.Dense(frames.shape[-1], use_bias=False, name="decoder")(masks * features[:, :, None])
        return parts.swapaxes(1, 2).reshape(batch, self.conditions, samples, channels)

    @nn.nowrap
    def check(self) -> None:
        if self.segment % self.frame:
            raise UserError(f"model.frame={self.frame} must divide model.segment={self.segment}.")


class InNoise(Recipe):
    """Learns the stems from their sum, with white noise added. `--config.recipe.noise` sets its level."""

    options: ClassVar = {"noise": 1e-3}

    def loss(self, variables: Any, constants: Any, batch: Any, key: jax.Array, *, train: bool) -> Outcome:
        mixture, wanted = batch["stems"].sum(1), self.trained(batch["stems"])
        if train:
            mixture += self.settings["noise"] * jax.random.normal(key, mixture.shape[1:])
        found, collections = self.interface.separate_in_training(variables, mixture, key)
        return Outcome(self.error(found, wanted, train=train), self.energies(found, wanted), collections)


def log_mse(estimate: jax.Array, target: jax.Array, config: ConfigDict) -> jax.Array:
    """The error of each example, in dB."""
    return 10 * jnp.log10(jnp.square(estimate - target).mean((1, 2)) + 1e-6)


register_network("frame_masks", FrameMasks)
register_recipe("frame_masks", InNoise)
register_loss("log_mse", log_mse)
