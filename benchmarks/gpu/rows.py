"""The table's rows: their targets, and the jobs that measure each side."""

import argparse
import dataclasses
import functools
import sys
from pathlib import Path

import numpy as np

from benchmarks.gpu.jobs import Job, Output
from benchmarks.processes import AMSSJAX

OURS = (sys.executable, "-m", "benchmarks.gpu.our_side")
BATCHES = {"amss_net": 16, "bs_roformer": 2, "htdemucs": 8, "latent_mixer": 32}
TOYS = {
    "amss_net": ("tiny",),
    "bs_roformer": (
        *("bs_roformer_small", "model.depth=1", "model.segment=6144", "model.target=vocals"),
        *("model.attention_dropout=0.1", "model.feed_forward_dropout=0.1"),
    ),
    "htdemucs": ("htdemucs_small", "model.segment=4096", "model.dropout=0.02", "train.optimizer=adam"),
    "latent_mixer": ("latent_mixer_tiny",),
}


@dataclasses.dataclass(frozen=True)
class Row:
    """Each side has a job for each of its settings, and the best one counts."""

    title: str
    unit: str  # Of the jobs' values. Less is better, but for dB.
    must: float
    aim: float
    ours: dict[str, Job]
    peer: dict[str, Job] = dataclasses.field(default_factory=dict)
    ratio: bool = False  # Whether the targets are for the peer's time over ours.


@dataclasses.dataclass(frozen=True)
class Plan:
    """The jobs for the command line `args`. They pass files to each other in `scratch`."""

    args: argparse.Namespace
    scratch: Path

    def rows(self) -> dict[str, Row]:
        ours, demucs = {"": self._our_separation()}, self._their_separations()
        roformers = {"": self._our_step("bs_roformer", "model.remat=false")}
        roformers["model.remat"] = self._our_step("bs_roformer", "model.remat=true")
        rows = {
            "step/amss_net": Row(
                "`amss_net` step at batch 16, against the same network in PyTorch",
                *("ms", 1.15, 2, {"": self._our_step("amss_net")}),
                self._their_steps("amss_net", "eager", "channels_last", "compiled"),
                ratio=True,
            ),
            "step/bs_roformer": Row(
                "`bs_roformer` step at batch 2 with its dropout, against MSST in float16",
                *("ms", 1.25, 2, roformers),
                self._their_steps("bs_roformer", "eager", "compiled") if self.args.msst else {},
                ratio=True,
            ),
            "step/htdemucs": Row(
                "`htdemucs` step at batch 8, against `demucs` with autocast",
                *("ms", 1.5, 3, {"": self._our_step("htdemucs")}),
                self._their_steps("htdemucs", "eager", "channels_last", "compiled"),
                ratio=True,
            ),
            "separate": Row(
                "Separating 4 minutes with `htdemucs`, warm, against `demucs`", "s", 4, 10, ours, demucs, True
            ),
            "precision": Row(
                "That, at the default precision, against true float32: the worst source",
                *("dB", 55, 66, {"": self._precision(ours[""])}),
                {way: self._precision(demucs[way]) for way in ("defaults", "autocast")},
            ),
        }
        for preset in ("amss_net", "latent_mixer"):
            title = f"`data_wait` in a run of `{preset}` at batch {BATCHES[preset]}"
            rows[f"data_wait/{preset}"] = Row(title, "%", 5, 1, {"": self._data_wait(preset)})
        for name in ("edit", "amss_net", "htdemucs"):
            title = "first edit with `htdemucs`" if name == "edit" else f"first step of `{name}`"
            cold, warm = self._starts(name)
            rows[f"cold/{name}"] = Row(f"To the {title}, cold", "s", 90, 30, {"": cold})
            rows[f"warm/{name}"] = Row(f"To the {title}, with a warm cache", "s", 20, 5, {"": warm})
        return rows

    def machine(self) -> Job:
        return Job("machine", (*OURS, "machine"))

    def _settings(self, preset: str) -> tuple[str, ...]:
        """A preset, and its overrides as KEY=VALUE."""
        if self.args.toy:
            return (*TOYS[preset], "train.batch_size=2")
        return preset, f"train.batch_size={BATCHES[preset]}"

    def _config(self, preset: str, *more: str) -> tuple[str, ...]:
        name, *overrides = self._settings(preset)
        return "--config", name, *(f"--config.{override}" for override in (*overrides, *more))

    def _repeated(self, job: Job, repeats: int = 3) -> Job:
        command = (*job.command, "--repeats", "1" if self.args.toy else str(repeats))
        return dataclasses.replace(job, command=command, waits=True)

    def _peer(self, module: str) -> tuple[str, ...]:
        return self.args.peer_python, "-m", f"benchmarks.gpu.{module}", "--device", self.args.device

    def _our_step(self, preset: str, *more: str) -> Job:
        name = " ".join(("our step of", preset, *more))
        command = (*OURS, "step", *self._settings(preset), *more)
        return self._repeated(Job(name, command, _milliseconds))

    def _their_steps(self, preset: str, *ways: str) -> dict[str, Job]:
        sizes = self.scratch / f"{preset}.json"
        command = (*OURS, "sizes", str(sizes), *self._settings(preset))
        needs = (Job(f"sizes of {preset}", command, prints_json=False),)
        steps = (*self._peer("torch_step"), sizes, *(["--msst", self.args.msst] if self.args.msst else []))
        jobs = {
            way: Job(f"their step of {preset}, {way}", (*steps, way), _milliseconds, needs) for way in ways
        }
        return {way: self._repeated(job) for way, job in jobs.items()}

    @property
    def _weights(self) -> Path:
        return self.args.weights or self.scratch / "weights"

    @property
    def _inputs(self) -> tuple[Job, ...]:
        """Those that write the song, its clip and the weights."""
        seconds = "0.2" if self.args.toy else "240"
        song = Job("song", (*OURS, "song", self.scratch, seconds), prints_json=False)
        write = (self.args.peer_python, "-m", "benchmarks.agreement.demucs_peer", "write")
        command = (*write, "toy" if self.args.toy else "htdemucs", self._weights)
        return (song,) if self.args.weights else (song, Job("weights", command, prints_json=False))

    def _separation(self, name: str, *command: str) -> Job:
        files = (self._weights, self.scratch / "song.npy", self.scratch / f"{name}.npy")
        return Job(name, (*command, *files), lambda output: output.report["seconds"], self._inputs)

    def _our_separation(self) -> Job:
        return self._repeated(self._separation("our separation", *OURS, "separate"))

    def _their_separation(self, way: str) -> Job:
        job = self._separation(f"their separation, {way}", *self._peer("torch_separation"), way)
        return self._repeated(job, 1 if way == "exact" else 3)

    def _their_separations(self) -> dict[str, Job]:
        return {way: self._their_separation(way) for way in ("defaults", "tf32", "autocast", "compiled")}

    def _precision(self, separation: Job) -> Job:
        exact = self._their_separation("exact")

        def decibels(_: Output) -> float:
            found, true = (np.load(self.scratch / f"{job.name}.npy") for job in (separation, exact))
            errors = np.square(found - true).sum((1, 2)) / np.square(true).sum((1, 2))
            return float(-10 * np.log10(np.maximum(errors.max(), 2.0**-48)))  # Float32 resolves no less.

        return dataclasses.replace(separation, read=decibels, needs=(*separation.needs, exact))

    def _training(self, name: str, preset: str, corpus: str, rows: int, every: int = 1) -> Job:
        """It is ended before its first checkpoint, so nothing is validated or saved."""
        schedule = ("train.steps=100000", "train.checkpoint_every=100000", f"train.log_every={every}")
        command = (*AMSSJAX, "train", *self._config(preset, *schedule), "--corpus", corpus)
        return Job(name, command, logged_rows=rows)

    def _data_wait(self, preset: str) -> Job:
        training = functools.partial(self._training, f"run of {preset}", preset, self.args.corpus)
        return dataclasses.replace(training(rows=11, every=25), read=_waiting, warm_up=training(rows=1))

    def _starts(self, name: str) -> tuple[Job, Job]:
        """One command twice, with a cache of its own."""

        def start(state: str) -> Job:
            if name != "edit":
                return self._training(f"{state} start of {name}", name, "builtin", rows=1)
            files = (self._weights, self.scratch / "clip.wav", self.scratch / "edited.wav")
            command = (sys.executable, "-m", "benchmarks.gpu.first_edit", *files)
            return Job(f"{state} edit", command, needs=self._inputs, prints_json=False)

        cold = dataclasses.replace(start("cold"), cache=self.scratch / f"cache of {name}")
        return cold, dataclasses.replace(start("warm"), cache=cold.cache, needs=(cold,))


def _milliseconds(output: Output) -> float:
    return 1000 * output.report["seconds"]


def _waiting(output: Output) -> float:
    """The percentage of the run's time, after the first row, in which the feed starts."""
    waits, seconds = ([row[key] for row in output.report[1:]] for key in ("data_wait", "step_seconds"))
    return 100 * float(np.average(waits, weights=seconds))
