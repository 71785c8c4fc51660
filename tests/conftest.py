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
# `XLA_FLAGS= pytest -m 'optimised and not slow'` tests the programs that users get.
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("AMSSJAX_SHARED", Path(__file__).parents[2] / "shared"))
_OPTIMISED_FILES = ("test_formats", "test_kernels", "test_doctor")
collect_ignore = ["test_shapes.py"]  # It needs --shapes, and runs when it is named.


def pytest_addoption(parser):
    parser.addoption("--shapes", action="store_true", help="check every call against its shape annotations")


def pytest_configure(config):
    flags = os.environ["XLA_FLAGS"]
    if config.option.markexpr.startswith("optimised") and flags:
        raise pytest.UsageError(f"-m optimised needs XLA's defaults, not {flags}. Set XLA_FLAGS to nothing.")
    if config.option.shapes:
        from tests import shapes

        shapes.install()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the tests over the golden files, the released model files and the kernels."""
    for item in items:
        if "golden" in item.fixturenames or item.path.stem in _OPTIMISED_FILES:
            item.add_marker("optimised")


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
