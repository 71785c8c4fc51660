"""The latent mixer through the commands, on the synthetic built-in band."""

import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import amssjax
from amssjax.cli.main import main
from amssjax.workflows.training.demo import _workdir
from data_pipelines.corpora.corpus import open_corpus

MIXER = ("--config=latent_mixer_tiny", "--config.train.steps=300")


@pytest.fixture(scope="module")
def trained(tmp_path_factory, run_in):
    run = run_in(tmp_path_factory.mktemp("mixer") / "run")
    assert run.train(*MIXER) == 0
    assert main(["export", str(run.path), "-o", str(run.path.parent / "model.safetensors")]) == 0
    return run


def test_it_learns_to_separate_a_held_out_song(trained):
    assert trained.column("validation_loss")[-1] < -2
    stems, rate = open_corpus("builtin").tracks("test")[0].load()
    stems = {name: stem[: 4 * rate] for name, stem in stems.items()}
    mixture, bass = sum(stems.values()), stems["bass"]
    found = amssjax.load(trained.path.parent / "model.safetensors").edit(mixture, rate, "just the bass")
    best_gain = (mixture * bass).sum() / (mixture**2).sum()
    assert ((found - bass) ** 2).sum() < 0.7 * ((best_gain * mixture - bass) ** 2).sum()


def test_its_latent_sources_sum_to_the_input(trained, tmp_path):
    model = str(trained.path.parent / "model.safetensors")
    assert main(["inspect", "latents", "-m", model, "-o", str(tmp_path), "--seconds", "1"]) == 0
    sounds = {path.stem: soundfile.read(path)[0] for path in tmp_path.glob("latents/*.wav")}
    mixture = sounds.pop("input")
    assert len(sounds) == 8
    np.testing.assert_allclose(sum(sounds.values()), mixture, atol=1e-5)


@pytest.mark.slow
def test_a_resumed_run_is_bit_identical(trained, run):
    assert run.train(*MIXER) == 0
    assert run.train(*MIXER, "--from-step=150") == 0
    assert run.bits(300) == trained.bits(300)


def test_the_demo_leaves_another_networks_run_alone(tmp_path):
    assert _workdir(tmp_path, "latent_mixer") == tmp_path / "run"
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "config.json").write_text(json.dumps({"model": {"name": "amss_net"}}))
    assert _workdir(tmp_path, "amss_net") == tmp_path / "run"
    assert _workdir(tmp_path, "latent_mixer") == tmp_path / "run_latent_mixer"


@pytest.mark.slow
def test_two_hosts_with_fsdp_give_the_losses_of_one_device(trained, run):
    run.start(*MIXER, "--config.train.fsdp=2", hosts=2, devices=2)
    run.finish()
    # Muon rounds to bfloat16, which magnifies the difference that the order of a sum makes.
    np.testing.assert_allclose(run.column("loss")[:10], trained.column("loss")[:10], atol=0.02)


FAULTS = """
import resource, sys
from amssjax.cli.main import main
assert main(sys.argv[1:]) == 0
import jax
x, faults = jax.numpy.ones(5000), []
scratch = jax.jit(lambda x: jax.lax.optimization_barrier(x[:, None] * x) @ x)  # 25,000 pages
for _ in range(20):
    scratch(x).block_until_ready()
    faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt)
assert faults[-1] - faults[0] < 5 * 25_000, faults
"""


@pytest.mark.slow
def test_a_training_process_reuses_its_scratch_memory(tmp_path):
    command = ["train", *MIXER, "--corpus=builtin", f"--workdir={tmp_path}"]
    subprocess.run([sys.executable, "-c", FAULTS, *command], check=True)
