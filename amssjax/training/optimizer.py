"""The learning-rate schedule and the optimiser."""

import jax.numpy as jnp
import optax
from ml_collections import ConfigDict

from amssjax.training.muon import scale_by_muon
from amssjax.training.packing import Packing


def schedule(train: ConfigDict) -> optax.Schedule:
    """Linear warm-up, then cosine decay until `train.steps`, or decay by the root of the step."""
    if train.schedule == "inverse_sqrt":
        knee = max(train.warmup_steps, 1)
        return lambda done: train.learning_rate * jnp.minimum((done + 1) / knee, jnp.sqrt(knee / (done + 1)))
    warmup = min(train.warmup_steps, train.steps - 1)
    peak = train.learning_rate
    return optax.warmup_cosine_decay_schedule(
        peak / (warmup + 1), peak, warmup, train.steps, end_value=peak * train.final_rate
    )


def make_optimizer(train: ConfigDict, packing: Packing) -> optax.GradientTransformation:
    """The state's structure depends on `train.optimizer` alone, so other values can change on resuming."""
    if train.optimizer == "adam":
        direction = optax.scale_by_adam(b2=train.adam_b2, eps=train.adam_epsilon)
    elif train.optimizer == "muon":
        direction = scale_by_muon(packing, train.adam_b2, train.adam_epsilon)
    else:
        direction = optax.scale_by_rms(decay=0.99)
    return optax.chain(
        optax.clip_by_global_norm(train.clip_norm),
        direction,
        optax.add_decayed_weights(train.weight_decay),
        optax.scale_by_learning_rate(schedule(train)),
    )
