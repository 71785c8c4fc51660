"""Times the training step on this machine's devices."""

import copy
import functools
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from jax.sharding import NamedSharding
from ml_collections import ConfigDict

from amssjax.config.families import recipe_class
from amssjax.dsp import speeds
from amssjax.models.precision import products
from amssjax.recipes.recipe import make_recipe
from amssjax.runtime.compilation import enable_cache, keep_freed_memory, returning_huge_scratch
from amssjax.runtime.gpu import set_up_training
from amssjax.training import sharding
from amssjax.training.state import initial_state
from amssjax.training.step import make_train_step, step_settings
from amssjax.workflows.training.compile import MUSDB18_SOURCES

_MATRIX_SIDE = {"cpu": 2048}  # Accelerators need more work to reach their peak.
_QUEUED_STEPS = 8  # On an accelerator. As in training, the host starts a step while the one before runs.


def step_runner(config: ConfigDict) -> Callable[..., None]:
    """A compiled function that takes one whole training step, or `steps`, on noise that is on the devices."""
    mesh = sharding.make_mesh(config.train)
    recipe = make_recipe(config, MUSDB18_SOURCES)
    state = initial_state(recipe.model)
    shardings = sharding.state_shardings(state, mesh)
    state = jax.tree.map(sharding.put, state, shardings)

    rng, size = np.random.default_rng(0), config.train.batch_size // jax.process_count()
    spec = recipe.training_spec()
    examples = {
        "stems": 0.1 * rng.standard_normal((size, *spec["stems"].shape), np.float32),
        "prompt": recipe.draw(rng.random(size)).astype(np.int32),
        "stop": np.zeros(size, np.int32),
    }
    if "stride" in spec:
        examples["stride"] = np.full((size, *spec["stride"].shape), speeds.BLOCK, np.int32)
    batch = sharding.put_batch(recipe.label(examples), mesh)
    whole = NamedSharding(mesh, sharding.REPLICATED)
    constants, settings = jax.tree.map(
        lambda x: sharding.put(x, whole), (recipe.constants(), step_settings(config))
    )
    lowered = make_train_step(recipe, config, mesh, shardings).lower(state, constants, batch, settings)
    step = returning_huge_scratch(lowered.compile())

    def run(steps: int = 1) -> None:
        nonlocal state
        for _ in range(steps):
            state, _ = step(state, constants, batch, settings)
        jax.block_until_ready(state)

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


def bench(config: ConfigDict, repeats: int = 5, only: str | None = None) -> dict[str, Any]:
    """The speed of both kernel settings, or of `only` one. The peak is that of a large matrix product here.

    `compile_seconds` is all that comes before the first step: the first weights, tracing and compiling.
    """
    set_up_training(config.train.deterministic)
    enable_cache()
    keep_freed_memory()
    config = recipe_class(config).settled(config)
    runners, compiling = {}, {}
    for kernels in (only,) if only else ("plain", "tuned"):
        variant = copy.deepcopy(config)
        variant.model.kernels = kernels
        start, runners[kernels] = time.perf_counter(), step_runner(variant)
        runners[kernels]()
        compiling[kernels] = time.perf_counter() - start

    counted = copy.deepcopy(config)
    counted.model.update(kernels="plain", remat=False)
    plain = make_recipe(counted, MUSDB18_SOURCES)
    side = _MATRIX_SIDE.get(jax.default_backend(), 8192)
    matrix = jax.numpy.ones((side, side), plain.model.network().dtype)
    with products(config):
        square = jax.jit(lambda x: x @ x).lower(matrix).compile()
    steps = 1 if jax.default_backend() == "cpu" else _QUEUED_STEPS
    rounds = {kernels: functools.partial(run, steps) for kernels, run in runners.items()}
    seconds = median_seconds({**rounds, "product": lambda: square(matrix).block_until_ready()}, repeats)
    seconds |= {kernels: seconds[kernels] / steps for kernels in runners}
    peak = 2 * side**3 / seconds["product"] * jax.device_count()
    flops = config.train.batch_size * plain.flops_of_an_example()
    return {
        "device": jax.devices()[0].device_kind,
        "devices": jax.device_count(),
        "batch_size": config.train.batch_size,
        "flops_per_step": flops,
        "peak_flops": peak,
        "compile_seconds": compiling[only or "tuned"] - seconds[only or "tuned"],
        "kernels": {
            kernels: {
                "compile_seconds": compiling[kernels] - seconds[kernels],
                "step_seconds": seconds[kernels],
                "examples_per_second": config.train.batch_size / seconds[kernels],
                "share_of_peak": flops / seconds[kernels] / peak,
            }
            for kernels in runners
        },
    }
