"""The runs behind a paper's tables, as the trials of one sweep, and an estimate of their cost."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ml_collections import ConfigDict

from amssjax.config import preset
from amssjax.evaluation.papers.layout import Paper
from amssjax.evaluation.papers.variants import PAPERS
from amssjax.files import PathLike, as_path
from amssjax.workflows.sweeps.plan import Trial, plan_trials, show
from amssjax.workflows.sweeps.results import Ledger, aligned, open_ledger
from amssjax.workflows.sweeps.space import Settings

# AMSS-Net's rows follow the paper's recipe. Every other variant is the preset of its name.
_AMSS_NET: dict[str, Settings] = {
    "amss_net_separate": {"data.tasks": ("separate", "mute")},
    "amss_net": {},
    "amss_net_no_csa": {"model.skip_attention": False, "model.heads": 1},
    "amss_net_no_smpocm": {"model.modulation": "pocm"},
}
_GLOVE = "model.glove"

_MOST_TOYS = 6
_TOY_TRAINING = {
    "steps": 20,
    "batch_size": 16,
    "validation_examples": 16,
    "checkpoint_every": 10,
    "log_every": 5,
}
_TOY_WIDTHS = {"channels": 8, "layers": 1, "heads": 2, "word_features": 16, "latent_sources": 4}

# Seconds for one of AMSS-Net's examples, and its spectrogram's size. docs/results.md has the source.
_EXAMPLE_SECONDS = {"one H100": 0.049 / 16, "a v5e-16": 0.124 / 128}
_EXAMPLE_SIZE = 2048 * 128


@dataclass(frozen=True)
class Plan:
    paper: str
    corpus: str
    groups: Sequence[str]
    toy: bool
    trials: Sequence[Trial]
    workdir: PathLike
    differences: Sequence[str]  # From the paper's training, by the user's choice.

    @functools.cached_property
    def ledger(self) -> Ledger:
        """Opened only on use, since a launcher checks the plan on a machine that may not reach the folder."""
        folder = as_path(self.workdir) / "toy" if self.toy else self.workdir
        return open_ledger(folder, self.corpus, self.groups)


def plan_paper(
    paper: str,
    corpus: str,
    workdir: PathLike,
    *,
    groups: Sequence[str] = (),
    toy: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Plan:
    """Reads no file of the corpus or the run. A trial has one name in all papers, so they can share it."""
    overrides = dict(overrides or {})
    changes = [f"{key}={show(value)}" for key, value in overrides.items() if key != _GLOVE or not value]
    glove = {_GLOVE: overrides.pop(_GLOVE)} if _GLOVE in overrides else {}
    variants = []
    for name in _rehearsed(PAPERS[paper]) if toy else PAPERS[paper].variants:
        base, own = ("amss_net_paper", _AMSS_NET[name] | glove) if name in _AMSS_NET else (name, {})
        config = preset(base)
        shrunk = _toy_settings(config, has_vectors=bool(own.get(_GLOVE))) if toy else {}
        variant = {"name": name, "preset": base, **shrunk, **own}
        if "target" in config.model:
            targets = _targets(PAPERS[paper], name)[: 1 if toy else None]
            variants += [variant | {"name": f"{name}-{stem}", "model.target": stem} for stem in targets]
        else:
            variants.append(variant)
    sweep = {"sweep.variants": variants, "sweep.seeds": (0,) if toy else (0, 1, 2)}
    trials = plan_trials("amss_net", sweep | overrides)
    differences = ["This is a rehearsal with toy networks, whose scores mean nothing."] if toy else []
    differences += [f"The runs have {', '.join(changes)}."] if changes else []
    return Plan(paper, corpus, groups, toy, trials, workdir, differences)


def variant_of(trial: Trial) -> str:
    """Without a dedicated network's source."""
    return trial.variant.partition("-")[0]


def _rehearsed(paper: Paper) -> list[str]:
    """Each variant compiles anew, so of a paper with many, only the first and last of each table."""
    if len(paper.variants) <= _MOST_TOYS:
        return paper.variants
    tables = ([row.variant for row in table.rows if row.variant] for table in paper.tables)
    return list(dict.fromkeys(name for names in tables for name in (names[0], names[-1])))


def _targets(paper: Paper, variant: str) -> list[str]:
    return list(dict.fromkeys(source for table in paper.tables for _, source in table.figures_of(variant)))


def _toy_settings(config: ConfigDict, has_vectors: bool) -> Settings:
    """A tiny network with the same kinds of blocks. The larger presets stay larger."""
    words = {} if has_vectors else {"model.embedding": 8, _GLOVE: ""}
    return {
        "sample_rate": 8000,
        "stft": {"n_fft": config.stft.n_fft // 16, "hop": 64, "frames": 32},
        "train": _TOY_TRAINING | {"warmup_steps": 0, "average_decay": min(config.train.average_decay, 0.9)},
        **{f"model.{key}": width for key, width in _TOY_WIDTHS.items() if key in config.model},
        "model.kernels": "plain",  # They compile faster.
        "model.depth": 1 if config.model.depth < 8 else 2,
        **(words if "embedding" in config.model else {}),
    }


def describe(plan: Plan) -> str:
    """Each run and its state, in the order that `--trial` counts them, and the cost of those that remain."""
    rows, remaining = [["trial", "state", "steps", "tables", "name"]], []
    for trial in plan.trials:
        outcome, steps = plan.ledger.read(trial), trial.config.train.steps
        tables = ", ".join(_tables_of(trial, PAPERS[plan.paper]))
        rows.append([str(trial.index), outcome.state, f"{steps:,}", tables, trial.name])
        if outcome.state != "finished":
            remaining.append(max(steps - (outcome.step or 0), 0) * _examples_in_a_step(trial.config))
    lines = [aligned(rows), f"{plan.paper}: {len(plan.trials)} run(s), of which {len(remaining)} remain."]
    if remaining and plan.toy:
        lines.append("Estimate: under a minute each on a CPU, mostly to compile.")
    elif remaining:
        hours = (
            f"{sum(remaining) * cost / 3600:,.1f} hours on {name}" for name, cost in _EXAMPLE_SECONDS.items()
        )
        lines += [
            f"Estimated training: {', or '.join(hours)}, without compiling and scoring.",
            "The estimate scales AMSS-Net's cost of an example by each run's spectrogram. That cost was "
            "timed once on the H100, and is the compiler's estimate for the TPU.",
        ]
    return "\n".join(lines)


def _tables_of(trial: Trial, paper: Paper) -> list[str]:
    source = trial.config.model.get("target", "vocals")  # Every table has vocals.
    return [
        table.number
        for table in paper.tables
        if any(part[1] == source for part in table.figures_of(variant_of(trial)))
    ]


def _examples_in_a_step(config: ConfigDict) -> float:
    """Counted in examples of AMSS-Net's size."""
    return config.train.batch_size * config.stft.n_fft * config.stft.frames / _EXAMPLE_SIZE
