import dataclasses
import json
import shutil
import sys
from pathlib import Path

import flax.linen as nn
import jax
import numpy as np
import onnx
import onnxruntime
import pytest
from huggingface_hub import ModelCard

import amssjax
from amssjax.cli.main import main
from amssjax.config import defaults, load_config
from amssjax.config.families import FAMILIES
from amssjax.exporting import onnx_rules
from amssjax.models.network import WaveformNetwork
from amssjax.plugins import family_for
from amssjax.recipes.recipe import untrained_model
from amssjax.weights.model_file import load_model, save_model
from data_pipelines.band import song

FIRST = Path(__file__).parents[1] / "formats" / "1"
MIXER = FIRST / "latent_mixer.safetensors"


class Shares(WaveformNetwork):
    """Compiles at once."""

    @nn.compact
    def __call__(self, mixture, *, train=False):
        logits = self.param("logits", nn.initializers.ones, (self.conditions,))
        return nn.softmax(logits[:, None, None] * mixture[:, None], 1) * mixture[:, None]


@pytest.fixture
def small(tmp_path_factory, monkeypatch):
    monkeypatch.setitem(FAMILIES, "shares", family_for(Shares))
    model = untrained_model(defaults("shares", segment=64), ("bass", "drums"))
    path = tmp_path_factory.mktemp("small") / "small.safetensors"
    save_model(dataclasses.replace(model, variables={"params": {"logits": np.float32([3, -2])}}), path)
    return path


def export(source, output, *more):
    return main(["export", str(source), "-o", str(output), *more])


def agreement(found, wanted):
    assert found.shape == wanted.shape
    return 10 * np.log10(np.square(wanted).sum() / (np.square(found - wanted).sum() + 1e-30))


def noise(editor, *batch):
    return np.random.default_rng(1).normal(0, 0.1, (*batch, editor.spec.segment, 2)).astype(np.float32)


def test_the_onnx_file_of_builtin_agrees_with_its_function_on_music(tmp_path):
    assert export("builtin", tmp_path / "a.onnx") == 0
    onnx.checker.check_model(tmp_path / "a.onnx", full_check=True)
    session, editor = onnxruntime.InferenceSession(tmp_path / "a.onnx"), amssjax.load("builtin")
    facts = {key: json.loads(value) for key, value in session.get_modelmeta().custom_metadata_map.items()}
    assert (facts["format"], facts["sample_rate"], facts["segment"]) == (1, 44100, editor.spec.segment)
    assert facts["parts"][3:5] == ["other", "vocals_reverb"]
    mixture = sum(song(0, 44100, 4.0).values())[None, 32000 : 32000 + editor.spec.segment].astype(np.float32)
    apply, variables = editor.as_function()
    (found,), wanted = session.run(["parts"], {"mixture": mixture}), jax.jit(apply)(variables, mixture)
    assert min(agreement(found[:, n], np.asarray(wanted[:, n])) for n in range(8)) > 60


def test_the_function_works_under_jit_grad_and_vmap():
    editor = amssjax.load(MIXER)
    (apply, variables), batches = editor.as_function(), noise(editor, 2, 1)
    jitted = jax.jit(apply)
    each = np.stack([jitted(variables, batch) for batch in batches])
    assert agreement(np.asarray(jax.jit(jax.vmap(apply, (None, 0)))(variables, batches)), each) > 80

    def energy(function, *arguments):
        return (function(*arguments)[:, 0] ** 2).sum()

    point = variables, batches[0]
    gradients = jax.jit(jax.grad(lambda point: energy(apply, *point)))(point)
    for moved in range(2):  # A small step along each gradient changes the energy as that predicts.
        slope = jax.device_get(gradients[moved])
        size = sum(np.square(leaf).sum() for leaf in jax.tree.leaves(slope))
        change, ends = 1e-3 * float(energy(jitted, *point)), []
        for step in (change / size, -change / size):
            there = list(jax.device_get(point))
            there[moved] = jax.tree.map(lambda x, dx, step=step: x + step * dx, there[moved], slope)
            ends.append(float(energy(jitted, *there)))
        assert (ends[0] - ends[1]) / 2 == pytest.approx(change, rel=0.02)


def test_a_stablehlo_file_runs_by_itself(small, tmp_path):
    assert export(small, tmp_path / "a.StableHLO") == 0
    program, editor = jax.export.deserialize((tmp_path / "a.StableHLO").read_bytes()), amssjax.load(small)
    assert program.platforms == ("cpu", "cuda", "tpu")
    (apply, variables), mixture = editor.as_function(), noise(editor, 1)
    assert agreement(np.asarray(program.call(mixture)), np.asarray(jax.jit(apply)(variables, mixture))) > 60


def test_a_folder_has_a_card_for_the_hub_and_keeps_one_that_was_changed(small, tmp_path, capsys):
    folder = tmp_path / "hub"
    assert export(small, f"{folder}/") == export("builtin", folder) == 0
    assert sorted(path.name for path in folder.iterdir()) == ["README.md", "model.safetensors"]
    assert amssjax.load(folder).model.fingerprint == amssjax.load("builtin").model.fingerprint
    card = ModelCard.load(folder / "README.md")
    assert (card.data.pipeline_tag, card.data.library_name) == ("audio-to-audio", "amssjax")
    assert card.data.license is None
    assert "44100 Hz" in card.text
    assert "come from `builtin`" in card.text

    card.data.license = "cc-by-4.0"
    card.save(folder / "README.md")
    assert export(small, folder) == 0
    assert "was kept" in capsys.readouterr().err
    assert ModelCard.load(folder / "README.md").data.license == "cc-by-4.0"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([FIRST / "model.safetensors", "a.onnx"], "amss_net reads descriptions"),
        ([FIRST / "model.safetensors", "a.stablehlo"], "amss_net reads descriptions"),
        (["own", "own/model.safetensors"], "would replace the input"),
        (["own/model.safetensors", "own"], "would replace the input"),
        (["own", "a.onnx", "--step=3"], "--step chooses"),
        (["runs/typo", "a.onnx"], "has no checkpoint"),
    ],
)
def test_a_mistake_writes_nothing(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    shutil.copy(MIXER, "own/model.safetensors")
    assert export(*arguments) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["model.safetensors", "own"]


@pytest.mark.parametrize(
    ("table", "key", "value", "message"),
    [
        (onnx_rules.RULES, "exp", lambda g, eqn, x: g("Sigmoid", x), "agrees with the model to"),
        (onnx_rules.RULES, "exp", lambda g, eqn, x: g("Exponent", x), "does not run"),
        (onnx_rules.RULES, "exp", None, "shares cannot become ONNX: it uses the operation exp"),
        (sys.modules, "onnxruntime", None, "[onnx]"),
    ],
    ids=["wrong", "broken", "no rule", "no package"],
)
def test_a_failed_export_leaves_the_old_file(
    small, tmp_path, monkeypatch, capsys, table, key, value, message
):
    monkeypatch.setitem(table, key, value)
    if table is onnx_rules.RULES and not value:
        del table[key]
    (tmp_path / "a.onnx").write_text("old")
    assert export(small, tmp_path / "a.onnx") == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_model_that_gives_no_numbers_is_not_exported(small, tmp_path, capsys):
    model = load_model(small)
    broken = dataclasses.replace(model, variables=jax.tree.map(lambda x: x * np.nan, model.variables))
    save_model(broken, tmp_path / "a.safetensors")
    assert export(tmp_path / "a.safetensors", tmp_path / "b.safetensors") == 2
    assert "not finite" in capsys.readouterr().err
    assert not (tmp_path / "b.safetensors").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["htdemucs", "band_split", "mel_band", "lasaft_gpocm", "tfc_tdf", "transformer_rms_zcr"]
)
def test_each_family_becomes_onnx_and_stablehlo(shared, tmp_path, name):
    """`export` itself refuses under 60 dB."""
    source, golden = tmp_path / "model.safetensors", shared / "golden"
    if name == "htdemucs":
        source = golden / "htdemucs" / "tiny"
    elif name in ("band_split", "mel_band"):
        stem = golden / "roformer" / name
        assert main(["import", f"{stem}.ckpt", "--config", f"{stem}.yaml", "-o", str(source)]) == 0
    else:
        small = {"sample_rate": 8000, "stft.n_fft": 128, "stft.hop": 64, "stft.frames": 32, "model.layers": 1}
        small |= {"model.hidden": 8} if "transformer" in name else {"model.channels": 4, "model.depth": 1}
        model, rng = (
            untrained_model(load_config(name, small), ("vocals", "other")),
            np.random.default_rng(0),
        )
        shapes = jax.eval_shape(model.initialise, jax.random.key(0))
        variables = jax.tree.map(lambda leaf: rng.uniform(0, 0.3, leaf.shape).astype(np.float32), shapes)
        save_model(dataclasses.replace(model, variables=variables), source)
    assert export(source, tmp_path / "a.onnx") == export(source, tmp_path / "a.stablehlo") == 0
