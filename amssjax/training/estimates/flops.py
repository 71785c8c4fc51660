"""Counts floating-point operations, as twice the multiply-adds: of a traced program, or block by block."""

import collections
import copy
import dataclasses
import math
from collections.abc import Collection
from typing import Any

import jax

from amssjax.weights.model_file import Model

_BETWEEN = "(between blocks)"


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


def count_blocks(model: Model) -> list[dict[str, Any]]:
    """The network's top-level modules in the order that they run, with their FLOPs for one chunk.

    FLOPs are twice the multiply-adds of the convolutions and matrix products, as the plain kernels do them.
    """
    config = copy.deepcopy(model.config)
    config.model.kernels, config.model.remat = "plain", False
    function, inputs = dataclasses.replace(model, config=config).interface.one_pass()
    program = jax.make_jaxpr(function)(model.variables, *inputs)

    params = model.variables["params"]
    flops: collections.Counter[str] = collections.Counter()
    for equation in program.eqns:
        scopes = scopes_of(equation.source_info.name_stack)
        flops[next((scope for scope in scopes if scope in params), _BETWEEN)] += count_flops(equation)
    blocks = [
        {
            "block": name,
            "parameters": sum(leaf.size for leaf in jax.tree.leaves(params.get(name))),
            "flops": flops[name],
        }
        for name in dict.fromkeys([*flops, *params])
    ]
    return [block for block in blocks if block["parameters"] or block["flops"]]
