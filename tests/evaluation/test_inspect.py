"""`amssjax inspect`: each analysis against what the editor, the compiler or arithmetic gives."""

import dataclasses
import json

import jax
import numpy as np
import pytest
import scipy.signal
import soundfile
from flax import traverse_util

import amssjax
from amssjax.cli.main import main
from amssjax.cli.scoring.inspect import KINDS
from amssjax.errors import UserError
from amssjax.evaluation.analyses import summary, tdf
from amssjax.evaluation.analyses.subject import Subject
from amssjax.language import Task, encode
from amssjax.weights.model_file import load_model, save_model
from amssjax.workflows.scoring.inspect import ANALYSES

RATE = 8000


@pytest.fixture(scope="module")
def model_path(tiny_model_path, tmp_path_factory):
    """The tiny model with no parameter at zero, so that its biases show."""
    model, rng = load_model(tiny_model_path), np.random.default_rng(0)
    params = jax.tree.map(lambda x: x + 0.05 * rng.standard_normal(x.shape), model.variables["params"])
    path = tmp_path_factory.mktemp("inspected") / "biased.safetensors"
    save_model(dataclasses.replace(model, variables={**model.variables, "params": params}), path)
    return path


@pytest.fixture(scope="module")
def editor(model_path):
    return amssjax.load(model_path)


@pytest.fixture(scope="module")
def track(tmp_path_factory, write_corpus, make_stems):
    return write_corpus(tmp_path_factory.mktemp("music"), {"$song$": make_stems(seconds=1.5)}) / "test/$song$"


@pytest.fixture
def inspect(model_path, tmp_path):
    def inspect(kind, *flags):
        assert main(["inspect", kind, "-m", str(model_path), "-o", str(tmp_path), *map(str, flags)]) == 0
        assert (tmp_path / f"{kind}.png").read_bytes().startswith(b"\x89PNG")
        sounds = {path.stem: soundfile.read(path)[0] for path in tmp_path.glob(f"{kind}/*.wav")}
        return json.loads((tmp_path / f"{kind}.json").read_text(), parse_constant=pytest.fail), sounds

    return inspect


def test_the_command_offers_every_analysis():
    assert list(KINDS) == list(ANALYSES)


def test_latent_channels_add_up_to_the_editors_output(inspect, editor, track):
    _, sounds = inspect(
        "latents", "--input", track / "mixture.wav", "--start", 0.5, "--description", "no bass"
    )
    np.testing.assert_array_equal(sounds["input"], soundfile.read(track / "mixture.wav", start=RATE // 2)[0])
    channels = [sound for name, sound in sounds.items() if name.startswith("head")]
    assert len({sound.tobytes() for sound in channels}) == 8
    expected = editor.edit(sounds["input"], RATE, "mute bass")
    np.testing.assert_allclose(sum(channels) + sounds["offset"], expected, atol=1e-4 * np.abs(expected).max())


def test_progressive_compares_repeated_edits_with_repeated_effects(inspect, editor, track):
    description = "decrease the volume of drums"
    numbers, sounds = inspect("progressive", "--track", track, "--times", 3, "--description", description)
    mixture, drums = (soundfile.read(track / f"{name}.wav")[0] for name in ("mixture", "drums"))
    exact, output = mixture - drums * 7 / 8, editor.edit(mixture, RATE, [description] * 3)
    np.testing.assert_allclose(sounds["exact_last"], exact, atol=1e-6)
    np.testing.assert_allclose(sounds["model_last"], output, atol=1e-5)
    expected = 10 * np.log10(np.sum(exact[:RATE] ** 2) / np.sum((output - exact)[:RATE] ** 2))
    assert [step["times"] for step in numbers["steps"]] == [1, 2, 3]
    assert numbers["steps"][-1]["sdr"] == pytest.approx(expected, abs=1e-3)


def test_levels_are_the_three_cutoffs(inspect, editor, track):
    _, sounds = inspect("levels", "--track", track, "--description", "apply lowpass to vocals")
    mixture, vocals = (soundfile.read(track / f"{name}.wav")[0] for name in ("mixture", "vocals"))
    for level, cutoff in {"light": 1378, "medium": 689, "heavy": 344}.items():
        filtered = scipy.signal.lfilter(*scipy.signal.butter(2, cutoff, fs=RATE), vocals, axis=0)
        np.testing.assert_allclose(sounds[f"exact_{level}"], mixture - vocals + filtered, atol=1e-3)
        expected = editor.edit(mixture, RATE, f"apply {level} lowpass to vocals")
        np.testing.assert_allclose(sounds[f"model_{level}"], expected, atol=1e-5)


def test_levels_need_no_stems(inspect, track):
    numbers, sounds = inspect("levels", "--input", track / "mixture.wav")
    assert numbers["sdr"] is None
    assert set(sounds) == {"input", "model_light", "model_medium", "model_heavy"}


def test_silence_measures_the_noise(inspect, editor):
    numbers, _ = inspect("silence")
    assert len(numbers["level_db"]) == 27
    noise = editor.edit(np.zeros((editor.model.chunk_samples, 2)), RATE, "mute drums")
    assert numbers["level_db"]["mute drums"] == pytest.approx(10 * np.log10(np.mean(noise**2)), abs=1e-3)


def test_a_silent_network_is_called_silent(model_path):
    model = load_model(model_path)
    silent = dataclasses.replace(model, variables=jax.tree.map(np.zeros_like, model.variables))
    finding = ANALYSES["silence"](Subject("silent", silent, pytest.fail, ["mute bass"]))
    assert finding.numbers["level_db"] == {"mute bass": None}


def test_attention_is_the_papers_equation(inspect, editor):
    numbers, _ = inspect("attention", "--description", "apply heavy lowpass to drums")
    (found,) = numbers["descriptions"]
    assert found["words"] == ["apply", "heavy", "lowpass", "to", "drums"]
    model = editor.model
    tokens = encode(found["description"], model.vocabulary, model.max_words)[None]

    @jax.jit
    def word_features(variables):
        state = model.network().apply(
            variables, np.zeros((1, 32, 65, 4)), tokens, capture_intermediates=True
        )[1]
        return state["intermediates"]["words"]["__call__"][0].features[0, :5]

    generator = model.variables["params"]["decoder_0"]["generator"]
    keys = np.asarray(word_features(model.variables)) @ generator["key"]["kernel"] + generator["key"]["bias"]
    expected = scipy.special.softmax(generator["queries"] @ keys.T / np.sqrt(keys.shape[1]), axis=1)
    gates = [found["attention"][f"decoder_0: {gate}"] for gate in ("select", "manipulate", "input")]
    np.testing.assert_allclose(gates, expected, atol=1e-5)


def test_tdf_maps_input_bins_to_output_bins(inspect):
    numbers, _ = inspect("tdf")
    assert [layer["bins"] for layer in numbers["layers"].values()] == [64, 32, 64]
    first, second = np.zeros((8, 2)), np.zeros((2, 8, 3))
    first[1, 0], second[0, 5] = 2, (3, 6, 9)  # Bin 1 feeds bin 5 of three latent instruments.
    layers = {"kernel_0": first, "kernel_1": second.reshape(2, -1)}
    (weights,) = tdf.frequency_maps({"params": {"block": {"tdf": layers}}}).values()
    assert (weights[5, 1], np.count_nonzero(weights)) == (12, 1)


def test_summary_counts_every_parameter_and_product(inspect, editor):
    numbers, _ = inspect("summary")
    leaves = traverse_util.flatten_dict(editor.model.variables["params"]).values()
    assert numbers["parameters"] == sum(leaf.size for leaf in leaves)
    flops = {block["block"]: block["flops"] for block in numbers["blocks"]}
    cells, chan, hidden = 32 * 64, 8, 16
    assert flops["first"] == 2 * cells * 2 * 4 * chan
    assert flops["encoder_0"] == 2 * cells * (9 * chan * chan + 2 * chan * hidden)
    assert flops["down_0"] == flops["up_0"] == 2 * cells * chan * chan
    assert flops["words"] == 2 * editor.model.max_words * 2 * 4 * 8 * (8 + 8)


def test_summary_does_not_depend_on_how_the_network_runs(model_path):
    model = load_model(model_path)
    expected = summary.count_blocks(model)
    model.config.model.remat = True
    assert summary.count_blocks(model) == expected
    assert model.config.model.remat


def test_an_analysis_that_does_not_apply_is_refused_by_name(model_path):
    model = dataclasses.replace(load_model(model_path), tasks=(Task("mute"),), variables={"params": {}})
    for kind in ("levels", "tdf"):
        with pytest.raises(UserError, match=f"`inspect {kind}` does not apply to odd: its network, amss_net"):
            ANALYSES[kind](Subject("odd", model, pytest.fail))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["progressive", "--input", "TRACK/mixture.wav"], "needs stems"),
        (["progressive", "--times", "0"], "--times"),
        (["levels", "--description", "mute drums"], "Only a filter has levels"),
        (["levels", "--track", "TRACK", "--start", "1"], "Less than a second"),
        (["levels", "--input", "TRACK/mixture.wav", "--start", "9"], "Less than a second"),
        (["latents", "--description", "mute drums", "--description", "mute bass"], "one description"),
        (["attention", "--description", "mute flute"], "flute"),
    ],
)
def test_mistakes_are_named(model_path, track, tmp_path, capsys, flags, message):
    flags = [flag.replace("TRACK", str(track)) for flag in flags]
    assert main(["inspect", *flags, "-m", str(model_path), "-o", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
