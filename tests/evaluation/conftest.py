"""Small corpora, and systems whose scores are known in advance."""

import dataclasses
import json

import numpy as np
import pytest
import soundfile

from amssjax.evaluation.benchmark import Benchmark, Settings
from amssjax.evaluation.reports.report import build_report
from amssjax.evaluation.rows import parse_tasks
from amssjax.evaluation.systems import System

RATE = 8000
SOURCES = ("vocals", "drums", "bass", "other")


def noisy_stems(seed=0, seconds=2.0, sources=SOURCES):
    """Stereo noise, louder in a band of its own for each source."""
    samples = round(seconds * RATE)
    rng = np.random.default_rng(seed)
    bands = np.arange(samples // 2 + 1) * len(sources) // (samples // 2 + 1)
    stems = {}
    for index, source in enumerate(sources):
        spectrum = np.fft.rfft(rng.standard_normal((samples, 2)), axis=0)
        shaped = spectrum * np.where(bands == index, 0.2, 0.02)[:, None]
        stems[source] = np.fft.irfft(shaped, samples, axis=0).astype(np.float32)
    return stems


@dataclasses.dataclass
class MemoryTrack:
    name: str
    stems: dict
    fingerprint: str = "first"
    loads: int = 0

    def load(self):
        self.loads += 1
        return self.stems, RATE


class Scripted(System):
    def __init__(self, answer, name="scripted", **details):
        super().__init__(name, **details)
        self._answer = answer

    def fingerprint(self, track):
        return self.name

    def answer(self, triple):
        return self._answer(triple)


@pytest.fixture(scope="session")
def make_stems():
    return noisy_stems


@pytest.fixture(scope="session")
def make_track():
    return MemoryTrack


@pytest.fixture(scope="session")
def scripted():
    return Scripted


@pytest.fixture
def run(tmp_path):
    """Runs the benchmark on tracks in memory. The report must survive strict JSON."""

    def run(systems, tracks, tasks=None, *, oracle=None, save_estimates=False, **settings):
        settings = Settings(tuple(tracks[0].stems), parse_tasks(tasks), **settings)
        benchmark = Benchmark(
            systems, settings, tmp_path, oracle=oracle, save_estimates=save_estimates, illustrate=False
        )
        results = [benchmark.score(track) for track in tracks]
        names = [track.name for track in tracks]
        report = build_report(benchmark, names, results, corpus="noise", corpus_kind="folders")
        return json.loads(json.dumps(report, allow_nan=False))

    return run


@pytest.fixture(scope="session")
def write_corpus():
    """Writes `ROOT/SPLIT/TRACK/SOURCE.wav`, with a mixture beside the stems."""

    def write(root, tracks, split="test"):
        for name, stems in tracks.items():
            (root / split / name).mkdir(parents=True)
            for source, audio in {**stems, "mixture": sum(stems.values())}.items():
                soundfile.write(root / split / name / f"{source}.wav", audio, RATE, subtype="FLOAT")
        return root

    return write
