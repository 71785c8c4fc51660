"""Distortion and the equalisers as training tasks."""

import jax
import numpy as np
import pytest

import amssjax
from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.effects.render import render
from amssjax.errors import UserError
from amssjax.language import PAPER_TASKS, Grammar
from amssjax.recipes.edits.triples import Synthesiser
from amssjax.recipes.recipe import make_recipe, untrained_model
from amssjax.weights.model_file import Model

SOURCES, RATE = ("vocals", "bass"), 22050


def test_the_device_makes_what_render_makes():
    edits = Grammar(SOURCES).edits(tasks=["distortion", "equaliser", "mute", "lowpass", "dereverb"])
    stems = np.random.default_rng(0).normal(0, 0.05, (2, 6000, 2)).astype(np.float32)
    stems[0, :1000] = 0
    batch = np.stack([stems] * len(edits))
    batch[0] = 0
    synthesiser = Synthesiser(edits, SOURCES, RATE, "clean", 6000)
    made = jax.jit(synthesiser)(synthesiser.tables(), batch, np.arange(len(edits)))
    for edit, own, *pair in zip(edits, batch, *map(np.asarray, made), strict=True):
        expected = render(dict(zip(SOURCES, own, strict=True)), [edit], RATE)
        np.testing.assert_allclose(pair, expected, atol=3e-5, err_msg=str(edit))


def test_extra_tasks_add_words_after_the_papers_and_only_when_asked_for():
    plain, grammar = untrained_model(load_config("tiny"), SOURCES), Grammar(SOURCES)
    assert (plain.tasks, plain.vocabulary) == (PAPER_TASKS, grammar.vocabulary)
    assert plain.max_words == grammar.max_words
    config = load_config("tiny", {"data.tasks": "equaliser,distortion,mute", "sample_rate": 16000})
    recipe = make_recipe(config, SOURCES)
    model = Model.from_header(recipe.model.header())
    assert model.tasks == ("mute", "distortion", "equaliser")
    assert model.vocabulary[: len(plain.vocabulary)] == plain.vocabulary
    for index, tokens in map(recipe.explain, range(len(recipe.odds))):
        said = " ".join(model.vocabulary[token] for token in tokens if token)
        assert grammar.parse(said) == (recipe.edits[index],)
        assert "10 khz" not in said


def test_a_separator_has_no_use_for_them():
    with pytest.raises(UserError, match="no task 'distortion'"):
        make_recipe(load_config("latent_mixer_tiny", {"data.tasks": "distortion"}), SOURCES)


@pytest.mark.slow
def test_a_model_trained_on_them_edits_with_them(tmp_path):
    run, model = str(tmp_path / "run"), str(tmp_path / "model.safetensors")
    overrides = ["--config.data.tasks=distortion,equaliser", "--config.train.steps=4"]
    assert not main(["train", "--config", "tiny", "--corpus", "builtin", "--workdir", run, *overrides])
    assert not main(["export", run, "-o", model])
    editor = amssjax.load(model)
    audio = np.random.default_rng(0).normal(0, 0.1, (8000, 2))
    asked = ["apply heavy distortion to bass", "cut vocals by 4 dB at 300 Hz"]
    first, second = editor.edit_each(audio, editor.sample_rate, asked)
    assert np.abs(first - second).max() > 0
