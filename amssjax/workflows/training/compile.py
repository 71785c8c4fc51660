"""Compiles the training step for a TPU slice, without one."""

import copy
import functools
import math
import re
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.config.families import recipe_class
from amssjax.config.networks import network_class
from amssjax.recipes.recipe import make_recipe
from amssjax.training.estimates import costs, hlo
from amssjax.training.estimates.flops import count_flops
from amssjax.training.estimates.slices import Slice, find_slice
from amssjax.training.objective import Objective
from amssjax.training.sharding import make_mesh, state_shardings
from amssjax.training.state import TrainState, abstract_state
from amssjax.training.step import make_train_step, step_settings

MUSDB18_SOURCES = ("vocals", "drums", "bass", "other")

_ESTIMATES = (
    "estimated_cycles",
    "matrix_unit_share",
    "cycles_by_kind",
    "cycles_by_block",
    "collectives",
    "estimated_collective_seconds",
    "estimated_step_seconds",
    "estimated_hours",
    "unestimated",
)


def trace_step(config: ConfigDict, devices: Sequence[Any], sources: Sequence[str] = MUSDB18_SOURCES) -> Any:
    """The trainer's own step, triple synthesis included, traced with abstract arguments."""
    mesh = make_mesh(config.train, devices)
    objective, state = _recipe(config, sources, devices[0].platform)
    step = make_train_step(objective, config, mesh, state_shardings(state, mesh))
    return step.trace(
        state,
        *_inputs(objective, objective.training_spec(), config.train.batch_size),
        _abstract(step_settings(config)),
    )


def compile_for(
    config: ConfigDict, topology: str, sources: Sequence[str] = MUSDB18_SOURCES
) -> dict[str, Any]:
    """Memory for each chip, and estimates of the step. What it cannot tell is None."""
    tpu = find_slice(topology)
    devices = tpu.devices()
    traced = trace_step(config, devices, sources)
    state = _abstract(traced.args_info[0][0])
    report = {
        "topology": topology,
        "devices": len(devices),
        "batch_size": config.train.batch_size,
        "hbm_limit_bytes": tpu.hbm_bytes,
        **state_bytes(state, make_mesh(config.train, devices)),
    }
    try:
        compiled = traced.lower().compile()
    except jax.errors.JaxRuntimeError as error:
        if "RESOURCE_EXHAUSTED" not in str(error) or "hbm" not in str(error).lower():
            raise
        return {**report, "hbm_bytes": _bytes_wanted(str(error)), "fits": False, **dict.fromkeys(_ESTIMATES)}
    memory = compiled.memory_analysis()
    used = memory.argument_size_in_bytes + memory.output_size_in_bytes - memory.alias_size_in_bytes
    used += memory.temp_size_in_bytes + memory.generated_code_size_in_bytes
    estimates = estimate(compiled.as_text(), config, tpu, len(devices), sources)
    return {**report, "hbm_bytes": used, "fits": used <= tpu.hbm_bytes, **estimates}


def state_bytes(state: TrainState, mesh: Any) -> dict[str, int]:
    """Of the variables, their average and the optimiser's state: on each chip, and whole."""
    pairs = list(zip(jax.tree.leaves(state), jax.tree.leaves(state_shardings(state, mesh)), strict=True))
    return {
        "state_bytes": sum(math.prod(split.shard_shape(x.shape)) * x.dtype.itemsize for x, split in pairs),
        "unsharded_state_bytes": sum(x.size * x.dtype.itemsize for x, _ in pairs),
    }


def estimate(
    text: str, config: ConfigDict, tpu: Slice, chips: int, sources: Sequence[str] = MUSDB18_SOURCES
) -> dict[str, Any]:
    """From the text of the compiled step. The collectives' time is added, as if nothing ran beside them."""
    program, (flops, modules) = hlo.operations(text), _plain_work(config, sources)
    by_kind = costs.cycles_by(costs.kind_of, program, tpu.chip)
    by_block = costs.cycles_by(functools.partial(costs.block_of, modules=modules), program, tpu.chip)
    cycles, waiting = sum(by_kind.values()), costs.collective_seconds(program, tpu)
    seconds = cycles / tpu.chip.hertz + waiting
    return {
        "estimated_cycles": cycles,
        "matrix_unit_share": flops * config.train.batch_size / (chips * cycles * tpu.chip.flops_a_cycle),
        "cycles_by_kind": by_kind,
        "cycles_by_block": by_block,
        "collectives": hlo.collectives(program),
        "estimated_collective_seconds": waiting,
        "estimated_step_seconds": seconds,
        "estimated_hours": seconds * config.train.steps / 3600,
        "unestimated": hlo.unestimated(program),
    }


def _plain_work(config: ConfigDict, sources: Sequence[str]) -> tuple[int, set[str]]:
    """The FLOPs that the plain network takes to train on one example, and the names of its modules."""
    plain = copy.deepcopy(config)
    plain.model.kernels, plain.model.remat = "plain", False
    objective, state = _recipe(plain, sources, "cpu")
    paths = [path for path, _ in jax.tree.leaves_with_path(state.variables["params"])]
    modules = {str(part.key) for path in paths for part in path[:-1]}

    def forward(variables: Any, constants: Any, batch: Any) -> jax.Array:
        return objective.loss(variables, constants, batch, jax.random.key(0), train=True).loss

    program = jax.make_jaxpr(forward)(state.variables, *_inputs(objective, objective.batch_spec(), 1))
    scopes = {*modules, network_class(config).__name__}
    # The backward pass does twice the forward pass's multiplications.
    return 3 * sum(count_flops(equation, scopes) for equation in program.eqns), modules


def _recipe(config: ConfigDict, sources: Sequence[str], platform: str) -> tuple[Objective, TrainState]:
    recipe = make_recipe(recipe_class(config).settled(config), sources, platform)
    return recipe, abstract_state(recipe.model)


def _inputs(objective: Objective, spec: dict[str, jax.ShapeDtypeStruct], size: int) -> tuple[Any, Any]:
    """The constants, and a batch of `size` examples."""
    example = {**spec, "stop": jax.ShapeDtypeStruct((), jnp.int32)}
    batch = {name: jax.ShapeDtypeStruct((size, *like.shape), like.dtype) for name, like in example.items()}
    return _abstract(objective.constants()), batch


def _abstract(tree: Any) -> Any:
    return jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), tree)


def _bytes_wanted(message: str) -> int | None:
    """The size that the compiler's out-of-memory message gives."""
    match = re.search(r"(?:Used |temporaries \()([\d.]+)([MGT])", message)
    return round(float(match[1]) * 1024 ** (2 + "MGT".index(match[2]))) if match else None
