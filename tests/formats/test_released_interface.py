"""Programs written against the first release give what they gave then.

`1/interface.json` is what the functions below returned under that release. They use only its names.
"""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import jax
import numpy as np
import pytest

import amssjax
from amssjax.cli.main import COMMANDS

FIRST = Path(__file__).parent / "1"
SOURCES = ("vocals", "drums", "bass", "other")
DOCUMENTED = (
    "amssjax:load",
    "amssjax.config:preset",
    "amssjax.dsp.convolution:convolve",
    "amssjax.dsp.effects:impulse_response",
    "amssjax.dsp.effects:render",
    "amssjax.dsp.fourier:rfft",
    "amssjax.dsp.stft:istft",
    "amssjax.dsp.stft:stft",
    *(f"amssjax.editing.editor:Editor.{name}" for name in ("edit", "edit_each", "separate", "explain")),
    "amssjax.editing.editor:Editor.understand",
    *(f"amssjax.language:Grammar{name}" for name in ("", ".parse", ".describe", ".wordings")),
    "amssjax.language:Edit",
    "amssjax.language:encode",
    "amssjax.models.network:Network",
    "amssjax.workflows.edit:edit_file",
    "amssjax.workflows.evaluate:evaluate",
    "data_pipelines.band:song",
    "data_pipelines.corpus:open_corpus",
    "data_pipelines.crops:training_batches",
    "data_pipelines.prepare:prepare",
    "data_pipelines.triples:Synthesiser",
)
EXACT = [
    "mute drums",
    "separate vocals",
    "separate vocals, drums, bass, other",
    "turn everything down",
    "pan vocals to the left and increase the volume of drums, bass, other",
    "add reverb to vocals, then apply lowpass at 900 Hz to vocals",
]
REQUESTS = {
    "model": ["mute drums", "isolate other", "pan vocals to the left", ["vocals up", "highpass bass"]],
    "latent_mixer": [*EXACT, "remove reverb from vocals", ["vocals up", "pan bass to the right"]],
    "lasaft_gpocm": [*EXACT, ["vocals up", "mute bass"]],
    "tfc_tdf": [*EXACT[1:], ["vocals up", "pan vocals to the right"]],
}


def chirp(samples, speed=1.0):
    time = np.arange(samples)
    return 0.3 * np.sin(speed * time[:, None] ** 2 / [4000, 7000]).astype(np.float32)


def some(audio):
    return [list(audio.shape), [round(float(x), 7) for x in audio.ravel()[50 :: audio.size // 4 + 1]]]


@functools.cache
def editor_of(name):
    from amssjax.config import load_config
    from amssjax.editing.editor import Editor
    from amssjax.workflows.curriculum import make_curriculum

    if (path := FIRST / f"{name}.safetensors").exists():
        return amssjax.load(path)
    small = {"sample_rate": 8000, "stft.n_fft": 128, "stft.hop": 64, "stft.frames": 32}
    small |= {"model.layers": 1, "model.channels": 4, "model.depth": 1}
    model, rng = make_curriculum(load_config(name, small), SOURCES).model, np.random.default_rng(0)
    shapes = jax.eval_shape(model.initialise, jax.random.key(0))
    variables = jax.tree.map(lambda leaf: rng.uniform(0, 0.3, leaf.shape).astype(np.float32), shapes)
    return Editor(dataclasses.replace(model, variables=variables))


def edited(name):
    editor, stereo, results = editor_of(name), chirp(5000), {}
    for label, audio, rate in [("stereo", stereo, 8000), ("mono", stereo[:, 0], 22050)]:
        for request in REQUESTS[name]:
            results[f"{label} {request}"] = some(editor.edit(audio, rate, request))
        for two in (None, "vocals"):
            for stem, found in editor.separate(audio, rate, two_stems=two).items():
                results[f"{label} {stem} of {two}"] = some(found)
    results["span"] = some(editor.edit(chirp(20_000), 8000, "mute vocals", start=1.2, end=2.0))
    results["each"] = some(np.stack(list(editor.edit_each(stereo, 8000, REQUESTS[name][:2]))))
    return results


def rendered(effects):
    from amssjax.dsp.effects import render
    from amssjax.language import Grammar

    stems = {source: chirp(5000, 1 + index) for index, source in enumerate(SOURCES)}
    stems["vocals"] = stems["vocals"][:, 0]
    requests = [*EXACT, "remove reverb from vocals, drums", "pan vocals to the left and add reverb to vocals"]
    edits = {
        text: Grammar(SOURCES).parse(text) for text in [*requests, "apply heavy highpass to bass, drums"]
    }
    return {text: some(np.stack(render(stems, edits[text], 16000, effects))) for text in edits}


def parameters(name):
    found = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    return [[p.name, p.kind is p.POSITIONAL_OR_KEYWORD, p.default is p.empty] for p in found]


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"amssjax.cli.{command.replace('-', '_')}").add_arguments(parser)
    return {flag: action.required for action in parser._actions for flag in action.option_strings}


@pytest.fixture(scope="module")
def released():
    return json.loads((FIRST / "interface.json").read_text())


def assert_same(now, then):
    assert list(now) == list(then)
    for case, (shape, samples) in then.items():
        assert now[case][0] == shape, case
        assert now[case][1] == pytest.approx(samples, rel=1e-4, abs=1e-5), case


@pytest.mark.parametrize("name", REQUESTS)
def test_each_kind_of_model_edits_and_separates_as_it_did(released, name):
    assert_same(edited(name), released["edited"][name])


@pytest.mark.parametrize("effects", ["clean", "paper"])
def test_render_gives_what_it_gave(released, effects):
    assert_same(rendered(effects), released["rendered"][effects])


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_documented_call_takes_the_arguments_that_it_took(released, name):
    then, now = released["parameters"][name], parameters(name)
    in_order = [parameter for parameter, positional, _ in then if positional]
    if not name.endswith(":Network"):  # Its fields are given by keyword.
        assert [parameter for parameter, positional, _ in now if positional][: len(in_order)] == in_order
    assert {parameter for parameter, *_ in then} <= {parameter for parameter, *_ in now}
    assert {p for p, _, required in now if required} <= {p for p, _, required in then if required}


def test_every_command_takes_the_flags_that_it_took(released):
    for command, then in released["flags"].items():
        now = flags(command)
        assert command in COMMANDS
        assert set(then) <= set(now), command
        assert [flag for flag, required in now.items() if required and not then.get(flag)] == [], command
