"""A network's parameters and floating-point operations, block by block."""

import collections
import copy
import dataclasses
from typing import Any

import jax

from amssjax.training.estimates.flops import count_flops, scopes_of
from amssjax.weights.model_file import Model

_BETWEEN = "(between blocks)"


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
