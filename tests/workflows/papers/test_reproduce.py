"""`amssjax reproduce`: with stand-ins for training and scoring, and then as real toys."""

import csv
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import yaml

from amssjax.cli import job_check, job_progress
from amssjax.cli.main import main
from amssjax.errors import UserError
from amssjax.evaluation.papers.variants import PAPERS, published_variant
from amssjax.workflows.papers import reproduce
from amssjax.workflows.papers.plan import describe, plan_paper, variant_of
from amssjax.workflows.sweeps import sweep
from amssjax.workflows.training.train import TrainResult
from tests.reports import made_up, model

QUICK = ("--config.sweep.seeds=0", "--config.model.glove=")


@pytest.fixture
def steps(monkeypatch):
    """Lists the expensive steps in `done`. `script` holds a run's other result, or its error."""
    seen = SimpleNamespace(done=[], script={})

    def train(config, corpus, workdir, **_):
        seen.done.append(f"train {workdir.name}")
        result = seen.script.pop(workdir.name, TrainResult(20, True, 10, 0.1))
        if isinstance(result, Exception):
            raise result
        return result

    def export(workdir, path):
        seen.done.append(f"export {workdir.name}")
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).touch()

    def evaluate(models, corpus, folder, *, variants=None, differences=(), **_):
        seen.done.append(folder.name)
        report = made_up([model(variants[path]) for path in models] or [model("amss_net")], 1, None)
        report["published"]["differences"] += differences
        return report

    monkeypatch.setattr(sweep, "train", train)
    monkeypatch.setattr(sweep, "export", export)
    monkeypatch.setattr(reproduce, "evaluate", evaluate)
    monkeypatch.setattr(sweep, "plot_sweep", lambda *_: None)
    monkeypatch.setattr(sweep.jax, "clear_caches", lambda: None)
    monkeypatch.setattr(sweep.gc, "collect", lambda: None)
    return seen


def words(workdir, *more, paper="amss-net", corpus="builtin"):
    return ["reproduce", paper, "--corpus", str(corpus), "--workdir", str(workdir), *more]


def measured_rows(file):
    with file.open(encoding="utf-8") as table:
        return {(line["table"], line["row"]) for line in csv.DictReader(table) if line["kind"] == "measured"}


def printed_rows(paper):
    return {(table.number, row.label) for table in PAPERS[paper].tables for row in table.rows if row.variant}


@pytest.mark.parametrize(("paper", "runs"), [("amss-net", 6), ("lasaft", 15), ("tfc-tdf", 30)])
def test_each_run_is_planned_once_and_has_its_rows_network(paper, runs):
    trials = plan_paper(paper, "builtin", "run", overrides={"sweep.seeds": "0"}).trials
    assert len(trials) == runs
    assert all(published_variant(trial.config) == variant_of(trial) for trial in trials)


def test_amss_net_follows_the_paper_with_three_seeds_and_an_estimate():
    plan = plan_paper("amss-net", "builtin", "run", overrides={"model.glove": "mine.txt"})
    recipes = {(t.config.model.name, t.config.data.edits, t.config.model.glove) for t in plan.trials}
    assert recipes == {("conditioned_unet", "all", ""), ("amss_net", "paper", "mine.txt")}
    assert [trial.config.seed for trial in plan.trials] == [0, 1, 2] * 6
    # Each run sees 12.8 M examples, and the large LaSAFT's are twice the size.
    hours = float(re.search(r"Estimated training: ([\d.]+) hours on one H100", describe(plan))[1])
    assert hours == pytest.approx(21 * 12.8e6 / 16 * 0.049 / 3600, abs=0.1)


def test_a_stopped_run_goes_on_and_a_failed_one_leaves_the_other_rows(steps, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reproduce, "check_corpus", lambda *_: True)
    steps.script["lasaft_gpocm,seed=0"] = TrainResult(10, False, 10, 0.1, stopped=True)
    steps.script["amss_net_no_csa,seed=0"] = UserError("Training diverged.")
    assert main(words(tmp_path, *QUICK)) == 143
    assert steps.done == ["reference", "train lasaft_gpocm_large,seed=0", "train lasaft_gpocm,seed=0"]
    assert main(words(tmp_path, *QUICK)) == 2
    assert "1 run(s) failed, such as amss_net_no_csa" in capsys.readouterr().err
    assert "1 run(s) failed, and are left out" in (tmp_path / "amss-net.tex").read_text()
    lacking = printed_rows("amss-net") - measured_rows(tmp_path / "amss-net.csv")
    assert lacking == {("2", "AMSS-Net w/o CSA"), ("3", "AMSS-Net w/o CSA")}
    steps.done.clear()
    assert main(words(tmp_path, *QUICK)) == 0
    assert steps.done == [
        "reference",
        "train amss_net_no_csa,seed=0",
        "export amss_net_no_csa,seed=0",
        "report",
    ]
    assert "The runs have sweep.seeds=0, model.glove=." in capsys.readouterr().out


def test_papers_share_their_runs_and_an_array_task_only_trains(steps, tmp_path, capsys):
    assert main(words(tmp_path, *QUICK, "--trial", "1")) == 0
    assert steps.done == ["train lasaft_gpocm,seed=0"]
    assert main(words(tmp_path, *QUICK, paper="lasaft")) == 0
    assert steps.done.count("train lasaft_gpocm,seed=0") == 1
    assert "reference" not in steps.done
    assert "This is not the whole MUSDB18" in capsys.readouterr().err


def test_mistakes_come_before_any_training(steps, tmp_path, capsys):
    for more, message in {
        (): "glove.6B.100d.txt",
        ("--sources", "vocals=vocals", "rest=*"): "The papers need the sources",
        ("--trial", "6"): "trials 0 to 5",
    }.items():
        assert main(words(tmp_path, QUICK[0], *more)) == 2
        assert message in capsys.readouterr().err
    assert main(words(tmp_path, QUICK[0], "--check")) == 1
    assert steps.done == ["reference"]


def test_the_launchers_check_it_and_see_its_progress(tmp_path, capsys):
    assert "of 6 trial(s), for 16 device(s)" in job_check.check_job(words(tmp_path, "--toy"), "v5litepod-16")
    assert job_check.main(["v5litepod-32", *words(tmp_path, "--toy")]) == 2
    for name in ("trials/amss_net,seed=0/checkpoints/4", "reference/tracks/a.json", "report/tracks/b.json"):
        (tmp_path / "toy" / name).mkdir(parents=True)
    assert job_progress.main(words(tmp_path, "--toy")) == 0
    assert capsys.readouterr().out.splitlines() == ["amss_net,seed=0: step 4", "a.json", "b.json"]


@pytest.mark.slow
def test_only_all_150_tracks_are_the_whole_musdb18(program, tmp_path):
    program("ffmpeg")
    import musdb

    settings = yaml.safe_load((Path(musdb.__file__).parent / "configs/mus.yaml").read_text())
    names = [*settings["validation_tracks"], *(f"Band - Song {n}" for n in range(136))]
    rng = np.random.default_rng(0)
    for number, name in enumerate(names):
        (folder := tmp_path / ("train" if number < 100 else "test") / name).mkdir(parents=True)
        for source in settings["sources"]:
            soundfile.write(folder / f"{source}.wav", rng.uniform(-0.1, 0.1, (800, 2)), 8000)
    plan = plan_paper("amss-net", str(tmp_path), "run", toy=True)
    assert reproduce.check_corpus(plan)
    shutil.rmtree(tmp_path / "train/Band - Song 0")
    assert not reproduce.check_corpus(plan)


@pytest.mark.parametrize("job", ["reproduce amss-net", "sweep --config amss_net_lr_sweep"])
def test_a_launchers_check_leaves_the_work_directory_alone(job):
    """It may be a bucket that only the workers can reach. Opening this one would be an error."""
    assert job_check.check_job([*job.split(), "--corpus", "c", "--workdir", __file__, "--trial", "0"], "")


def start(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", "amssjax", *arguments], **options)


def check_tables(folder, paper, pdflatex):
    filled = {number for number, row in measured_rows(folder / f"{paper}.csv") & printed_rows(paper)}
    assert filled == {table.number for table in PAPERS[paper].tables}
    for table in (folder / f"{paper}.md").read_text(encoding="utf-8").split("### ")[1:]:
        assert all(text in table for text in ("NOT the whole MUSDB18", "rehearsal", "Too few tracks"))
    subprocess.run(
        [pdflatex, "-halt-on-error", "-interaction=batchmode", f"{paper}.tex"], cwd=folder, check=True
    )


@pytest.mark.slow
def test_the_toy_is_killed_in_training_and_in_scoring_and_repeats_nothing(shared, program, tmp_path):
    command, folder = words(tmp_path, "--toy", corpus=shared / "data/musdb18-clips"), tmp_path / "toy"
    kept = ("reference/tracks/[!.]*", "trials/*/checkpoints/20", "models/[!.]*", "report/tracks/[!.]*")

    def finished_work():
        return {path: path.stat().st_mtime_ns for pattern in kept for path in folder.glob(pattern)}

    before = {}
    for pattern in ("trials/amss_net,seed=0/checkpoints/10", "report/tracks/[!.]*"):
        process = start(*command)
        while not any(folder.glob(pattern)) and process.poll() is None:
            time.sleep(0.1)
        process.kill()
        assert process.wait() == -9
        before = finished_work() | before
    assert start(*command).wait() == 0
    assert before.items() < finished_work().items()
    check_tables(folder, "amss-net", program("pdflatex"))
    assert measured_rows(folder / "amss-net.csv") >= printed_rows("amss-net")


@pytest.mark.slow
@pytest.mark.parametrize("paper", ["lasaft", "tfc-tdf"])
def test_the_other_toys_fill_their_tables(shared, program, tmp_path, paper):
    assert start(*words(tmp_path, "--toy", paper=paper, corpus=shared / "data/musdb18-clips")).wait() == 0
    check_tables(tmp_path / "toy", paper, program("pdflatex"))
