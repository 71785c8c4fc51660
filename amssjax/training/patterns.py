"""Chooses variables by their paths, for `train.freeze` and `train.rate_factors`."""

import fnmatch
import math
from collections.abc import Iterable
from typing import Any

import jax
from ml_collections import ConfigDict

from amssjax.errors import UserError


def path_of(keys: Iterable[Any]) -> str:
    return jax.tree_util.keystr(tuple(keys), simple=True, separator="/")


def matches(pattern: str, path: str) -> bool:
    """Whether a shell pattern fits a path within its collection, or a module that holds it."""
    pattern = pattern.removeprefix("params/").rstrip("/")
    return fnmatch.fnmatchcase(path, pattern) or fnmatch.fnmatchcase(path, f"{pattern}/*")


def is_frozen(train: ConfigDict, path: str) -> bool:
    return any(matches(pattern, path) for pattern in train.freeze)


def rate_factor(train: ConfigDict, path: str) -> float:
    """The factor of the first matching pattern, or 1."""
    return next((factor for pattern, factor in _factors(train) if matches(pattern, path)), 1.0)


def check_patterns(train: ConfigDict, params: Any) -> None:
    paths = [path_of(keys) for keys, _ in jax.tree.leaves_with_path(params)]
    given = {"freeze": train.freeze, "rate_factors": [pattern for pattern, _ in _factors(train)]}
    for key, patterns in given.items():
        for pattern in patterns:
            if not isinstance(pattern, str) or not any(matches(pattern, path) for path in paths):
                modules = list(dict.fromkeys(path.partition("/")[0] for path in paths))
                raise UserError(
                    f"train.{key} has {pattern!r}, which matches no parameter. Use * and ? on paths such as "
                    f"{paths[0]}. They begin with: {', '.join(modules[:40])}."
                )
    if all(is_frozen(train, path) for path in paths):
        raise UserError("train.freeze matches every parameter, so nothing would be trained. Freeze less.")


def _factors(train: ConfigDict) -> list[tuple[str, float]]:
    factors = []
    for entry in train.rate_factors:
        pattern, _, text = str(entry).rpartition("=")
        try:
            factor = float(text)
        except ValueError:
            factor = math.nan
        if not pattern or not 0 <= factor < math.inf:
            raise UserError(f"train.rate_factors has {entry!r}. Write PATTERN=FACTOR, as in 'encoder*=0.1'.")
        factors.append((pattern, factor))
    return factors
