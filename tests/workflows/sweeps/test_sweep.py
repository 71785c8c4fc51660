"""`amssjax sweep`, mostly with a trainer whose results are known. tests/launch runs it on two hosts."""

import csv
import functools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import image

from amssjax.cli.main import main
from amssjax.errors import UserError
from amssjax.files.bucket import BucketError
from amssjax.workflows.scoring import evaluate as benchmark
from amssjax.workflows.sweeps import sweep as workflow
from amssjax.workflows.training.train import TrainResult

GRID = ("--config.sweep.grid.train.learning_rate=0.3,0.1,0.2", "--config.sweep.seeds=0,1")
ALL = [(rate, seed) for rate in (0.3, 0.1, 0.2) for seed in (0, 1)]


@pytest.fixture
def trainer(monkeypatch):
    """Scores rate + seed / 100, unless `script` holds another result or an error for that pair."""
    seen = SimpleNamespace(runs=[], script={}, plot=workflow.plot_sweep)

    def train(config, corpus, workdir, **_):
        key = (config.train.learning_rate, config.seed)
        seen.runs.append(key)
        workdir.mkdir(parents=True, exist_ok=True)
        (workdir / "metrics.jsonl").write_text('{"step": 1, "loss": 2.0}\n{"step": 2, "loss": 0.1}\n{"ste')
        result = seen.script.pop(key, TrainResult(20, True, 10, key[0] + key[1] / 100))
        if isinstance(result, Exception):
            raise result
        return result

    monkeypatch.setattr(workflow, "train", train)
    monkeypatch.setattr(workflow, "plot_sweep", lambda *_: None)
    monkeypatch.setattr(workflow.jax, "clear_caches", lambda: None)
    monkeypatch.setattr(workflow.gc, "collect", lambda: None)
    return seen


def sweep(workdir, *words):
    return main(["sweep", "--config", "tiny_sweep", "--corpus", "builtin", "--workdir", str(workdir), *words])


def rows(workdir):
    with (workdir / "sweep.csv").open() as table:
        return list(csv.DictReader(table))


def states(workdir):
    return [row["state"] for row in sorted(rows(workdir), key=lambda row: int(row["trial"]))]


def test_settings_are_ranked_by_their_mean_over_seeds(trainer, tmp_path, capsys):
    trainer.script[0.3, 1] = TrainResult(20, True, 20, 0.0)  # The best trial, in the second-best setting.
    assert sweep(tmp_path, *GRID) == 0
    table = rows(tmp_path)
    assert [(row["rank"], row["train.learning_rate"], row["seed"]) for row in table] == [
        (rank, rate, seed) for rank, rate in zip("123", ("0.1", "0.3", "0.2"), strict=True) for seed in "01"
    ]
    assert float(table[2]["mean_score"]) == pytest.approx(0.15)
    assert float(table[2]["std_score"]) == pytest.approx(np.std([0.3, 0.0], ddof=1))
    lines = capsys.readouterr().out.splitlines()
    assert lines[1].split() == ["1", "0.105", "0.0071", "2/2", "2,3", "learning_rate=0.1"]
    assert "trials/learning_rate=0.1,seed=0 -o" in lines[-1]
    assert all((tmp_path / "trials" / row["name"] / "metrics.jsonl").exists() for row in table)


def test_failures_stop_nothing_and_are_all_that_a_rerun_trains(trainer, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(workflow, "plot_sweep", trainer.plot)
    trainer.script = {(0.3, 0): UserError("Training diverged."), (0.3, 1): MemoryError()}
    assert sweep(tmp_path, *GRID) == 0
    assert [(row["rank"], row["error"]) for row in rows(tmp_path)[-2:]] == [
        ("", "Training diverged."),
        ("", "MemoryError: "),
    ]
    assert "Trial 0 failed: Training diverged." in capsys.readouterr().out
    assert image.imread(tmp_path / "sweep.png").std() > 0
    assert sweep(tmp_path, *GRID) == 0
    assert trainer.runs == ALL + ALL[:2]
    assert states(tmp_path) == ["finished"] * 6


@pytest.mark.parametrize(("finished", "state"), [(False, "stopped"), (True, "finished")])
def test_sigterm_ends_the_sweep_even_in_the_last_step_of_a_trial(trainer, tmp_path, finished, state):
    trainer.script[0.3, 1] = TrainResult(20 if finished else 12, finished, 10, 0.0, stopped=True)
    assert sweep(tmp_path, *GRID) == 143
    assert states(tmp_path) == ["finished", state, *["pending"] * 4]
    assert float(rows(tmp_path)[0]["mean_score"]) == (0.15 if finished else 0.3)
    assert sweep(tmp_path, *GRID) == 0
    assert trainer.runs == ALL[:2] + ALL[1 + finished :]


def test_single_trials_add_up_to_the_whole_sweep(trainer, tmp_path, capsys):
    assert sweep(tmp_path / "whole", *GRID) == 0
    for index in (4, 0, 5, 2, 1):
        assert sweep(tmp_path / "array", *GRID, "--trial", str(index)) == 0
    capsys.readouterr()
    assert sweep(tmp_path / "array", *GRID, "--list") == 0
    assert capsys.readouterr().out.splitlines()[4].split() == ["3", "pending", "learning_rate=0.1,seed=1"]
    assert sweep(tmp_path / "array", *GRID, "--trial", "3") == 0
    assert trainer.runs[6:] == [ALL[index] for index in (4, 0, 5, 2, 1, 3)]
    assert rows(tmp_path / "array") == rows(tmp_path / "whole")


def test_a_task_that_ends_while_another_writes_the_table_is_in_it(trainer, tmp_path, monkeypatch):
    def other_task(*_):
        monkeypatch.setattr(workflow, "plot_sweep", lambda *_: None)
        stale = (tmp_path / "sweep.csv").read_text()
        assert sweep(tmp_path, "--trial", "1") == 0
        (tmp_path / "sweep.csv").write_text(stale)

    monkeypatch.setattr(workflow, "plot_sweep", other_task)
    assert sweep(tmp_path, "--trial", "0") == 0
    assert states(tmp_path) == ["finished"] * 2


def test_a_changed_config_or_a_damaged_record_goes_back_to_the_trainer(trainer, tmp_path, capsys):
    longer = "--config.train.steps=30"
    assert sweep(tmp_path) == sweep(tmp_path, longer) == sweep(tmp_path, longer) == 0
    assert len(trainer.runs) == 4
    record = tmp_path / "trials" / "learning_rate=0.003,seed=0.json"
    record.write_text('{"format": 1, "con')
    assert sweep(tmp_path, longer) == 0
    assert trainer.runs[4:] == [(0.003, 0)]
    record.write_text('{"format": 2}')
    assert sweep(tmp_path, longer) == 2
    assert "newer amssjax" in capsys.readouterr().err


def test_evaluate_scores_the_finished_trials(trainer, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(workflow, "export", lambda *paths: calls.append(tuple(map(str, paths))))
    monkeypatch.setattr("amssjax.evaluation.reports.tables.as_text", str)
    monkeypatch.setattr(
        benchmark, "evaluate", lambda *a, **k: calls.append((a[0], k["split"])) or {"notes": []}
    )
    trainer.script[0.003, 0] = TrainResult(20, True, 10, 0.1, stopped=True)
    assert sweep(tmp_path, "--evaluate") == 143
    assert not calls
    trainer.script[0.003, 1] = UserError("Training diverged.")
    rate = "--config.sweep.grid.train.learning_rate=0.003"
    assert sweep(tmp_path, rate, "--config.sweep.seeds=0,1", "--evaluate", "valid") == 0
    model = f"{tmp_path}/models/learning_rate=0.003,seed=0.safetensors"
    assert calls == [(f"{tmp_path}/trials/learning_rate=0.003,seed=0", model), ([model], "valid")]


def test_a_sweep_in_which_everything_fails_is_an_error(trainer, tmp_path, capsys):
    trainer.script[0.003, 0] = UserError("Training diverged.")
    assert sweep(tmp_path, "--trial", "1") == 2
    assert "Every trial that ran has failed" in capsys.readouterr().err
    assert states(tmp_path) == ["pending", "failed"]


def test_scores_on_different_scales_are_not_ranked_together(trainer, tmp_path, capsys):
    (tmp_path / "s.py").write_text(
        "from amssjax.config import preset\ndef get_config():\n config = preset('tiny')\n"
        " config.sweep = {'grid': {'sample_rate': (8000, 16000)}}\n return config"
    )
    assert sweep(tmp_path, "--config", str(tmp_path / "s.py")) == 0
    out = capsys.readouterr().out
    assert "differ in sample_rate" in out
    assert "Next:" not in out
    assert [row["rank"] for row in rows(tmp_path)] == ["1", "1"]


def test_a_trial_that_finished_on_another_corpus_is_ranked_apart(trainer, tmp_path, capsys):
    for (rate, seed), corpus in zip(ALL, "aaaabb", strict=True):
        trainer.script[rate, seed] = TrainResult(20, True, 10, rate, scale={"the corpus": corpus})
    assert sweep(tmp_path, *GRID) == 0
    ranks = [(row["rank"], row["score"]) for row in rows(tmp_path)[::2]]
    assert ranks == [("1", "0.1"), ("2", "0.3"), ("1", "0.2")]
    assert "differ in the corpus" in capsys.readouterr().out


def test_a_sweep_in_a_bucket_ends_with_the_bucket_and_goes_on(trainer, bucket, monkeypatch):
    monkeypatch.setattr(workflow, "plot_sweep", trainer.plot)
    trainer.script[0.3, 1] = BucketError("The bucket is away.")
    assert sweep("gs://runs/sweep", *GRID) == 2
    assert sweep("gs://runs/sweep", *GRID) == 0
    assert trainer.runs == ALL[:2] + ALL[1:]
    assert bucket.cat("gs://runs/sweep/sweep.csv").count(b"finished") == 6
    assert bucket.cat("gs://runs/sweep/sweep.png").startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--trial", "2"), "trials 0 to 1"),
        (("--trial", "-1"), "trials 0 to 1"),
        (("--corpus", "absent"), "does not exist"),
        (("--workdir", __file__), "is a file"),
        (("--config.train.stepz=1",), "Did you mean 'train.steps'"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(trainer, tmp_path, capsys, words, message):
    assert sweep(tmp_path / "sweep", *words) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "sweep").exists()


@pytest.mark.slow
def test_the_real_trainer_gives_the_scores_and_the_models(tmp_path, monkeypatch):
    quick = functools.partial(benchmark.evaluate, tasks=["separate"], max_tracks=1, max_seconds=2)
    monkeypatch.setattr(benchmark, "evaluate", quick)
    assert sweep(tmp_path, "--evaluate") == 0
    report = (tmp_path / "report" / "report.json").read_text()
    assert all(row["name"] in report for row in rows(tmp_path))
    table = rows(tmp_path)
    for row in table:
        log = (tmp_path / "trials" / row["name"] / "metrics.jsonl").read_text().splitlines()
        losses = [json.loads(line).get("validation_loss", np.inf) for line in log]
        assert float(row["score"]) == pytest.approx(min(losses))
    assert float(table[0]["score"]) < float(table[1]["score"])
