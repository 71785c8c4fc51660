"""What the recipes that learn from stems share: their batch, their losses, and the SDR of each source."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.language import Task
from amssjax.models.blocks.batch import example_keys
from amssjax.recipes.augmented import Augmented
from amssjax.recipes.losses.weighted import Signals, WeightedLoss
from amssjax.training.objective import Batch, Losses
from amssjax.weights.model_file import Model

Sources = Float[Array, "batch source samples 2"]


class StemObjective(Augmented):
    """`synthesiser(tables, stems, edit)` makes examples on the device, and has `tables()`."""

    def __init__(self, model: Model, synthesiser: Any, platform: str | None) -> None:
        self.model, self.config, self.synthesiser = model, model.config, synthesiser
        self.interface = model.interface_for(platform)
        self.measures = {
            True: WeightedLoss(model.config, "train.loss"),
            False: WeightedLoss(model.config, "train.validation_loss"),
        }

    def batch_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        return {
            "stems": jax.ShapeDtypeStruct(
                (len(self.model.sources), self.model.chunk_samples, 2), jnp.float32
            ),
            "edit": jax.ShapeDtypeStruct((), jnp.int32),
            "condition": jax.ShapeDtypeStruct((self.model.max_words,), jnp.int32),
        }

    def constants(self) -> Any:
        return self.synthesiser.tables()

    def synthesise(self, constants: Any, batch: Batch, key: jax.Array) -> tuple[Array, Array]:
        """With `data.rooms`, a validation example has the same room whatever the size of the batch."""
        if not self.config.data.rooms or Task.dereverb not in self.model.tasks:
            return self.synthesiser(constants, batch["stems"], batch["edit"])
        key = jax.random.split(key)[1]
        if "example" in batch:
            keys = jax.vmap(jax.random.fold_in, (None, 0))(key, batch["example"])
        else:
            keys = example_keys(key, len(batch["edit"]))
        return self.synthesiser(constants, batch["stems"], batch["edit"], keys)

    def trained(self, stems: Sources) -> Sources:
        """Those of the model's trained sources."""
        return jnp.stack([stems[:, self.model.sources.index(name)] for name in self.model.trained_sources], 1)

    def energies(self, estimate: Sources, target: Sources, counted: Any = 1.0) -> dict[str, Losses]:
        """Metrics from which `summarise` makes SDRs. `counted` is (batch, source)."""
        both = {"signal": target, "error": estimate - target}
        return {
            f"{kind} {name}": (jnp.square(audio).mean((2, 3)) * counted)[:, index]
            for kind, audio in both.items()
            for index, name in enumerate(self.model.trained_sources)
        }

    def previews(self, given: Signals, estimate: Signals, target: Signals) -> dict[str, Array]:
        """Of the first source."""
        named = {"input": given, "output": estimate, "target": target}
        return {name: signals.waveform[:, 0] for name, signals in named.items()}

    def summarise(self, means: dict[str, float]) -> dict[str, float]:
        """A source's SDR is that of all its examples together. One that is silent in all has none."""
        scores = {name: value for name, value in means.items() if " " not in name}
        for name in self.model.trained_sources:
            if signal := means.get(f"signal {name}"):
                scores[f"sdr_{name}"] = 10 * math.log10(signal / (means[f"error {name}"] + 1e-12 * signal))
        return scores
