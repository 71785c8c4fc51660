"""Turns HTDemucs weights in the layout of Demucs's hub repositories into a model. Nothing in them is run.

A repository has a bag, `NAME.yaml`, with `models` and perhaps `weights` and `segment`, and a
`SIGNATURE.safetensors` for each model, whose metadata has the class and its arguments.
"""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import yaml
from flax import traverse_util

from amssjax.errors import UserError
from amssjax.families.htdemucs.demucs_arguments import TRAINING_FIELDS, to_config
from amssjax.families.htdemucs.demucs_tensors import places
from amssjax.files import PathLike
from amssjax.language import Task
from amssjax.models.waveform import member_name
from amssjax.weights.foreign import BAG_SUFFIXES, Foreign, check_shapes, is_demucs_file
from amssjax.weights.model_file import Model

_CLASS = "demucs.htdemucs.HTDemucs"


def convert(foreign: Foreign) -> Model | None:
    if not (foreign.is_bag or is_demucs_file(foreign.path)):
        return None
    foreign.refuse_config()
    return convert_demucs(foreign.path)


def convert_demucs(path: PathLike) -> Model:
    """The model in a folder with one bag, in a bag's `.yaml`, or in one `.safetensors` file."""
    file = Path(path).expanduser()
    if file.is_dir():
        file = _only_model(file)
    if not file.is_file():
        raise UserError(f"There is no file or folder {path}. Check the path.")
    model = _convert_bag(file) if file.suffix in BAG_SUFFIXES else _convert_network(file)
    model.config.lock()
    return model


def _only_model(folder: Path) -> Path:
    files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    bags = [file for file in files if file.suffix in BAG_SUFFIXES]
    found = bags or [file for file in files if file.suffix == ".safetensors"]
    if not found:
        raise UserError(
            f"{folder} holds no Demucs model. It needs NAME.yaml and the .safetensors that it lists."
        )
    if len(found) > 1:
        raise UserError(
            f"{folder} holds {', '.join(file.name for file in found)}. Give the path of one of them."
        )
    return found[0]


def _convert_bag(path: Path) -> Model:
    files, weights, longest = _read_bag(path)
    first, *others = members = [_convert_network(file, longest) for file in files]
    for file, other in zip(files[1:], others, strict=True):
        ours, theirs = _settings(first), _settings(other)
        if key := next((key for key in ours if ours[key] != theirs[key]), None):
            raise UserError(
                f"The models of {path} differ: {key} is {ours[key]!r} in {files[0].name} and "
                f"{theirs[key]!r} in {file.name}. Give one of those files alone."
            )
    rows = _weights(path, weights, (len(files), len(first.sources)))
    if not others:
        return first
    first.config.model.members = rows
    params = {member_name(n): member.variables["params"] for n, member in enumerate(members)}
    return dataclasses.replace(first, variables={"params": params})


def _read_bag(path: Path) -> tuple[list[Path], Any, float]:
    """The members' files, their weights as they are written, and the longest segment in seconds."""

    def refuse(cause: str) -> UserError:
        return UserError(f"{path} is not a bag of Demucs models: {cause}. Give a file such as htdemucs.yaml.")

    try:
        bag = yaml.safe_load(path.read_bytes())
    except (yaml.YAMLError, ValueError) as error:
        raise refuse("it is not plain YAML") from error
    if not isinstance(bag, dict) or not isinstance(bag.get("models"), list) or not bag["models"]:
        raise refuse("it lists no models")
    for key in bag.keys() - {"models", "weights", "segment"}:
        raise refuse(f"it has the unknown key {key}")
    longest = math.inf if bag.get("segment") is None else bag["segment"]
    if not isinstance(longest, int | float) or not longest > 0:
        raise refuse(f"its segment is {longest!r}")
    files = [path.parent / f"{signature}.safetensors" for signature in bag["models"]]
    for signature, file in zip(bag["models"], files, strict=True):
        if file.parent != path.parent:
            raise refuse(f"{signature!r} is not a signature")
        if not file.is_file():
            raise UserError(f"{path} lists {file.name}, which is missing. Put it in the same folder.")
    return files, bag.get("weights"), longest


def _weights(path: Path, written: Any, shape: tuple[int, int]) -> tuple[tuple[float, ...], ...]:
    try:
        weights = np.ones(shape) if written is None else np.array(written, float)
    except (ValueError, TypeError):
        weights = np.ones(0)
    if weights.shape != shape or not np.isfinite(weights).all() or not weights.sum(0).all():
        raise UserError(
            f"The weights in {path} are {written!r}. Give a row for each of {shape[0]} models, with a "
            f"number for each of {shape[1]} sources, and some weight in each column."
        )
    return tuple(map(tuple, weights.tolist()))


def _settings(model: Model) -> dict[str, Any]:
    config = model.config
    fields = {f"model.{key}": value for key, value in config.model.items() if key not in TRAINING_FIELDS}
    return {"sources": model.sources, "sample_rate": config.sample_rate, "n_fft": config.stft.n_fft, **fields}


def _convert_network(path: Path, longest: float = math.inf) -> Model:
    try:
        with safetensors.safe_open(path, "numpy") as file:
            config, sources = to_config(_arguments(file.metadata() or {}), longest)
            model = Model(config, sources, sources, (Task.separate,))
            return dataclasses.replace(model, variables={"params": _parameters(file, model.network("cpu"))})
    except safetensors.SafetensorError as error:
        raise UserError(
            f"{path} is cut short, or is not a .safetensors file ({error}). Download or copy it again."
        ) from error
    except UserError as error:
        raise UserError(
            f"{path} is not an HTDemucs that amssjax can run: {str(error).rstrip('.')}. Give the files of "
            "htdemucs, htdemucs_ft or htdemucs_6s, or of a model like them."
        ) from error


def _arguments(metadata: dict[str, str]) -> dict[str, Any]:
    if metadata.get("klass") != _CLASS:
        raise UserError(f"its class is {metadata['klass']}" if "klass" in metadata else "it names no class")
    if "structure" in metadata:
        raise UserError("its weights are quantised")
    try:
        positional, named = json.loads(metadata["args"]), json.loads(metadata["kwargs"])
    except (KeyError, ValueError) as error:
        raise UserError("its args or kwargs are missing or damaged") from error
    match positional, named:
        case [], dict():
            return named
        case [sources], dict():
            return {"sources": sources, **named}
    raise UserError("its args hold more than the sources, or its kwargs have no names")


def _parameters(file: Any, network: Any) -> dict[str, Any]:
    """Fills every parameter, and uses every tensor."""
    names, flat = file.keys(), {}
    shapes = {name: file.get_slice(name).get_shape() for name in names}
    check_shapes(shapes, ((place.name, place.shape) for place in places(network)))
    for name, shape, paths, order in places(network):
        if (dtype := file.get_slice(name).get_dtype()) not in ("F16", "BF16", "F32", "F64"):
            raise UserError(f"{name} has the type {dtype}")
        tensor = file.get_tensor(name).reshape(shape[: len(order)])
        for path, part in zip(paths, np.split(tensor, len(paths)), strict=True):
            flat[path] = np.ascontiguousarray(part.transpose(order), np.float32)
            if not np.isfinite(flat[path]).all():
                raise UserError(f"{name} has NaN or infinite values")
    return traverse_util.unflatten_dict(flat, sep="/")
