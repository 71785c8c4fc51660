"""Chooses the recipe for a model and its losses."""

import pkgutil
from typing import Any

from amssjax.errors import UserError
from amssjax.families.latent_mixer.recipe import LatentSources
from amssjax.families.voice.recipe import check_detection
from amssjax.language import Task
from amssjax.models.interfaces import Detector, DirectEditor
from amssjax.models.spectral import LatentSeparator, Spectral
from amssjax.recipes.edits.recipe import OneEdit
from amssjax.recipes.losses.weighted import EVERY_EDIT, WeightedLoss
from amssjax.recipes.recipe import StemObjective
from amssjax.recipes.stems import AllSources
from amssjax.weights.model_file import Model

# The networks that learn something other than to estimate stems, and where to import each one's recipe from.
_OWN_RECIPES: dict[str, str] = {
    "lass": "amssjax.families.lass.recipe:PriorTraining",
    "msdm": "amssjax.families.diffusion.recipe:Denoising",
    "voice_lrcn": "amssjax.families.voice.recipe:Detection",
    "voice_transformer": "amssjax.families.voice.recipe:Detection",
    "vq_vae": "amssjax.families.lass.codec_recipe:CodecTraining",
}


def check_objective(model: Model) -> type[StemObjective]:
    """The recipe. It refuses a loss or an augmentation that does not suit the network."""
    config = model.config
    latent = isinstance(interface := model.interface_for("cpu"), LatentSeparator)
    if config.data.equalise and not latent:
        raise UserError(f"data.equalise is for the latent mixer. Set it to 0 for {config.model.name}.")
    check_detection(config, isinstance(interface, Detector))
    if config.model.name in _OWN_RECIPES:
        return pkgutil.resolve_name(_OWN_RECIPES[config.model.name])
    keys = [
        key
        for key in ("train.loss", "train.validation_loss")
        if EVERY_EDIT in WeightedLoss(config, key).weights
    ]
    if latent:
        return LatentSources
    if keys and isinstance(interface, DirectEditor):
        raise UserError(f"{keys[0]} cannot have {EVERY_EDIT}, which is for separators. Use spectrogram_mse.")
    if keys and set(config.data.tasks) == {Task.dereverb}:
        raise UserError(f"data.tasks has only dereverb, which {config.model.name} cannot learn. Add others.")
    return OneEdit if isinstance(interface, Spectral) and not keys else AllSources


def make_objective(model: Model, synthesiser: Any, platform: str | None = None) -> StemObjective:
    return check_objective(model)(model, synthesiser, platform)
