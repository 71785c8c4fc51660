"""The allocator settings and the compile cache."""

import functools
import os
import platform
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

from amssjax.models.kernels.attention import attend
from amssjax.models.kernels.layout import Layout
from amssjax.runtime import compilation
from tests.gpu import pretend_gpu

STEPS = """
import jax, jax.numpy as jnp, mmap, statistics
from amssjax.runtime import compilation

compilation.keep_freed_memory()
compilation._LARGEST_KEPT_BYTES = 1 << 20
resident = lambda: int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE
step = jax.jit(lambda x: jnp.fft.rfft(jnp.full((25_000, 1024), x))[x.astype(int), 0].real / 1024 + 1)
x = jnp.zeros(())
block = step.lower(x).compile().memory_analysis().temp_size_in_bytes
assert block > 100 << 20
step, before = compilation.returning_huge_scratch(step), resident()
held = []
for _ in range(8):
    x = step(x)
    held.append((resident() - before) / block)
assert x == 8 and statistics.median(held) < 1.5, held
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
def test_huge_scratch_is_held_once():
    result = subprocess.run([sys.executable, "-c", STEPS], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


HEALING = """
import os, pathlib, warnings, jax
from amssjax.runtime import compilation

warnings.simplefilter("error")
compilation.enable_cache()
hits = []
jax.monitoring.register_event_listener(lambda event, **_: event.endswith("cache_hits") and hits.append(event))
for attempt in range(3):
    assert jax.jit(lambda x: x + 1)(1).item() == 2
    assert len(hits) == (attempt == 2)
    (entry,) = pathlib.Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).glob("*lambda*-cache")
    if attempt == 0:
        entry.write_bytes(entry.read_bytes()[:100])
    jax.clear_caches()
"""


def test_a_damaged_program_is_replaced(tmp_path):
    cache = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    environment = {**os.environ, **cache}
    result = subprocess.run([sys.executable, "-c", HEALING], capture_output=True, text=True, env=environment)
    assert result.returncode == 0, result.stderr


JOB = """
import argparse, sys, jax
from jax._src.compiler import get_compile_options
from amssjax.cli import options

options.add_hosts(parser := argparse.ArgumentParser())
options.join_hosts(parser.parse_args())
events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event.rpartition("/")[2]))
assert jax.jit(lambda x: x + 1)(1).item() == 2
assert "tensorflow" not in sys.modules
given = get_compile_options(1, 1)
xla = given.executable_build_options.debug_options
assert "://" not in xla.xla_gpu_per_fusion_autotune_cache_dir
print("hit" if "cache_hits" in events else "miss" if "compile_requests_use_cache" in events else "off")
"""


def run_job(cache, *places):
    """What became of the cache in each process. A relative `cache` is another folder in each of `places`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-c", JOB, f"--coordinator=127.0.0.1:{port}", f"--num-processes={len(places)}"]
    settings = {"JAX_COMPILATION_CACHE_DIR": str(cache), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    options = {"env": os.environ | settings, "stdout": subprocess.PIPE, "text": True}
    processes = [
        subprocess.Popen([*command, f"--process-id={n}"], cwd=place, **options)
        for n, place in enumerate(places)
    ]
    try:
        outputs = [process.communicate(timeout=300)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert not any(process.returncode for process in processes)
    return [output.split()[-1] for output in outputs]


@pytest.mark.parametrize(
    ("second", "state"), [pytest.param("one", "miss", marks=pytest.mark.slow), ("two", "off")]
)
def test_hosts_use_the_cache_only_if_they_share_it(tmp_path, second, state):
    for name in ("one", "two"):
        (tmp_path / name / "cache").mkdir(parents=True)
    assert run_job("cache", tmp_path / "one", tmp_path / second) == [state, state]
    assert not list(tmp_path.glob("*/cache/probe*"))
    assert bool(list(tmp_path.glob("one/cache/*-cache"))) == (state == "miss")


@pytest.mark.slow
def test_a_cache_in_a_bucket_serves_the_next_job(bucket, tmp_path):
    assert run_job("gs://runs/compiled", tmp_path, tmp_path) == ["miss", "miss"]
    assert [name.endswith("-cache") for name in bucket.find("runs/compiled")] == [True]
    assert run_job("gs://runs/compiled", tmp_path, tmp_path)[0] == "hit"  # On a CPU, keys differ by process.
    assert run_job("gs://absent/compiled", tmp_path) == ["off"]


ATTENTION = """
def loss(x):
    return attend(x, x, x, layout, bias=np.ones((2, 128, 128), np.float32)).astype(np.float32).sum()
"""


@pytest.mark.parametrize(("platform", "layout"), [("cuda", Layout.CUDNN), ("tpu", Layout.FOLDED)])
@pytest.mark.parametrize("asked", [False, True])
def test_a_kernel_is_the_same_program_in_any_checkout(monkeypatch, request, platform, layout, asked):
    def lowered(path):
        jax.clear_caches()
        names = {"attend": attend, "layout": layout, "np": np}
        exec(compile(ATTENTION, path, "exec"), names)
        traced = jax.jit(jax.grad(names["loss"])).trace(jax.ShapeDtypeStruct((1, 128, 2, 64), "bfloat16"))
        return traced.lower(lowering_platforms=(platform,)).as_text()

    frames = "jax_traceback_in_locations_limit"
    request.addfinalizer(functools.partial(jax.config.update, frames, jax.config.values[frames]))
    jax.config.update(frames, 10)
    pretend_gpu(monkeypatch)
    monkeypatch.setattr(compilation, "_has_accelerator_package", lambda: True)
    if asked:
        monkeypatch.setenv(frames.upper(), "10")
    compilation.enable_cache()
    here, there = (lowered(path) for path in ("/here/network.py", "/there/network.py"))
    assert (here != there) == asked
