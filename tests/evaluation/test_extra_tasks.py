"""The mixing effects as extra tasks."""

import pytest

from amssjax.evaluation.extra_tasks import EXTRA_TASKS
from amssjax.evaluation.rows import benchmark_rows, parse_tasks
from amssjax.language import PAPER_TASKS, Grammar
from amssjax.workflows.scoring.evaluate import evaluate

SOURCES = ("vocals", "drums", "bass", "other")


def test_the_benchmark_stays_as_it_is_and_extra_rows_follow():
    assert parse_tasks(None) == parse_tasks(["benchmark"]) == PAPER_TASKS
    rows = benchmark_rows(SOURCES, parse_tasks(["extra", "benchmark"]))
    assert rows[:37] == benchmark_rows(SOURCES, parse_tasks(None))
    assert {row.task for row in rows[37:]} == set(EXTRA_TASKS)
    assert all(Grammar(SOURCES).parse(row.description) == (row.edit,) for row in rows)


@pytest.mark.slow
def test_true_stems_score_perfectly_and_doing_nothing_does_not(tmp_path, write_corpus, make_stems):
    corpus = write_corpus(tmp_path / "corpus", {"a": make_stems(sources=SOURCES[:2])})
    report = evaluate([], str(corpus), tmp_path, tasks=["de-ess,duck", "normalise"], estimates=[corpus])
    rows = [row for row in report["rows"] if row["task"] != "de_ess"]  # At 8 kHz it has nothing to do.
    assert [row["task"] for row in rows] == ["duck", "duck", "normalise"]
    for row in rows:
        assert (row["sdr"], row["published"]) == (pytest.approx(100), None)
        assert row["sdr_do_nothing"] < 30
        assert row["description"] in (tmp_path / "report.html").read_text()
