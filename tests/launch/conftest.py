"""A cluster made of stand-ins. Its PATH holds no real gcloud, ssh or installer."""

import contextlib
import json
import os
import random
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

LAUNCH = Path(__file__).parents[2] / "launch"
STAND_INS = Path(__file__).with_name("stand_ins")
HOST = Path(__file__).parents[1] / "host.py"
TOOLS = (
    "awk bash cat chmod cksum cut date dirname env flock grep gzip ln mkdir mktemp mv nohup readlink rm sed "
    "setsid sh sleep sort tail tar tee touch true wc"
)


def free_port():
    """Below the range of outgoing connections."""
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().randrange(20000, 30000)))
            return probe.getsockname()[1]


class Cluster:
    slice = ("--name", "pod", "--zone", "us-east5-b")
    awkward = (
        "two words",
        "it's",
        '"quoted"',
        "$HOME",
        "$(touch x)",
        "`id`",
        "a\\b&c;d",
        "*",
        "",
        "~",
        "é\n",
    )

    def __init__(self, folder):
        self.folder, self.bin, self.launchers = folder, folder / "bin", []
        for path in (self.bin, folder / "calls", folder / "venv" / "bin", folder / "laptop"):
            path.mkdir(parents=True)
        for tool in TOOLS.split():
            (self.bin / tool).symlink_to(shutil.which(tool) or pytest.skip(f"needs {tool} on PATH"))
        cloud = shlex.join([sys.executable, "-S", str(STAND_INS / "cloud.py")])
        for name in ("gcloud", "ssh"):
            self.script(name, f'exec {cloud} {name} "$@"')
        self.give_gpus("570.86.15, 9.0")
        for path in (self.bin / "uv", self.bin / "python3", folder / "venv" / "bin" / "python"):
            path.symlink_to(STAND_INS / "installer.sh")
        self.coordinator = f"127.0.0.1:{free_port()}"
        self.variables = {"PATH": str(self.bin), "STAND_IN": str(folder), "LANG": "C.UTF-8"}
        self.install(STAND_INS / "amssjax.sh")

    def script(self, name, line):
        (self.bin / name).write_text(f"#!/bin/sh\n{line}\n")
        (self.bin / name).chmod(0o755)

    def give_gpus(self, *gpus):
        """Each is its driver's version and its compute capability, as nvidia-smi prints them."""
        query, rows = "--query-gpu=driver_version,compute_cap --format=csv,noheader", shlex.join(gpus)
        listing = "echo 'GPU 0: NVIDIA H100 (UUID: GPU-0)'"
        self.script(
            "nvidia-smi", f"if [ \"$*\" = '{query}' ]; then printf '%s\\n' {rows}; else {listing}; fi"
        )

    def install(self, program, **variables):
        """Chooses what the installers install, and the variables of every machine."""
        self.variables.update(variables, STAND_IN_AMSSJAX=str(program))
        self.put("worker-environment.json", json.dumps(self.variables))

    def install_real(self, **variables):
        names = ("JAX_PLATFORMS", "TPU_SKIP_MDS_QUERY", "AMSSJAX_CACHE", "PYTHONPYCACHEPREFIX")
        names += ("JAX_COMPILATION_CACHE_DIR", "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "XLA_FLAGS")
        kept = {name: os.environ[name] for name in names if name in os.environ}
        self.script("host", f'exec {shlex.join([sys.executable, "-P", str(HOST)])} "$@"')
        self.install(self.bin / "host", AMSSJAX_POLL_SECONDS="1", **kept | variables)

    def read_jobs(self):
        """Lets the real amssjax check jobs and measure their progress, even where a stand-in runs them."""
        self.variables["STAND_IN_PYTHON"] = sys.executable

    def put(self, name, text=""):
        (self.folder / "part").write_text(text)
        (self.folder / "part").replace(self.folder / name)

    def remove(self, name):
        (self.folder / name).unlink()

    def environment(self):
        """That of the machine on which a launcher starts."""
        own = {"AMSSJAX_VENV": str(self.folder / "venv"), "STAND_IN_COORDINATOR": self.coordinator}
        return {"AMSSJAX_POLL_SECONDS": "0.1", "HOME": str(self.folder / "laptop")} | own | self.variables

    def start(self, launcher, *words):
        """Starts a launcher from a folder outside the checkout."""
        command, environment = [LAUNCH / launcher, *words], self.environment()
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.launchers.append(
            subprocess.Popen(
                command, cwd=environment["HOME"], env=environment, text=True, start_new_session=True, **pipes
            )
        )
        return self.launchers[-1]

    def finish(self, process, status=0):
        out, err = process.communicate(timeout=1500)
        assert process.returncode == status, out + err
        return SimpleNamespace(out=out, err=err)

    def run(self, launcher, *words, status=0):
        return self.finish(self.start(launcher, *words), status)

    def tpu(self, *words, status=0):
        return self.run("tpu.sh", *self.slice, *words, status=status)

    def wait_until(self, condition, launcher=None):
        """Fails early if `launcher` ends first."""
        deadline = time.monotonic() + (1500 if launcher else 600)
        while not condition():
            assert not launcher or launcher.poll() is None, launcher.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def calls(self):
        """The arguments and the environment of each run of the stand-in `amssjax`, oldest first."""

        def words(path):
            return path.read_bytes().decode().split("\0")[:-1]

        return [
            SimpleNamespace(
                arguments=words(path),
                env=dict(w.split("=", 1) for w in words(path.with_suffix(".environment"))),
            )
            for path in sorted(self.folder.glob("calls/*.arguments"))
        ]

    def steps(self, workdir):
        """Those that a run of the real `amssjax` has logged."""
        log = workdir / "metrics.jsonl"
        return [json.loads(line)["step"] for line in log.read_text().split("\n")[:-1]] if log.exists() else []

    def commands(self, *verbs):
        """The logged commands that hold any of `verbs` as a word."""
        log = self.folder / "commands.jsonl"
        commands = map(json.loads, log.read_text().splitlines() if log.exists() else [])
        return [command for command in commands if set(verbs) & set(command)]

    def signal_jobs(self, number):
        """Signals the jobs that run on this cluster's workers."""
        jobs = self.folder.glob("homes/*/.amssjax/*/current")
        pids = [
            int((job / "pid").read_text())
            for job in jobs
            if {"pid"} == {"pid", "exit"} & set(os.listdir(job))
        ]
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def set_state(self, state, node="pod"):
        record = f"tpu-vm{node.removeprefix('pod')}.json"
        self.put(record, json.dumps({"state": state, "acceleratorType": "v5litepod-16"}))

    def preempt(self):
        """The jobs get SIGTERM and time to save. Then the slice is gone."""
        jobs = [job.resolve() for job in self.folder.glob("homes/*/.amssjax/worker/current")]
        self.set_state("STOPPING")
        self.signal_jobs(signal.SIGTERM)
        self.wait_until(lambda: all((job / "exit").exists() for job in jobs))
        if (queue := self.folder / "queued-resources.json").exists():
            suspended = {"state.state": "SUSPENDED", "state.stateInitiator": "SERVICE"}
            self.put(queue.name, json.dumps(json.loads(queue.read_text()) | suspended))
            self.remove("tpu-vm.json")
        else:
            self.set_state("PREEMPTED")


@pytest.fixture
def cluster(tmp_path):
    made = Cluster(tmp_path / "a cluster")
    yield made
    for launcher in made.launchers:
        if launcher.poll() is None:
            os.killpg(launcher.pid, signal.SIGKILL)
            launcher.communicate()
    made.signal_jobs(signal.SIGKILL)


@pytest.fixture
def real(cluster):
    """The cluster, with the real `amssjax`."""
    cluster.install_real()
    return cluster
