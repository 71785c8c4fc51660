"""The example plug-in, installed by pip as a package of its own."""

import contextlib
import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from typing import ClassVar
from unittest import mock

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import soundfile

import amssjax
from amssjax.cli import job_check
from amssjax.cli.main import main
from amssjax.config import load_config, plugins
from amssjax.config.families import FAMILIES, WAVEFORM, Family
from amssjax.errors import UserError
from amssjax.plugins import (
    Network,
    Outcome,
    Recipe,
    WaveformNetwork,
    register_loss,
    register_network,
    register_recipe,
)
from amssjax.recipes.losses.waveform import WAVEFORM_LOSSES
from amssjax.recipes.recipe import untrained_model

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"
SMALL = {"sample_rate": 8000, "model.segment": 512, "model.frame": 8, "model.features": 16}
SMALL |= {"train.steps": 30, "train.batch_size": 8, "train.warmup_steps": 1, "train.learning_rate": 0.02}
SMALL |= {"train.loss": "log_mse", "train.validation_examples": 8, "train.log_every": 1}
CONFIG = ["--config", "frame_masks", *(f"--config.{key}={value}" for key, value in SMALL.items())]


@contextlib.contextmanager
def fresh_process(*folders):
    """As far as plug-ins can tell, with these folders on the path."""
    with contextlib.ExitStack() as stack:
        for table in (FAMILIES, WAVEFORM_LOSSES, plugins.RECIPES, plugins.MODULES):
            stack.enter_context(mock.patch.dict(table))
        stack.enter_context(mock.patch.object(sys, "path", [*map(str, folders), *sys.path]))
        stack.callback(sys.modules.pop, "amssjax_example", None)
        stack.callback(plugins.import_installed.cache_clear)
        plugins.import_installed.cache_clear()
        yield


def run(*words):
    return main(list(map(str, words)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`site` has the package, `music` a corpus, and `run` and `model.safetensors` what they made."""
    folder = tmp_path_factory.mktemp("plugin")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check", "--quiet"]
    source = shutil.copytree(EXAMPLE, folder / "source")
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", source], check=True
    )
    for seed, split in enumerate(("train", "valid", "test")):
        (track := folder / "music" / split / f"song{seed}").mkdir(parents=True)
        soundfile.write(
            track / "bass.wav", 0.2 * np.sin(np.arange(16000)[:, None] * [0.05, 0.06 + seed / 99]), 8000
        )
        soundfile.write(track / "drums.wav", np.random.default_rng(seed).normal(0, 0.05, (16000, 2)), 8000)
    with fresh_process(folder / "site"):
        assert run("train", *CONFIG, "--corpus", folder / "music", "--workdir", folder / "run") == 0
        assert run("export", folder / "run", "-o", folder / "model.safetensors") == 0
    return folder


def losses(workdir):
    rows = map(json.loads, (workdir / "metrics.jsonl").read_text().splitlines())
    return [row["loss"] for row in rows if "loss" in row]


def commands(folder, output):
    model, music = folder / "model.safetensors", folder / "music"
    return {
        "edit": ["edit", music / "test/song2/bass.wav", "mute drums", "-m", model, "-o", output / "a.wav"],
        "evaluate": ["evaluate", "-m", model, "--corpus", music, "--tasks", "mute", "-o", output / "scores"],
        "export": ["export", folder / "run", "-o", output / "a.onnx"],
        "train": [
            "train",
            "--config",
            folder / "run/config.json",
            "--corpus",
            music,
            "--workdir",
            output / "run",
        ],
    }


def test_it_trains_exports_edits_and_evaluates(folder, tmp_path):
    assert len((EXAMPLE / "amssjax_example.py").read_text().splitlines()) < 100
    first = losses(folder / "run")
    assert first[-1] < first[0] - 3 < 0  # In dB, as only the plug-in's loss is.
    with fresh_process(folder / "site"):
        for command in commands(folder, tmp_path).values():
            assert run(*command) == 0
    assert soundfile.info(tmp_path / "a.wav").frames == 16000
    rows = json.loads((tmp_path / "scores/report.json").read_text())["rows"]
    assert [row["tracks_scored"] for row in rows] == [1, 1]
    assert losses(tmp_path / "run") == first  # The run repeats from its own config.json.


@pytest.mark.parametrize("command", ["edit", "evaluate", "export", "train"])
def test_a_missing_plugin_is_named_and_not_imported(folder, tmp_path, capsys, command):
    with fresh_process(EXAMPLE):  # It could be imported, but has no entry point here.
        assert run(*commands(folder, tmp_path)[command]) == 2
        assert "amssjax_example" not in sys.modules
    assert "add --plugin amssjax_example" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["amssjax_example", "./amssjax_example.py"])
def test_the_flag_loads_one_that_is_not_installed(folder, monkeypatch, capsys, name):
    monkeypatch.chdir(folder / "source")
    job = ["sweep", *CONFIG, "--config.sweep.seeds=0,1", "--corpus", "music", "--workdir", "runs"]
    with fresh_process():
        assert job_check.main(["v4-8", *job]) == 2
        assert job_check.main(["v4-8", *job, "--plugin", name, "--config.model.frame=7"]) == 2
        assert "model.frame=7 must divide" in capsys.readouterr().err
        assert job_check.main(["v4-8", *job, "--plugin", name]) == 0


def test_changed_code_changes_the_fingerprint(folder, tmp_path):
    found = set()
    for ending in ("", "", "# Changed"):
        (tmp_path / "amssjax_example.py").write_text((EXAMPLE / "amssjax_example.py").read_text() + ending)
        with fresh_process(tmp_path):
            __import__("amssjax_example")
            found.add(amssjax.load(folder / "model.safetensors").model.fingerprint)
    assert len(found) == 2


def test_a_model_does_not_need_the_plugin_of_its_loss(tmp_path):
    with fresh_process():
        register_loss("mine", lambda estimate, target, config: abs(estimate - target).mean((1, 2)))
        config = load_config("latent_mixer_tiny", {"train.loss": "every_edit + 2*mine"})
        (tmp_path / "a.json").write_text(config.to_json())
    assert untrained_model(config, ("a", "b")).interface.parts
    with pytest.raises(UserError, match="'mine' needs the plug-in"):
        load_config(tmp_path / "a.json")
    assert load_config(tmp_path / "a.json", {"train.loss": "every_edit"}).train.plugins == ()


class Gain(Network):
    conditioning = "source"

    start: float = 0.5

    @nn.compact
    def __call__(self, spectrogram, source):
        gains = self.param("gains", nn.initializers.constant(self.start), (self.conditions,))
        return gains[source][..., None, None] * spectrogram


def test_a_network_of_spectrograms_registers_from_python():
    with fresh_process():
        register_network("gain", Gain)
        separator = untrained_model(load_config("gain", {"stft.frames": 4}), ("a", "b")).interface
        mixture = np.random.default_rng(0).normal(size=(1, separator.spec.segment, 2))
        parts = jax.jit(separator.separate)({"params": {"gains": np.float32([0.25, 2])}}, mixture)
    np.testing.assert_allclose(parts[0], [0.25 * mixture[0], 2 * mixture[0]], atol=1e-4)


class Sowing(WaveformNetwork):
    """Its output ignores `spare`, so only the sown loss can move that."""

    segment: int = 64

    @nn.compact
    def __call__(self, mixture, *, train=False):
        spare = self.param("spare", nn.initializers.constant(3.0), ())
        self.sow("losses", "pull", spare**2)
        self.sow("losses", "pull", jnp.full(5, 2.0))
        self.sow("metrics", "spare", spare)
        return jnp.zeros((len(mixture), self.conditions, *mixture.shape[1:]))


class Doubled(Recipe):
    """The loss is a setting times the example's prompt, which is always 2."""

    options: ClassVar = {"factor": 1.0}

    def draw(self, uniform):
        return np.full(len(uniform), 2)

    def loss(self, variables, constants, batch, key, *, train):
        _, collections = self.interface.separate_in_training(variables, batch["stems"].sum(1), key)
        return Outcome(self.settings["factor"] * batch["prompt"], collections=collections)


def test_a_recipe_has_its_own_keys_and_prompts_and_sown_losses_count(folder, tmp_path, capsys):
    settings = {"train.recipe": "doubled", "recipe.factor": 50, "sample_rate": 8000, "train.steps": 3}
    settings |= {"train.batch_size": 4, "train.accumulate": 2, "train.log_every": 1, "train.warmup_steps": 0}
    settings |= {"train.validation_examples": 2, "train.learning_rate": 0.1}
    words = ["--config", "sowing", *(f"--config.{key}={value}" for key, value in settings.items())]
    words += ["--corpus", folder / "music", "--workdir", tmp_path]
    with fresh_process():
        register_network("sowing", Sowing)
        assert run("train", *words) == 2
        assert "no recipe 'doubled'" in capsys.readouterr().err
        register_recipe("doubled", Doubled)
        assert run("train", *words, "--config.recipe.facter=2") == 2
        assert "Did you mean 'recipe.factor'" in capsys.readouterr().err
        assert run("train", *words) == 0
        assert run("export", tmp_path, "-o", tmp_path / "model.safetensors") == 0
        assert list(amssjax.load(tmp_path / "model.safetensors").model.variables) == ["params"]
    rows = [json.loads(line) for line in (tmp_path / "metrics.jsonl").read_text().splitlines()]
    spare = np.array([row["metrics/spare"] for row in rows])
    assert spare[0] == 3 > spare[-1]
    np.testing.assert_allclose([row["losses/pull"] for row in rows], spare**2 + 2, rtol=1e-6)
    np.testing.assert_allclose([row["loss"] for row in rows], 100 + spare**2 + 2, rtol=1e-6)
    assert rows[-1]["validation_loss"] == 100


def test_a_family_is_its_folder_a_preset_and_one_line(folder, tmp_path):
    """The example's classes, in a package that registers nothing."""
    (tmp_path / "masks").mkdir()
    (tmp_path / "masks/family.py").write_text(
        (EXAMPLE / "amssjax_example.py").read_text().split("\nregister_")[0]
    )
    preset = tmp_path / "masks_small.py"
    preset.write_text(
        "from amssjax.config import defaults\nget_config = lambda: defaults('masks', segment=512)"
    )
    words = ["--config", preset, "--config.sample_rate=8000", "--config.recipe.noise=0.01"]
    words += [f"--config.train.{key}=2" for key in ("steps", "batch_size", "validation_examples")]
    with fresh_process(tmp_path):
        FAMILIES["masks"] = Family("masks.family:FrameMasks", WAVEFORM[0], "masks.family:InNoise")
        assert run("train", *words, "--corpus", folder / "music", "--workdir", tmp_path / "run") == 0
        assert run("export", tmp_path / "run", "-o", tmp_path / "model.safetensors") == 0
        editor = amssjax.load(tmp_path / "model.safetensors")
        audio = np.random.default_rng(0).normal(0, 0.1, (2000, 2)).astype(np.float32)
        assert 0 < np.abs(editor.edit(audio, 8000, "mute drums") - audio).max() < 10
    assert editor.model.config.recipe.noise == 0.01


class Clashing(WaveformNetwork):
    precision: int = 3


@pytest.mark.parametrize(
    ("register", "name", "value", "message"),
    [
        (register_network, "htdemucs", Gain, "belongs to amssjax"),
        (register_network, "tiny", Gain, "belongs to amssjax"),
        (register_network, "a", nn.Dense, "must be a subclass"),
        (register_network, "a", Network, "must set `conditioning`"),
        (register_network, "a", Clashing, "the field precision"),
        (register_loss, "waveform_l1", abs, "belongs to amssjax"),
        (register_recipe, "a", Recipe, "defines `loss`"),
        (register_recipe, "amss_net", Doubled, "belongs to amssjax"),
        (register_loss, "a+b", abs, "cannot name"),
    ],
)
def test_a_bad_registration_is_refused(register, name, value, message):
    with pytest.raises(UserError, match=message):
        register(name, value)
    assert name not in plugins.MODULES


def test_a_broken_plugin_is_named(tmp_path, capsys):
    (tmp_path / "broken_plugin.py").write_text("1 / 0")
    (tmp_path / "json.py").touch()
    messages = {"absent.part": "no plug-in absent.part", "broken_plugin": "failed: ZeroDivisionError"}
    with fresh_process(tmp_path):
        for name, message in (messages | {tmp_path / "json.py": "name of another module"}).items():
            assert run("models", "--plugin", name) == 2
            assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_on_two_hosts_trains_and_scores_it(folder, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "amssjax", "sweep", *CONFIG, "--config.sweep.seeds=0,1", "--evaluate"]
    command += [
        "--plugin",
        EXAMPLE / "amssjax_example.py",
        "--corpus",
        folder / "music",
        "--workdir",
        tmp_path,
    ]
    command += [f"--coordinator=127.0.0.1:{port}", "--num-processes=2"]
    hosts = [subprocess.Popen([*command, f"--process-id={host}"]) for host in range(2)]
    try:
        assert [host.wait(900) for host in hosts] == [0, 0]
    finally:
        for host in hosts:
            host.kill()
    assert losses(tmp_path / "trials/seed=0") == pytest.approx(losses(folder / "run"), abs=0.1)
    assert json.loads((tmp_path / "report/report.json").read_text())["comparison"][0]["seeds"] == [0, 1]
