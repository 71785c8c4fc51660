"""The whole product in a few minutes: trains on the built-in band, exports, edits and scores."""

import dataclasses
import logging

import numpy as np
from etils import epath
from ml_collections import ConfigDict

from amssjax.audio import write_audio
from amssjax.config.json_file import stored_config
from amssjax.editing.editor import Editor
from amssjax.effects.render import render
from amssjax.evaluation.measures.metrics import best_gain, decibels
from amssjax.evaluation.reports.report import Report
from amssjax.files import PathLike, as_path
from amssjax.workflows.scoring.evaluate import evaluate
from amssjax.workflows.training.train import train
from amssjax.workflows.weights.export import export
from data_pipelines.corpora.corpus import BUILTIN, open_corpus

DESCRIPTION = "mute bass"
_SCORED_SECONDS = 6.0

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Demo:
    """The benchmark, and the SDR of one whole held-out song after `DESCRIPTION`."""

    report: Report
    sdr: float
    sdr_fixed_gain: float

    @property
    def separation_sdr(self) -> float:
        """The benchmark's mean over the sources."""
        return float(np.mean([row["sdr"] for row in self.report["rows"] if row["task"] == "separate"]))


def demo(config: ConfigDict, out: PathLike) -> Demo | None:
    """Leaves the model, the report and audio in `out`. None means that a SIGTERM stopped the training."""
    folder = as_path(out)
    model_path = folder / "model.safetensors"
    _log.info("1/3 Training on the built-in band, which is synthetic.")
    workdir = _workdir(folder, config.model.name)
    if not train(config, BUILTIN, workdir).finished:
        return None
    editor = Editor(export(workdir, model_path))

    _log.info("2/3 Editing a song that the model has not heard.")
    stems, rate = open_corpus(BUILTIN).tracks("test")[0].load()
    mixture, target = render(stems, editor.understand(DESCRIPTION), rate, config.effects)
    edited = editor.edit(mixture, rate, DESCRIPTION)
    for name, audio in {"input": mixture, "edited": edited, "target": target}.items():
        write_audio(folder / f"{name}.wav", audio, rate)

    _log.info("3/3 Scoring.")
    report = evaluate([model_path], BUILTIN, folder, max_tracks=2, max_seconds=_SCORED_SECONDS)
    return Demo(report, _sdr(target, edited), _sdr(target, best_gain(mixture, target) * mixture))


def _workdir(folder: epath.Path, network: str) -> epath.Path:
    """`run`, unless the demo of an earlier release left another network's run there."""
    earlier = stored_config(folder / "run").get("model", {}).get("name", network)
    return folder / ("run" if earlier == network else f"run_{network}")


def _sdr(target: np.ndarray, estimate: np.ndarray) -> float:
    return float(decibels(np.square(target).sum(), np.square(target - estimate).sum()))
