"""What a release stored still opens. A folder for each format: toys after 60 steps on the built-in band."""

import contextlib
import json
from pathlib import Path
from shutil import copytree

import numpy as np
import pytest

import amssjax
from amssjax.config import load_config
from amssjax.recipes.recipe import untrained_model
from amssjax.training.state import abstract_state, from_arrays
from amssjax.training.storage.workdir import Workdir
from amssjax.workflows.training.train import train
from amssjax.workflows.weights.export import export

FIRST = Path(__file__).parent / "1"
LOSSES_61_TO_64 = [
    0.1315637,
    0.083983,
    0.1787696,
    0.1522465,
]  # As the first release went on from its checkpoint.


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("model", [0.01389, -0.009317, -0.012399, 0.003059, -0.001316]),
        ("latent_mixer", [-0.235493, 0.219137, -0.151417, 0.000805, 0.067762]),
    ],
)
def test_a_model_file_edits_as_it_did(name, samples):
    audio = 0.3 * np.sin(np.arange(1000) ** 2 / 2000)
    edited = amssjax.load(FIRST / f"{name}.safetensors").edit(audio, 8000, "mute drums")
    assert edited[100::200].tolist() == pytest.approx(samples, abs=1e-5)


def test_a_checkpoint_exports_and_can_be_resumed(tmp_path):
    copytree(FIRST / "run", tmp_path / "run")
    exported = export(tmp_path / "run", tmp_path / "model.safetensors")
    np.testing.assert_equal(exported.variables, amssjax.load(FIRST / "model.safetensors").model.variables)
    model = untrained_model(load_config("tiny"), exported.sources)
    with contextlib.ExitStack() as stack:
        state = from_arrays(
            abstract_state(model), Workdir(tmp_path / "run", model, stack, None).resumed.arrays
        )
    assert state.step == 60


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_checkpoint_resumes_with_its_optimiser_as_the_first_release_did(tmp_path, version):
    """Format 2 holds the same step as format 1. From the second step on, a loss depends on Adam's moments."""
    copytree(FIRST.with_name(version) / "run", tmp_path / "run")
    train(load_config("tiny", {"train.steps": 64, "train.final_rate": 1.0}), "builtin", tmp_path / "run")
    rows = map(json.loads, (tmp_path / "run/metrics.jsonl").read_text().splitlines())
    assert [row["loss"] for row in rows] == pytest.approx(LOSSES_61_TO_64, rel=1e-4)
