"""The choice of a Python, the install, and a machine that lacks the packages for training."""

import ast
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
DATA_PACKAGES = {"array-record", "tensorflow", "tensorflow-cpu", "tensorflow-datasets"}
UNIX_ONLY = {"fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty", "uvloop"}


def python(cluster, path, minor):
    """A Python 3.MINOR, whose environments are copies of it, and whose pip is the stand-in."""
    pretend = f"import sys; sys.version_info = (3, {minor}, 0)"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_text(f"""#!/bin/sh
case $1$2 in
  -c*version_info*) exec '{sys.executable}' -S -c "{pretend}; $2" ;;
  -mvenv) mkdir -p "$3/bin" && ln -s '{path}' "$3/bin/python" && echo 3.{minor} >"$3/pyvenv.cfg" ;;
  -mpip) [ "$3" != install ] || {{ [ {minor} -lt 14 ] && ln -sf "$PATH/true" "${{0%/*}}/amssjax"; }} ;;
esac
""")
    path.chmod(0o755)
    return path


@pytest.fixture
def clone(cluster):
    """A checkout on a machine whose `python3` is 3.14."""
    clone = cluster.folder / "clone"
    shutil.copytree(ROOT / "launch", clone / "launch")
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, clone)
    python(cluster, cluster.bin / "python3", 14)
    cluster.variables["AMSSJAX_VENV"] = ""
    return clone


def make_venv(cluster, folder):
    subprocess.run([cluster.bin / "python3", "-m", "venv", folder], check=True)


@pytest.mark.parametrize("place", ["bin/python3.13", "laptop/.pyenv/versions/3.13.1/bin/python"])
def test_a_supported_python_is_found_and_replaces_a_failed_environment(cluster, clone, place):
    local = clone / "launch" / "local.sh"
    assert "needs Python 3.11, 3.12 or 3.13" in cluster.run(local, status=2).err
    assert not (clone / ".venv" / "pyvenv.cfg").exists()
    make_venv(cluster, clone / ".venv")
    python(cluster, cluster.folder / place, 13)
    assert "Replacing" in cluster.run(local).err
    assert (clone / ".venv" / "pyvenv.cfg").read_text() == "3.13\n"
    assert not cluster.run(local).err


def test_an_environment_or_a_python_that_the_user_names_is_not_replaced(cluster, clone):
    local, own = clone / "launch" / "local.sh", cluster.folder / "own"
    python(cluster, cluster.bin / "python3.12", 12)
    cluster.variables["PYTHON"] = str(python(cluster, cluster.folder / "old", 10))
    assert "is not that" in cluster.run(local, status=2).err
    make_venv(cluster, own)
    cluster.variables |= {"PYTHON": "", "AMSSJAX_VENV": str(own)}
    assert "Delete it" in cluster.run(local, status=2).err
    assert (own / "pyvenv.cfg").read_text() == "3.14\n"


def test_launchers_that_start_together_install_once_on_nfs(cluster):
    (cluster.bin / "flock").unlink()
    # As NFS does, this refuses to lock a file that is not open for writing.
    cluster.script(
        "flock", f'printf x >&"$1" && echo >>"$STAND_IN/asked" && exec {shutil.which("flock")} "$@"'
    )
    cluster.put("asked")
    cluster.put("hold-install")
    launchers = [cluster.start("gpu.sh", "--install") for _ in range(3)]
    cluster.wait_until(lambda: (cluster.folder / "asked").read_text() == "\n" * 3, launchers[0])
    cluster.remove("hold-install")
    assert sum("Installing" in cluster.finish(launcher).err for launcher in launchers) == 1


@pytest.mark.parametrize(
    ("system", "machine", "tensorflow"),
    [
        ("linux", "x86_64", "tensorflow-cpu"),
        ("linux", "aarch64", "tensorflow"),
        ("darwin", "arm64", "tensorflow"),
        ("win32", "AMD64", None),
    ],
)
def test_each_system_gets_the_data_packages_that_it_can_install(system, machine, tensorflow):
    declared = map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )
    facts = {"sys_platform": system, "platform_machine": machine}
    names = {one.name for one in declared if not one.marker or one.marker.evaluate(facts)}
    assert names & DATA_PACKAGES == (
        {"array-record", "tensorflow-datasets", tensorflow} if tensorflow else set()
    )


def test_no_module_imports_what_only_unix_has():
    for path in (*ROOT.glob("amssjax/**/*.py"), *ROOT.glob("data_pipelines/**/*.py")):
        for node in ast.parse(path.read_text()).body:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            assert not UNIX_ONLY & {*names, getattr(node, "module", None)}, path


WITHOUT_DATA_PACKAGES = """
import shlex, sys
sys.modules.update(dict.fromkeys(["array_record", "tensorflow", "tensorflow_datasets"]))
from amssjax.cli import training_packages
from amssjax.cli.main import main
training_packages.sys = type("Windows", (), {"platform": "win32"})
print([main(shlex.split(command)) for command in sys.argv[1:]])
"""


def without_data_packages(folder, *commands):
    command = [sys.executable, "-c", WITHOUT_DATA_PACKAGES, *commands]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)


HOST_FEED = "train --config tiny --config.data.feed=host --corpus builtin --workdir run"


@pytest.mark.parametrize(
    "command", ["prepare --corpus builtin", pytest.param(HOST_FEED, marks=pytest.mark.slow)]
)
def test_preparing_data_says_what_is_missing(tmp_path, command):
    result = without_data_packages(tmp_path, command)
    assert result.stdout == "[2]\n"
    line = result.stderr.splitlines()[-1]
    assert line.startswith(f"amssjax: error: {command.split()[0]} needs ")
    assert "WSL" in line
    assert {path.name for path in tmp_path.iterdir()} <= set(command.split()[-1:])


@pytest.mark.slow
def test_editing_and_scoring_need_no_data_packages(tmp_path):
    shutil.copytree(ROOT / "tests" / "formats" / "1", tmp_path, dirs_exist_ok=True)
    soundfile.write(tmp_path / "in.wav", np.random.default_rng(0).uniform(-0.1, 0.1, (8000, 2)), 16000)
    result = without_data_packages(
        tmp_path,
        "export run -o out.safetensors",
        "edit in.wav 'mute drums' -m out.safetensors -o out.flac",
        "separate in.wav -m latent_mixer.safetensors -o stems",
        "evaluate -m out.safetensors --corpus builtin --tasks mute --max-tracks 1 --max-seconds 1 -o report",
    )
    assert result.stdout.endswith("[0, 0, 0, 0]\n"), result.stderr
