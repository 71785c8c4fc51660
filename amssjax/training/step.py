"""The training step and the validation step: pure functions of a state and a batch.

Each device runs its own examples under `shard_map`, so activations never cross devices. Only batch-norm
moments, gradients and (with `fsdp`) parameters do.
"""

import types
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax import traverse_util
from jax import lax
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, NamedSharding
from ml_collections import ConfigDict

from amssjax.models.interfaces import SOWN, Variables, without_sown
from amssjax.models.precision import products
from amssjax.training import fsdp
from amssjax.training.objective import Batch, Objective
from amssjax.training.optimizer import make_optimizer, schedule
from amssjax.training.patterns import is_frozen, path_of
from amssjax.training.sharding import AXES, BATCH, REPLICATED
from amssjax.training.state import TrainState

Metrics = dict[str, jax.Array]

_NUMBERS = (
    "learning_rate",
    "warmup_steps",
    "steps",
    "final_rate",
    "weight_decay",
    "clip_norm",
    "average_decay",
)


def step_settings(config: ConfigDict) -> dict[str, np.ndarray]:
    """The values that a step takes as an argument, so that changing them compiles nothing."""
    numbers = {name: np.asarray(config.train[name], np.float32) for name in _NUMBERS}
    return {**numbers, "seed": np.asarray(config.seed, np.uint32)}


def make_train_step(objective: Objective, config: ConfigDict, mesh: Mesh, shardings: TrainState) -> Any:
    """A jitted (state, constants, batch, settings) -> (state, metrics) that donates the state."""
    splits, parts = _splits(shardings.variables), config.train.accumulate

    def unless_frozen(new: Any, old: Any) -> Any:
        """For one collection."""
        return jax.tree.map_with_path(
            lambda keys, a, b: b if is_frozen(config.train, path_of(keys)) else a, new, old
        )

    def loss(params: Any, others: Variables, constants: Any, batch: Batch, key: jax.Array) -> Any:
        params = fsdp.gathered_on_use(unless_frozen(params, lax.stop_gradient(params)), splits["params"])
        batch = objective.augment(batch, key)
        outcome = objective.loss({**others, "params": params}, constants, batch, key, train=True)
        terms, logged = _sown(outcome.collections)
        value = sum(terms.values(), outcome.loss.mean())
        shares = {name: number / parts for name, number in {**terms, **logged, "loss": value}.items()}
        return shares["loss"], (shares, {**others, **without_sown(outcome.collections)})

    def gradients(variables: Variables, constants: Any, batch: Batch, key: jax.Array) -> Any:
        params, others = (
            variables["params"],
            {name: tree for name, tree in variables.items() if name != "params"},
        )

        def one_part(others: Variables, part: jax.Array | int) -> Any:
            # Every `parts`-th example, so that a part is the same examples on any number of devices.
            examples = jax.tree.map(lambda x: x.reshape(-1, parts, *x.shape[1:])[:, part], batch)
            grads, (shares, others) = jax.grad(loss, has_aux=True)(
                params, others, constants, examples, jax.random.fold_in(key, part)
            )
            return others, grads, shares

        def add_part(carry: Any, part: jax.Array) -> Any:
            others, grads, shares = one_part(carry[0], part)
            return (others, jax.tree.map(jnp.add, carry[1], grads)), shares

        if parts == 1:
            others, grads, means = one_part(others, 0)
        else:
            (others, grads), shares = lax.scan(
                add_part, (others, optax.tree.zeros_like(params)), jnp.arange(parts)
            )
            means = jax.tree.map(jnp.sum, shares)
        # A frozen parameter's gradient is zero, so one number stands for it between the devices.
        sent = means, unless_frozen(grads, jax.tree.map(lambda _: jnp.zeros(()), params))
        means, grads = _mean_over_devices(sent, (dict.fromkeys(means, REPLICATED), splits["params"]), mesh)
        return (means, unless_frozen(grads, optax.tree.zeros_like(params))), others

    def step(
        state: TrainState, constants: Any, batch: Batch, settings: Metrics
    ) -> tuple[TrainState, Metrics]:
        train, params = types.SimpleNamespace(**config.train.to_dict() | settings), state.variables["params"]
        key = jax.random.fold_in(jax.random.key(train.seed), state.step)
        given, taken = (splits, REPLICATED, BATCH, REPLICATED), ((REPLICATED, splits["params"]), REPLICATED)
        sharded = jax.shard_map(gradients, mesh=mesh, in_specs=given, out_specs=taken, check_vma=False)
        with products(config):
            (means, grads), others = sharded(state.variables, constants, batch, key)
            updates, optimizer = make_optimizer(train, params).update(grads, state.optimizer, params)
        changed = {**others, "params": optax.apply_updates(params, updates)}
        variables = {name: unless_frozen(tree, state.variables[name]) for name, tree in changed.items()}
        # The average starts short, so that it soon forgets the first weights.
        share = 1 - jnp.minimum(train.average_decay, state.step / (state.step + 10))
        average = jax.tree.map(lambda new, old: _towards(new, old, share), variables, state.average)
        metrics = {
            **means,
            "gradient_norm": optax.tree.norm(grads),
            "learning_rate": schedule(train)(state.step),
            "stop": batch["stop"].max(),
        }
        return TrainState(state.step + 1, variables, average, optimizer), metrics

    whole, split = NamedSharding(mesh, REPLICATED), NamedSharding(mesh, BATCH)
    return jax.jit(
        step,
        in_shardings=(shardings, whole, split, whole),
        out_shardings=(shardings, whole),
        donate_argnums=0,
    )


def make_validation_step(objective: Objective, config: ConfigDict, mesh: Mesh, shardings: TrainState) -> Any:
    """A jitted (variables, constants, batch) -> (sums by the batch's `weight`, previews)."""
    splits = _splits(shardings.average)

    def step(variables: Variables, constants: Any, batch: Batch) -> tuple[Metrics, dict[str, jax.Array]]:
        variables = {**variables, "params": fsdp.gathered_on_use(variables["params"], splits["params"])}
        with products(config):
            outcome = objective.loss(variables, constants, batch, jax.random.key(0), train=False)
        scores = {"loss": outcome.loss, **outcome.metrics, "examples": jnp.ones(())}
        sums = lax.psum({name: (score * batch["weight"]).sum() for name, score in scores.items()}, AXES)
        return sums, dict(outcome.previews)

    given = (splits, REPLICATED, BATCH)
    return jax.jit(
        jax.shard_map(step, mesh=mesh, in_specs=given, out_specs=(REPLICATED, BATCH), check_vma=False)
    )


def _sown(collections: Mapping[str, Any]) -> tuple[Metrics, Metrics]:
    """What the network sowed: its terms of the loss, and its metrics, each as one number under its path."""
    terms, logged = (
        {
            f"{name}/{path}": jnp.stack([jnp.mean(x, dtype=jnp.float32) for x in jax.tree.leaves(values)])
            for path, values in traverse_util.flatten_dict(collections.get(name, {}), sep="/").items()
        }
        for name in SOWN
    )
    return jax.tree.map(jnp.sum, terms), jax.tree.map(jnp.mean, logged)


def _splits(shardings: Variables) -> Variables:
    return jax.tree.map(lambda sharding: sharding.spec, shardings)


def _mean_over_devices(tree: Any, splits: Any, mesh: Mesh) -> Any:
    """Shards are summed over `fsdp` already. They are sent in one vector, and whole arrays in another.

    A vector is ready only when the backward pass has ended. So GPUs send each array on its own, and XLA
    groups them into collectives that run during that pass.
    """
    leaves, structure = jax.tree.flatten(tree)
    is_shard = [bool(split) for split in jax.tree.leaves(splits)]
    for shards, axes in ((False, AXES), (True, AXES[:1])):
        if mesh.size > 1 and (places := [n for n, found in enumerate(is_shard) if found == shards]):
            arrays = [leaves[n] for n in places]
            if mesh.devices.flat[0].platform == "gpu":
                means = [lax.psum(array, axes) / mesh.size for array in arrays]
            else:
                vector, unravel = ravel_pytree(arrays)
                means = unravel(lax.psum(vector, axes) / mesh.size)
            for n, mean in zip(places, means, strict=True):
                leaves[n] = mean
    return jax.tree.unflatten(structure, leaves)


def _towards(new: jax.Array, old: jax.Array, share: jax.Array) -> jax.Array:
    """A value that training leaves alone does not change here either. Counters are not averaged."""
    return old - (share * (old - new)).astype(old.dtype) if jnp.issubdtype(old.dtype, jnp.floating) else new
