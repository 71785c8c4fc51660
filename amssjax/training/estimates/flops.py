"""Counts the floating-point operations of a traced program: twice the multiply-adds of its products."""

import math
from collections.abc import Collection
from typing import Any


def count_flops(equation: Any, scopes: Collection[str] | None = None) -> int:
    """Of one equation of a jaxpr, and all within it. With `scopes`, only what runs inside one of those."""
    name, settings = equation.primitive.name, equation.params
    if scopes is not None and any(scope in scopes for scope in scopes_of(equation.source_info.name_stack)):
        scopes = None
    if name == "dot_general" and scopes is None:
        contracted = settings["dimension_numbers"][0][0]
        terms = math.prod(equation.invars[0].aval.shape[axis] for axis in contracted)
        return 2 * equation.outvars[0].aval.size * terms
    if name == "conv_general_dilated" and scopes is None:
        kernel = equation.invars[1].aval
        terms = kernel.size // kernel.shape[settings["dimension_numbers"].rhs_spec[0]]
        # A transposed convolution's inserted zeros are no work.
        return 2 * equation.outvars[0].aval.size * terms // math.prod(settings["lhs_dilation"])
    inner = (one for value in settings.values() for one in getattr(value, "eqns", ()))
    return (settings["length"] if name == "scan" else 1) * sum(count_flops(one, scopes) for one in inner)


def scopes_of(name_stack: object) -> list[str]:
    """Flax names a scope after its module, and adds any method but `__call__` after a dot."""
    return [scope.split(".")[0] for scope in str(name_stack).split("/")]
