"""Compares a config's values with type annotations."""

import math
import types
import typing
from typing import Any

from amssjax.errors import UserError

_WORDS = {bool: "true or false", int: "a whole number", float: "a finite number", str: "text"}


def check_kind(key: str, value: Any, kind: Any) -> None:
    if not (is_plain(value) and _fits(value, kind)):
        raise UserError(f"{key} is {value!r:.60}, but must be {_describe(kind)}.")


def kind_of(example: Any) -> Any:
    """The annotation that a default implies."""
    if isinstance(example, tuple):
        return tuple[kind_of(example[0]) if example else Any, ...]  # type: ignore[misc]
    return type(example) if type(example) in _WORDS else Any


def is_plain(value: Any) -> bool:
    """Whether JSON can hold it."""
    if isinstance(value, tuple | list):
        return all(map(is_plain, value))
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, int | str | None)


def like(value: Any, example: Any) -> Any:
    """A number in the type of `example`, if nothing is lost. JSON does not tell 1 from 1.0."""
    if isinstance(example, tuple) and isinstance(value, tuple) and example:
        return tuple(like(item, example[0]) for item in value)
    if type(example) is int and type(value) is float and value.is_integer():
        return int(value)
    return float(value) if type(example) is float and type(value) is int and abs(value) < 2**53 else value


def _fits(value: Any, kind: Any) -> bool:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, one) for one in inner)
    if origin is typing.Literal:
        return value in inner
    if origin is tuple:
        repeated = inner[1:] == (...,)
        return isinstance(value, tuple | list) and (not repeated or all(_fits(x, inner[0]) for x in value))
    if kind in (int, float):
        return isinstance(value, int | kind) and not isinstance(value, bool)
    return isinstance(value, kind) if kind in (bool, str, types.NoneType) else True


def _describe(kind: Any) -> str:
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is tuple:
        return f"a list, each {_describe(inner[0])}" if inner[1:] == (...,) else "a list"
    if origin in (typing.Union, types.UnionType, typing.Literal):
        return " or ".join(map(repr if origin is typing.Literal else _describe, inner))
    return "None" if kind is types.NoneType else _WORDS.get(kind, "a value that JSON can hold")


def require(config: Any, key: str, holds: bool, rule: str) -> None:
    if not holds:
        raise UserError(f"{key} is {config[key]!r}, but must be {rule}.")
