"""The benchmark and the analyses on networks that are told a source and read no words."""

import dataclasses

import jax
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.editing.editor import Editor
from amssjax.editing.inference.runner import Runner
from amssjax.effects.render import render
from amssjax.errors import UserError
from amssjax.evaluation.analyses.subject import Subject
from amssjax.evaluation.measures import metrics
from amssjax.recipes.recipe import untrained_model
from amssjax.weights.model_file import save_model
from amssjax.workflows.scoring.evaluate import evaluate
from amssjax.workflows.scoring.inspect import ANALYSES

SMALL = {"sample_rate": 8000, "stft.n_fft": 128, "stft.hop": 64, "stft.frames": 32, "model.layers": 1}
UNET = {"model.channels": 4, "model.depth": 1}


def random_model(preset, overrides):
    model = untrained_model(load_config(preset, SMALL | overrides), ("vocals", "drums", "bass", "other"))
    rng = np.random.default_rng(0)
    shapes = jax.eval_shape(model.initialise, jax.random.key(0))
    variables = jax.tree.map(lambda leaf: rng.uniform(0, 0.1, leaf.shape).astype(np.float32), shapes)
    return dataclasses.replace(model, variables=variables)


def test_a_dedicated_model_makes_every_row_of_its_source_from_one_pass(
    tmp_path, write_corpus, make_stems, monkeypatch
):
    model, stems = random_model("tfc_tdf", UNET), make_stems()
    save_model(model, tmp_path / "vocals.safetensors")
    corpus = write_corpus(tmp_path / "corpus", {"a": stems})
    passes, run = [], Runner.pieces
    monkeypatch.setattr(Runner, "pieces", lambda *arguments: passes.append(1) or run(*arguments))
    tasks = ["separate", "lowpass", "dereverb"]
    report = evaluate([tmp_path / "vocals.safetensors"], str(corpus), tmp_path, tasks=tasks, effects="paper")
    assert [row["description"] for row in report["rows"]] == [
        "separate vocals",
        "apply heavy lowpass to vocals",
    ]
    assert (len(report["skipped"]), len(passes)) == (10, 1)

    editor, row = Editor(model, "paper"), report["rows"][1]
    audio, target = render(stems, editor.understand(row["description"]), 8000, "paper")
    expected = metrics.median_sdr([target], [editor.edit(audio, 8000, row["description"])], 8000)[0]
    assert row["sdr"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("preset", "overrides", "refused"),
    [
        ("lasaft_gpocm", UNET, ["latents", "attention"]),
        ("transformer", {"model.hidden": 8}, ["latents", "attention", "tdf"]),
    ],
)
def test_each_analysis_runs_or_is_refused_by_name(preset, overrides, refused):
    model = random_model(preset, overrides)
    subject = Subject("it", model, pytest.fail)
    for kind in refused:
        with pytest.raises(
            UserError, match=f"`inspect {kind}` does not apply to it: .* {model.config.model.name}"
        ):
            ANALYSES[kind](subject)
    found = {
        kind: ANALYSES[kind](subject).numbers for kind in ("silence", "tdf", "summary") if kind not in refused
    }
    assert found["summary"]["parameters"] == sum(
        leaf.size for leaf in jax.tree.leaves(model.variables["params"])
    )
    assert all(block["parameters"] for block in found["summary"]["blocks"] if block["flops"])
    # A mask keeps silence silent; a direct estimate does not.
    assert (found["silence"]["level_db"]["separate vocals"] is None) == (preset == "transformer")
