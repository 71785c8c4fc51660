"""Sets one value of a config, from text as `--config.a.b=VALUE` gives it, or from a Python value."""

import ast
from typing import Any

from ml_collections import ConfigDict

from amssjax.config.dotted import DottedConfig, leaves, with_tuples
from amssjax.config.families import recipe_class
from amssjax.config.kinds import like
from amssjax.config.networks import field_defaults
from amssjax.errors import UserError, did_you_mean

_ONE_VALUE = ("draws", "draw_seed", "shared")  # The other keys of a sweep hold several.


def override(config: ConfigDict, key: str, value: Any) -> None:
    if key.startswith("sweep."):
        return _override_sweep(config, key, value)
    known = dict(leaves(config))
    if key not in known and key.startswith("model.") and isinstance(known.get("model.name"), str):
        known |= {f"model.{name}": default for name, default in field_defaults(config).items()}
    if key not in known and key.startswith("recipe."):
        known |= {f"recipe.{name}": default for name, default in recipe_class(config).options.items()}
        with config.unlocked():
            config.recipe = config.get("recipe", DottedConfig())
    if key not in known:
        raise UserError(f"There is no config key '{key}'. {did_you_mean(key, known)}")
    parent, _, name = key.rpartition(".")
    section, old = config[parent] if parent else config, known[key]
    try:
        with section.unlocked():
            section[name] = _parse(value, old) if isinstance(value, str) else like(with_tuples(value), old)
    except (TypeError, ValueError, SyntaxError, KeyError, OverflowError) as error:
        raise UserError(f"{key} cannot be {value!r}. Give a value like {old!r}.") from error


def _override_sweep(config: ConfigDict, key: str, value: Any) -> None:
    """May add the key or the section. The sweep checks the key later, and each trial its value."""
    part = key.split(".")[1]
    if isinstance(value, str) and part != "shared":
        value = _literal(value) if part in _ONE_VALUE else _several(value)
    old = dict(leaves(config.sweep)) if isinstance(config.get("sweep"), ConfigDict) else {}
    try:
        with config.unlocked(), config.ignore_type():
            config.sweep = DottedConfig()
            for inner, leaf in (old | {key.removeprefix("sweep."): with_tuples(value)}).items():
                config.sweep[inner] = leaf
    except TypeError as error:
        raise UserError(f"{key} is no key of a sweep. Write one such as sweep.grid.train.steps.") from error


def _parse(text: str, old: Any) -> Any:
    if isinstance(old, str):
        return text
    if isinstance(old, bool):
        return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
    if isinstance(old, int):
        return int(float(text)) if "e" in text.lower() and float(text).is_integer() else int(text)
    if isinstance(old, float):
        return float(text)
    return type(old)(_several(text)) if isinstance(old, tuple | list) else _literal(text)


def _several(text: str) -> tuple[Any, ...]:
    """A literal, or bare words as in `separate,mute` and `uniform,0,1`."""
    if (value := _literal(text)) is not text:
        return tuple(map(with_tuples, value)) if isinstance(value, tuple | list) else (value,)
    return tuple(_literal(word.strip()) for word in text.strip("()[]").split(",") if word.strip())


def _literal(text: str) -> Any:
    """A Python literal, or else the text unchanged."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text
