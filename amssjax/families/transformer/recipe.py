"""The recipe of the Transformer with a speech model, whose sizes and weights a new run has to fetch."""

import copy
from typing import Any

from ml_collections import ConfigDict

from amssjax.config.dotted import with_tuples
from amssjax.config.json_file import stored_config
from amssjax.errors import UserError
from amssjax.families.transformer.speech import DEFAULT_SPEECH_MODEL, SpeechTransformer
from amssjax.files import PathLike
from amssjax.models.interfaces import Variables
from amssjax.models.wav2vec2 import Sizes
from amssjax.recipes.edits.recipe import OneSource
from amssjax.runtime import leader
from amssjax.training.state import random_variables
from amssjax.weights.model_file import Model
from amssjax.weights.wav2vec2 import read_parameters, read_sizes


class WithSpeechModel(OneSource):
    start_can_fail = True

    @classmethod
    def settled(cls, config: ConfigDict, workdir: PathLike | None = None) -> ConfigDict:
        """Fills in `model.speech_sizes`. A run that has begun in `workdir` has them already."""
        if config.train.init_from:
            if "model.speech_model" in config.train.own_settings:
                raise UserError("train.init_from brings its own speech model. Leave out model.speech_model.")
            return config
        pairs, config = leader.decide(lambda: _sizes(config, workdir)), copy.deepcopy(config)
        with config.unlocked():
            config.model.speech_sizes = tuple(map(with_tuples, pairs))
        return config

    @classmethod
    def first_variables(cls, model: Model) -> Variables:
        return random_variables(
            model, {"speech": speech_parameters(model.network(), model.config.sample_rate)}
        )


def speech_parameters(network: SpeechTransformer, sample_rate: int) -> dict[str, Any]:
    """Those of `network.speech_model`, if it suits the network."""
    name = network.speech_model
    if (sizes := read_sizes(name)) != Sizes.from_pairs(network.speech_sizes):
        raise UserError(f"{name} has other sizes than model.speech_sizes. Add --config.model.speech_sizes=")
    if sample_rate != sizes.sampling_rate:
        raise UserError(f"sample_rate is {sample_rate}, but must be that of {name}: {sizes.sampling_rate}.")
    return read_parameters(name, sizes)


def _sizes(config: ConfigDict, workdir: PathLike | None) -> Any:
    name, given = config.model.get("speech_model", DEFAULT_SPEECH_MODEL), config.model.get("speech_sizes", ())
    if given or name == DEFAULT_SPEECH_MODEL:
        return given
    earlier = {} if workdir is None else stored_config(workdir).get("model", {})
    if earlier.get("speech_model") == name:
        return earlier.get("speech_sizes", ())
    sizes = read_sizes(name)
    return [(key, value) for key, value in sizes._asdict().items() if value != sizes._field_defaults[key]]
