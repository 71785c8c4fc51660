"""The recipe that follows the codec's: each prior learns its source's tokens, and the triples are counted."""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.config import restore_config
from amssjax.config.networks import RUNTIME_KEYS, own_fields
from amssjax.errors import UserError
from amssjax.families.lass import likelihoods
from amssjax.families.lass.codec import CODEC, VQVAE
from amssjax.families.lass.codec_recipe import TwoSources
from amssjax.models.interfaces import Variables
from amssjax.training.objective import Batch, Outcome, Stage
from amssjax.training.patterns import is_frozen
from amssjax.weights.model_file import Model


class PriorTraining(TwoSources):
    @classmethod
    def check(cls, config: ConfigDict) -> None:
        super().check(config)
        if not is_frozen(config.train, CODEC):
            raise UserError(f"The codec must not change while the priors learn. Add {CODEC} to train.freeze.")

    @classmethod
    def untrained(cls, config: ConfigDict, sources: tuple[str, ...]) -> Model:
        """Of more than two sources, it learns the first against all the others."""
        model = super().untrained(config, sources)
        return (
            dataclasses.replace(model, trained_sources=sources[:1])
            if len(model.trained_sources) > 2
            else model
        )

    def earlier_stage(self) -> Stage:
        values, network = self.config.to_dict(), self.interface.network
        values.pop("sweep", None)
        kept = {*own_fields(VQVAE), *RUNTIME_KEYS} - {"overlap"}
        values["model"] = {key: value for key, value in values["model"].items() if key in kept}
        values["model"] |= {"name": "vq_vae", "segment": network.codec_segment}
        values["train"] |= {
            "steps": network.codec_steps or self.config.train.steps,
            "learning_rate": network.codec_learning_rate,
            "average_decay": 0.0,  # It would leave a restarted code between its old place and its new one.
            "freeze": (),
            "rate_factors": (),
        }
        return Stage(CODEC, restore_config(values))

    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        """Cross-entropy in nats per token. The baseline is a uniform prior."""
        audio, counts = self.signals(batch), variables["counts"]
        tokens = self.interface.codec.encode(variables, audio.reshape(-1, audio.shape[-1]))
        tokens = tokens.reshape(len(audio), 3, -1)
        priors, triples = self.interface.priors(variables), tokens.swapaxes(1, 2).reshape(-1, 3)
        first, second = (-prior.log_probabilities(tokens[:, n]).mean(1) for n, prior in enumerate(priors))
        metrics = {
            "loss_do_nothing": jnp.full(len(audio), math.log(self.interface.network.codes)),
            "prior_0": first,
            "prior_1": second,
            "counted": likelihoods.has_counted(counts, triples).reshape(len(audio), -1).mean(1),
        }
        return Outcome((first + second) / 2, metrics, {"counts": likelihoods.counted(counts, triples)}, {})
