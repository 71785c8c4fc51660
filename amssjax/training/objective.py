"""All that the trainer knows of a recipe."""

import abc
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.models.interfaces import Variables

Batch = dict[str, jax.Array]
Losses = Float[Array, " batch"]


class Outcome(NamedTuple):
    """The compiler drops whatever a step does not use, so an objective may always compute all of this."""

    loss: Losses
    metrics: Mapping[str, Losses] = {}  # For validation. `loss_do_nothing` is the loss to beat.
    collections: Mapping[str, Any] = {}  # Those besides `params` that training has changed or sown into.
    previews: Mapping[str, Array] = {}  # Of each example. The first that is validated goes to TensorBoard.


class Stage(NamedTuple):
    """A run that trains some of a model's modules first. Their variables have the same paths in both."""

    name: str
    config: ConfigDict


class Objective(abc.ABC):
    def earlier_stage(self) -> Stage | None:
        """The run that must end before this recipe can begin. Fine-tuning leaves it out."""
        return None

    @abc.abstractmethod
    def batch_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        """One example. In validation a batch also has `example`, each one's number."""

    def training_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        """One example, as the host gives it to `augment`."""
        return self.batch_spec()

    def augment(self, batch: Batch, key: jax.Array) -> Batch:
        """What `loss` gets in training."""
        return batch

    def constants(self) -> Any:
        """Arrays that `loss` needs, and that are too large to compile into it."""
        return ()

    @abc.abstractmethod
    def loss(
        self, variables: Variables, constants: Any, batch: Batch, key: jax.Array, *, train: bool
    ) -> Outcome:
        """A pure function of one device's examples."""

    def summarise(self, means: dict[str, float]) -> dict[str, float]:
        """What to log, from the metrics' means over the validation set."""
        return means
