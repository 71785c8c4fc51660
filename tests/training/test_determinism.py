"""`train.deterministic` on the CPU. tests/runtime/test_gpu.py checks what it asks of a GPU's compiler."""

import pytest


def test_a_run_resumes_with_another_feed_and_determinism_and_keeps_its_scores(undisturbed, copy, capsys):
    assert copy.train("--from-step=50", "--config.train.deterministic=true", "--config.data.feed=host") == 0
    notes = capsys.readouterr().err
    assert "train.deterministic was False" in notes
    assert "cannot be compared" not in notes
    assert copy.bits() == undisturbed.bits()


@pytest.mark.slow
def test_a_run_in_another_process_has_the_same_bits(undisturbed, run):
    run.start("--config.train.deterministic=true")
    run.finish()
    assert run.bits() == undisturbed.bits()
