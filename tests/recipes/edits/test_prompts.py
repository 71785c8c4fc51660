import collections
import cProfile
import pstats
import tracemalloc

import jax
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.effects.render import render
from amssjax.errors import UserError
from amssjax.families.latent_mixer.synthesis import LatentSynthesiser
from amssjax.language import Grammar
from amssjax.recipes.recipe import make_recipe

SOURCES = ("vocals", "drums", "bass", "other")


def test_every_prompt_says_its_edit_and_edits_are_drawn_alike():
    recipe = make_recipe(load_config("amss_net"), SOURCES)
    grammar, vocabulary, totals = Grammar(SOURCES), recipe.model.vocabulary, collections.Counter()
    labels = recipe.label({"prompt": np.arange(len(recipe.odds))})
    prompts = zip(labels["edit"], labels["condition"], recipe.odds.listed(), strict=True)
    for index, tokens, weight in prompts:
        (said,) = grammar.parse(" ".join(vocabulary[token] for token in tokens if token))
        edit = recipe.edits[index]
        assert (said.task, said.level, set(said.sources)) == (edit.task, edit.level, set(edit.sources))
        assert "other" not in edit.sources
        totals[index] += weight
    assert list(totals.values()) == pytest.approx([1] * 15 * 7)  # Effects, and sets of three sources.


def many(count):
    return (*SOURCES, *(f"horn {number}" for number in range(count - 4)))


def both_ways(monkeypatch, preset, overrides):
    """The recipe that lists its prompts, and the one that works them out."""
    config = load_config(preset, overrides)
    listed = make_recipe(config, many(5))
    listed.constants()
    monkeypatch.setattr("amssjax.recipes.edits.edit_sets._FEW_SETS", 0)
    return listed, make_recipe(config, many(5))


@pytest.mark.parametrize("preset", ["tiny", "latent_mixer_tiny"])
def test_start_up_grows_no_faster_than_the_sources(preset):
    def work(count):
        config = load_config(preset)
        tracemalloc.start()
        with cProfile.Profile() as profile:
            make_recipe(config, many(count)).constants()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([pstats.Stats(profile).total_calls, peak])

    make_recipe(load_config(preset), many(20)).constants()  # Fills the caches.
    assert (work(40) < 2 * work(20)).all()


@pytest.mark.parametrize("preset", ["tiny", "latent_mixer_tiny"])
def test_prompts_that_are_worked_out_are_drawn_as_listed_ones_are(monkeypatch, preset):
    listed, computed = both_ways(monkeypatch, preset, {"data.separation_weight": 3.0})
    uniform = np.random.default_rng(0).random(300)
    bounds = np.cumsum(listed.odds.listed()) / listed.odds.listed().sum()
    assert len(computed.odds.counts) < len(listed.odds.counts)
    prompts = computed.draw(uniform)
    np.testing.assert_array_equal(prompts, bounds.searchsorted(uniform))
    jax.tree.map(np.testing.assert_array_equal, *(c.label({"prompt": prompts}) for c in (listed, computed)))


def test_edits_are_numbered_as_the_grammar_lists_them():
    sources = many(9)
    edits = make_recipe(load_config("tiny", {"data.tasks": "mute", "data.max_sources": 4}), sources).edits
    assert list(edits) == Grammar(sources).edits(set(sources) - {"other"}, ["mute"], 4)
    with pytest.raises(UserError, match=r"Lower data\.max_sources"):
        make_recipe(load_config("tiny", {"data.max_sources": 50}), many(100))


@pytest.mark.parametrize(
    "tasks",
    [
        "separate,lowpass",
        *(pytest.param(t, marks=pytest.mark.slow) for t in ("", "distortion,equaliser,dereverb")),
    ],
)
def test_the_device_works_out_each_edit_from_its_number(monkeypatch, tasks):
    _, recipe = both_ways(monkeypatch, "tiny", {"data.tasks": tasks, "stft.frames": 16})
    model, synthesiser, rng = recipe.model, recipe.synthesiser, np.random.default_rng(0)
    stems = rng.normal(0, 0.05, (5, model.chunk_samples, 2)).astype(np.float32)
    stems[0, :, 1] = stems[0, :, 0]
    numbers = np.arange(0, len(recipe.edits), 3)
    made = jax.jit(synthesiser)(synthesiser.tables(), np.stack([stems] * len(numbers)), numbers)
    named = dict(zip(model.sources, [stems[0, :, 0], *stems[1:]], strict=True))
    for number, *pair in zip(numbers, *map(np.asarray, made), strict=True):
        edit = recipe.edits[number]
        expected = render(named, [edit], model.config.sample_rate)
        np.testing.assert_allclose(pair, expected, atol=3e-5, err_msg=str(edit))


def test_the_device_works_out_each_plan_of_reverb_from_its_number():
    recipe = make_recipe(load_config("latent_mixer_tiny", {"stft.frames": 8}), many(5))
    samples, numbers = recipe.model.chunk_samples, np.arange(len(recipe.plans))
    sizes = recipe.config.sample_rate, samples, recipe.config.model.stereo
    listed = LatentSynthesiser(recipe.plans[:], many(5), *sizes)
    stems = np.random.default_rng(0).normal(size=(len(numbers), 5, samples, 2))
    made = [jax.jit(s)(s.tables(), stems, numbers)[1] for s in (listed, recipe.synthesiser)]
    assert np.abs(made[0]).max() > 0.01
    np.testing.assert_allclose(*made, atol=1e-6)
