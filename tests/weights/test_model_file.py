import dataclasses
import json

import jax
import numpy as np
import pytest
import safetensors
import safetensors.numpy

from amssjax.errors import UserError
from amssjax.weights.model_file import load_model, save_model


def test_a_model_survives_the_round_trip(tiny_model_path, tmp_path):
    model = load_model(tiny_model_path)
    save_model(model, tmp_path / "copy.safetensors")
    copy = load_model(tmp_path / "copy.safetensors")
    assert copy.sources == ("vocals", "drums", "bass", "other")
    assert copy.trained_sources == ("vocals", "drums", "bass")
    assert copy.fingerprint == model.fingerprint
    changed = dataclasses.replace(model, variables=jax.tree.map(lambda x: x + 1, model.variables))
    assert changed.fingerprint != model.fingerprint


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:100],
        lambda data: data[:-1],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
        lambda data: data.replace(b"vocabulary", b"vocabulery"),
        lambda data: data.replace(b'"channels\\": 8', b'"channels\\": 6'),
        lambda data: safetensors.numpy.save({"weight": np.ones(3, np.float32)}),
    ],
    ids=["empty", "cut header", "cut weights", "flipped bit", "lost key", "changed size", "foreign"],
)
def test_a_damaged_file_is_named(tiny_model_path, tmp_path, damage):
    (tmp_path / "bad.safetensors").write_bytes(damage(tiny_model_path.read_bytes()))
    with pytest.raises(UserError, match=r"bad\.safetensors is damaged"):
        load_model(tmp_path / "bad.safetensors")


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    safetensors.numpy.save_file({}, tmp_path / "new.safetensors", {"amssjax": json.dumps({"format": 99})})
    with pytest.raises(UserError, match="Upgrade"):
        load_model(tmp_path / "new.safetensors")


def test_a_work_directory_points_to_export(tmp_path):
    with pytest.raises(UserError, match="amssjax export"):
        load_model(tmp_path)
