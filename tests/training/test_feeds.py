"""A run is the same on either feed, and without the packages for prepared data."""

import os
import subprocess
import sys
import time
import types

import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.training.loop import Data, Trainer
from amssjax.training.sharding import make_mesh
from amssjax.workflows.training import feeding

WITHOUT_PACKAGES = """
import sys
sys.modules.update(dict.fromkeys(["array_record", "tensorflow", "tensorflow_datasets"]))
from amssjax.cli.main import main
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("feed", "device_bytes", "resident"), [("device", 0, True), ("auto", 2**30, True), ("auto", 2**20, False)]
)
def test_a_run_resumes_on_the_other_feed(
    undisturbed, copy, monkeypatch, capsys, feed, device_bytes, resident
):
    monkeypatch.setattr(feeding, "_device_bytes", lambda: device_bytes)
    assert copy.train("--from-step", "50", f"--config.data.feed={feed}") == 0
    assert ("Each device keeps the corpus" in capsys.readouterr().err) == resident
    assert copy.bits() == undisturbed.bits()
    assert copy.column("validation_loss") == undisturbed.column("validation_loss")


def test_a_corpus_that_does_not_fit_is_refused(copy, monkeypatch, capsys):
    monkeypatch.setattr(feeding, "_device_bytes", lambda: 2**20)
    assert copy.train("--from-step", "50", "--config.data.feed=device") == 2
    assert "Set data.feed=host" in capsys.readouterr().err
    assert copy.steps()[-1] == 60


@pytest.mark.slow
def test_without_tensorflow_it_trains_to_the_same_weights(undisturbed, run, tmp_path):
    arguments = ["train", "--config", "tiny", "--corpus", "builtin", "--config.train.steps=60"]
    command = [sys.executable, "-c", WITHOUT_PACKAGES, *arguments, "--workdir", run.path]
    subprocess.run(command, check=True, env=os.environ | {"AMSSJAX_CACHE": str(tmp_path / "cache")})
    assert run.bits() == undisturbed.bits()


@pytest.mark.slow
def test_two_hosts_cut_their_own_examples_on_their_devices(undisturbed, run):
    run.start("--config.data.feed=device", "--config.train.steps=10", hosts=2, devices=2)
    run.finish()
    assert run.column("loss")[:2] == pytest.approx(undisturbed.column("loss")[:2], rel=1e-4)


def test_the_next_batch_is_not_made_while_the_loop_finishes_one():
    """Making it takes the GIL, for which the loop would then wait."""
    made, seen = [], []

    def finish(batch, train):
        time.sleep(0.05)
        seen.append(len(made))
        return batch

    config = load_config("tiny")
    batches = (made.append(n) or {"n": np.full(8, n)} for n in range(5))
    trainer = types.SimpleNamespace(_mesh=make_mesh(config.train), _data=Data(batches, list, finish))
    assert [int(batch["n"][0]) for batch in Trainer._sent_ahead(trainer, batches, True)] == [0, 1, 2, 3, 4]
    assert all(count <= 2 + n for n, count in enumerate(seen))
