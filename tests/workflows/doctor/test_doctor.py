"""`amssjax doctor` passes here, and fails on a kernel that has been made wrong."""

import importlib.metadata
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

from amssjax.cli.main import main
from amssjax.models.kernels import attention, tiled
from amssjax.runtime.code_version import code_version
from amssjax.workflows.doctor.kernels import agreement
from amssjax.workflows.doctor.report import CHECKS


def doctor(capsys, *checks):
    status = main(["doctor", "--json", *(["--only", *checks] if checks else [])])
    report = json.loads(capsys.readouterr().out)
    assert status == (not report["ok"])
    return {row["name"]: row for row in report["checks"]}


def with_wrong_gradient(function):
    """The same output, and a gradient that is a tenth too large."""

    def wrong(*arguments):
        output = function(*arguments)
        return output + 0.1 * (output - jax.lax.stop_gradient(output))

    return wrong


def test_it_needs_no_pyav(capsys, monkeypatch):
    installed = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: installed("no-av" if name == "av" else name)
    )
    monkeypatch.setattr("amssjax.workflows.doctor.report.code_version", code_version.__wrapped__)
    assert doctor(capsys, "versions")["versions"]["ok"]


def test_the_machine_and_its_attention_hold(capsys):
    rows = doctor(capsys, "versions", "devices", "collectives", "fourier", "attention")
    assert [name for name, row in rows.items() if not row["ok"]] == []
    assert f"jax {jax.__version__}" in rows["versions"]["detail"]


def test_a_wrong_backward_pass_fails(capsys, monkeypatch):
    monkeypatch.setattr(attention, "_in_blocks", with_wrong_gradient(attention._in_blocks))
    row = doctor(capsys, "attention")["attention"]
    assert not row["ok"]
    assert "backward 20 dB" in row["detail"]


def test_a_kernel_that_raises_is_reported_and_the_rest_goes_on(capsys, monkeypatch):
    monkeypatch.setattr(attention, "_in_blocks", lambda *_: 1 / 0)
    assert main(["doctor", "--only", "attention", "versions"]) == 1
    first, second, advice = capsys.readouterr().out.splitlines()
    assert first.split()[:3] == ["FAILED", "attention", "ZeroDivisionError:"]
    assert second.startswith("ok")
    assert "model.kernels=plain" in advice
    assert main(["doctor", "--only", "atention"]) == 2


@pytest.mark.parametrize("wrong", [np.nan, 0.0])
def test_one_small_wrong_array_is_not_hidden_by_a_large_one(wrong):
    wanted = [np.ones(100_000), np.full(2, 0.1)]
    assert agreement({"x": (wanted, wanted)}, 40)[0]
    assert not agreement({"x": ([wanted[0], np.full(2, wrong)], wanted)}, 40)[0]


@pytest.mark.slow
def test_every_check_holds(capsys):
    assert [name for name, row in doctor(capsys).items() if row["ok"]] == list(CHECKS)


@pytest.mark.slow
def test_a_wrong_convolution_fails_its_network(capsys, monkeypatch):
    monkeypatch.setattr(tiled, "convolve_all", with_wrong_gradient(tiled.convolve_all))
    assert not doctor(capsys, "amss_net")["amss_net"]["ok"]


@pytest.mark.slow
def test_it_runs_on_two_hosts_of_two_devices():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-P", Path(__file__).parents[2] / "host.py", "doctor", "--json"]
    command += ["--only", "versions", "devices", "collectives", "attention"]
    command += [f"--coordinator=127.0.0.1:{port}", "--num-processes=2"]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    hosts = [
        subprocess.Popen([*command, f"--process-id={n}"], env=environment, stdout=subprocess.PIPE, text=True)
        for n in range(2)
    ]
    try:
        printed = [host.communicate(timeout=900)[0] for host in hosts]
    finally:
        for host in hosts:
            host.kill()
    assert [host.returncode for host in hosts] == [0, 0]
    assert "over 4 device(s): exact" in printed[0]
    assert "forward 200 dB" not in printed[0]  # That would be the plain kernel against itself.
    assert "checks" not in printed[1]
