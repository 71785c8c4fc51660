"""Reads the `sweep` section of a config: variants, grid, random draws and seeds."""

import itertools
import math
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ml_collections import ConfigDict

from amssjax.errors import UserError, did_you_mean

Settings = dict[str, Any]  # Config values by dotted key.

_KEYS = ("variants", "shared", "grid", "random", "draws", "draw_seed", "seeds")
_DISTRIBUTIONS = ("uniform", "log_uniform", "integer", "choice")
_DIGITS = 3  # Of a drawn number, so that the folder's name states it in full.


@dataclass(frozen=True)
class Variant:
    name: str  # Empty in a sweep without variants.
    preset: str | None  # None for the sweep's own config.
    settings: Settings


@dataclass(frozen=True)
class Space:
    """A sweep trains every variant at every point with every seed."""

    variants: list[Variant]
    shared: Settings
    points: list[Settings]
    seeds: list[Settings]


def read_space(section: Any) -> Space:
    if not isinstance(section, ConfigDict):
        raise UserError(f"config.sweep must be a dict with some of these keys: {', '.join(_KEYS)}.")
    for key in section:
        if key not in _KEYS:
            raise UserError(f"There is no config key 'sweep.{key}'. {did_you_mean(key, _KEYS)}")
    grid, ranges = (_dotted(section.get(key, {}), f"sweep.{key}") for key in ("grid", "random"))
    seeds = _values(section.seeds, "sweep.seeds") if "seeds" in section else []
    if not (grid or ranges or seeds or "variants" in section):
        raise UserError("config.sweep varies nothing. Give it a grid, random, seeds or variants.")
    if twice := grid.keys() & ranges.keys():
        raise UserError(f"{min(twice)} is in both sweep.grid and sweep.random. Keep one.")
    if "seed" in grid or "seed" in ranges:
        raise UserError("List seeds in sweep.seeds, so that their scores are averaged.")

    columns = [_values(values, f"sweep.grid.{key}") for key, values in grid.items()]
    crossings = [dict(zip(grid, values, strict=True)) for values in itertools.product(*columns)]
    draws = _draws(ranges, section.get("draws"), section.get("draw_seed", 0))
    return Space(
        variants=_variants(section.variants) if "variants" in section else [Variant("", None, {})],
        shared=_dotted(section.get("shared", {}), "sweep.shared"),
        points=[crossing | draw for draw in draws for crossing in crossings],
        seeds=[{"seed": seed} for seed in seeds] or [{}],
    )


def _dotted(nested: Any, place: str) -> Settings:
    if not isinstance(nested, Mapping | ConfigDict):
        raise UserError(f"{place} is {nested!r}, but must be a dict, nested like the config.")
    flat: Settings = {}
    for key, value in nested.items():
        if isinstance(value, Mapping | ConfigDict):
            flat |= {f"{key}.{inner}": item for inner, item in _dotted(value, place).items()}
        else:
            flat[key] = value
    return flat


def _values(values: Any, place: str) -> list[Any]:
    if not isinstance(values, tuple | list | range) or not values:
        raise UserError(f"{place} is {values!r}, but must be a tuple of one or more values.")
    for index, value in enumerate(values):
        if value in values[:index]:
            raise UserError(f"{place} holds {value!r} twice. List each value once.")
    return list(values)


def _variants(entries: Any) -> list[Variant]:
    variants: dict[str, Variant] = {}
    for entry in _values(entries, "sweep.variants"):
        settings = _dotted(entry, "An entry of sweep.variants")
        name, preset = settings.pop("name", None), settings.pop("preset", None)
        if not isinstance(name, str) or not re.match(r"\w", name):
            raise UserError(f"The variant {entry!r} needs a 'name' that starts with a letter or a digit.")
        if name.lower() in variants:
            raise UserError(f"Two variants are called '{name}'. Rename one.")
        variants[name.lower()] = Variant(name, preset, settings)
    return list(variants.values())


def _draws(ranges: Settings, count: Any, seed: Any) -> list[Settings]:
    """A value depends only on (seed, draw, key), so more draws or keys leave the earlier values alone."""
    if not ranges:
        return [{}]
    if type(count) is not int or count < 1:
        raise UserError(f"sweep.draws is {count!r}, but sweep.random needs a whole number of draws above 0.")
    draws: list[Settings] = []
    for index in range(count):
        # Python keeps `random()` with a string seed the same across versions, but not its other methods.
        draw = {
            key: _quantile(rule, random.Random(f"{seed}/{index}/{key}").random(), f"sweep.random.{key}")
            for key, rule in ranges.items()
        }
        if draw not in draws:
            draws.append(draw)
    return draws


def _quantile(rule: Any, share: float, place: str) -> Any:
    if isinstance(rule, str) or not isinstance(rule, Sequence) or len(rule) < 2:
        raise UserError(f"{place} is {rule!r}, but must be like ('log_uniform', 1e-4, 1e-3).")
    kind, *values = rule
    if kind not in _DISTRIBUTIONS:
        raise UserError(f"{place} has no distribution {kind!r}. {did_you_mean(str(kind), _DISTRIBUTIONS)}")
    if kind == "choice":
        return values[int(share * len(values))]
    number = int if kind == "integer" else int | float
    floor = 0 if kind == "log_uniform" else -math.inf
    pair = len(values) == 2 and all(isinstance(value, number) for value in values)
    if not pair or not floor < values[0] < values[1] < math.inf:
        detail = {"integer": " in whole numbers", "log_uniform": " above 0"}.get(kind, "")
        raise UserError(f"{place} is {rule!r}, but must be ({kind!r}, lowest, highest){detail}.")
    low, high = values
    if kind == "integer":
        return low + int(share * (high - low + 1))
    value = low * (high / low) ** share if kind == "log_uniform" else low + share * (high - low)
    # A narrow range, such as 0.999 to 0.9999, needs more digits to tell its values apart.
    digits = _DIGITS + max(0, math.floor(math.log10(max(abs(low), abs(high)) / (high - low))))
    return float(min(max(float(f"{value:.{digits}g}"), low), high))
