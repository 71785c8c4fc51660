"""Generates labelled requests from the files in `phrases/`, one for each language.

A line is `RULE: PATTERN`, and the lines of one rule are alternatives. In a pattern, `(a|b|)` is a choice,
`{rule}` is another rule, and `[a|b]` is a choice whose words carry the meaning: they are labelled with the
rule's name, up to its first full stop. All other words are filler. All languages share `common.txt`.
"""

import collections
import functools
import random
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from amssjax.proposals.wording import ACTIONS, FILLER, OTHER

LANGUAGES = ("en", "es", "de", "fr", "zh", "ja")
PHRASES = Path(__file__).with_name("phrases")

# Examples in a language: of every kind, and then of plain requests alone. In English the grammar reads those.
_MIXED, _PLAIN = 1200, 800
# The commonest requests, and those whose opposites are nearest, get more examples.
_WEIGHTS = dict.fromkeys(ACTIONS, 1.5) | {"up": 15, "down": 15, "mute": 8, "solo": 6, "dry": 4, "reverb": 3}
_WEIGHTS |= {"left": 3.5, "right": 3.5, "karaoke": 0.7, "acappella": 0.4, "normalise": 0.7}

Letters = list[tuple[str, str]]  # Each character, with its label.


class Example(NamedTuple):
    text: str
    labels: tuple[str, ...]  # For each character.

    @property
    def action(self) -> str:
        """What the whole request asks for: `OTHER` unless that is exactly one action."""
        asked = {label for label in self.labels if label in ACTIONS or label == OTHER}
        return asked.pop() if len(asked) == 1 else OTHER


def examples(language: str, strange_words: Sequence[str]) -> Iterator[Example]:
    """The same on every run. `{strange}` is one of `strange_words`, and stands for all that no rule names."""
    rules = _rules(language) | {"strange": list(strange_words)}
    for index in range(_MIXED + _PLAIN * (language != "en")):
        start = "{example}" if index < _MIXED else "{action}"
        letters = _expand(start, rules, random.Random(f"{language} {index}"), FILLER, FILLER)
        letters = [
            (letter, label)
            for (letter, label), (before, _) in zip(letters, [(" ", ""), *letters], strict=False)
            if (letter, before) != (" ", " ")
        ]
        text = "".join(letter for letter, _ in letters).rstrip()
        yield Example(text, tuple(label for _, label in letters[: len(text)]))


def _rules(language: str) -> dict[str, list[str]]:
    rules = collections.defaultdict(list)
    for name in ("common", language):
        for line in (PHRASES / f"{name}.txt").read_text(encoding="utf-8").splitlines():
            if line and not line.startswith("#"):
                rule, _, pattern = line.partition(": ")
                rules[rule].append(pattern)
    return dict(rules)


def _expand(pattern: str, rules: dict[str, list[str]], rng: random.Random, cue: str, label: str) -> Letters:
    """`cue` is the label for words in square brackets, and `label` that for the others."""
    letters: Letters = []
    for part in rng.choice(_choices(pattern)):
        if part[0] == "{":
            rule = part[1:-1]
            if rule == "action":
                rule = rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))[0]
            letters += _expand(rng.choice(rules[rule]), rules, rng, rule.partition(".")[0], label)
        elif part[0] in "([":
            letters += _expand(part[1:-1], rules, rng, cue, cue if part[0] == "[" else label)
        else:
            letters += [(letter, label) for letter in part]
    return letters


@functools.cache
def _choices(pattern: str) -> list[list[str]]:
    """The pattern's alternatives, each as a row of plain texts and whole brackets."""
    choices: list[list[str]] = [[]]
    depth = 0
    for piece in re.findall(r"[][(){}|]|[^][(){}|]+", pattern):
        if depth:
            choices[-1][-1] += piece
        elif piece == "|":
            choices.append([])
        else:
            choices[-1].append(piece)
        depth += (piece in "([{") - (piece in ")]}")
    if depth:
        raise ValueError(f"The brackets of '{pattern}' do not match.")
    return choices
