"""A toy run through the commands, on two devices with sharded parameters."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from amssjax.weights.model_file import load_model

SCRIPT = """
import json, sys
from amssjax.cli.main import main
print(json.dumps([main(words) for words in json.loads(sys.argv[1])]))
"""
TOY = {"model.segment": 512, "model.domain": "samples", "model.fold": 4, "model.channels": 16}
TOY |= {"model.widths": "()", "model.strides": "()", "model.steps": 30, "model.generation_steps": 8}
TOY |= {
    "model.churn": 5,
    "sample_rate": 8000,
    "data.speed": 0,
    "train.optimizer": "adam",
    "train.final_rate": 1,
}
TOY |= {"train.batch_size": 4, "train.validation_examples": 8, "train.checkpoint_every": 20, "train.fsdp": 2}


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["msdm_small", "isdm_small"])
def test_it_learns_resumes_exports_and_is_scored(preset, tmp_path):
    rng, time = np.random.default_rng(0), np.arange(16000) / 8000
    for split in ("train", "valid", "test"):
        (song := tmp_path / "corpus" / split / f"{split} song").mkdir(parents=True)
        soundfile.write(song / "bass.wav", 0.14 * np.sin(2 * np.pi * rng.uniform(80, 120) * time), 8000)
        soundfile.write(song / "drums.wav", np.diff(rng.normal(0, 0.07, 16001)), 8000)

    def train(workdir, steps):
        overrides = [f"--config.{key}={value}" for key, value in (TOY | {"train.steps": steps}).items()]
        return ["train", "--config", preset, "--corpus", "corpus", "--workdir", workdir, *overrides]

    given = ["-m", "resumed.safetensors"]
    commands = [train("resumed", 40), train("resumed", 80), train("whole", 80)]
    commands += [
        ["export", name, "-o", f"{name}.safetensors", "--step", "80"] for name in ("resumed", "whole")
    ]
    commands += [["evaluate", *given, "--corpus", "corpus", "-o", "report", "--tasks", "separate"]]
    commands += [["generate", *given, "-o", "piece", "--seconds", "0.1"]]
    flags = f"{os.environ['XLA_FLAGS']} --xla_force_host_platform_device_count=2"
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, json.dumps(commands)],
        cwd=tmp_path,
        env=os.environ | {"XLA_FLAGS": flags},
        capture_output=True,
        text=True,
    )
    assert done.stdout.splitlines()[-1] == json.dumps([0] * 6 + [2 * (preset == "isdm_small")]), done.stderr

    resumed, whole = (load_model(tmp_path / f"{name}.safetensors") for name in ("resumed", "whole"))
    assert resumed.fingerprint == whole.fingerprint
    assert (
        json.loads((tmp_path / "whole/metrics.jsonl").read_text().splitlines()[-1])["validation_loss"] < 0.9
    )
    assert len(json.loads((tmp_path / "report/report.json").read_text())["rows"]) >= 2
