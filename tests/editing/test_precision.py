"""What `model.precision=auto` means on each kind of device."""

import types

import jax
import pytest

from amssjax.config import defaults
from amssjax.language import Task
from amssjax.models.precision import rounded_for_products
from amssjax.weights.model_file import Model


@pytest.mark.parametrize(
    ("platform", "capability", "precision", "training", "inference"),
    [
        ("cpu", "", "auto", "float32", "float32"),
        ("tpu", "", "auto", "bfloat16", "bfloat16"),
        ("gpu", "7.0", "auto", "float32", "float32"),  # V100
        ("gpu", "7.5", "auto", "float32", "float32"),  # T4
        ("gpu", "8.0", "auto", "bfloat16", "float32"),
        ("gpu", "12.0", "auto", "bfloat16", "float32"),
        ("gpu", "gfx942", "auto", "bfloat16", "float32"),
        ("gpu", "7.5", "bfloat16", "bfloat16", "bfloat16"),
        ("gpu", "9.0", "tf32", "float32", "float32"),
    ],
)
def test_the_type_of_the_arrays(monkeypatch, platform, capability, precision, training, inference):
    monkeypatch.setattr(jax, "default_backend", lambda: platform)
    monkeypatch.setattr(jax, "local_devices", lambda: [types.SimpleNamespace(compute_capability=capability)])
    config = defaults("conv_tasnet")
    model = Model(config, ("a", "b"), ("a", "b"), (Task.separate,)).with_precision(precision)
    assert (model.network().dtype, model.interface.network.dtype) == (training, inference)
    assert model.config.model.precision == precision


@pytest.mark.parametrize(
    ("platform", "precision", "dtype", "rounds"),
    [
        ("cuda", "tensorfloat32", "float32", True),
        ("cuda", "highest", "float32", False),
        ("cuda", "tensorfloat32", "bfloat16", False),
        ("cpu", "tensorfloat32", "float32", False),
    ],
)
def test_only_a_gpus_tf32_products_get_rounded_inputs(platform, precision, dtype, rounds):
    with jax.default_matmul_precision(precision):
        traced = jax.jit(rounded_for_products).trace(jax.ShapeDtypeStruct((3,), dtype))
        assert ("format = e8m10" in traced.lower(lowering_platforms=(platform,)).as_text()) == rounds
