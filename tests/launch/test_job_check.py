"""The check of a job before a slice is created, and the measure of its progress under Slurm."""

import itertools
import json
import math
import shlex
from types import SimpleNamespace

import pytest

from amssjax.cli import job_check, job_progress
from amssjax.config import load_config, preset_names
from amssjax.errors import UserError
from amssjax.training import sharding
from amssjax.training.estimates.slices import find_slice
from amssjax.workflows.sweeps.plan import plan_trials

PLACES = "--corpus gs://b/music --workdir gs://b/run"
TRAIN = f"train {PLACES} --config"
CONFIG = """
import os
{imports}
from amssjax.config import preset

def get_config():
    config = preset("tiny")
    config.train.batch_size = int(os.environ["BATCH"])
    return config
"""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{TRAIN} amss_nett", "Did you mean 'amss_net'?"),
        (f"{TRAIN} amss_net --config.train.step=5", "Did you mean 'train.steps'?"),
        (f"{TRAIN} amss_net --config.train.steps=many", "cannot be 'many'"),
        (f"{TRAIN} amss_net --config.train.batch_size=24", "--config.train.batch_size=32"),
        (f"{TRAIN} amss_net --config.train.accumulate=16", "multiple of 256"),
        (f"{TRAIN} amss_net --config.train.fsdp=3", "divisor of 16"),
        (f"{TRAIN} amss_net --config.train.loss=l3", "train.loss"),
        (f"{TRAIN} amss_net --config.model.name=amss", "no network 'amss'"),
        (f"{TRAIN} amss_net --config.data.tasks=mutes", "no task 'mutes'"),
        (f"{TRAIN} amss_net --wordir x", "unrecognized arguments"),
        ("train --config amss_net", "required: --corpus, --workdir"),
        ("trian", "invalid choice"),
        ("train --help", ""),
        ("bench --config tiny", "does not divide"),
        ("prepare --corpus c --config tinny", "Did you mean 'tiny'?"),
        ("evaluate --corpus c -o report --split tests", "invalid choice"),
        (f"sweep {PLACES} --config tiny", "has no config.sweep"),
        (f"sweep {PLACES} --config tiny_sweep", "In the trial learning_rate="),
        (f"sweep {PLACES} --config amss_net_lr_sweep --trial 99", "no trial 99"),
    ],
)
def test_a_mistake_is_found(capsys, words, message):
    assert job_check.main(["v5litepod-16", *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", [name for name in preset_names() if name.endswith(("small", "tiny"))])
def test_a_preset_passes(name):
    assert "for 1 device(s)" in job_check.check_job([*TRAIN.split(), name], "v6e-1")


def test_a_source_that_only_the_corpus_has_is_no_mistake():
    said = job_check.check_job([*TRAIN.split(), "tfc_tdf", "--config.model.target=kazoo"], "tpu9-8")
    assert "but not that the batch divides" in said


@pytest.mark.parametrize("name", ["v4-8", "v4-2048", "v5litepod-4", "v5litepod-256", "v5p-32", "v6e-16"])
def test_the_devices_are_those_of_the_slices_topology(name):
    assert job_check.device_count(name) == math.prod(map(int, find_slice(name).shape.split("x")))


def test_several_slices_share_the_batch_but_not_the_parameters(capsys):
    job = [*TRAIN.split(), "tiny", "--config.train.batch_size=32"]
    assert job_check.main(["tpu7x-16:2", *job, "--config.train.fsdp=16"]) == 0
    assert "for 32 device(s)" in capsys.readouterr().out
    assert job_check.main(["tpu7x-16:2", *job, "--config.train.fsdp=32"]) == 2
    assert job_check.main(["tpu7x-16:4", *job]) == 2


def test_the_check_refuses_what_the_trainer_would(monkeypatch):
    def passes(function, *arguments):
        try:
            function(*arguments)
        except UserError:
            return False
        return True

    monkeypatch.setattr(sharding, "Mesh", lambda *_, **__: None)
    train = load_config("tiny").train
    for count, batch, accumulate, fsdp in itertools.product((1, 4, 16), (4, 24, 32), (1, 2, 3), (1, 3, 8)):
        train.update(batch_size=batch, accumulate=accumulate, fsdp=fsdp)
        devices = [SimpleNamespace(platform="cpu", process_index=0, id=index) for index in range(count)]
        assert passes(job_check.check_division, train, count, "") == passes(
            sharding.make_mesh, train, devices
        )


@pytest.fixture
def laptop(cluster):
    """Until all of amssjax is installed, its Python can import only what the small install brings."""
    small = "absl amssjax etils fsspec ml_collections platformdirs typing_extensions yaml zipp"
    (cluster.folder / "sitecustomize.py").write_text(f"""
import os, sys
from importlib.machinery import PathFinder

find = PathFinder.find_spec
def find_spec(name, *rest):
    spec = find(name, *rest)
    installed = spec and "site-packages" in str(spec.origin or spec.submodule_search_locations)
    return None if installed and name.partition(".")[0] not in {small.split()} else spec

if not os.path.exists({str(cluster.folder / "venv" / "bin" / "amssjax")!r}):
    PathFinder.find_spec = find_spec
""")
    cluster.read_jobs()
    cluster.variables["PYTHONPATH"] = str(cluster.folder)
    return cluster


def installed_everything(cluster):
    return "--editable" in (cluster.folder / "installs").read_text()


@pytest.mark.parametrize("dry_run", [(), ("--dry-run",)])
def test_a_misspelt_preset_plans_no_chips(laptop, dry_run):
    words = (*dry_run, "--accelerator", "v5e-256", "--", *TRAIN.split(), "amss_nett")
    result = laptop.tpu(*words, status=2)
    assert "Did you mean 'amss_net'?" in result.err
    assert not result.out
    assert not laptop.commands("gcloud")
    assert not installed_everything(laptop)
    assert "create pod" in laptop.tpu("--dry-run", "--no-check", *words).out


def test_a_sweep_is_checked_without_jax(laptop):
    sweep = f"--dry-run --accelerator v4-32 -- sweep {PLACES} --config amss_net_lr_sweep"
    err = laptop.tpu(*sweep.split()).err
    assert "trial(s), for 16 device(s). The network and its losses need the full install" in err
    assert not installed_everything(laptop)


@pytest.mark.parametrize("queued", [False, True])
def test_a_config_file_is_checked_against_the_slice_that_exists(laptop, queued):
    if queued:
        request = {"state.state": "ACCEPTED", "tpu.nodeSpec[0].node.acceleratorType": "v5litepod-16"}
        laptop.put("queued-resources.json", json.dumps(request))
    else:
        laptop.set_state("READY")
    (laptop.folder / "laptop" / "my config.py").write_text(CONFIG.format(imports="import tqdm" * queued))
    err = laptop.tpu("--env", "BATCH=24", "--", *TRAIN.split(), "my config.py", status=2).err
    assert "train.batch_size=24 does not divide by the 16 device(s) of a v5litepod-16" in err
    assert not laptop.commands("ssh", "scp")
    assert installed_everything(laptop) == queued  # Only for the file that imports more.


def test_progress_is_what_a_rerun_of_this_job_would_keep(tmp_path, capsys, monkeypatch):
    def progress(words):
        assert job_progress.main(shlex.split(words)) == 0
        return capsys.readouterr().out.split("\n")[:-1]

    monkeypatch.chdir(tmp_path)
    train, sweep = (f"{job} --corpus builtin --workdir run" for job in ("train --config tiny", "sweep"))
    sweep += " --config tiny_sweep --trial"
    assert progress(train) == progress(f"{sweep} 0") == progress("bench --config tiny") == [""]
    trial = plan_trials("tiny_sweep")[0].name
    for name in (
        "9",
        "10",
        "11.orbax-checkpoint-tmp",
        f"../trials/{trial}/checkpoints/4",
        "../tracks/a.json",
    ):
        (tmp_path / "run" / "checkpoints" / name).mkdir(parents=True)
    assert progress(train) == ["step 10"]
    assert progress(f"{sweep} 0") == [f"{trial}: step 4"]
    assert progress(f"{sweep} 1") == [""]
    assert progress("evaluate --corpus builtin -o run") == ["a.json"]
