"""A detector's recipe: binary cross-entropy over frames, with the thesis's noise and polarity."""

from typing import Any

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.editing.editor import Editor
from amssjax.errors import UserError
from amssjax.models.blocks.batch import example_keys
from amssjax.models.interfaces import Variables
from amssjax.recipes.augment import VARIATIONS
from amssjax.recipes.recipe import Recipe
from amssjax.training.objective import Batch, Outcome
from amssjax.weights.loading import open_model
from data_pipelines.blend import Blend
from data_pipelines.heard import STEMS, as_heard

Stereo = Float[Array, "samples 2"]

_LOSSES = {"train.loss": ("cross_entropy",), "train.validation_loss": ("f1", "cross_entropy")}
_NOISE_RANGE = 2.0  # Decades below `data.noise`, over which a level is drawn.
_HISS = 0.03  # The RMS of white noise, at a level of 1.


class Detection(Recipe):
    """The stems of a batch are those of `data_pipelines.heard`: what is heard, its labels, and the rest.

    The thesis's other two augmentations are `data.gain`, and pitch by `data.speed`.
    """

    reads = ("data.separator", "data.labels", "data.noise")

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        super().check(config)
        if config.data.remix:
            raise UserError("data.remix would part a detector's audio from its labels. Set it to false.")
        for name in ("foreground", *VARIATIONS):
            if config.data[name]:
                raise UserError(f"data.{name} is for separators. Leave it out for a detector.")
        if not config.data.gain[1]:
            raise UserError("data.gain would leave a detector nothing to hear. Raise it above 0.")

    @classmethod
    def check_loss(cls, config: ConfigDict, key: str) -> None:
        if config[key] not in (choices := _LOSSES[key]):
            raise UserError(f"{key} cannot be '{config[key]}' for a detector. Use {' or '.join(choices)}.")

    def view(self, corpora: Blend) -> Blend:
        """The output of `data.separator`, or the mixture, with its labels."""
        data, source, separator = self.config.data, self.interface.source, None
        if data.separator:
            try:
                separator = Editor(open_model(data.separator))
                separator.stems(source)
            except UserError as error:
                raise UserError(f"data.separator: {error}") from error
        return as_heard(corpora, source, separator, data.labels)

    def batch_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        stems = jax.ShapeDtypeStruct((len(STEMS), self.model.chunk_samples, 2), jnp.float32)
        return super().batch_spec() | {"stems": stems}

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        heard, labels, rest = (batch["stems"][:, index] for index in range(3))
        noise_key, dropout_key = jax.random.split(key)
        if train:
            heard = jax.vmap(self._augmented)(example_keys(noise_key, len(heard)), heard, rest)
        logits = self.interface.detect(variables, heard, key=dropout_key if train else None)
        signs = jnp.sign(labels[:, :: self.interface.hop, 0])  # 0 after the end of a short track.
        sounds, found = signs > 0, jax.nn.sigmoid(logits) > self.interface.cutoff
        loss = (optax.sigmoid_binary_cross_entropy(logits, sounds) * jnp.abs(signs)).mean(1)
        frames = {
            "hits": found & sounds,
            "misses": ~found & sounds,
            "false_alarms": found & (signs < 0),
            "rejections": ~found & (signs < 0),
        }
        return Outcome(loss, {name: share.mean(1) for name, share in frames.items()}, {}, {"input": heard})

    def _augmented(self, key: jax.Array, heard: Stereo, rest: Stereo) -> Stereo:
        level_key, hiss_key, sign_key = jax.random.split(key, 3)
        leak, hiss = self.config.data.noise * 10 ** (-_NOISE_RANGE * jax.random.uniform(level_key, (2,)))
        noise = leak * rest + hiss * _HISS * jax.random.normal(hiss_key, (len(heard), 1))
        return jax.random.rademacher(sign_key, (), jnp.float32) * (heard + noise)

    def summarise(self, means: dict[str, float]) -> dict[str, float]:
        """With `f1`, the loss is 1 - F1, and the baseline predicts that the source always sounds."""
        hits, errors = means["hits"], means["misses"] + means["false_alarms"]
        frames, sounding = hits + errors + means["rejections"], hits + means["misses"]
        f1 = 2 * hits / (2 * hits + errors) if hits + errors else 1.0
        scores = {"loss": means["loss"], "accuracy": 1 - errors / frames, "f1": f1}
        if self.config.train.validation_loss == "f1":
            always = 2 * sounding / (sounding + frames)
            scores |= {"cross_entropy": means["loss"], "loss": 1 - f1, "loss_do_nothing": 1 - always}
        return scores
