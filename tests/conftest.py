"""Fixtures that all the tests share, and an environment that stays off the network."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from amssjax.cli.main import ENVIRONMENT

os.environ.update(ENVIRONMENT, JAX_PLATFORMS="cpu", TPU_SKIP_MDS_QUERY="1")
os.environ.setdefault("AMSSJAX_CACHE", tempfile.mkdtemp(prefix="amssjax-tests-"))
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "jax"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
# The tests spend far longer compiling programs than running them, and this compiles three times as fast.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("AMSSJAX_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def shared():
    """The folder of real music and reference values, which is not part of the repository."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"needs the real music in {SHARED}; set AMSSJAX_SHARED to its place")
    return SHARED


@pytest.fixture(scope="session")
def program():
    """Finds a program on PATH, or skips the test."""
    return lambda name: shutil.which(name) or pytest.skip(f"needs {name} on PATH")


def pytest_sessionfinish(session):
    """In CI, a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("AMSSJAX_FORBID_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def tiny_model_path(tmp_path_factory):
    """A model file of the `tiny` preset for the built-in band's sources, with random weights."""
    import dataclasses

    import jax

    from amssjax.config import load_config
    from amssjax.recipes.recipe import untrained_model
    from amssjax.runtime.compilation import enable_cache
    from amssjax.weights.model_file import save_model

    enable_cache()
    model = untrained_model(load_config("tiny"), ("vocals", "drums", "bass", "other"))
    path = tmp_path_factory.mktemp("model") / "tiny.safetensors"
    save_model(dataclasses.replace(model, variables=jax.jit(model.initialise)(jax.random.key(0))), path)
    return path


@pytest.fixture(scope="session")
def emulator():
    from tests.emulator import serving

    with serving() as proxy:
        yield proxy


@pytest.fixture
def bucket(emulator, monkeypatch):
    """The emulator's `BUCKETS`, empty. In this process, leases and retries take little time."""
    from tests.emulator import Bucket

    view = Bucket(emulator)
    for name, value in view.environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("amssjax.files.bucket._FIRST_PAUSE_SECONDS", 0.005)
    monkeypatch.setattr("amssjax.runtime.lock.BEAT_SECONDS", 0.1)
    monkeypatch.setattr("data_pipelines.store.buckets.BEAT_SECONDS", 0.1)
    yield view
    emulator.fault = None


@pytest.fixture
def impatient(monkeypatch):
    """A bucket's first failure counts as lasting."""
    monkeypatch.setenv("AMSSJAX_BUCKET_PATIENCE", "0")
