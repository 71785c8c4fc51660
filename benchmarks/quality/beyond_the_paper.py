"""What the paper's benchmark does not ask of an editor: compounds, new amounts, and repeated edits.

    python benchmarks/quality/beyond_the_paper.py --corpus MIR-1K -m MODEL [MODEL ...]

The corpus needs the sources vocals and accompaniment. SDR is the benchmark's: the median over one-second
frames, then over tracks. The first table is for the first model, which must take any amount, on the test
split; its pairs use every fifth track. The second is on the validation split.
"""

import argparse
import functools
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import amssjax
from amssjax.editing.editor import Editor
from amssjax.effects.render import render
from amssjax.evaluation.measures.metrics import decibels
from amssjax.language import Grammar
from amssjax.runtime.compilation import enable_cache
from data_pipelines.corpora.corpus import open_corpus

# Each is held against the mean of the plain edits that it is made of, or is nearest to.
CASES = {
    "increase the volume of vocals by 4 dB": ["increase the volume of vocals"],
    "turn the accompaniment down a lot": ["decrease the volume of accompaniment"],
    "pan vocals 30% to the left": ["pan vocals to the left side"],
    "apply lowpass at 1 kHz to vocals": ["apply light lowpass to vocals", "apply medium lowpass to vocals"],
    "apply highpass at 2 kHz to accompaniment": [
        "apply light highpass to accompaniment",
        "apply medium highpass to accompaniment",
    ],
    **{
        " and ".join(parts): list(parts)
        for parts in [
            ("increase the volume of vocals", "pan vocals to the left side"),
            ("apply light highpass to accompaniment", "decrease the volume of accompaniment"),
            ("mute vocals", "apply light lowpass to accompaniment"),
            ("apply light highpass to vocals", "pan accompaniment to the right side"),
            ("increase the volume of vocals", "decrease the volume of accompaniment"),
        ]
    },
}
# The benchmark's effects. Each pair of them, one on the vocals and one on the accompaniment, is a compound.
EFFECTS = (
    "mute {}",
    "increase the volume of {}",
    "decrease the volume of {}",
    "pan {} completely to the left side",
    "pan {} completely to the right side",
    "apply heavy lowpass to {}",
    "apply heavy highpass to {}",
)
PAIRS = {
    " and ".join(parts): list(parts)
    for parts in (
        (a.format("vocals"), b.format("accompaniment")) for a, b in itertools.permutations(EFFECTS, 2)
    )
}
REPEATED, TIMES = "apply highpass to vocals", 20
GRAMMAR = Grammar(["vocals", "accompaniment"])

Track = tuple[dict[str, np.ndarray], int]


def sdr(target: np.ndarray, estimate: np.ndarray, rate: int) -> float:
    seconds = len(target) // rate
    signal, error = (
        np.square(x[: seconds * rate]).reshape(seconds, -1).sum(1) for x in (target, target - estimate)
    )
    return float(np.median(decibels(signal, error)))


def mixture(track: Track) -> np.ndarray:
    return render(track[0], [], track[1])[0]


def gains(
    editor: Editor, tracks: Sequence[Track], cases: dict[str, list[str]]
) -> dict[str, tuple[float, float]]:
    """The SDR above that of doing nothing, of each case and of its plain edits."""
    scores: dict[str, list[tuple[float, float]]] = {
        text: [] for text in itertools.chain(cases, *cases.values())
    }
    for stems, rate in tracks:
        audio = mixture((stems, rate))
        for text, edited in zip(scores, editor.edit_each(audio, rate, scores), strict=True):
            target = render(stems, GRAMMAR.parse(text), rate)[1]
            scores[text].append((sdr(target, edited, rate), sdr(target, audio, rate)))
    gain = {text: float(np.subtract(*np.median(pairs, axis=0))) for text, pairs in scores.items()}
    return {
        text: (gain[text], float(np.mean([gain[part] for part in parts]))) for text, parts in cases.items()
    }


def in_separate_calls(descriptions: Sequence[str], editor: Editor, tracks: Sequence[Track]) -> str:
    scores = []
    for stems, rate in tracks:
        audio, target = render(stems, GRAMMAR.parse("; ".join(descriptions)), rate)
        for description in descriptions:
            audio = editor.edit(audio, rate, description)
        scores.append(sdr(target, audio, rate))
    return f"{np.median(scores):.1f}"


def from_silence(editor: Editor, _: Sequence[Track]) -> str:
    peak = np.abs(editor.edit(np.zeros(48000, np.float32), 16000, "increase the volume of vocals")).max()
    return f"{20 * np.log10(peak):.0f}" if peak else "silence"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", required=True)
    parser.add_argument("-m", "--models", nargs="+", type=Path, required=True)
    args = parser.parse_args()
    enable_cache()
    editors = {path.stem: amssjax.load(path) for path in args.models}
    corpus = open_corpus(args.corpus)
    test, valid = ([track.load() for track in corpus.tracks(split)] for split in ("test", "valid"))

    print("| Description | Gain, dB | Its plain edits' |\n| --- | --- | --- |")
    first = next(iter(editors.values()))
    for text, (gain, plain) in gains(first, test, CASES).items():
        print(f"| `{text}` | {gain:.1f} | {plain:.1f} |")
    pairs = np.array(list(gains(first, test[::5], PAIRS).values()))
    changes = np.subtract(*pairs.T)
    print(f"| The median of {len(pairs)} pairs |", " | ".join(f"{x:.1f}" for x in np.median(pairs, 0)), "|")
    print(f"\nPairs over 1 dB lower: {sum(changes < -1)}. Over 1 dB higher: {sum(changes > 1)}.")
    for text, change in sorted(zip(PAIRS, changes, strict=True), key=lambda pair: pair[1]):
        if change < -1:
            print(f"- `{text}`: {change:.1f}")

    checks: dict[str, Callable[[Editor, Sequence[Track]], str]] = {
        "Vocals up, then down: SDR": functools.partial(in_separate_calls, ["vocals up", "vocals down"]),
        f"`{REPEATED}` {TIMES} times: SDR": functools.partial(in_separate_calls, [REPEATED] * TIMES),
        "Digital silence: the output's peak": from_silence,
    }
    print("\n| dB |", " | ".join(editors), "|\n|" + " --- |" * (1 + len(editors)))
    for name, check in checks.items():
        print(f"| {name} |", " | ".join(check(editor, valid) for editor in editors.values()), "|")


if __name__ == "__main__":
    main()
