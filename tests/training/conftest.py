"""One undisturbed run of `tiny`, and ways to repeat it in this process or in others."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from amssjax.cli.main import main
from amssjax.files import as_path

COMMAND = ["train", "--config", "tiny", "--corpus", "builtin", "--config.train.steps=60"]
HOST = Path(__file__).parents[1] / "host.py"


class Run:
    """A work directory, and the processes that train in it. Their output goes beside `path`."""

    def __init__(self, path, address=None):
        self.path, self.workdir, self.processes = path, as_path(address or path), []

    def train(self, *arguments):
        return main([*COMMAND, "--workdir", str(self.workdir), *arguments])

    def start(self, *arguments, hosts=1, devices=1, leader=()):
        """`leader` are arguments for process 0 alone."""
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.processes, program = [], ("-m", "amssjax") if hosts == 1 else ("-P", HOST)
        for host in range(hosts):
            command = [sys.executable, *program, *COMMAND, "--workdir", str(self.workdir), *arguments]
            command += [f"--coordinator=127.0.0.1:{port}", f"--num-processes={hosts}", f"--process-id={host}"]
            command += leader if host == 0 else ()
            with self.path.with_suffix(f".{host}.log").open("w") as log:
                environment = {**os.environ, "JAX_NUM_CPU_DEVICES": str(devices)}
                self.processes.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
        return self.processes

    def kill(self):
        for process in self.processes:
            process.kill()
            process.wait()

    def output(self):
        return "\n".join(log.read_text() for log in sorted(self.path.parent.glob(f"{self.path.name}.*.log")))

    def finish(self, status=0):
        assert {process.wait(900) for process in self.processes} == {status}, self.output()

    def wait_until(self, condition):
        deadline = time.monotonic() + 900
        while not condition():
            assert time.monotonic() < deadline
            assert all(process.poll() is None for process in self.processes), self.output()
            time.sleep(0.002)

    def rows(self):
        file = self.workdir / "metrics.jsonl"
        return [json.loads(line) for line in file.read_text().split("\n")[:-1]] if file.exists() else []

    def column(self, name):
        return [row[name] for row in self.rows() if name in row]

    def steps(self):
        return sorted(int(p.name) for p in (self.workdir / "checkpoints").iterdir() if p.name.isdecimal())

    def bits(self, step=60):
        from amssjax.training.storage.checkpoints import Checkpoints

        return {name: array.tobytes() for name, array in Checkpoints(self.workdir).load(step).arrays.items()}


@pytest.fixture(scope="session")
def run_in():
    return Run


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    run = Run(tmp_path_factory.mktemp("undisturbed") / "run")
    assert run.train() == 0
    return run


@pytest.fixture
def run(tmp_path):
    run = Run(tmp_path / "run")
    yield run
    run.kill()


@pytest.fixture
def copy(undisturbed, run):
    shutil.copytree(undisturbed.path, run.path)
    return run


@pytest.fixture
def remote(tmp_path, bucket):
    """A run in a bucket."""
    run = Run(tmp_path / "run", "gs://runs/first")
    yield run
    run.kill()
