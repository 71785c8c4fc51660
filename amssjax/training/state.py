"""Everything that changes during training."""

import functools
from typing import Any

import flax.struct
import jax
import numpy as np
import optax

from amssjax.families.amss_net.glove import with_glove
from amssjax.families.amss_net.pass_through import with_pass_through
from amssjax.models.interfaces import Variables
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


def fresh_variables(model: Model) -> Variables:
    """In host memory, as `model.init`, `model.glove` and `model.speech_model` say."""
    pretrained = {}
    if model.config.model.name == "transformer_ssl":
        from amssjax.weights.wav2vec2 import speech_parameters

        pretrained["speech"] = speech_parameters(model.network(), model.config.sample_rate)

    def initialise(key: jax.Array) -> Variables:
        """The compiler drops the draws for the pretrained modules."""
        variables = model.initialise(key)
        return {**variables, "params": {**variables["params"], **dict.fromkeys(pretrained)}}

    # It runs once, and a CPU would take up to a minute to optimise it.
    options = {"xla_backend_optimization_level": 0} if jax.default_backend() == "cpu" else None
    key = jax.random.key(model.config.seed)
    variables = jax.device_get(jax.jit(initialise, compiler_options=options)(key))
    variables["params"] |= pretrained
    if model.config.model.init == "pass_through":
        variables = with_pass_through(variables, model.config.model)
    if model.config.model.glove:
        variables = with_glove(variables, model.vocabulary, model.config.model.glove)
    return variables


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
