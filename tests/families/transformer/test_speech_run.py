"""A speech model in a run: it comes from a folder, stays as it was, and leaves in the model file."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from flax import traverse_util

import amssjax
from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.errors import UserError
from amssjax.families.transformer.recipe import WithSpeechModel
from amssjax.recipes.recipe import untrained_model
from amssjax.training.state import initial_state, to_arrays
from amssjax.training.storage.checkpoints import Checkpoints
from amssjax.weights.model_file import load_model
from amssjax.weights.wav2vec2 import read_parameters, read_sizes
from tests.families.transformer import speech_reference as reference

TINY = {"stft.n_fft": 40, "stft.hop": 10, "stft.frames": 32, "model.layers": 1, "model.hidden": 8}


@pytest.fixture
def folder(tmp_path):
    return reference.write_folder(tmp_path / "speech", reference.described("wav2vec2_large"))


def flat_weights(folder):
    return traverse_util.flatten_dict(read_parameters(str(folder), read_sizes(str(folder))), sep="/")


def under(prefix, arrays):
    return {name.removeprefix(prefix): value for name, value in arrays.items() if name.startswith(prefix)}


def test_a_run_starts_with_its_weights_and_no_moments_for_them(folder):
    config = WithSpeechModel.settled(
        load_config("transformer_ssl", {**TINY, "model.speech_model": str(folder)})
    )
    assert ("hidden_size", 8) in config.model.speech_sizes
    arrays = to_arrays(initial_state(untrained_model(config, ("vocals", "bass"))))
    np.testing.assert_equal(under("variables/params/speech/", arrays), flat_weights(folder))
    np.testing.assert_array_equal(arrays["variables/params/layer_weights"], [1, 1, 1])
    moments = {name.split("/")[1] for name in under("optimizer/", arrays)}
    assert moments == {"layer_weights", "projection", "time_0"}

    (folder.parent / "config.json").write_text(json.dumps(config.to_dict()))
    shutil.rmtree(folder)
    asked = load_config("transformer_ssl", {**TINY, "model.speech_model": str(folder)})
    assert WithSpeechModel.settled(asked, folder.parent).to_dict() == config.to_dict()
    with pytest.raises(UserError, match="is no folder"):
        WithSpeechModel.settled(asked, folder.parent / "new")


def test_fine_tuning_takes_no_other_speech_model():
    config = load_config("transformer_ssl", {"train.init_from": "model", "model.speech_model": "other"})
    with pytest.raises(UserError, match="brings its own speech model"):
        WithSpeechModel.settled(config)


@pytest.mark.slow
def test_it_shards_resumes_exports_and_evaluates_without_the_folder(folder, tmp_path):
    overrides = {**TINY, "model.speech_model": folder, "train.steps": 4, "train.checkpoint_every": 2}
    command = ["train", "--config=transformer_ssl_small", "--corpus=builtin", f"--workdir={tmp_path}/run"]
    command += [f"--config.{key}={value}" for key, value in overrides.items()]
    weights, checkpoints = flat_weights(folder), Checkpoints(tmp_path / "run")
    assert main(command) == 0
    alone = checkpoints.load(4).arrays

    shutil.rmtree(folder)
    sharding = ["--from-step=2", "--config.train.fsdp=2", "--config.model.remat=true"]
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "4"}
    subprocess.run([sys.executable, "-m", "amssjax", *command, *sharding], env=environment, check=True)
    assert list((tmp_path / "run/set_aside").iterdir())
    for name, value in checkpoints.load(4).arrays.items():
        # The gradient of a key's bias is rounding alone, which Adam magnifies.
        np.testing.assert_allclose(value, alone[name], rtol=1e-3, atol=2e-4 if "key/bias" in name else 1e-6)
    assert np.ptp(alone["variables/params/layer_weights"]) > 1e-5

    path = tmp_path / "model.safetensors"
    for output in (path, path.with_suffix(".onnx"), path.with_suffix(".stablehlo")):
        assert main(["export", str(tmp_path / "run"), "-o", str(output)]) == 0
    exported = traverse_util.flatten_dict(load_model(path).variables, sep="/")
    np.testing.assert_equal(under("params/speech/", exported), weights)
    assert amssjax.load(path).edit(reference.audio(2, 900).T, 16000, "mute the vocals").shape == (900, 2)
    limits = ["--tasks=separate", "--max-tracks=1", "--max-seconds=2"]
    assert main(["evaluate", f"-m={path}", "--bounds", "--corpus=builtin", f"-o={tmp_path}", *limits]) == 0
    assert json.loads((tmp_path / "report.json").read_text())["rows"][0]["tracks_scored"] == 1
