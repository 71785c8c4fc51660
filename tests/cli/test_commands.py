"""The commands that have no test file of their own, and what `--help` loads."""

import json
import subprocess
import sys

import numpy as np
import pytest
import soundfile

from amssjax.cli.main import COMMANDS, main


def test_help_loads_nothing_heavy():
    script = f"""
import contextlib, sys
from amssjax.cli.main import main
for words in [[], *([name] for name in {list(COMMANDS)})]:
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
print({{"jax", "tensorflow", "librosa", "fastapi"}} & set(sys.modules))
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.count("usage: amssjax") == len(COMMANDS) + 1
    assert output.endswith("set()\n")


@pytest.mark.parametrize(
    ("name", "message"), [("v5e-12", "comes in 4, 8, 16"), ("a100", "v4, v5e, v5p, v6e")]
)
def test_an_unknown_slice_is_refused(monkeypatch, capsys, name, message):
    monkeypatch.setattr("os.environ", {})
    assert main(["compile", "--config", "tiny", "--topology", name]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_bench_times_both_kernels(capsys):
    assert main(["bench", "--config", "tiny", "--repeats", "1", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert set(report["kernels"]) == {"plain", "tuned"}
    for row in report["kernels"].values():
        assert row["examples_per_second"] * row["step_seconds"] == pytest.approx(8)


def test_bench_times_inference(tiny_model_path, capsys, monkeypatch):
    from amssjax.editing.inference.runner import Runner

    calls, network = [], Runner._network
    monkeypatch.setattr(Runner, "_network", lambda *arguments: calls.append(arguments) or network(*arguments))
    command = ["bench", "--inference", "-m", str(tiny_model_path), "--repeats", "1", "--seconds"]
    assert main([*command, "0.01", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["audio_seconds_per_second"] * report["seconds"] == pytest.approx(0.01)
    assert {"device_share", "compile_seconds"} < set(report)
    # Three passes over one segment: cold, warm, timed, and once more for the network alone.
    assert len(calls) == 4 * 3
    assert all(timed[2] is again[2] for timed, again in zip(calls[6:9], calls[9:], strict=True))
    assert main([*command, "0"]) == 2
    assert "above 0" in capsys.readouterr().err
    assert main(["bench", "--config", "tiny", "-m", "builtin"]) == 2
    assert "are for --inference" in capsys.readouterr().err


@pytest.mark.slow
def test_the_demo_beats_any_fixed_gain(tmp_path):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    assert all((tmp_path / name).exists() for name in ("model.safetensors", "report.json", "report.html"))
    mixture, edited, target = (
        soundfile.read(tmp_path / f"{n}.wav")[0] for n in ("input", "edited", "target")
    )
    scaled = mixture * (mixture * target).sum() / (mixture**2).sum()
    assert ((edited - target) ** 2).sum() < ((scaled - target) ** 2).sum()
    rows = json.loads((tmp_path / "report.json").read_text())["rows"]
    assert np.mean([row["sdr"] for row in rows if row["task"] == "separate"]) >= 6
