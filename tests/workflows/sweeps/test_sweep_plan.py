"""Sweep configs and the trials that they make."""

import math
import re

import pytest
from ml_collections import ConfigDict
from scipy import stats

from amssjax.errors import UserError
from amssjax.workflows.sweeps.plan import plan_trials
from amssjax.workflows.sweeps.space import read_space


@pytest.fixture
def plan(tmp_path):
    def make(overrides=None, **sweep):
        lines = ["from amssjax.config import preset", "def get_config():", " config = preset('tiny')"]
        (tmp_path / "s.py").write_text("\n".join([*lines, f" config.sweep = {sweep!r}", " return config"]))
        return plan_trials(tmp_path / "s.py", overrides)

    return make


def rate(values):
    return {"train": {"learning_rate": values}}


def test_a_grid_crosses_its_keys_and_seeds(plan):
    trials = plan(grid=rate((0.1, 0.2)) | {"model": {"channels": (4, 8, 12)}}, seeds=(5, 6))
    found = [(t.config.model.channels, t.config.train.learning_rate, t.config.seed) for t in trials]
    assert found == [(c, r, s) for c in (4, 8, 12) for r in (0.1, 0.2) for s in (5, 6)]
    assert [trial.index for trial in trials] == list(range(12))
    assert (trials[1].name, trials[1].label) == (
        "channels=4,learning_rate=0.1,seed=6",
        "channels=4 learning_rate=0.1",
    )
    assert not any("sweep" in trial.config for trial in trials)


def test_variants_start_from_their_own_preset_and_later_layers_win(plan):
    variants = [
        {"name": "toy", "train.steps": 8, "train.log_every": 2},
        {"name": "16 kHz/small", "preset": "amss_net_small", "model": {"heads": 2}},
    ]
    toy, small = plan({"train.log_every": "3"}, variants=variants, shared={"train": {"steps": 7}})
    assert (toy.config.sample_rate, toy.config.train.steps, toy.config.train.log_every) == (8000, 8, 3)
    assert (small.config.sample_rate, small.config.train.steps, small.config.train.log_every) == (16000, 7, 3)
    assert small.config.model.heads == 2
    assert re.fullmatch(r"16_kHz_small-[0-9a-f]{8}", small.name)


def test_a_growing_sweep_keeps_its_trials(plan):
    sweep = {"random": rate(("log_uniform", 1e-4, 1e-2)), "draws": 3, "draw_seed": 0, "seeds": (0,)}
    few = {(trial.name, trial.fingerprint) for trial in plan(**sweep)}
    more = {(t.name, t.fingerprint) for t in plan({"sweep.draws": "5", "sweep.seeds": "1,0"}, **sweep)}
    assert (len(few), len(more)) == (3, 10)
    assert few < more
    assert few.isdisjoint((t.name, t.fingerprint) for t in plan({"sweep.draw_seed": "1"}, **sweep))


def test_draws_follow_their_distributions():
    rules = {"a": ("log_uniform", 1e-4, 1e-1), "b": ("uniform", 0.999, 0.9999), "c": ("integer", 1, 3)}
    points = read_space(ConfigDict({"random": rules | {"d": ("choice", "x", "y")}, "draws": 400})).points
    a, b, c, d = ([point[key] for point in points] for key in "abcd")
    assert stats.kstest([math.log10(value) for value in a], stats.uniform(-4, 3).cdf).pvalue > 0.01
    assert stats.kstest(b, stats.uniform(0.999, 0.0009).cdf).pvalue > 0.01
    assert stats.chisquare([c.count(value) for value in (1, 2, 3)]).pvalue > 0.01
    assert (set(c), set(d)) == ({1, 2, 3}, {"x", "y"})
    assert abs(stats.spearmanr(a, b).statistic) < 0.15


def test_a_repeated_draw_is_trained_once(plan):
    assert len(plan(random={"effects": ("choice", "clean", "paper")}, draws=20)) == 2


def test_the_shipped_sweeps():
    assert len(plan_trials("tiny_sweep")) == 2
    assert len(plan_trials("tiny_sweep", {"sweep.grid.train.learning_rate": "1e-3,2e-3,3e-3"})) == 3
    rates = [trial.config.train.learning_rate for trial in plan_trials("amss_net_lr_sweep")]
    assert rates == [1e-3 / 2**halvings for halvings in range(4)]
    seeds = plan_trials("amss_net_seeds_sweep", {"train.learning_rate": "5e-4"})
    assert [(t.label, t.config.seed, t.config.train.learning_rate) for t in seeds] == [
        ("amss_net", seed, 5e-4) for seed in range(3)
    ]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({}, "varies nothing"),
        ({"seed": (0, 1)}, "Did you mean 'seeds'"),
        ({"seeds": 3}, "must be a tuple"),
        ({"seeds": (1, 1)}, "holds 1 twice"),
        ({"grid": (1, 2)}, "must be a dict"),
        ({"grid": rate(())}, "one or more"),
        ({"grid": rate((0.1, -1.0))}, "trial learning_rate=-1.0: train.learning_rate is -1.0"),
        ({"grid": {"train": {"learning_rat": (0.1,)}}}, "Did you mean 'train.learning_rate'"),
        ({"grid": {"seed": (0, 1)}}, "sweep.seeds"),
        ({"grid": rate((0.1,)), "random": rate(("uniform", 0.1, 1))}, "in both"),
        ({"random": rate(("uniform", 0.1, 1))}, "sweep.draws"),
        ({"random": rate(0.1), "draws": 2}, "must be like"),
        ({"random": rate(("loguniform", 0.1, 1)), "draws": 2}, "Did you mean 'log_uniform'"),
        ({"random": rate(("log_uniform", 0, 1)), "draws": 2}, "above 0"),
        ({"random": rate(("uniform", 2, 1)), "draws": 2}, "lowest, highest"),
        ({"random": rate(("integer", 0.5, 2)), "draws": 2}, "whole numbers"),
        ({"variants": ["tiny"]}, "must be a dict"),
        ({"variants": [{"preset": "tiny"}]}, "needs a 'name'"),
        ({"variants": [{"name": "..", "seed": 1}]}, "needs a 'name'"),
        ({"variants": [{"name": "a"}, {"name": "A", "seed": 1}]}, "Two variants"),
        ({"variants": [{"name": "a", "preset": "tinny"}]}, "Did you mean 'tiny'"),
        ({"variants": [{"name": "a"}, {"name": "b"}]}, "the same config"),
    ],
)
def test_a_bad_sweep_is_refused(plan, sweep, message):
    with pytest.raises(UserError, match=re.escape(message)):
        plan(**sweep)


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("tiny", {}, "has no config.sweep"),
        ("tiny_sweep", {"train.learning_rate": "0.1"}, "--config.sweep.grid.train.learning_rate"),
        ("tiny_sweep", {"seed": "1"}, "--config.sweep.seeds"),
    ],
)
def test_a_bad_command_is_refused(name, overrides, message):
    with pytest.raises(UserError, match=re.escape(message)):
        plan_trials(name, overrides)
