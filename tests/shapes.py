"""Checks the source's jaxtyping annotations on every call. `pytest --shapes` switches it on."""

import typing

import jax
import jaxtyping
import numpy as np
from beartype import beartype


def install():
    """Applies to the modules that are imported from now on."""
    jaxtyping.Array = jax.Array | np.ndarray  # JAX's functions take either.
    jaxtyping.install_import_hook(["amssjax", "data_pipelines"], "tests.shapes.check_arrays")


def check_arrays(function):
    """Leaves the annotations without an array to mypy."""
    function.__annotations__ = {
        name: hint for name, hint in function.__annotations__.items() if _has_array(hint)
    }
    return beartype(function) if function.__annotations__ else function


def _has_array(hint):
    if isinstance(hint, type) and issubclass(hint, jaxtyping.AbstractArray):
        return True
    return any(map(_has_array, typing.get_args(hint)))
