"""The settings for GPUs. An empty `jax_plugins` package stands in for JAX's own."""

import operator
import os
import subprocess
import sys

import jax
import pytest
from jax._src import xla_bridge
from jaxlib import xla_client

from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.errors import UserError
from amssjax.runtime import gpu
from amssjax.workflows.sweeps.plan import plan_trials
from amssjax.workflows.sweeps.sweep import sweep
from amssjax.workflows.training.bench import bench
from amssjax.workflows.training.train import train

DETERMINISTIC = "--xla_gpu_exclude_nondeterministic_ops"
RANDOM_KERNEL = "jax_threefry_gpu_kernel_lowering"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    return tmp_path


@pytest.fixture
def environment(monkeypatch, package):
    """That of a process on a GPU machine, before it has used a device."""
    variables = {name: value for name, value in os.environ.items() if not name.startswith("XLA_")}
    monkeypatch.syspath_prepend(package)
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(xla_bridge, "backends_are_initialized", lambda: False)
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    changed = ("jax_persistent_cache_enable_xla_caches", "jax_traceback_in_locations_limit", RANDOM_KERNEL)
    before = {name: jax.config.values[name] for name in changed}
    yield variables
    for name, value in before.items():
        jax.config.update(name, value)


def memory():
    """As JAX reads it from the environment."""
    options = xla_client.generate_pjrt_gpu_plugin_options()
    return options.get("preallocate"), options.get("memory_fraction")


def test_editing_takes_memory_as_it_needs_it(environment, tmp_path):
    assert main(["edit", str(tmp_path / "absent.wav"), "mute drums", "-m", "builtin"]) == 2
    assert memory() == (False, 0.9)


def test_training_takes_it_at_once_and_keeps_sharded_autotuning(environment):
    gpu.set_up_training()
    assert memory() == (True, 0.9)
    assert "latency_hiding_scheduler=true" in environment["XLA_FLAGS"]
    assert jax.config.values[RANDOM_KERNEL]
    assert "shard_autotuning" not in environment["XLA_FLAGS"]
    assert DETERMINISTIC not in environment["XLA_FLAGS"]


@pytest.mark.parametrize("set_up", [gpu.set_up_inference, gpu.set_up_training])
@pytest.mark.parametrize("in_a_file", [False, True])
def test_the_users_settings_stay(environment, tmp_path, set_up, in_a_file):
    flags = "--xla_gpu_enable_triton_gemm --xla_gpu_enable_latency_hiding_scheduler=false"
    flags += " --xla_disable_hlo_passes=algsimp --xla_gpu_autotune_level=4"
    flags += " --xla_gpu_experimental_enable_fusion_autotuner"
    environment[RANDOM_KERNEL.upper()] = "0"
    (file := tmp_path / "flags").write_text(flags + "\n")
    environment.update(XLA_FLAGS=str(file) if in_a_file else flags, XLA_PYTHON_CLIENT_MEM_FRACTION=".3")
    set_up()
    assert (environment["XLA_FLAGS"], memory()) == (flags, (None, 0.3))
    assert not jax.config.values[RANDOM_KERNEL]


def test_a_machine_without_the_gpu_package_is_left_alone(environment, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    before = dict(environment)
    gpu.set_up_inference()
    gpu.set_up_training(deterministic=True)
    assert environment == before


def test_determinism_is_refused_if_it_cannot_take_effect(environment, monkeypatch):
    environment["XLA_FLAGS"] = f"{DETERMINISTIC}=false"
    with pytest.raises(UserError, match="XLA_FLAGS turns off"):
        gpu.set_up_training(deterministic=True)
    monkeypatch.setattr(xla_bridge, "backends_are_initialized", lambda: True)
    del environment["XLA_FLAGS"]
    with pytest.raises(UserError, match="too late"):
        gpu.set_up_training(deterministic=True)
    environment["XLA_FLAGS"] = DETERMINISTIC
    gpu.set_up_training(deterministic=True)


def test_the_workflows_refuse_late_determinism_before_they_write(environment, monkeypatch, tmp_path):
    monkeypatch.setattr(xla_bridge, "backends_are_initialized", lambda: True)
    config = load_config("tiny", {"train.deterministic": True})
    trials = plan_trials("tiny_sweep", {"train.deterministic": "true"})
    workdir = tmp_path / "run"
    for call in ((train, config, "builtin", workdir), (sweep, trials, "builtin", workdir), (bench, config)):
        with pytest.raises(UserError, match="too late"):
            operator.call(*call)
    assert not workdir.exists()


COMMAND = """
import sys, jax
from jax._src.compiler import get_compile_options
from amssjax.cli import main, options

def join_and_compile(*arguments, join=options.join_hosts):
    join(*arguments)
    jax.jit(lambda x: x + 1)(1)
    given = get_compile_options(1, 1)
    xla = given.executable_build_options.debug_options
    sys.exit(xla.xla_gpu_per_fusion_autotune_cache_dir or 0)

options.join_hosts = join_and_compile
main.main()
"""


@pytest.mark.parametrize(
    "command",
    [
        "train --config tiny --corpus builtin --workdir run",
        pytest.param("sweep --config tiny_sweep --corpus builtin --workdir run", marks=pytest.mark.slow),
        pytest.param("bench --config tiny", marks=pytest.mark.slow),
    ],
)
def test_the_compiler_gets_the_flags_and_no_cached_autotuning(package, command):
    """XLA aborts on a flag that it does not know, and dumps those that it compiled with."""
    variables = {
        "PYTHONPATH": os.pathsep.join([str(package), *sys.path]),
        "XLA_FLAGS": f"--xla_dump_to={package}/dump",
        "JAX_COMPILATION_CACHE_DIR": str(package / "cache"),
    }
    arguments = [sys.executable, "-c", COMMAND, *command.split(), "--config.train.deterministic=true"]
    subprocess.run(arguments, env=os.environ | variables, cwd=package, check=True)
    (dump,) = package.glob("dump/*lambda*.debug_options")
    assert {
        "xla_gpu_exclude_nondeterministic_ops: true",
        "xla_gpu_enable_latency_hiding_scheduler: true",
        "xla_gpu_enable_triton_gemm: false",
        'xla_disable_hlo_passes: "triton-softmax-rewriter"',
    } <= set(dump.read_text().splitlines())
