"""slurm.sbatch under real Slurm: first with a stand-in `amssjax`, and then with the real one."""

import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.launch.slurm_daemons import PROGRAMS, Job, Slurm

pytestmark = pytest.mark.slow

SCRIPT = Path(__file__).parents[2] / "launch" / "slurm.sbatch"


@pytest.fixture(scope="module")
def slurm(program):
    if os.geteuid():
        pytest.skip("needs root, to give Slurm a network of its own")
    for name in PROGRAMS.split():
        program(name)
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Slurm(Path(folder))) as started:
        started.await_nodes()
        yield started


@pytest.fixture
def submit(slurm, cluster):
    def submit(*words, flags=()):
        environment = cluster.environment() | slurm.variables
        command = ("sbatch", "--parsable", *flags, SCRIPT, *words)
        return Job(slurm, slurm.run(*command, environment=environment, cwd=environment["HOME"]).strip())

    for name in ("sbatch", "srun", "scontrol"):
        (cluster.bin / name).symlink_to(shutil.which(name))
    yield submit
    slurm.run("scancel", "--user=root")


@pytest.mark.parametrize(
    ("flags", "words", "devices", "cpus"),
    [
        ([], ["train"], "0123", "4"),
        (["--gpus-per-node=2", "--cpus-per-task=1"], ["doctor"], "01", "1"),
        ([], ["--process-per-node", "bench"], [None], "16"),
        (["--ntasks-per-node=2", "--gpus-per-task=2", "--cpus-per-task=8"], ["sweep"], [None] * 2, "8"),
    ],
)
def test_each_gpu_gets_a_process_or_each_node(cluster, submit, flags, words, devices, cpus):
    job = submit(*words, *cluster.awkward, flags=flags)
    job.finish()
    calls = sorted(cluster.calls(), key=lambda call: call.env["AMSSJAX_PROCESS_ID"])
    places = [(node, device) for node in ("node1", "node2") for device in devices]
    assert [(call.env["SLURMD_NODENAME"], call.env.get("JAX_LOCAL_DEVICE_IDS")) for call in calls] == places
    for index, call in enumerate(calls):
        assert call.arguments == [words[-1], *cluster.awkward]
        expected = {
            "AMSSJAX_COORDINATOR": f"127.0.0.1:{20000 + int(job.name)}",
            "AMSSJAX_NUM_PROCESSES": str(len(places)),
            "AMSSJAX_PROCESS_ID": str(index),
            "AMSSJAX_LAUNCHED": "1",
            "SLURM_CPUS_PER_TASK": cpus,
        }
        assert {name: call.env.get(name) for name in expected} == expected
    assert (cluster.folder / "installs").read_text().count(".[cuda]") == 1


def test_other_commands_run_once_and_a_failure_is_not_requeued(cluster, submit):
    cluster.put("status", "7")
    submit("export", "run").finish("FAILED", 7)
    assert len(cluster.calls()) == 1


def test_an_array_task_runs_its_trial_and_requeues_itself_alone(cluster, slurm, submit):
    cluster.put("hold")
    array = submit("--allow-cpu", "sweep", flags=["--array=2,3", "--nodes=1", "--gpus-per-node=1"])
    other, last = (Job(slurm, f"{array.name}_{index}") for index in (2, 3))
    slurm.wait_until(lambda: len(cluster.calls()) == 2)
    cluster.put("progress", "step 1")
    slurm.run("scancel", "--signal=TERM", last.name)
    last.await_requeue()
    cluster.remove("hold")
    last.start_again()
    other.finish()
    last.finish()
    assert sorted(call.arguments for call in cluster.calls()) == [["sweep", "--trial", n] for n in "233"]
    assert cluster.calls()[-1].env["AMSSJAX_ALLOW_CPU"] == "1"


def held(cluster, submit):
    cluster.put("hold")
    job = submit("--process-per-node", "train")
    job.wait_until(lambda: len(cluster.calls()) == 2)
    return job


def test_a_cancelled_job_saves_and_stays_cancelled(cluster, slurm, submit):
    job = held(cluster, submit)
    cluster.put("progress", "step 1")
    slurm.run("scancel", job.name)
    slurm.wait_until(job.has_ended)
    assert (job["JobState"], job["Restarts"]) == ("CANCELLED", "0")
    assert "back in the queue" not in job.log()


def test_a_preempted_job_comes_back_though_it_saved_nothing(cluster, slurm, submit):
    job = held(cluster, submit)
    slurm.run("sbatch", "--partition=urgent", "--nodes=2", "--exclusive", "--output=/dev/null", "--wrap=true")
    job.await_requeue()
    cluster.remove("hold")
    job.start_again()
    assert job.finish().count("saved") == 2
    assert len(cluster.calls()) == 4


# It takes its steps from a file, or else never gets past its start, as when compiling takes too long.
CONFIG = """
import os, pathlib, time
from amssjax.config import preset

def get_config():
    steps = pathlib.Path(__file__).with_suffix(".steps")
    if not steps.exists():
        print("Starting.", flush=True)
        time.sleep(3600)
    config = preset("tiny")
    config.train.steps = int(steps.read_text())
    config.train.checkpoint_every = 10**6
    config.train.schedule = "inverse_sqrt"  # It does not depend on the steps, so the step compiles once.
    return config
"""


def test_at_its_time_limit_a_job_is_requeued_only_if_it_got_further(real, submit, tmp_path):
    def train(name):
        (tmp_path / f"{name}.py").write_text(CONFIG)
        places = ("--corpus", "builtin", "--workdir", tmp_path / name)
        return "--allow-cpu", "train", "--config", tmp_path / f"{name}.py", *places

    real.read_jobs()
    (tmp_path / "run.steps").write_text(str(10**6))
    job = submit(*train("run"), flags=["--gpus-per-node=2"])
    slow = submit(*train("slow"), flags=["--nodes=1", "--gpus-per-node=1"])
    job.wait_until(lambda: real.steps(tmp_path / "run"))
    slow.wait_until(lambda: "Starting." in slow.log())
    for one in (job, slow):  # Slurm looks at the limits every 30 s, and then warns both.
        minutes_run = int(one["RunTime"].split(":")[1])
        one.update(f"TimeLimit={minutes_run + 5}")

    assert "before it saved anything new, so it is not requeued" in slow.finish("FAILED", 2)
    assert slow["Restarts"] == "0"

    job.await_requeue()
    saved = real.steps(tmp_path / "run")[-1]
    (tmp_path / "run.steps").write_text(str(saved + 5))
    job.update("TimeLimit=60")
    job.start_again()
    log = job.finish()
    assert f"Resuming after step {saved} " in log
    assert log.count("on 4 host(s)") == 2
    assert job["Restarts"] == "1"
    assert real.steps(tmp_path / "run") == list(range(1, saved + 6))

    (tmp_path / "run.steps").write_text(str(saved + 7))
    real.run("gpu.sh", *train("run"))
    assert real.steps(tmp_path / "run") == list(range(1, saved + 8))
