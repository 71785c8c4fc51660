"""Times the training step on this machine's devices."""

import copy
import dataclasses
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from jax.sharding import NamedSharding
from ml_collections import ConfigDict

from amssjax.dsp import speeds
from amssjax.evaluation.analyses.summary import count_blocks
from amssjax.families.lass.codec import VQVAE
from amssjax.models.precision import products
from amssjax.recipes.choice import make_objective
from amssjax.runtime.compilation import enable_cache, keep_freed_memory, returning_huge_scratch
from amssjax.training import sharding
from amssjax.training.estimates.flops import count_flops
from amssjax.training.patterns import is_frozen
from amssjax.training.state import initial_state
from amssjax.training.step import make_train_step, step_settings
from amssjax.weights.model_file import Model
from amssjax.workflows.curriculum import make_curriculum
from amssjax.workflows.speech_model import with_speech_sizes
from amssjax.workflows.training.compile import MUSDB18_SOURCES

_MATRIX_SIDE = {"cpu": 2048}  # Accelerators need more work to reach their peak.


def step_runner(config: ConfigDict) -> Callable[[], None]:
    """A function that takes one whole training step, on noise that is already on the devices."""
    mesh = sharding.make_mesh(config.train)
    curriculum = make_curriculum(config, MUSDB18_SOURCES)
    model, objective = curriculum.model, make_objective(curriculum.model, curriculum.synthesiser())
    state = initial_state(model)
    shardings = sharding.state_shardings(state, mesh)
    state = jax.tree.map(sharding.put, state, shardings)
    step = returning_huge_scratch(make_train_step(objective, config, mesh, shardings))

    rng, size = np.random.default_rng(0), config.train.batch_size // jax.process_count()
    spec = objective.training_spec()
    examples = {
        "stems": 0.1 * rng.standard_normal((size, *spec["stems"].shape), np.float32),
        "prompt": rng.integers(len(curriculum.prompt_weights), size=size),
        "stop": np.zeros(size, np.int32),
    }
    if "stride" in spec:
        examples["stride"] = np.full((size, *spec["stride"].shape), speeds.BLOCK, np.int32)
    batch = sharding.put_batch(curriculum.label(examples), mesh)
    whole = NamedSharding(mesh, sharding.REPLICATED)
    constants, settings = jax.tree.map(
        lambda x: sharding.put(x, whole), (objective.constants(), step_settings(config))
    )

    def run() -> None:
        nonlocal state
        state, _ = jax.block_until_ready(step(state, constants, batch, settings))

    return run


def median_seconds(runners: Mapping[str, Callable[[], Any]], repeats: int) -> dict[str, float]:
    """Times the runners in turn, so that a noisy machine slows all alike. Their first call is not counted."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(repeats + 1):
        for name, run in runners.items():
            start = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}


def bench(config: ConfigDict, repeats: int = 5) -> dict[str, Any]:
    """The speed of both kernel settings. The peak is that of a large matrix product on these devices."""
    enable_cache()
    keep_freed_memory()
    config = with_speech_sizes(config)
    configs = {kernels: copy.deepcopy(config) for kernels in ("plain", "tuned")}
    for kernels, variant in configs.items():
        variant.model.kernels = kernels
    runners = {kernels: step_runner(variant) for kernels, variant in configs.items()}

    plain = make_curriculum(configs["plain"], MUSDB18_SOURCES).model
    side = _MATRIX_SIDE.get(jax.default_backend(), 8192)
    matrix = jax.numpy.ones((side, side), plain.network().dtype)
    with products(config):
        square = jax.jit(lambda x: x @ x).lower(matrix).compile()
    seconds = median_seconds({**runners, "product": lambda: square(matrix).block_until_ready()}, repeats)
    peak = 2 * side**3 / seconds["product"] * jax.device_count()
    flops = config.train.batch_size * _flops_of_an_example(plain)
    return {
        "device": jax.devices()[0].device_kind,
        "devices": jax.device_count(),
        "batch_size": config.train.batch_size,
        "flops_per_step": flops,
        "peak_flops": peak,
        "kernels": {
            kernels: {
                "step_seconds": seconds[kernels],
                "examples_per_second": config.train.batch_size / seconds[kernels],
                "share_of_peak": flops / seconds[kernels] / peak,
            }
            for kernels in configs
        },
    }


def _flops_of_an_example(plain: Model) -> int:
    variables = jax.eval_shape(plain.initialise, jax.random.key(0))
    if not isinstance(plain.network(), VQVAE):
        # The backward pass does twice the forward pass's multiplications. A frozen block has none.
        blocks = count_blocks(dataclasses.replace(plain, variables=variables))
        return sum(row["flops"] * (1 if is_frozen(plain.config.train, row["block"]) else 3) for row in blocks)

    # A codec and its priors learn without separating, so their recipe itself is counted.
    config = copy.deepcopy(plain.config)
    config.model.remat = False
    objective = make_objective(dataclasses.replace(plain, config=config), None)

    def loss(params: Any, others: Any, example: Any) -> jax.Array:
        batch = jax.tree.map(lambda x: x[None], example)
        return objective.loss({**others, "params": params}, (), batch, jax.random.key(0), train=True).loss[0]

    program = jax.make_jaxpr(jax.grad(loss))(variables["params"], variables, objective.batch_spec())
    return sum(map(count_flops, program.eqns))
