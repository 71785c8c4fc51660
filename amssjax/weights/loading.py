"""Opens whatever `-m` takes: a model file, a published name, a folder, or an address on the hub."""

import contextlib
import hashlib
import logging
import os
from pathlib import Path

from etils import epath

from amssjax.errors import UserError, did_you_mean
from amssjax.files import PathLike, as_path, is_remote, sha256
from amssjax.weights import hub
from amssjax.weights.foreign import Foreign, is_demucs_file
from amssjax.weights.model_file import DamagedModel, Model, load_model, save_model
from amssjax.weights.published import BUILTIN, DEFAULT, PUBLISHED, Published, models_folder

_DEMUCS_SUFFIXES = (".safetensors", ".yaml", ".yml")

_log = logging.getLogger(__name__)


def open_model(name: PathLike | None = None) -> Model:
    """Without a name: `$AMSSJAX_MODEL`, or else `htdemucs` or, if that cannot be had, `builtin`."""
    if name is None and not (name := os.environ.get("AMSSJAX_MODEL")):
        return _default()
    if not isinstance(name, str | os.PathLike) or not isinstance(text := os.fspath(name), str) or not text:
        raise UserError(f"The model is {name!r:.40}. Give a path, or one of: {', '.join(PUBLISHED)}.")
    if text.startswith(hub.SCHEME):
        return _from_path(as_path(hub.fetch(text)))
    path = as_path(text)
    if text in PUBLISHED and not (path.is_file() or _holds_a_model(path)):
        return _published(PUBLISHED[text])
    if text.isidentifier() and not path.exists():
        raise UserError(f"There is no model file or published model {text}. {did_you_mean(text, PUBLISHED)}")
    return _from_path(path, text)


def _default() -> Model:
    try:
        return _published(PUBLISHED[DEFAULT])
    except hub.Unavailable as error:
        _log.warning(
            "Using the %s model, which is much weaker than %s: it has heard little real music. %s",
            *(BUILTIN, DEFAULT, error),
        )
        return _published(PUBLISHED[BUILTIN])


def _published(model: Published) -> Model:
    if model.repository and (kept := _converted_earlier(model.path)):
        return kept
    if model.repository:
        hub.install(model)
    return load_model(model.path)


def _converted_earlier(path: Path) -> Model | None:
    try:
        return load_model(path) if path.exists() else None
    except DamagedModel:
        _log.warning("%s is damaged. Making it again.", path)
        path.unlink(missing_ok=True)
        return None


def _holds_a_model(path: epath.Path) -> bool:
    return (path / hub.DEFAULT_FILE).is_file() or _is_demucs(path)


def _is_demucs(path: epath.Path) -> bool:
    if is_remote(path):
        return False
    if not path.is_dir():
        return path.is_file() and (path.suffix in (".yaml", ".yml") or is_demucs_file(path))
    files = list(path.iterdir())
    tensors = [file for file in files if file.suffix == ".safetensors"]
    return any(map(is_demucs_file, tensors)) or (bool(tensors) and any(f.suffix == ".yaml" for f in files))


def _from_path(path: epath.Path, name: str | None = None) -> Model:
    if path.is_dir() and (path / hub.DEFAULT_FILE).is_file():
        return _from_path(path / hub.DEFAULT_FILE)
    return _from_demucs(Path(path)) if _is_demucs(path) else load_model(name or path)


def _from_demucs(path: Path) -> Model:
    """Converts once for each content."""
    beside = (path if path.is_dir() else path.parent).iterdir()
    read = (
        [path]
        if is_demucs_file(path)
        else [f for f in beside if f.suffix in _DEMUCS_SUFFIXES and f.is_file()]
    )
    content = [path.name if path.is_file() else "", *sorted((file.name, sha256(file)) for file in read)]
    kept = (
        models_folder() / f"converted-{hashlib.sha256(ascii(content).encode()).hexdigest()[:16]}.safetensors"
    )
    if model := _converted_earlier(kept):
        return model
    model = Foreign(path).convert()
    with contextlib.suppress(UserError):  # A read-only cache only costs converting again.
        save_model(model, kept)
    return model
