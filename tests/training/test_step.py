"""The step's arithmetic, on a recipe that has no audio and is small enough to differentiate by hand."""

import re

import flax.linen as nn
import jax
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amssjax.config import defaults, load_config
from amssjax.recipes.recipe import make_recipe
from amssjax.training.objective import Objective, Outcome
from amssjax.training.optimizer import make_optimizer, schedule
from amssjax.training.sharding import make_mesh, state_shardings
from amssjax.training.state import TrainState, from_arrays, to_arrays
from amssjax.training.step import make_train_step, make_validation_step, step_settings
from amssjax.training.storage.packing import pack, unpack
from amssjax.workflows.training.compile import MUSDB18_SOURCES, trace_step

X, Y = np.random.default_rng(0).standard_normal((2, 8, 1), np.float32)
BATCH = {"x": X, "y": Y, "stop": np.zeros(8, np.int32)}


class Line(nn.Module):
    @nn.compact
    def __call__(self, x):
        calls = self.variable("counters", "calls", lambda: np.int32(0))
        calls.value += not self.is_initializing()
        return nn.Dense(1, kernel_init=nn.initializers.ones, bias_init=nn.initializers.ones, name="line")(x)


class Regression(Objective):
    def batch_spec(self):
        return dict.fromkeys("xy", jax.ShapeDtypeStruct((1,), np.float32))

    def loss(self, variables, constants, batch, key, *, train):
        found, changed = Line().apply(variables, batch["x"], mutable=["counters"])
        return Outcome((found - batch["y"])[:, 0] ** 2, {}, changed, {})


def start(**train):
    config = defaults("")
    config.train.update({"batch_size": 8, "warmup_steps": 0, "learning_rate": 0.1, "clip_norm": 1e9} | train)
    variables, mesh = jax.device_get(Line().init(jax.random.key(0), X)), make_mesh(config.train)
    optimizer = make_optimizer(config.train, variables["params"]).init(variables["params"])
    state = jax.device_get(TrainState(np.int32(0), variables, variables, optimizer))
    return (
        state,
        make_train_step(Regression(), config, mesh, state_shardings(state, mesh)),
        step_settings(config),
    )


def line(variables):
    return [float(variables["params"]["line"][name].squeeze()) for name in ("kernel", "bias")]


@pytest.mark.parametrize("accumulate", [1, 4])
def test_loss_gradient_update_average_and_other_collections(accumulate):
    state, step, settings = start(accumulate=accumulate)
    state, metrics = step(state, (), BATCH, settings)
    error = X + 1 - Y
    assert metrics["loss"] == pytest.approx((error**2).mean(), rel=1e-5)
    assert metrics["gradient_norm"] == pytest.approx(2 * np.hypot((X * error).mean(), error.mean()), rel=1e-5)
    assert line(state.variables) == pytest.approx([0.9, 0.9], rel=1e-4)  # Adam's first step is the rate.

    donated, (state, _) = state, step(state, (), BATCH, settings)
    assert donated.variables["params"]["line"]["kernel"].is_deleted()
    assert line(state.average)[0] == pytest.approx((0.9 + 10 * line(state.variables)[0]) / 11, rel=1e-4)
    assert state.variables["counters"]["calls"] == state.average["counters"]["calls"] == 2 * accumulate


@pytest.mark.parametrize(
    ("train", "expected"),
    [
        ({"weight_decay": 0.5}, [0.85, 0.9]),
        ({"rate_factors": ("*/bias=3", "line=0.5")}, [0.95, 0.7]),
        ({"freeze": ("params/line/kernel",), "weight_decay": 0.5}, [1, 0.9]),
    ],
)
def test_decay_spares_biases_and_patterns_choose_parameters(train, expected):
    state, step, settings = start(**train)
    assert line(step(state, (), BATCH, settings)[0].variables) == pytest.approx(expected, rel=1e-4)


def test_a_state_opens_with_other_parameters_frozen():
    state, step, settings = start(freeze=("*/kernel",))
    saved = to_arrays(jax.device_get(step(state, (), BATCH, settings)[0]))
    thawed = to_arrays(from_arrays(start()[0], saved))
    assert set(thawed) - set(saved) == {"optimizer/mu/line/kernel", "optimizer/nu/line/kernel"}
    np.testing.assert_equal({name: thawed[name] for name in saved}, saved)


def test_other_numbers_give_the_same_program():
    def program(**train):
        state, step, settings = start(**train)
        return step.lower(state, (), BATCH, settings).as_text()

    assert program() == program(learning_rate=0.5, steps=7, warmup_steps=3, weight_decay=0.1, final_rate=0.0)


@given(st.integers(1, 50), st.integers(0, 60))
def test_the_schedule_is_optaxs(steps, warmup):
    train = defaults("").train
    train.update(steps=steps, warmup_steps=warmup, learning_rate=1.0)
    rising, done = min(warmup, steps - 1), np.arange(60)
    expected = optax.warmup_cosine_decay_schedule(1 / (rising + 1), 1, rising, steps, train.final_rate)(done)
    np.testing.assert_allclose(schedule(train)(done), expected, atol=1e-6)


@given(st.lists(st.lists(st.integers(1, 20), max_size=3), min_size=1, max_size=5))
def test_packing_loses_nothing(shapes):
    rng = np.random.default_rng(0)
    arrays = {str(n): np.asarray(rng.normal(0, 99, shape), "fi"[n % 2]) for n, shape in enumerate(shapes)}
    np.testing.assert_equal(unpack(*pack(arrays)), arrays)


@pytest.mark.parametrize("preset", ["tiny", "latent_mixer_tiny"])
def test_the_step_lowers_for_cuda_in_bfloat16_with_plain_convolutions(preset):
    config = load_config(preset, {"model.precision": "bfloat16", "model.kernels": "plain"})
    text = trace_step(config, jax.devices()).lower(lowering_platforms=("cuda",)).as_text()
    convolutions = [line for line in text.splitlines() if "stablehlo.convolution" in line]
    assert convolutions
    assert all(line.endswith("xbf16>") for line in convolutions)


@pytest.mark.parametrize(("preset", "platform"), [("tiny", "tpu"), ("latent_mixer_tiny", "cuda")])
def test_float32_asks_an_accelerator_for_exact_products_in_both_steps(preset, platform):
    config = load_config(preset, {"model.precision": "float32", "model.kernels": "plain"})
    training = trace_step(config, jax.devices())
    state, tables, batch, _ = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), training.args_info[0]
    )
    objective, mesh = make_recipe(config, MUSDB18_SOURCES), make_mesh(config.train)
    validation = make_validation_step(objective, config, mesh, state_shardings(state, mesh))
    batch["example"] = batch["stop"]
    batch["weight"] = jax.ShapeDtypeStruct(batch["stop"].shape, np.float32)
    for traced in (training, validation.trace(state.average, tables, batch)):
        lines = traced.lower(lowering_platforms=(platform,)).as_text().splitlines()
        products = [line for line in lines if re.search(r"stablehlo\.(convolution|dot_general)", line)]
        assert products
        assert [line for line in products if line.count("HIGHEST") != 2] == []
