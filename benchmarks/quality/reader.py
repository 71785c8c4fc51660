"""Scores the multilingual reader's proposals in each language, beside two baselines.

    python benchmarks/quality/reader.py tests/proposals/requests/development.tsv [--mistakes]

"Right" counts the simple requests that get a right proposal, and "wrong" all the requests that get another.
The baselines always propose the commonest meaning, or the nearest English description by the encoder alone.
"""

import argparse
import collections
import csv
from collections.abc import Callable, Sequence

import numpy as np

from amssjax.files import read_lines
from amssjax.language import Edit, Grammar
from amssjax.language.refusal import Refusal
from amssjax.proposals import wording
from amssjax.proposals.proposing import MultilingualReader, Proposal, multilingual

GRAMMAR = Grammar(("vocals", "drums", "bass", "other"))

Row = dict[str, str]
Method = Callable[[str], tuple[Edit, ...] | None]


def reader(request: str) -> tuple[Edit, ...] | None:
    """As `edit` does it: the grammar first, whose own readings and refusals by name stand."""
    reading = MultilingualReader().read(request, GRAMMAR.sources)
    if isinstance(reading, Proposal):
        return GRAMMAR.parse(reading.suggestions[0])
    return None if isinstance(reading, Refusal) else reading


def commonest(rows: Sequence[Row]) -> Method:
    counts = collections.Counter(row["meanings"].split(" | ")[0] for row in rows if row["expect"] == "do")
    edits = GRAMMAR.parse(counts.most_common(1)[0][0])
    return lambda request: edits


def nearest() -> Method:
    def embed(text: str) -> np.ndarray:
        vector = multilingual().encoder.encode([text])[0].sentence
        return vector / np.linalg.norm(vector)

    sources = ("vocals", "drums", "bass")
    gists = [wording.Gist(action, (source,), "") for action in wording.ACTIONS for source in sources]
    descriptions = [text for gist in gists if (text := wording.describe(gist, {}, ""))]
    vectors = np.stack([embed(text) for text in descriptions])
    return lambda request: GRAMMAR.parse(descriptions[(vectors @ embed(request)).argmax()])


def score(name: str, method: Method, rows: Sequence[Row], show_mistakes: bool) -> None:
    tallies: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for row in rows:
        meanings = [] if row["expect"] == "refuse" else row["meanings"].split(" | ")
        edits, simple = method(row["request"]), row["expect"] == "do"
        right = any(edits == GRAMMAR.parse(meaning) for meaning in meanings)
        wrong = edits is not None and not right
        for group in [row["language"], *["all five"] * (row["language"] != "other")]:
            tallies[group].update(all=1, simple=simple, right=simple and right, wrong=wrong)
        if show_mistakes and (wrong or (simple and not right)):
            print(f"  {row['request']}: {GRAMMAR.describe(*edits) if edits else 'no proposal'}")
    print(name)
    for group, n in sorted(tallies.items(), key=lambda item: len(item[0])):
        print(
            f"  {group:9} right {n['right']:3}/{n['simple']:<3} {n['right'] / n['simple']:6.1%}"
            f"   wrong {n['wrong']:3}/{n['all']:<3} {n['wrong'] / n['all']:6.1%}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("requests")
    parser.add_argument(
        "--mistakes", action="store_true", help="list the reader's misses and wrong proposals"
    )
    args = parser.parse_args()
    lines = (line for line in read_lines(args.requests) if not line.startswith("#"))
    rows = list(csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE))
    score("The reader", reader, rows, args.mistakes)
    score("The commonest meaning", commonest(rows), rows, False)
    score("The nearest English description", nearest(), rows, False)


if __name__ == "__main__":
    main()
