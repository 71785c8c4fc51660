"""Names of sources, and the `--sources` patterns that group raw tracks into stems."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase

from amssjax.errors import UserError

USUAL_SOURCES = ("vocals", "drums", "bass", "other")


def normal_name(name: str) -> str:
    """Lower case, composed accents and single spaces."""
    return unicodedata.normalize("NFC", " ".join(name.lower().split()))


def in_order(sources: Iterable[str]) -> tuple[str, ...]:
    """MUSDB18's sources first, then the rest by name."""
    names = set(sources)
    return (*(name for name in USUAL_SOURCES if name in names), *sorted(names - set(USUAL_SOURCES)))


class Grouping:
    """Rules of the form `STEM=PATTERN[,PATTERN]`. A bare `*` takes only what no other rule does."""

    def __init__(self, rules: Sequence[str]) -> None:
        self.patterns: dict[str, list[str]] = {}
        for rule in rules:
            stem, _, listed = map(normal_name, rule.partition("="))
            patterns = [pattern.strip() for pattern in listed.split(",")]
            if not stem or not all(patterns):
                raise UserError(f"Cannot read --sources '{rule}'. Write it as in 'drums=kick*,snare*'.")
            self.patterns.setdefault(stem, []).extend(patterns)

    def claims(self, name: str, suffix: str = "", aliases: Sequence[str] = ()) -> list[str]:
        """The stems with a pattern other than `*` that fits a raw track, by any of its names."""
        names = (name, name + suffix, *aliases)
        return [stem for stem, patterns in self.patterns.items() if any(_fits(p, names) for p in patterns)]

    def source(self, name: str, suffix: str = "", aliases: Sequence[str] = (), default: str = "") -> str:
        """The stem of a raw track: the first that claims it, or else the catch-all, or else `default`.

        `default` is where its layout puts it, and is its own name unless given. A rule may claim that too.
        """
        default = default or name
        if claims := self.claims(name, suffix, aliases) or self.claims(default):
            return claims[0]
        rest = (stem for stem, patterns in self.patterns.items() if "*" in patterns)
        return default if default in self.patterns else next(rest, default)

    def unmatched(self, names: Collection[str], sources: Collection[str]) -> list[str]:
        """A note for each pattern that fits none of `names`. `sources` are the stems that came of them."""
        return [
            f"The pattern '{pattern}' of '{stem}' in --sources matches nothing."
            for stem, patterns in self.patterns.items()
            for pattern in patterns
            if not (stem in sources if pattern == "*" else _fits(pattern, names))
        ]


def _fits(pattern: str, names: Iterable[str]) -> bool:
    """Square brackets are a set of letters, as in a shell, or themselves, as in `Kick [in]`."""
    forms = {pattern, pattern.replace("[", "[[]")} - {"*"}
    return any(fnmatchcase(name, form) for name in names for form in forms)
