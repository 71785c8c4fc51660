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
from amssjax.language import Grammar
from amssjax.workflows.curriculum import make_curriculum
from data_pipelines.batches.odds import Odds

SOURCES = ("vocals", "drums", "bass", "other")


def test_every_prompt_says_its_edit_and_edits_are_drawn_alike():
    curriculum = make_curriculum(load_config("amss_net"), SOURCES)
    grammar, vocabulary, totals = Grammar(SOURCES), curriculum.model.vocabulary, collections.Counter()
    prompts = zip(
        curriculum.prompt_edits, curriculum.prompt_conditions, curriculum.prompt_weights, strict=True
    )
    for index, tokens, weight in prompts:
        (said,) = grammar.parse(" ".join(vocabulary[token] for token in tokens if token))
        edit = curriculum.edits[index]
        assert (said.task, said.level, set(said.sources)) == (edit.task, edit.level, set(edit.sources))
        assert "other" not in edit.sources
        totals[index] += weight
    assert list(totals.values()) == pytest.approx([1] * 15 * 7)  # Effects, and sets of three sources.


def many(count):
    return (*SOURCES, *(f"horn {number}" for number in range(count - 4)))


def both_ways(monkeypatch, preset, overrides):
    """The curriculum that lists its prompts, and the one that works them out."""
    config = load_config(preset, overrides)
    listed = make_curriculum(config, many(5))
    monkeypatch.setattr("amssjax.workflows.curriculum._FEW_SETS", 0)
    return listed, make_curriculum(config, many(5))


@pytest.mark.parametrize("preset", ["tiny", "latent_mixer_tiny"])
def test_start_up_grows_no_faster_than_the_sources(preset):
    def work(count):
        config = load_config(preset)
        tracemalloc.start()
        with cProfile.Profile() as profile:
            make_curriculum(config, many(count)).synthesiser()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([pstats.Stats(profile).total_calls, peak])

    make_curriculum(load_config(preset), many(20)).synthesiser()  # Fills the caches.
    assert (work(40) < 2 * work(20)).all()


@pytest.mark.parametrize("preset", ["tiny", "latent_mixer_tiny"])
def test_prompts_that_are_worked_out_are_drawn_as_listed_ones_are(monkeypatch, preset):
    listed, computed = both_ways(monkeypatch, preset, {"data.separation_weight": 3.0})
    uniform = np.random.default_rng(0).random(300)
    bounds = np.cumsum(listed.prompt_weights) / listed.prompt_weights.sum()
    assert isinstance(computed.prompt_weights, Odds)
    prompts = computed.prompt_weights.draw(uniform)
    np.testing.assert_array_equal(prompts, bounds.searchsorted(uniform))
    jax.tree.map(np.testing.assert_array_equal, *(c.label({"prompt": prompts}) for c in (listed, computed)))


def test_edits_are_numbered_as_the_grammar_lists_them():
    sources = many(9)
    edits = make_curriculum(load_config("tiny", {"data.tasks": "mute", "data.max_sources": 4}), sources).edits
    assert list(edits) == Grammar(sources).edits(set(sources) - {"other"}, ["mute"], 4)
    with pytest.raises(UserError, match=r"Lower data\.max_sources"):
        make_curriculum(load_config("tiny", {"data.max_sources": 50}), many(100))


@pytest.mark.parametrize(
    "tasks",
    [
        "separate,lowpass",
        *(pytest.param(t, marks=pytest.mark.slow) for t in ("", "distortion,equaliser,dereverb")),
    ],
)
def test_the_device_works_out_each_edit_from_its_number(monkeypatch, tasks):
    _, curriculum = both_ways(monkeypatch, "tiny", {"data.tasks": tasks, "stft.frames": 16})
    model, synthesiser, rng = curriculum.model, curriculum.synthesiser(), np.random.default_rng(0)
    stems = rng.normal(0, 0.05, (5, model.chunk_samples, 2)).astype(np.float32)
    stems[0, :, 1] = stems[0, :, 0]
    numbers = np.arange(0, len(curriculum.edits), 3)
    made = jax.jit(synthesiser)(synthesiser.tables(), np.stack([stems] * len(numbers)), numbers)
    named = dict(zip(model.sources, [stems[0, :, 0], *stems[1:]], strict=True))
    for number, *pair in zip(numbers, *map(np.asarray, made), strict=True):
        edit = curriculum.edits[number]
        expected = render(named, [edit], model.config.sample_rate)
        np.testing.assert_allclose(pair, expected, atol=3e-5, err_msg=str(edit))


def test_the_device_works_out_each_room_from_its_number(monkeypatch):
    listed, computed = both_ways(monkeypatch, "latent_mixer_tiny", {"stft.frames": 8})
    rooms = np.arange(len(listed.rooms))
    stems = np.random.default_rng(0).normal(size=(len(rooms), 5, listed.model.chunk_samples, 2))
    made = [jax.jit(s)(s.tables(), stems, rooms)[1] for s in (listed.synthesiser(), computed.synthesiser())]
    assert np.abs(made[0]).max() > 0.01
    np.testing.assert_allclose(*made, atol=1e-6)
