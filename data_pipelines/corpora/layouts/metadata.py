"""Reads the YAML and JSON files that say what a track's stems are."""

import json
from typing import Any

import yaml
from etils import epath

from amssjax import files
from amssjax.errors import UserError
from data_pipelines.corpora.grouping import normal_name

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def read_metadata(path: epath.Path) -> dict[str, Any]:
    text = "\n".join(files.read_lines(path))
    try:
        value = json.loads(text) if path.suffix.lower() == ".json" else yaml.load(text, _LOADER)
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise malformed(path, " ".join(str(error).split())[:160]) from error
    return mapping(value, path, "it")


def mapping(value: Any, path: epath.Path, what: str) -> dict[str, Any]:
    """`value` with its keys in lower case."""
    if not isinstance(value, dict):
        raise malformed(path, f"{what} is missing, or is not a mapping")
    return {normal_name(str(key)): item for key, item in value.items()}


def mappings(value: Any, path: epath.Path, what: str) -> list[dict[str, Any]]:
    if not isinstance(value, list):
        raise malformed(path, f"{what} is missing, or is not a list")
    return [mapping(item, path, f"an entry of {what}") for item in value]


def label(value: Any, path: epath.Path, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise malformed(path, f"{what} is missing, or is not text")
    return normal_name(value)


def is_true(value: Any) -> bool:
    return str(value).strip().lower() in ("true", "yes", "1")


def malformed(path: epath.Path, fault: str) -> UserError:
    return UserError(f"Cannot read {path}: {fault}. Restore it from the download.")
