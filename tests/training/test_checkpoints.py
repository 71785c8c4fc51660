"""What counts as damage, which scores are ranked, and a disk that takes no more."""

import errno
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

from amssjax.cli.main import main
from amssjax.errors import UserError
from amssjax.training.storage import orbax_files
from amssjax.training.storage.checkpoints import Checkpoints, DamagedError
from amssjax.weights.model_file import load_model

RELEASED = Path(__file__).parents[1] / "formats" / "1" / "run"


@pytest.fixture(scope="module")
def released():
    return Checkpoints(RELEASED).load(60)


@pytest.fixture
def checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(orbax_files, "_PAUSES", (0,))
    return Checkpoints(shutil.copytree(RELEASED, tmp_path / "run"))


def test_a_released_checkpoint_opens_from_a_bucket(released, bucket):
    bucket.upload(RELEASED, "gs://runs/old")
    (found,) = Checkpoints("gs://runs/old").sound([60])
    np.testing.assert_equal(found.arrays, released.arrays)


def test_harm_to_any_file_is_damage_or_changes_nothing(released, checkpoints):
    damaged = 0
    for file in [path for path in Path(checkpoints.folder).rglob("*") if path.is_file()]:
        data = file.read_bytes()
        half = len(data) // 2
        for harmed in (None, b"", data[:half], data[:half] + bytes([data[half] ^ 4]) + data[half + 1 :]):
            file.unlink() if harmed is None else file.write_bytes(harmed)
            try:
                np.testing.assert_equal(checkpoints.load(60).arrays, released.arrays)
            except DamagedError:
                damaged += 1
        file.write_bytes(data)
    assert damaged >= 16


@pytest.mark.parametrize(
    "error",
    [ConnectionError("reset"), OSError(errno.EIO, "I/O error"), MemoryError(), ValueError("UNAVAILABLE")],
)
def test_any_other_error_is_retried_and_then_stops(checkpoints, monkeypatch, error):
    orbax, failures = orbax_files._checkpointer(), [error]
    restore = orbax.restore

    def failing(folder):
        if failures:
            raise failures.pop()
        return restore(folder)

    monkeypatch.setattr(orbax, "restore", failing)
    assert next(checkpoints.intact([60])).step == 60
    failures += [error, error]
    with pytest.raises(UserError, match="Cannot read the checkpoint"):
        next(checkpoints.intact([60]))


def test_a_newer_format_is_not_passed_over(checkpoints):
    file = checkpoints.folder / "60" / "_CHECKPOINT_METADATA"
    file.write_text(file.read_text().replace('"format\\": 1', '"format\\": 99'))
    with pytest.raises(UserError, match="newer amssjax"):
        next(checkpoints.intact([60]))


def test_scores_on_another_corpus_are_not_ranked(released, checkpoints, tmp_path, capsys):
    def exported():
        assert main(["export", str(tmp_path / "run"), "-o", str(tmp_path / "model")]) == 0
        return load_model(tmp_path / "model").step

    new = {**released.header, "data": "another", "score_do_nothing": 0.6}
    checkpoints.write(65, released.arrays, {**new, "score": None})
    assert exported() == 65
    for step, score in {70: 0.9, 80: 0.7, 90: 0.8}.items():
        checkpoints.write(step, released.arrays, {**new, "score": score})
    assert exported() == 80
    notes = capsys.readouterr().err
    assert "Step 60 is not ranked with step 80, as the corpus changed" in notes
    assert "Step 80 is worse than doing nothing" in notes
    checkpoints.prune(1)
    assert checkpoints.steps() == [60, 80, 90]
    assert main(["export", str(tmp_path / "run"), "-o", str(tmp_path / "model"), "--step=60"]) == 0
    assert not capsys.readouterr().err


def test_a_write_that_the_system_refuses_is_one_message(released, checkpoints, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    arrays = {"weights": np.random.default_rng(0).standard_normal(1 << 19)}
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, limits[1]))
    try:
        with pytest.raises(UserError, match=r"Cannot save step 70 .*File too large"):
            checkpoints.write(70, arrays, released.header)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.name for path in checkpoints.folder.iterdir()] == ["60"]
    assert not [record for record in caplog.records if record.exc_info]
