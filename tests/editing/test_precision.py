"""What `model.precision=auto` means on each kind of device."""

import types

import jax
import pytest

from amssjax.config import defaults
from amssjax.language import Task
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
