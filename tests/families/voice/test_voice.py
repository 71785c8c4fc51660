"""Voice detection, from training to `activity`. The separator calls 0.4 of any input its vocals."""

import dataclasses
import json
import os
import shutil
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import soundfile
from scipy.special import expit

import amssjax
from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.editing.listener import DetectorListener
from amssjax.errors import UserError
from amssjax.evaluation.analyses.summary import count_blocks
from amssjax.families.voice.network import StridedConvolution
from amssjax.families.voice.recipe import Detection
from amssjax.recipes.recipe import untrained_model
from amssjax.training.storage.checkpoints import Checkpoints
from amssjax.weights.model_file import load_model
from amssjax.workflows.configs import check_recipe
from data_pipelines.blend import open_blend
from data_pipelines.heard import as_heard

RATE = 8000
TOY = {"sample_rate": RATE, "model.strides": "10,16", "model.width": 8, "model.segment": 3200}
TOY |= {"train.optimizer": "adam", "train.learning_rate": 0.02, "train.warmup_steps": 2, "train.steps": 60}
TOY |= {"train.batch_size": 4, "train.validation_examples": 8, "train.checkpoint_every": 30}
SUNG = {"train/a": (0.5, 1.5), "train/b": (1.0, 2.0), "valid/c": (0.25, 1.25), "test/d": (0.51, 1.51)}


def training(corpus, workdir, preset="voice_lrcn_small", **more):
    flags = [f"--config.{key}={value}" for key, value in (TOY | more).items()]
    return ["train", "--config", preset, "--corpus", str(corpus), "--workdir", str(workdir), *flags]


def toy(preset="voice_lrcn_small", **more):
    return untrained_model(load_config(preset, TOY | more), ("vocals", "other"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Songs of two seconds, each with one of a tone over noise, and their labels."""
    folder, time = tmp_path_factory.mktemp("voice"), np.arange(2 * RATE) / RATE
    (folder / "labels").mkdir()
    for seed, (name, (start, end)) in enumerate(SUNG.items()):
        (track := folder / "corpus" / name).mkdir(parents=True)
        vocals = 0.3 * np.sin(2000 * time) * (start <= time) * (time < end)
        other = np.random.default_rng(seed).normal(0, 0.01, len(time))
        soundfile.write(track / "vocals.wav", vocals, RATE)
        soundfile.write(track / "other.wav", other, RATE)
        soundfile.write(folder / f"{track.name}.wav", vocals + other, RATE)
        (folder / "labels" / f"{track.name}.txt").write_text(f"{start}\t{end}\tvocals\n")
    return folder


@pytest.fixture(scope="module")
def shares(share_editor):
    """Lets the name `shares` stand for the separator."""
    editor, load = share_editor(rate=RATE), amssjax.load
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(amssjax, "load", lambda path, **k: editor if path == "shares" else load(path, **k))
        patch.setattr("amssjax.families.voice.recipe.open_model", lambda name: editor.model)
        yield editor


@pytest.fixture(scope="module")
def trained(home, shares):
    assert main(training(home / "corpus", home / "run", **{"data.separator": "shares"})) == 0
    assert main(["export", str(home / "run"), "-o", str(home / "lrcn.safetensors")]) == 0
    return home / "lrcn.safetensors"


@pytest.fixture
def run(home, shares, monkeypatch, capsys):
    """Runs a command, and returns what it printed, or its error."""
    monkeypatch.chdir(home)

    def command(line, *more, status=0):
        capsys.readouterr()
        assert main([*line.split(), *more]) == status
        return capsys.readouterr()[bool(status)]

    return command


def test_a_strided_convolution_is_numpys():
    rng = np.random.default_rng(0)
    x, kernel = rng.normal(size=(1, 20, 1)), rng.normal(size=(10, 1))
    found = StridedConvolution(1, 5, jnp.float32).apply(
        {"params": {"taps": {"kernel": kernel, "bias": np.ones(1)}}}, x
    )
    expected = np.correlate(np.pad(x.ravel(), (5, 0)), kernel.ravel())[::5] + 1
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-5)


@pytest.mark.parametrize("preset", ["voice_lrcn", "voice_transformer"])
def test_the_networks_have_the_sizes_that_the_docs_give(preset):
    model = untrained_model(load_config(preset), ("vocals", "other"))
    shared = 11 * 64 + 3 * (8 * 64 + 1) * 64 + 65 * 64
    lstm, layer = 4 * (2 * 64 + 1) * 64, 4 * 65 * 64 + 65 * 256 + 257 * 64 + 4 * 64
    own = 2 * lstm + 129 if preset == "voice_lrcn" else 2 * layer + 65
    shapes = jax.eval_shape(model.initialise, jax.random.key(0))
    blocks = count_blocks(dataclasses.replace(model, variables=shapes))
    assert (sum(block["parameters"] for block in blocks), model.interface.hop) == (shared + own, 320)


@pytest.mark.parametrize("preset", ["voice_lrcn_small", "voice_transformer_small"])
def test_a_frame_hears_both_the_past_and_the_future(preset):
    model, rng = toy(preset, **{"model.segment": 1600}), np.random.default_rng(0)
    shapes = jax.eval_shape(model.initialise, jax.random.key(0))
    variables = jax.tree.map(lambda leaf: rng.normal(0, 0.3, leaf.shape).astype(np.float32), shapes)
    audio = np.zeros((3, 1600, 2), np.float32)
    audio[1, 160:320], audio[2, 1280:1440] = 0.1, 0.1
    silence, before, after = jax.jit(model.interface.detect)(variables, audio)[:, 5]
    assert min(abs(before - silence), abs(after - silence)) > 1e-5


def test_the_loss_and_the_scores_leave_out_padding():
    objective = Detection(toy(), "cpu")
    signs = np.repeat([1, -1, 1, -1, 0], [6, 2, 1, 1, 10])
    logits = np.repeat(np.float32([2, 1, -0.5, -3, 9]), [6, 2, 1, 1, 10])
    objective.interface.detect = lambda variables, audio, key: logits[None]
    stems = np.zeros((1, 3, 3200, 2), np.float32)
    stems[0, 1] = 0.7 * np.repeat(signs, 160)[:, None]
    outcome = objective.loss({}, (), {"stems": stems}, jax.random.key(0), train=False)
    entropy = -np.log(expit(signs * logits))[:10].sum() / 20
    scores = objective.summarise(
        {k: float(v[0]) for k, v in {"loss": outcome.loss, **outcome.metrics}.items()}
    )
    expected = {"accuracy": 0.7, "f1": 0.8, "loss": 0.2, "loss_do_nothing": 3 / 17, "cross_entropy": entropy}
    assert scores == pytest.approx(expected, rel=1e-5)


def test_training_inverts_half_of_the_examples_and_adds_noise():
    objective = Detection(toy(), "cpu")
    objective.interface.detect = lambda variables, audio, key: audio[:, ::160, 0]
    batch = {"stems": np.ones((200, 3, 3200, 2), np.float32)}
    heard = jax.jit(lambda: objective.loss({}, (), batch, jax.random.key(0), train=True).previews["input"])()
    level, hiss = np.mean(heard, (1, 2)), np.std(heard, (1, 2))
    assert 80 < (level < 0).sum() < 120
    assert (abs(level).min(), abs(level).max()) == pytest.approx((1.003, 1.3), abs=0.03)
    assert (hiss.min(), hiss.max()) == pytest.approx((0.00009, 0.009), rel=0.2)


def test_a_song_is_heard_through_the_separator_with_either_kind_of_label(home, shares, tmp_path):
    def first(separator, labels):
        music = as_heard(open_blend(str(home / "corpus")), "vocals", separator, labels)
        return music.corpora["corpus"].tracks("train")[0]

    shutil.copytree(home / "labels", tmp_path, dirs_exist_ok=True)
    (tmp_path / "a.txt").write_text("1.21\t1.81\n")
    tracks, mixture = [first(shares, ""), first(None, str(tmp_path))], soundfile.read(home / "a.wav")[0]
    for track, share, sung in zip(tracks, (0.4, 1), [(0.49, 1.51), (1.21, 1.81)], strict=True):
        heard, labels, rest = (stem[:, 0] for stem in track.load(RATE)[0].values())
        np.testing.assert_allclose([heard, rest], [share * mixture, (1 - share) * mixture], atol=1e-4)
        assert np.flatnonzero(np.diff(labels)) / RATE == pytest.approx(sung, abs=1e-3)
    tracks += [first(None, ""), first(None, str(home / "labels"))]
    assert len({track.fingerprint for track in tracks}) == 4
    (tmp_path / "c.txt").unlink()
    with pytest.raises(UserError, match="no labels for the track c"):
        first(None, str(tmp_path))


@pytest.mark.parametrize(
    ("preset", "key", "value"),
    [
        ("voice_lrcn", "data.remix", True),
        ("voice_lrcn", "data.foreground", "vocals"),
        ("voice_lrcn", "train.loss", "waveform_l1"),
        ("voice_lrcn", "model.segment", 1000),
        ("voice_lrcn", "model.cutoff", 1.0),
        ("voice_transformer", "model.heads", 5),
        ("tiny", "data.separator", "builtin"),
    ],
)
def test_a_key_that_cannot_work_is_named(preset, key, value):
    with pytest.raises(UserError, match=key):
        check_recipe(load_config(preset, {key: value}))


def test_a_run_resumes_to_the_same_bits(trained, home, tmp_path):
    shutil.copytree(home / "run", tmp_path / "run")
    shutil.rmtree(tmp_path / "run/checkpoints/60")
    assert main(training(home / "corpus", tmp_path / "run", **{"data.separator": "shares"})) == 0
    np.testing.assert_equal(*(Checkpoints(place / "run").load(60).arrays for place in (home, tmp_path)))


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["voice_lrcn_small", "voice_transformer_small"])
def test_two_devices_that_split_the_weights_train_as_one_does(home, tmp_path, preset):
    for count in (1, 2):
        more = {"train.fsdp": count, "train.steps": 3} | ({"model.dropout": 0.1} if "trans" in preset else {})
        command = [
            sys.executable,
            "-m",
            "amssjax",
            *training(home / "corpus", tmp_path / f"{count}", preset, **more),
        ]
        subprocess.run(command, env={**os.environ, "JAX_NUM_CPU_DEVICES": str(count)}, check=True)
    one, two = (json.loads((tmp_path / name / "metrics.jsonl").read_text()) for name in "12")
    for name in ("loss", "gradient_norm", "validation_cross_entropy"):
        assert two[name] == pytest.approx(one[name], rel=1e-3)


def test_a_trained_detector_finds_the_tone_at_any_rate(trained, run):
    time = np.arange(3 * 22050) / 22050
    soundfile.write("new.wav", np.outer(np.sin(2000 * time) * (abs(time - 1.7) < 0.6), [0.3, 0.3]), 22050)
    for flags in ("", "--separator none --set overlap=0.13"):
        _, row = run(f"activity new.wav -m lrcn.safetensors {flags}").splitlines()
        name, *times = row.split(",")
        assert (name, list(map(float, times))) == ("vocals", pytest.approx([1.1, 2.3], abs=0.05))
    scores = json.loads(run("activity corpus/test -m lrcn.safetensors --labels labels --set cutoff=0.6"))
    assert (scores["cutoff"], scores["accuracy"] > 0.95) == (0.6, True)


@pytest.mark.parametrize(("samples", "rate"), [(1, 44100), (3199, RATE), (50_001, RATE)])
def test_the_frames_of_joined_segments_lie_where_they_belong(trained, monkeypatch, samples, rate):
    model = load_model(trained).with_settings({"overlap": 0.37})
    monkeypatch.setattr(type(model.interface), "detect", lambda self, variables, audio: audio[:, ::160, 0])
    ramp = np.linspace(-3, 3, samples, dtype=np.float32)[:, None]
    curves = DetectorListener(dataclasses.replace(model), None).measure(iter(np.array_split(ramp, 3)), rate)
    expected = expit(ramp[: samples * RATE // rate : 160])
    np.testing.assert_allclose(curves.values[:-1], expected[:-1], atol=1e-3)
    assert (len(curves.values), curves.seconds) == (len(expected), samples / rate)


def test_scores_are_those_counted_by_hand(run):
    # Frames of 93 ms reach two frames of 20 ms past each end of the tone, which has 50 of the 99.
    scores = json.loads(run("activity d.wav -m shares --labels labels"))
    expected = {"accuracy": 95 / 99, "f1": 100 / 104, "always_accuracy": 50 / 99, "always_f1": 100 / 149}
    assert {key: scores[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert json.loads(run("activity corpus/test -m shares --labels labels")) == scores
    tuned = json.loads(
        run(f"activity d.wav -m shares --labels labels --threshold {scores['best_threshold']}")
    )
    assert tuned["f1"] == scores["best_f1"] > scores["f1"]
    assert json.loads(run("activity corpus -m shares --labels labels"))["frames"] == 4 * 99


def test_every_part_of_an_edit_is_confined_to_the_singing(run):
    run("activity d.wav -m shares -o sung.txt --describe", "mute the drums and mute the bass")
    run("edit d.wav -m shares --from-file sung.txt -o edited.wav")
    before, after = (soundfile.read(name)[0] for name in ("d.wav", "edited.wav"))
    time = np.arange(len(before)) / RATE
    inside, outside = abs(time - 1.01) < 0.5, abs(time - 1.01) > 0.56
    np.testing.assert_array_equal(after[outside], before[outside])
    np.testing.assert_allclose(after[inside], 0.55 * before[inside], atol=1e-4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("edit d.wav karaoke -m lrcn.safetensors", "only detects vocals"),
        ("separate d.wav -o out -m lrcn.safetensors", "only detects vocals"),
        ("evaluate --corpus corpus -o out -m lrcn.safetensors", "--labels"),
        ("export lrcn.safetensors -o out.onnx", "is a detector"),
        ("activity d.wav -m lrcn.safetensors --threshold 0.1", "--set cutoff"),
        ("activity d.wav -m lrcn.safetensors --source other", "only vocals"),
        ("activity d.wav -m lrcn.safetensors --separator lrcn.safetensors", "--separator: "),
        ("activity d.wav -m lrcn.safetensors --separator a.wav -o a.wav", "would replace"),
        ("activity d.wav -m shares --separator shares", "is for a detector"),
        ("activity d.wav -m shares --labels labels -o labels/d.txt", "would replace"),
        ("activity d.wav -m shares --labels corpus", "has no labels"),
        ("activity . -m shares --labels labels", "fits both"),
        ("activity d.wav -m shares --describe karaoke --threshold 0.9", "never sounds"),
    ],
)
def test_a_mistake_is_refused_in_one_line(trained, run, line, message):
    (error,) = run(line, status=2).splitlines()
    assert message in error
    assert not any(name.startswith("out") for name in os.listdir())
