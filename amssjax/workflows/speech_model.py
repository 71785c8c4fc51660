"""Fills in `model.speech_sizes`, so that a run and its model file describe their speech model themselves."""

import copy
import json
from typing import Any

from ml_collections import ConfigDict

from amssjax.config.dotted import with_tuples
from amssjax.errors import UserError
from amssjax.files import PathLike, as_path
from amssjax.runtime import leader


def with_speech_sizes(config: ConfigDict, workdir: PathLike | None = None) -> ConfigDict:
    """Every process calls this. A run that has begun in `workdir` no longer needs the speech model."""
    if config.model.name != "transformer_ssl":
        return config
    if config.train.init_from:
        if "model.speech_model" in config.train.own_settings:
            raise UserError("train.init_from brings its own speech model. Leave out model.speech_model.")
        return config
    pairs, config = leader.decide(lambda: _sizes(config, workdir)), copy.deepcopy(config)
    with config.unlocked():
        config.model.speech_sizes = tuple(map(with_tuples, pairs))
    return config


def _sizes(config: ConfigDict, workdir: PathLike | None) -> Any:
    from amssjax.families.transformer.speech import DEFAULT_SPEECH_MODEL
    from amssjax.weights.wav2vec2 import read_sizes

    name, given = config.model.get("speech_model", DEFAULT_SPEECH_MODEL), config.model.get("speech_sizes", ())
    if given or name == DEFAULT_SPEECH_MODEL:
        return given
    if workdir is not None and (earlier := _stored_network(workdir)).get("speech_model") == name:
        return earlier.get("speech_sizes", ())
    sizes = read_sizes(name)
    return [(key, value) for key, value in sizes._asdict().items() if value != sizes._field_defaults[key]]


def _stored_network(workdir: PathLike) -> dict[str, Any]:
    try:
        return dict(json.loads((as_path(workdir) / "config.json").read_bytes())["model"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return {}
