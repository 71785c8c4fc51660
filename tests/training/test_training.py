"""Training, resuming and exporting through the commands."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import amssjax
from amssjax.cli.main import main
from amssjax.files import as_path
from amssjax.recipes.edits.recipe import OneEdit
from amssjax.runtime import lock, sigterm
from amssjax.weights.model_file import load_model


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_it_learns_and_logs_every_step(undisturbed):
    assert undisturbed.column("step") == list(range(1, 61))
    scores = undisturbed.column("validation_loss")
    assert len(scores) == 6
    assert scores[-1] < scores[0]
    assert all(row["step_seconds"] > 0 and 0 <= row["data_wait"] <= 1 for row in undisturbed.rows())
    rates = undisturbed.column("learning_rate")
    assert rates[0] < rates[1] < rates[2] == pytest.approx(3e-3)
    assert rates[2:] == sorted(rates[2:], reverse=True)
    assert undisturbed.steps() == sorted({10 * (int(np.argmin(scores)) + 1), 40, 50, 60})


def test_tensorboard_reads_the_scalars_and_the_audio(undisturbed):
    events = EventAccumulator(str(undisturbed.path / "tensorboard")).Reload()
    assert [point.value for point in events.Scalars("loss")] == pytest.approx(undisturbed.column("loss"))
    assert events.Audio("validation/output")[-1].encoded_audio_string.startswith(b"RIFF")


def test_export_takes_the_best_step_and_its_model_edits(undisturbed, tmp_path, capsys):
    model = str(tmp_path / "model.safetensors")
    assert main(["export", str(undisturbed.path), "-o", model]) == 0
    assert load_model(model).step == 10 * (np.argmin(undisturbed.column("validation_loss")) + 1)
    audio = np.random.default_rng(0).normal(0, 0.1, (5000, 2)).astype(np.float32)
    edited = amssjax.load(model).edit(audio, 11025, "mute drums")
    assert edited.shape == audio.shape
    assert np.isfinite(edited).all()

    soundfile.write(tmp_path / "in.wav", audio, 11025)
    script = "import sys; from amssjax.cli.main import main; assert main() == 0; print(sorted(sys.modules))"
    arguments = ["edit", tmp_path / "in.wav", "mute drums", "-m", model, "-o", tmp_path / "out.wav"]
    assert "'tensorflow" not in subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)

    assert main(["export", str(undisturbed.path), "-o", model, "--step", "40"]) == 0
    assert load_model(model).step == 40
    assert main(["export", str(undisturbed.path), "-o", model, "--step", "41"]) == 2
    assert "40, 50, 60" in capsys.readouterr().err


def test_damaged_checkpoints_are_passed_over_and_the_run_ends_the_same(undisturbed, copy, capsys):
    checkpoints = copy.path / "checkpoints"
    largest = max((p for p in (checkpoints / "60").rglob("*") if p.is_file()), key=lambda p: p.stat().st_size)
    data = bytearray(largest.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 64] = bytes(64)
    largest.write_bytes(data)
    (checkpoints / "50" / "_CHECKPOINT_METADATA").write_text("{")
    (checkpoints / "70.orbax-checkpoint-tmp").mkdir()
    with (copy.path / "metrics.jsonl").open("a") as metrics:
        metrics.write('{"step": 61, "lo')

    assert copy.train() == 0
    errors = capsys.readouterr().err
    assert errors.count("Passing over") == 3
    assert "after step 40" in errors
    assert copy.bits() == undisturbed.bits()
    assert copy.column("loss") == undisturbed.column("loss")


def test_sigterm_saves_and_the_rerun_ends_the_same(undisturbed, copy, monkeypatch, capsys):
    label = OneEdit.label

    def label_and_signal(self, batch):
        if "scales" in batch:  # A feed's, and not the example that gives the shapes.
            os.kill(os.getpid(), signal.SIGTERM)
        return label(self, batch)

    with monkeypatch.context() as patch:
        patch.setattr(sigterm, "STARTING_SECONDS", 900)
        patch.setattr(OneEdit, "label", label_and_signal)
        assert copy.train("--from-step", "40") == 143
    assert copy.steps()[-1] == copy.column("step")[-1] == 43
    assert len(list((copy.path / "set_aside").iterdir())) == 2
    assert copy.train("--config.train.profile_steps=2") == 0
    assert copy.bits() == undisturbed.bits()
    (trace,) = copy.path.glob("tensorboard/plugins/profile/*/*.xplane.pb")
    said = capsys.readouterr().err
    assert f"The trace is in {trace.parent}." in said
    assert f"xprof --logdir {copy.path / 'tensorboard'}" in said


def test_a_non_finite_loss_stops_and_keeps_the_last_checkpoint(undisturbed, copy, monkeypatch, capsys):
    label = OneEdit.label

    def poisoned(self, batch):
        return label(self, {name: x * np.nan if name == "scales" else x for name, x in batch.items()})

    monkeypatch.setattr(OneEdit, "label", poisoned)
    assert copy.train("--from-step", "50") == 2
    assert "nan at step 51" in capsys.readouterr().err
    assert copy.steps()[-1] == copy.column("step")[-1] == 50
    assert copy.bits(50) == undisturbed.bits(50)


@pytest.mark.parametrize("change", ["model.channels=16", "stft.hop=32", "train.optimizer=rmsprop"])
def test_another_model_is_refused_before_anything_is_written(copy, capsys, change):
    before = contents(copy.path)
    assert copy.train(f"--config.{change}", "--config.train.steps=70") == 2
    assert f"{change.split('=')[0]} was" in capsys.readouterr().err
    assert contents(copy.path) == before


def test_a_second_run_is_refused_and_a_finished_one_is_left_alone(copy, capsys):
    before = contents(copy.path)
    with lock.hold(as_path(copy.path)):
        assert copy.train() == 2
    assert "Another run" in capsys.readouterr().err
    assert copy.train() == 0
    assert "Nothing left to train" in capsys.readouterr().out
    assert contents(copy.path) == before


def test_a_launcher_without_an_accelerator_stops(copy, monkeypatch, capsys):
    monkeypatch.setenv("AMSSJAX_LAUNCHED", "1")
    assert copy.train() == 2
    assert "no accelerator" in capsys.readouterr().err
    assert copy.train("--allow-cpu") == 0


@pytest.mark.slow
def test_two_hosts_with_sharded_parameters_continue_a_run_of_one_device(undisturbed, copy):
    copy.start("--from-step=50", "--config.train.fsdp=2", "--config.model.remat=true", hosts=2, devices=2)
    copy.finish()
    assert copy.output().count("amssjax export") == 1
    assert copy.column("step") == list(range(1, 61))
    for name in ("loss", "validation_loss", "validation_loss_do_nothing"):
        assert copy.column(name) == pytest.approx(undisturbed.column(name), rel=1e-4)


@pytest.mark.parametrize(
    ("setting", "cause"), [("init=pass_through", "needs the whole"), ("glove=gone.txt", "gone.txt")]
)
def test_a_mistake_in_the_first_weights_is_reported_before_compiling(tmp_path, capsys, setting, cause):
    command = ["train", "--config", "tiny", "--corpus", "builtin", "--workdir", str(tmp_path)]
    assert main([*command, f"--config.model.{setting}"]) == 2
    said = capsys.readouterr().err
    assert cause in said
    assert "Compiling" not in said
    assert not (tmp_path / "config.json").exists()
