"""How a family learns: its config keys, what it reads of a corpus, its prompts and its loss."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from ml_collections import ConfigDict

from amssjax.config.families import recipe_class
from amssjax.config.kinds import check_kind, kind_of
from amssjax.dsp import speeds
from amssjax.errors import UserError, did_you_mean
from amssjax.files import PathLike
from amssjax.language import PAPER_TASKS, Task
from amssjax.models.interfaces import Variables
from amssjax.recipes.augment import augmented
from amssjax.recipes.losses.weighted import Signals, WeightedLoss
from amssjax.recipes.rooms import SYNTHETIC
from amssjax.training.estimates.flops import count_blocks
from amssjax.training.objective import Batch, Losses, Objective
from amssjax.training.patterns import is_frozen
from amssjax.training.state import abstract_variables, random_variables
from amssjax.weights.model_file import Model
from data_pipelines.batches.odds import Odds

if TYPE_CHECKING:  # A plug-in imports this module to edit too, where the packages for corpora may be absent.
    from data_pipelines.blend import Blend

Sources = Float[Array, "batch source samples 2"]

LOSS_KEYS = ("train.loss", "train.validation_loss")

# The keys that every config has but few recipes read: the value that turns each off, and what it is for.
_OPTIONAL_KEYS = {
    "data.edits": ("all", "AMSS-Net"),
    "data.equalise": (0, "the latent mixer"),
    "data.separator": ("", "a detector"),
    "data.labels": ("", "a detector"),
    "data.noise": (0, "a detector"),
    "model.glove": ("", "a network that reads words"),
    "model.init": ("random", "AMSS-Net"),
}


class Recipe(Objective):
    """A subclass needs only `loss`. Its batch has `stems` (batch, source, samples, 2) and `prompt`."""

    options: ClassVar[Mapping[str, Any]] = {}  # The keys of `config.recipe`, with their defaults.
    reads: ClassVar[tuple[str, ...]] = ()  # Those of the optional keys above that it uses.

    odds = Odds.of([1.0])  # How often each prompt is drawn.

    def __init__(self, model: Model, platform: str | None = None) -> None:
        """`model` is one that `untrained` gave. Its network is laid out for `platform`, or this machine."""
        self.model, self.config, self.interface = model, model.config, model.interface_for(platform)
        self.settings = {**self.options, **self.config.get("recipe", {})}
        self.check(self.config)
        if self.config.data.rooms not in ("", SYNTHETIC) and Task.dereverb not in model.tasks:
            raise UserError(
                f"data.rooms is for dereverb, which this {self.config.model.name} does not learn. Leave it "
                "out, or train a latent mixer or AMSS-Net with dereverb in data.tasks."
            )

    @classmethod
    def check(cls, config: ConfigDict) -> None:
        """Raises `UserError` for a key whose value does not suit this recipe."""
        for key, (off, purpose) in _OPTIONAL_KEYS.items():
            if key not in cls.reads and config[key] != off:
                raise UserError(f"{key} is for {purpose}. Leave it out for {config.model.name}.")
        for key, value in config.get("recipe", {}).items():
            if key not in cls.options:
                raise UserError(f"There is no config key 'recipe.{key}'. {did_you_mean(key, cls.options)}")
            check_kind(f"recipe.{key}", value, kind_of(cls.options[key]))
        for key in LOSS_KEYS:
            cls.check_loss(config, key)

    @classmethod
    def check_loss(cls, config: ConfigDict, key: str) -> None:
        WeightedLoss(config, key)

    @classmethod
    def settled(cls, config: ConfigDict, workdir: PathLike | None = None) -> ConfigDict:
        """The config with the values that have to be looked up. Every process calls this."""
        return config

    @classmethod
    def untrained(cls, config: ConfigDict, sources: tuple[str, ...]) -> Model:
        """What is learnt on a corpus of these sources: by default, to separate `model.target`, or all."""
        named_tasks(config)
        if (target := config.model.get("target")) and target not in sources:
            raise UserError(
                f"The corpus has no source '{target}' (model.target). {did_you_mean(target, sources)}"
            )
        return Model(config, sources, (target,) if target else sources, (Task.separate,))

    @classmethod
    def first_variables(cls, model: Model) -> Variables:
        """The initial variables of a new run, in host memory."""
        return random_variables(model)

    @property
    def start_can_fail(self) -> bool:
        """Whether `first_variables` may refuse a setting or a file. If not, it runs beside the compiler."""
        return False

    def view(self, corpora: "Blend") -> "Blend":
        """The corpora with the stems that its batches hold."""
        return corpora

    def draw(self, uniform: Float[np.ndarray, " batch"]) -> Int[np.ndarray, " batch"]:
        """The prompt of each example, given a uniform number from 0 to below 1 for each."""
        return self.odds.draw(uniform)

    def label(self, batch: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """On the host: the batch with what `loss` needs to know of each example's prompt."""
        return batch

    def batch_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        stems = np.broadcast_to(np.float32(0), (1, len(self.model.sources), self.model.chunk_samples, 2))
        batch = self.label({"stems": stems, "prompt": np.zeros(1, np.int32)})
        return {name: jax.ShapeDtypeStruct(value.shape[1:], value.dtype) for name, value in batch.items()}

    def training_spec(self) -> dict[str, jax.ShapeDtypeStruct]:
        spec = self.batch_spec()
        if not self.config.data.speed:
            return spec
        sources, samples, _ = spec["stems"].shape
        width = speeds.width_of(samples, speeds.stride_of(1 + self.config.data.speed))
        return spec | {
            "stems": jax.ShapeDtypeStruct((sources, width, 2), jnp.float32),
            "stride": jax.ShapeDtypeStruct((sources,), jnp.int32),
        }

    def augment(self, batch: Batch, key: jax.Array) -> Batch:
        stems = batch["stems"]
        if "stride" in batch:
            stems = speeds.resample(stems, batch["stride"], self.model.chunk_samples)
        return {**batch, "stems": augmented(stems, key, self.config.data)}

    def flops_of_an_example(self) -> int:
        """The backward pass does twice the forward pass's multiplications, and a frozen block has none."""
        blocks = count_blocks(dataclasses.replace(self.model, variables=abstract_variables(self.model)))
        return sum(row["flops"] * (1 if is_frozen(self.config.train, row["block"]) else 3) for row in blocks)

    @functools.cached_property
    def measures(self) -> dict[bool, WeightedLoss]:
        """The config's loss for training (True), and that for validation (False)."""
        return {key == "train.loss": WeightedLoss(self.config, key) for key in LOSS_KEYS}

    def error(self, estimate: Sources, target: Sources, *, train: bool) -> Losses:
        """The config's loss between waveforms, for each example."""
        return self.measures[train](Signals(self.config.stft, estimate), Signals(self.config.stft, target))

    def trained(self, stems: Sources) -> Float[Array, "batch trained samples 2"]:
        """The stems of the model's trained sources."""
        return jnp.stack([stems[:, self.model.sources.index(name)] for name in self.model.trained_sources], 1)

    def energies(
        self, estimate: Float[Array, "batch #source samples 2"], target: Sources, counted: Any = 1.0
    ) -> dict[str, Losses]:
        """Metrics from which `summarise` makes SDRs. `counted` is (batch, source)."""
        both = {"signal": target, "error": estimate - target}
        return {
            f"{kind} {name}": (jnp.square(audio).mean((2, 3)) * counted)[:, index]
            for kind, audio in both.items()
            for index, name in enumerate(self.model.trained_sources)
        }

    def previews(self, given: Signals, estimate: Signals, target: Signals) -> dict[str, Array]:
        """The first source's audio, for TensorBoard."""
        named = {"input": given, "output": estimate, "target": target}
        return {name: signals.waveform[:, 0] for name, signals in named.items()}

    def summarise(self, means: dict[str, float]) -> dict[str, float]:
        """A source's SDR is that of all its examples together. One that is silent in all has none."""
        scores = {name: value for name, value in means.items() if " " not in name}
        for name in self.model.trained_sources:
            if signal := means.get(f"signal {name}"):
                scores[f"sdr_{name}"] = 10 * math.log10(signal / (means[f"error {name}"] + 1e-12 * signal))
        return scores


def named_tasks(config: ConfigDict, known: Sequence[str] = PAPER_TASKS) -> tuple[str, ...]:
    """Those of `data.tasks`, or else the paper's, in the order of `known`."""
    for name in config.data.tasks:
        if name not in known:
            raise UserError(f"data.tasks has no task '{name}'. {did_you_mean(str(name), known)}")
    return tuple(task for task in known if task in (config.data.tasks or PAPER_TASKS))


def untrained_model(config: ConfigDict, sources: Sequence[str]) -> Model:
    """The model, without weights, that `config` trains on a corpus of these sources."""
    return recipe_class(config).untrained(config, tuple(sources))


def make_recipe(config: ConfigDict, sources: Sequence[str], platform: str | None = None) -> Recipe:
    """The recipe of a settled config, with its untrained model."""
    return recipe_class(config)(untrained_model(config, sources), platform)
