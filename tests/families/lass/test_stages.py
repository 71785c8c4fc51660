"""A toy LASS, whose codec is a stage of its own: it stops, resumes, shards, exports and separates."""

import collections
import itertools
import json
import os
import shutil
import signal

import jax
import numpy as np
import pytest

import amssjax
from amssjax.cli import job_progress
from amssjax.cli.main import main
from amssjax.recipes.recipe import Recipe
from amssjax.training.storage.checkpoints import Checkpoints
from amssjax.workflows.weights.export import export

TOY = {"sample_rate": 8000, "stft.n_fft": 64, "stft.hop": 16, "data.speed": 0}
TOY |= {"model.strides": 8, "model.channels": 8, "model.blocks": 0, "model.codes": 16, "model.code_width": 4}
TOY |= {"model.layers": 1, "model.width": 16, "model.slots": 64, "model.candidates": 3}
TOY |= {"model.segment": 256, "model.window": 128, "model.codec_segment": 128, "model.codec_steps": 20}
TOY |= {"train.steps": 16, "train.batch_size": 4, "train.optimizer": "adam", "train.warmup_steps": 1}
TOY |= {"train.stft_windows": 32, "train.weight_decay": 0.1, "train.validation_examples": 8}
TOY |= {"train.checkpoint_every": 8, "train.log_every": 1}
LASS = ["--config=lq_vae_small", *(f"--config.{key}={value}" for key, value in TOY.items())]
AUDIO = (0.2 * np.sin(np.arange(600)[:, None] * [0.1, 0.23])).astype(np.float32)


@pytest.fixture(scope="module")
def whole(tmp_path_factory, run_in):
    run = run_in(tmp_path_factory.mktemp("stages") / "run")
    assert run.train(*LASS) == 0
    return run


@pytest.fixture(scope="module")
def model(whole):
    export(whole.path, whole.path.with_suffix(".safetensors"))
    return whole.path.with_suffix(".safetensors")


def codec_of(run):
    return type(run)(run.path / "stages/codec")


@pytest.mark.slow
def test_the_model_has_the_very_codec_of_its_stage_and_every_count(whole, model):
    stage = Checkpoints(codec_of(whole).path)
    codec, loaded = stage.load(stage.ranked()[0]).model().variables, amssjax.load(model).model
    for collection in ("params", "codebook"):
        np.testing.assert_equal(loaded.variables[collection]["codec"], codec[collection]["codec"])
    assert loaded.variables["counts"]["totals"].sum() == loaded.step * 4 * 256 // 8
    assert (codec_of(whole).steps()[-1], whole.steps()[-1]) == (20, 16)
    assert codec_of(whole).column("validation_loss")[-1] < codec_of(whole).column("validation_loss")[0]
    assert whole.column("validation_loss")[-1] < np.log(16)


@pytest.mark.slow
def test_it_separates_one_source_from_the_rest_as_its_seed_says(model):
    first, other = (amssjax.load(model, settings={"seed": seed}) for seed in (0, 1))
    assert first.model.trained_sources == ("vocals",)
    stems = first.separate(AUDIO, 8000)
    np.testing.assert_allclose(sum(stems.values()), AUDIO, atol=1e-5)
    np.testing.assert_array_equal(first.separate(AUDIO, 8000)["vocals"], stems["vocals"])
    assert np.abs(other.separate(AUDIO, 8000)["vocals"] - stems["vocals"]).max() > 1e-3


@pytest.mark.slow
def test_a_codec_alone_is_never_exported(whole, run, capsys):
    shutil.copytree(whole.path / "stages", run.path / "stages")
    for folder, message in ((run.path, "still in an earlier stage"), (codec_of(run).path, "only a codec")):
        assert main(["export", str(folder), "-o", str(run.path / "model.safetensors")]) == 2
        assert message in capsys.readouterr().err
    assert not (run.path / "model.safetensors").exists()
    assert job_progress.main(["train", "--config=tiny", "--corpus=builtin", f"--workdir={run.path}"]) == 0
    assert capsys.readouterr().out == "codec: step 20\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("train.freeze=prior_0", "Add codec to train.freeze"),
        ("train.loss=waveform_l1", "losses of their own"),
        ("model.window=512", "Give at most that"),
        ("model.codec_segment=100", "8 samples of a token"),
        ("model.search=beams", "Did you mean 'beam'"),
    ],
)
def test_a_mistake_is_found_before_the_first_stage(run, capsys, change, message):
    assert run.train(*LASS, f"--config.{change}") == 2
    assert message in capsys.readouterr().err
    assert not run.path.exists()


@pytest.mark.slow
def test_a_run_stopped_in_each_stage_ends_as_an_undisturbed_one(whole, run, monkeypatch, capsys):
    label, batches = Recipe.label, collections.defaultdict(itertools.count)

    def stopping(self, batch):
        if "scales" in batch and "weight" not in batch and next(batches[type(self)]) == 6:
            os.kill(os.getpid(), signal.SIGTERM)
        return label(self, batch)

    monkeypatch.setattr(Recipe, "label", stopping)
    assert run.train(*LASS) == 143
    assert "of the codec's stage" in capsys.readouterr().out
    assert not Checkpoints(run.path).steps()
    assert run.train(*LASS) == 143
    assert 0 < run.steps()[-1] < 16
    shutil.rmtree(run.path / "stages")  # The last stage's checkpoints hold all that it needs.
    assert run.train(*LASS) == 0
    assert run.bits(16) == whole.bits(16)
    assert run.train(*LASS, "--config.model.codec_steps=30") == 2


@pytest.mark.slow
def test_two_hosts_sum_the_codes_statistics_and_the_counts(whole, run):
    run.start(*LASS, "--config.train.fsdp=2", "--config.model.remat=true", hosts=2)
    run.finish()
    for one, other in ((codec_of(run), codec_of(whole)), (run, whole)):
        assert one.column("loss") == pytest.approx(other.column("loss"), rel=1e-3)
    found, expected = (Checkpoints(each.path).load(16).model().variables for each in (run, whole))
    np.testing.assert_equal(found["counts"], expected["counts"])
    jax.tree.map(
        lambda a, b: np.testing.assert_allclose(a, b, atol=1e-4), found["codebook"], expected["codebook"]
    )


@pytest.mark.slow
def test_fine_tuning_keeps_the_codec_and_counts_on(model, run):
    assert run.train(*LASS, f"--config.train.init_from={model}") == 0
    old, new = amssjax.load(model).model, Checkpoints(run.path).load(16).model().variables
    assert not (run.path / "stages").exists()
    np.testing.assert_equal(new["params"]["codec"], old.variables["params"]["codec"])
    assert new["counts"]["totals"].sum() == (old.step + 16) * 4 * 256 // 8


@pytest.mark.slow
def test_every_search_separates_and_the_model_is_evaluated(model, tmp_path):
    choices = [{"search": "greedy"}, {"search": "beam", "output": "decodes"}, {"search": "top_k", "top_k": 4}]
    editors = [amssjax.load(model, settings={"likelihood": "counts", **each}) for each in choices]
    vocals = np.array([editor.separate(AUDIO, 8000)["vocals"] for editor in editors])
    assert np.isfinite(vocals).all()
    assert len(np.unique(vocals, axis=0)) == 3
    quick = ["--tasks", "separate", "--max-tracks", "1", "--max-seconds", "6"]
    assert main(["evaluate", "-m", str(model), "--corpus", "builtin", "-o", str(tmp_path), *quick]) == 0
    rows = json.loads((tmp_path / "report.json").read_text())["rows"]
    assert np.isfinite(next(row["sdr"] for row in rows if row["description"] == "separate vocals"))
