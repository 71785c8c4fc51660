"""The launchers with the real `amssjax`: the copied checkout trains on the CPU, across loopback."""

import csv
import json
import os
import signal

import pytest

from amssjax.weights.model_file import load_model

pytestmark = pytest.mark.slow

# A config file that is outside the checkout, so it must travel. It checks which code runs it.
CONFIG = """
import os
import amssjax
from amssjax.config import preset

def get_config():
    assert amssjax.__file__.startswith(os.environ["PYTHONPATH"])
    config = preset({preset!r})
    if "sweep" in config:
        config.sweep.grid.train.learning_rate = (1e30, 3e-3)
    return config
"""
STEPS = 120


def job(cluster, command, preset, workdir):
    config = cluster.folder / "laptop" / "my config.py"
    config.write_text(CONFIG.format(preset=preset))
    return [command, "--config", config, "--corpus", "builtin", "--workdir", workdir]


def test_a_slice_trains_is_preempted_resumes_exports_and_evaluates(real, tmp_path):
    workdir, model = tmp_path / "it's $HOME" / "run", tmp_path / "model.safetensors"
    train = [*job(real, "train", "tiny", workdir), f"--config.train.steps={STEPS}"]
    create = ("--accelerator", "v5litepod-16", "--spot", "--queued", "--recreate", "--allow-cpu")
    launcher = real.start("tpu.sh", *real.slice, *create, "--", *train)
    real.wait_until(lambda: real.steps(workdir), launcher)
    real.preempt()
    saved = real.steps(workdir)[-1]
    assert saved < STEPS
    out = real.finish(launcher).out
    assert f"Resuming after step {saved} " in out
    assert "on 2 host(s)" in out
    assert real.steps(workdir) == list(range(1, STEPS + 1))
    assert len(real.commands("delete")) == 1

    real.tpu("--", "export", workdir, "--step", str(STEPS), "-o", model)
    assert load_model(model).step == STEPS

    quick = ("--tasks", "separate", "--max-tracks", "2", "--max-seconds", "2", "-o", tmp_path / "report")
    real.tpu("--wait", "--allow-cpu", "--", "evaluate", "-m", model, "--corpus", "builtin", *quick)
    report = json.loads((tmp_path / "report" / "report.json").read_text())
    assert len(report["tracks"]) == 2
    assert report["rows"]
    assert len(list(real.folder.glob("homes/*/.amssjax/files/*/*/model.safetensors"))) == 2


def test_two_hosts_sweep_past_a_failed_trial_and_stop_and_resume(real, tmp_path):
    hosts = ("--hosts", "127.0.0.1,127.0.0.2", "--coordinator", real.coordinator)
    sweep = [*job(real, "sweep", "tiny_sweep", tmp_path / "sweep"), f"--config.train.steps={STEPS}"]
    second = tmp_path / "sweep" / "trials" / "learning_rate=0.003,seed=0"

    def states():
        with (tmp_path / "sweep" / "sweep.csv").open() as table:
            return {row["trial"]: row["state"] for row in csv.DictReader(table)}

    launcher = real.start("tpu.sh", *hosts, "--allow-cpu", "--wait", "--", *sweep)
    real.wait_until(lambda: real.steps(second), launcher)
    # One host alone gets the signal.
    os.kill(int((real.folder / "homes/shared/.amssjax/127.0.0.2/current/pid").read_text()), signal.SIGTERM)
    assert real.finish(launcher, 143).out.count("exited with status 143") == 2
    assert states() == {"0": "failed", "1": "stopped"}

    real.tpu("--accelerator", "v5litepod-16", "--allow-cpu", "--wait", "--", *sweep, "--trial", "1")
    assert states() == {"0": "failed", "1": "finished"}
    assert real.steps(second) == list(range(1, STEPS + 1))
    assert (tmp_path / "sweep" / "sweep.png").exists()


def test_a_launched_job_without_an_accelerator_stops(real, tmp_path):
    train = job(real, "train", "tiny", tmp_path / "run")
    out = real.tpu("--accelerator", "v4-16", "--wait", "--", *train, status=2).out
    assert out.count("found no accelerator") == 2
    assert "found no accelerator" in real.run("gpu.sh", *train, status=2).err
    assert not (tmp_path / "run").exists()
    for words in (["doctor"], ["bench", "--inference", "-m", "builtin"]):
        assert "found no accelerator" in real.run("gpu.sh", *words, status=2).err
