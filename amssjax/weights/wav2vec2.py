"""Reads wav2vec 2.0 or HuBERT as `transformers` saves them, from `hf://OWNER/REPO[@REVISION]` or a folder."""

import json
import logging
from typing import Any

import jax
import numpy as np
from etils import epath
from flax import traverse_util

from amssjax.errors import UserError
from amssjax.files import as_path
from amssjax.models.wav2vec2 import Sizes, Wav2Vec2
from amssjax.weights import hub
from amssjax.weights.torch_file import read_checkpoint

ARCHITECTURES = ("wav2vec2", "hubert")

_WEIGHTS = ("model.safetensors", "pytorch_model.bin")
_OF_THE_AUDIO = ("do_normalize", "sampling_rate")
_ONLY_HUBERT = ("feat_proj_layer_norm", "conv_pos_batch_norm")
_PORTED_OPTIONS = {
    "hidden_act": "gelu",
    "feat_extract_activation": "gelu",
    "add_adapter": False,
    "adapter_attn_dim": None,
    "conv_pos_batch_norm": False,
}
_POSITIONS = "encoder.pos_conv_embed.conv"
_MODULES = {
    "convolutions/conv": "feature_extractor.conv_layers.{}.conv",
    "convolutions/norm": "feature_extractor.conv_layers.{}.layer_norm",
    "projection_norm": "feature_projection.layer_norm",
    "projection": "feature_projection.projection",
    "positions": _POSITIONS,
    "norm": "encoder.layer_norm",
    "layers/query": "encoder.layers.{}.attention.q_proj",
    "layers/key": "encoder.layers.{}.attention.k_proj",
    "layers/value": "encoder.layers.{}.attention.v_proj",
    "layers/output": "encoder.layers.{}.attention.out_proj",
    "layers/attention_norm": "encoder.layers.{}.layer_norm",
    "layers/widen": "encoder.layers.{}.feed_forward.intermediate_dense",
    "layers/narrow": "encoder.layers.{}.feed_forward.output_dense",
    "layers/hidden_norm": "encoder.layers.{}.final_layer_norm",
}

_log = logging.getLogger(__name__)


def read_sizes(name: str) -> Sizes:
    """Refuses an architecture or an option that is not ported. It downloads no weights."""
    if (config := _read_json(name, "config.json")) is None:
        raise UserError(f"{name} has no config.json. Give a model as `transformers` saves it.")
    if (kind := config.get("model_type")) not in ARCHITECTURES:
        raise UserError(
            f"{name} has the architecture {kind!r:.40}, which is not ported. "
            f"Give a speech model whose model_type is {' or '.join(ARCHITECTURES)}."
        )
    ignored = _OF_THE_AUDIO if kind == "hubert" else (*_OF_THE_AUDIO, *_ONLY_HUBERT)
    config = {key: value for key, value in config.items() if key not in ignored}
    for key, ported in _PORTED_OPTIONS.items():
        if config.get(key, ported) != ported:
            raise UserError(f"{name} has {key}={config[key]!r:.40}, which is not ported. Give another model.")
    audio = _read_json(name, "preprocessor_config.json") or {}
    config |= {key: audio[key] for key in _OF_THE_AUDIO if key in audio}
    try:
        return Sizes.from_pairs(pair for pair in config.items() if pair[0] in Sizes._fields)
    except UserError as error:
        raise UserError(f"In the config of {name}, {str(error).rstrip('.')}. Get it again.") from error


def read_parameters(name: str, sizes: Sizes) -> dict[str, Any]:
    """Those of `Wav2Vec2(sizes)`. Heads for recognition or pretraining are left out."""
    _log.info("Reading the speech model %s.", name)
    if not (path := next(filter(None, (_find(name, file) for file in _WEIGHTS)), None)):
        raise UserError(f"{name} has no {' or '.join(_WEIGHTS)}. Save its weights there, as one file.")
    tensors = _of_the_network(read_checkpoint(path).tensors)

    def take(key: str, shape: tuple[int, ...]) -> np.ndarray:
        found = tensors.pop(key, None)
        if found is None or found.shape != shape[::-1]:
            raise UserError(
                f"In {name}, {key} is {'absent' if found is None else list(found.shape)}, but its "
                f"config.json makes it {list(shape[::-1])}. Get both files again."
            )
        if not np.isfinite(found).all():
            raise UserError(f"In {name}, {key} has numbers that are not finite. Give another model.")
        return found.T

    audio = jax.ShapeDtypeStruct((1, sizes.window), np.float32)
    shapes = jax.eval_shape(Wav2Vec2(sizes=sizes).init, jax.random.key(0), audio)["params"]
    parameters = {}
    for ours, like in traverse_util.flatten_dict(shapes, sep="/").items():
        module, _, leaf = ours.rpartition("/")
        module, _, index = module.rpartition("_") if module[-1].isdigit() else (module, "", "")
        theirs = f"{_MODULES[module]}.{'bias' if leaf == 'bias' else 'weight'}"
        if module.startswith("layers/"):
            value = np.stack([take(theirs.format(n), like.shape[1:]) for n in range(like.shape[0])])
        else:
            value = take(theirs.format(index), like.shape)
        parameters[ours] = np.ascontiguousarray(value)
    if tensors:
        raise UserError(f"{name} has {min(tensors)}, for which its config.json has no place. Get both again.")
    return traverse_util.unflatten_dict(parameters, sep="/")


def _of_the_network(stored: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """In float32, without the prefix of a model that has a head, and with the weight norm multiplied out."""
    tensors = {}
    for key, value in stored.items():
        first, _, rest = key.partition(".")
        key = rest if first in ARCHITECTURES else key
        if key.startswith(("feature_extractor.", "feature_projection.", "encoder.")):
            tensors[key] = np.asarray(value, np.float32)
    for pair in (("weight_g", "weight_v"), [f"parametrizations.weight.original{n}" for n in range(2)]):
        gain, direction = (tensors.pop(f"{_POSITIONS}.{part}", np.empty(0)) for part in pair)
        if direction.ndim == 3 and gain.shape == (1, 1, direction.shape[2]):
            length = np.sqrt(np.square(direction, dtype=np.float64).sum((0, 1)))
            tensors[f"{_POSITIONS}.weight"] = (gain / length * direction).astype(np.float32)
    return tensors


def _read_json(name: str, file: str) -> dict[str, Any] | None:
    if not (path := _find(name, file)):
        return None
    try:
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
        raise ValueError("it holds no keys")
    except (OSError, ValueError) as error:
        raise UserError(f"Cannot read {file} of {name} ({error}). Get it again.") from error


def _find(name: str, file: str) -> epath.Path | None:
    """None if the model has no such file. A hub that does not answer is an error."""
    if not name.startswith(hub.SCHEME):
        if not name or not (folder := as_path(name)).is_dir():
            raise UserError(f"The speech model '{name}' is no folder. Give one, or hf://OWNER/REPO.")
        return folder / file if (folder / file).exists() else None
    from huggingface_hub.errors import EntryNotFoundError, LocalEntryNotFoundError

    try:
        return as_path(hub.fetch(f"{name.rstrip('/')}/{file}"))
    except hub.Unavailable as error:
        cause = error.__cause__
        if isinstance(cause, EntryNotFoundError) and not isinstance(cause, LocalEntryNotFoundError):
            return None
        raise
