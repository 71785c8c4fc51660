"""The releases' calls for what a `Recipe` and a `Family` now do. Only `former_names` refers to them."""

from collections.abc import Iterator, MutableMapping, Sequence
from typing import Any

import numpy as np
from ml_collections import ConfigDict

from amssjax.config.families import FAMILIES, recipe_class, resolve
from amssjax.families.latent_mixer.network import LatentSeparator
from amssjax.families.latent_mixer.synthesis import LatentSynthesiser
from amssjax.files import PathLike
from amssjax.models.spectral import ConditionedSeparator, SpectralEditor
from amssjax.plugins import family_for
from amssjax.recipes.edits.triples import Synthesiser
from amssjax.recipes.recipe import Recipe, make_recipe
from amssjax.weights.model_file import Model

WRAPPERS = {"description": SpectralEditor, "source": ConditionedSeparator, "none": LatentSeparator}


class _Networks(MutableMapping[str, Any]):
    def __getitem__(self, name: str) -> Any:
        return resolve(FAMILIES[name].network)

    def __setitem__(self, name: str, network: Any) -> None:
        FAMILIES[name] = family_for(resolve(network))

    def __delitem__(self, name: str) -> None:
        del FAMILIES[name]

    def __iter__(self) -> Iterator[str]:
        return iter(FAMILIES)

    def __len__(self) -> int:
        return len(FAMILIES)


NETWORKS = _Networks()


class Curriculum:
    def __init__(self, config: ConfigDict, sources: Sequence[str]) -> None:
        self._recipe = recipe = make_recipe(config, sources)
        self.model, odds = recipe.model, recipe.odds
        self.prompt_weights = odds.listed() if len(odds) == len(odds.counts) else odds
        self.edits, self.rooms = list(getattr(recipe, "edits", ())), list(getattr(recipe, "plans", ()))

    def __getattr__(self, name: str) -> np.ndarray:
        if name not in ("prompt_edits", "prompt_conditions"):
            raise AttributeError(name)
        return self.label({"prompt": np.arange(len(self.prompt_weights), dtype=np.int32)})[name[7:-1]]

    def synthesiser(self) -> Any:
        return getattr(self._recipe, "synthesiser", None)

    def label(self, batch: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {
            "edit": batch["prompt"],
            "condition": 0 * batch["prompt"][:, None],
            **self._recipe.label(batch),
        }


def make_objective(model: Model, synthesiser: Any, platform: str | None = None) -> Recipe:
    return recipe_class(model.config)(model, platform)


def check_objective(model: Model) -> type[Recipe]:
    return type(make_objective(model, None))


def as_the_model_hears(music: Any, model: Model) -> Any:
    return make_objective(model, None).view(music)


def with_speech_sizes(config: ConfigDict, workdir: PathLike | None = None) -> ConfigDict:
    return recipe_class(config).settled(config, workdir)


def set_synthesiser(edits: Any, sample_rate: int, effects: str, samples: int) -> Synthesiser:
    return Synthesiser(edits, edits.sources, sample_rate, effects, samples)


def room_synthesiser(rooms: Any, sample_rate: int, samples: int, stereo: bool) -> LatentSynthesiser:
    return LatentSynthesiser(rooms, rooms.removals.sources, sample_rate, samples, stereo)


def triples_in_rooms(synthesiser: Synthesiser, edits: Any, reverbs: Any) -> Synthesiser:
    sizes = synthesiser.sample_rate, synthesiser.effects, synthesiser.samples
    return Synthesiser(edits, edits.sources, *sizes, reverbs)


def latents_in_rooms(rooms: Any, reverbs: Any) -> LatentSynthesiser:
    _, channels, samples = reverbs.bank.tails.shape
    return LatentSynthesiser(rooms, rooms.removals.sources, 44100, samples, channels == 2, reverbs)
