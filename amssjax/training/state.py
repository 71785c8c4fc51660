"""Everything that changes during training."""

import functools
from collections.abc import Mapping
from typing import Any

import flax.struct
import jax
import numpy as np
import optax

from amssjax.config.families import recipe_class
from amssjax.models.interfaces import Variables, without_sown
from amssjax.training.optimizer import make_optimizer
from amssjax.training.patterns import path_of
from amssjax.weights.model_file import Model

Arrays = dict[str, np.ndarray]


class TrainState(flax.struct.PyTreeNode):
    step: jax.Array  # Steps completed.
    variables: Variables  # `params`, and any other collections.
    average: Variables  # A moving average of the variables, which is validated and exported.
    optimizer: optax.OptState


@functools.lru_cache(maxsize=1)
def abstract_variables(model: Model) -> Variables:
    return jax.eval_shape(model.initialise, jax.random.key(0))


def abstract_state(model: Model) -> TrainState:
    """The state's shapes and dtypes."""
    variables = abstract_variables(model)
    optimizer = jax.eval_shape(
        make_optimizer(model.config.train, variables["params"]).init, variables["params"]
    )
    return TrainState(jax.ShapeDtypeStruct((), np.int32), variables, variables, optimizer)  # type: ignore[arg-type]


def random_variables(model: Model, pretrained: Mapping[str, Any] | None = None) -> Variables:
    """In host memory. `pretrained` holds the parameters of the modules that do not start at random."""
    given, interface = dict(pretrained or {}), model.interface_for("cpu")

    def initialise(key: jax.Array) -> Variables:
        """The compiler drops the network itself, and the draws for the pretrained modules."""
        variables = without_sown(interface.initialise(key))
        return {**variables, "params": {**variables["params"], **dict.fromkeys(given)}}

    # It runs once. An accelerator would compile it for minutes, and a CPU would optimise it for up to one.
    platforms = jax.config.values["jax_platforms"] or "cpu"
    with jax.default_device(jax.local_devices(backend="cpu" if "cpu" in platforms else None)[0]):
        draw = jax.jit(initialise, compiler_options={"xla_backend_optimization_level": 0})
        variables = jax.device_get(draw(jax.random.key(model.config.seed)))
    variables["params"] |= given
    return variables


def fresh_variables(model: Model) -> Variables:
    """The initial variables of a new run, from its recipe."""
    return recipe_class(model.config).first_variables(model)


def initial_state(model: Model, variables: Variables | None = None) -> TrainState:
    """The state before the first step, in host memory."""
    template = abstract_state(model)
    start = jax.tree.map(
        lambda like, leaf: np.asarray(leaf, like.dtype),
        template.variables,
        variables or fresh_variables(model),
    )
    return TrainState(np.int32(0), start, start, jax.tree.map(_zeros, template.optimizer))  # type: ignore[arg-type]


def to_arrays(state: TrainState) -> Arrays:
    """A host state as named arrays, which is how checkpoints hold it."""
    return {_name(keys): np.asarray(leaf) for keys, leaf in jax.tree.leaves_with_path(state)}


def from_arrays(template: TrainState, arrays: Arrays) -> TrainState:
    """A parameter that was frozen when the arrays were saved has no moments there, and starts with zeros."""

    def fill(keys: Any, like: Any) -> np.ndarray:
        name = _name(keys)
        return _zeros(like) if name.startswith("optimizer/") and name not in arrays else arrays[name]

    return jax.tree.map_with_path(fill, template)


def _name(keys: Any) -> str:
    """The optimiser's state is named by moment and parameter, so how Optax nests it does not matter."""
    if keys[0].name != "optimizer":
        return path_of(keys)
    last = max(index for index, key in enumerate(keys) if isinstance(key, jax.tree_util.GetAttrKey))
    return "step" if keys[last].name == "count" else f"optimizer/{path_of(keys[last:])}"


def _zeros(like: Any) -> np.ndarray:
    return np.zeros(like.shape, like.dtype)
