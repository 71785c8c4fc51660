"""The GPU table's bookkeeping, with small programs in place of the networks."""

import dataclasses
import json
import os
import sys
import time

import numpy as np
import pytest

from amssjax.cli.main import _parse
from amssjax.config import load_config
from benchmarks.gpu import our_side, table
from benchmarks.gpu.jobs import Failure, Job, Runner
from benchmarks.gpu.rows import OURS, Plan, Row
from benchmarks.processes import AMSSJAX


def program(name, code, **fields):
    return Job(name, (sys.executable, "-S", "-c", code), lambda output: output.report, **fields)


def giving(value):
    return program(f"gives {value}", f"print({value})")


BROKEN = program("broken", "raise SystemExit('out of memory')")


@pytest.fixture
def runner(tmp_path):
    return Runner(tmp_path, timeout=60)


@pytest.mark.parametrize(
    ("ours", "peer", "figure", "verdict"),
    [
        ([10, 40], [90, 15], 1.5, "reached"),
        ([10], [20], 2, "aim reached"),
        ([10], [11, 90], 1.1, "missed"),
        ([10], [90, None], 9, "unproven"),
        ([10], [], None, "not compared"),
        ([10], [None], None, "failed"),
        ([None], [10], None, "failed"),
    ],
)
def test_a_ratio_is_of_each_sides_best(runner, ours, peer, figure, verdict):
    sides = ({str(value): giving(value) if value else BROKEN for value in side} for side in (ours, peer))
    result = table.measure(Row("A step", "ms", 1.15, 2, *sides, ratio=True), runner)
    assert (result["figure"], result["verdict"]) == (figure, verdict)
    assert result["failures"] == ["broken ended with status 1: out of memory"] * (None in ours + peer)


@pytest.mark.parametrize(
    ("unit", "must", "aim", "value", "verdict"),
    [
        ("dB", 55, 66, 39, "missed"),
        ("dB", 55, 66, 60, "reached"),
        ("dB", 55, 66, "'NaN'", "failed"),
        ("s", 90, 30, 91, "missed"),
        ("s", 90, 30, 20, "aim reached"),
    ],
)
def test_more_decibels_and_fewer_seconds_are_better(runner, unit, must, aim, value, verdict):
    assert table.measure(Row("A row", unit, must, aim, {"": giving(value)}), runner)["verdict"] == verdict


def test_a_job_that_timed_out_in_the_warm_up_is_not_run_again(tmp_path):
    runner = Runner(tmp_path, timeout=0.2)
    job = dataclasses.replace(giving(1), warm_up=program("sleeps", "import time; time.sleep(600)"))
    runner.together([job], 2)
    with pytest.raises(Failure, match="gives 1, warm-up was stopped after"):
        runner.output(job)


def test_a_job_that_failed_in_the_warm_up_is_still_timed(runner):
    runner.together([job := dataclasses.replace(giving(1), warm_up=BROKEN)], 2)
    assert runner.output(job).report == 1


def test_jobs_that_compile_nothing_wait_for_their_row(runner, tmp_path):
    job = program("marks", f"open({str(tmp_path / 'mark')!r}, 'x'); print(1)")
    runner.together([job], 2)
    assert not (tmp_path / "mark").exists()
    assert runner.output(job).report == 1


@pytest.mark.parametrize("at_once", [1, 3])
def test_jobs_are_timed_one_by_one_after_all_have_compiled(runner, at_once):
    code = """
import time
from benchmarks.gpu.turns import wait_for_turn
time.sleep({})
compiled = time.time()
wait_for_turn()
start = time.time()
time.sleep(0.1)
print([compiled, start, time.time()])
"""
    jobs = [program(f"job {n}", code.format(n / 5), waits=True) for n in range(3)]
    runner.together([dataclasses.replace(BROKEN, waits=True), *jobs], at_once)
    ended = time.time()
    times = np.array(sorted((runner.output(job).report for job in jobs), key=lambda row: row[1]))
    assert np.all(np.diff([times[:, 0].max(), *times[:, 1:].ravel(), ended]) > 0)


def test_training_is_ended_once_it_has_logged_enough(runner):
    code = """
import os, sys, time
os.mkdir(sys.argv[2])
with open(sys.argv[2] + "/metrics.jsonl", "w") as file:
    file.write(f'{os.getpid()}\\n2\\n{{"cut')
time.sleep(600)
"""
    pid, second = runner.output(program("trains", code, logged_rows=2)).report
    assert second == 2
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def plan_for(scratch, *words):
    return Plan(table.make_parser().parse_args(words), scratch)


def test_only_the_warm_start_shares_the_cold_ones_cache(runner, tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", "full")
    names = ["AMSSJAX_CACHE", "JAX_COMPILATION_CACHE_DIR"]
    code = f"import os, json; print(json.dumps([*map(os.getenv, {names})]))"
    rows = plan_for(tmp_path).rows()
    seen = [
        tuple(runner.output(program(name.replace("/", " "), code, cache=rows[name].ours[""].cache)).report)
        for name in ("warm/edit", "cold/edit", "cold/amss_net", "separate")
    ]
    assert seen[0] == seen[1]
    assert len(set(seen)) == 3
    assert {jax_cache for _, jax_cache in seen} == {None}


def test_precision_is_that_of_the_worst_source(tmp_path):
    job = plan_for(tmp_path).rows()["precision"].ours[""]
    true = np.random.default_rng(0).standard_normal((2, 100, 2))
    np.save(tmp_path / f"{job.needs[-1].name}.npy", true)
    np.save(tmp_path / f"{job.name}.npy", true * np.array([1.001, 1.01])[:, None, None])
    assert job.read(None) == pytest.approx(40)


@pytest.mark.parametrize("words", [(), ("--toy",)])
def test_our_commands_are_valid(tmp_path, words):
    jobs = [job for row in plan_for(tmp_path, *words).rows().values() for job in row.ours.values()]
    commands = [[*map(str, job.command[3:])] for job in jobs if job.command[:3] == AMSSJAX]
    assert {command[0] for command in commands} == {"train"}
    for command in commands:
        args = _parse([*command, "--workdir", "run"])
        load_config(args.config, args.overrides)
    steps = [job.command[4:-2] for job in jobs if job.command[:4] == (*OURS, "step")]
    assert len(steps) == 4
    for preset, *overrides in steps:
        load_config(preset, our_side._by_key(overrides))


def test_a_cut_run_keeps_its_rows(tmp_path, monkeypatch, capsys):
    def interrupt(output):
        raise KeyboardInterrupt

    jobs = {"first": BROKEN, "second": giving(3), "third": dataclasses.replace(giving(4), read=interrupt)}
    rows = {name: Row(name, "s", 5, 1, {"": job}) for name, job in jobs.items()}
    machine = json.dumps({"card": "A card", "platform": "gpu", "cores": 2, "versions": {}})
    monkeypatch.setattr(Plan, "rows", lambda self: rows)
    monkeypatch.setattr(Plan, "machine", lambda self: giving(repr(machine)))
    with pytest.raises(KeyboardInterrupt):
        table.run(table.make_parser().parse_args(["--workdir", str(tmp_path)]), tmp_path)
    saved = json.loads((tmp_path / "table.json").read_text())["rows"]
    assert {name: row["verdict"] for name, row in saved.items()} == {"first": "failed", "second": "reached"}
    assert "| second | 3 s |  | 3 s | 5 s | 1 s | reached |" in capsys.readouterr().out
