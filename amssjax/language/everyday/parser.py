"""Parses an everyday description into clauses, and those into edits. Ambiguity is refused."""

import functools
import itertools
from collections.abc import Hashable, Iterator, Sequence

from amssjax.effects.edit import Edit
from amssjax.effects.level.gain import Mute
from amssjax.language import names
from amssjax.language.everyday import conflicts, declined
from amssjax.language.everyday.choice import RULES, WORDS
from amssjax.language.everyday.meaning import Part, edits_of, interpret
from amssjax.language.everyday.splitting import split_into_clauses
from amssjax.language.notation import Match, Matcher, Terminal, literals, read
from amssjax.language.numbers import NUMBER_WORDS, match_clock, match_number
from amssjax.language.refusal import Reason, Refusal
from amssjax.language.tokens import Words, split
from amssjax.language.wording import describe

# A purpose may hold no word of an edit, a time or a condition. These common words are exempt.
_HARMLESS = """
    a an the my it its their 's to of on in into at with for from over out by along through and this own get
    make have use put do add try take set top key room phone good nice sound sounds line part one back
"""
_NOT_IN_A_PURPOSE = """
    no without except only just barely hardly more less too when while whenever during until after before
    start beginning end first last seconds minutes left right pan fade duck solo isolate separate extract
    keep leave off karaoke instrumental acapella if unless or instead than like
"""
_ENDS_A_PURPOSE = frozenset(split(", ; . ! ? : \u2014 and but then also plus please thanks thank because"))


@functools.cache
def _spelt(*patterns: str) -> frozenset[str]:
    return frozenset(word for pattern in patterns for word in literals(read(pattern)))


@functools.cache
def _not_free(*patterns: str) -> frozenset[str]:
    """The words that a purpose may not hold."""
    words = set(_spelt(*patterns))
    for phrase, topic in declined.topics().items():
        words.update(phrase if topic.reason != Reason.source and len(phrase) == 1 else ())
    return frozenset(
        words - {*_HARMLESS.split(), "bass", "hear", "drum", "mix"} | {*_NOT_IN_A_PURPOSE.split()}
    )


class UnreadError(Exception):
    """The words do not parse. `reach` is the index of the first word that no rule matched."""

    def __init__(self, reach: int) -> None:
        self.reach = reach


class Parser:
    """The everyday rules, bound to the sources of one corpus."""

    def __init__(self, sources: tuple[str, ...]) -> None:
        self.sources = sources
        self.names = names.everyday_names(sources)
        self._rules: dict[str, str | Terminal] = {
            **RULES,
            "source": functools.partial(names.match_name, self.names),
            "lacking": functools.partial(names.match_name, names.lacking_names(self.names)),
            "number": match_number,
            "clock": match_clock,
            "free": _match_free,
        }

    @functools.cached_property
    def lexicon(self) -> frozenset[str]:
        """Every word that the rules spell out."""
        return _spelt(*RULES.values()).union(NUMBER_WORDS, *self.names, *names.lacking_names(self.names))

    def read(self, words: Words, *, free: bool = True) -> tuple[Edit, ...]:
        """The meaning of `words`. Without `free`, a purpose may hold only the words of the rules.

        Raises:
            UnreadError, TooHardError: If the words cannot be grouped into clauses.
            Refusal: If they can, but have no meaning, or several.
        """
        rules = self._rules if free else {**self._rules, "free": lambda words, start: ()}
        matcher = Matcher(rules, self._without_gerunds(words))
        meanings, refusals = self._interpret(matcher, faulty=False)
        if not meanings:
            meanings, refusals = self._interpret(matcher, faulty=True)
        if len(meanings) > 1:
            options = [describe(*edits_of(parts)) for parts in meanings]
            raise Refusal(Reason.ambiguous, "That is ambiguous.", "", filter(None, options[:2]))
        if meanings:
            conflicts.check(meanings[0], self.sources)
            return edits_of(meanings[0])
        if refusals:
            raise max(refusals, key=lambda refusal: refusal.by_name)
        raise UnreadError(matcher.reach)

    def _interpret(self, matcher: Matcher, *, faulty: bool) -> tuple[list[list[Part]], list[Refusal]]:
        """The distinct meanings of the words, and why their other groupings have none."""
        meanings: dict[Hashable, list[Part]] = {}
        refusals = []
        for clauses in sorted(split_into_clauses(matcher, faulty=faulty), key=len):
            matcher.spend(len(clauses) * (100 + len(clauses)))
            try:
                parts = interpret(clauses, self.sources)
                meanings.setdefault(self._outcome(edits_of(parts)), parts)
            except Refusal as refusal:
                refusals.append(refusal)
        return list(meanings.values()), refusals

    def _outcome(self, edits: Sequence[Edit]) -> Hashable:
        """What happens to each source. Separating some and muting the others are one meaning, not two."""
        edits = [
            Edit(Mute(), set(self.sources) - set(edit.sources), edit.span)
            if edit.effect.control == "solo"
            else edit
            for edit in edits
        ]
        return tuple(
            tuple(
                (edit.effect, edit.span) for edit in edits if source in edit.sources or edit.effect.whole_mix
            )
            for source in self.sources
        )

    def _without_gerunds(self, words: Words) -> Words:
        """Reads "would you mind muting" as "would you mind mute", up to the end of the sentence."""
        result, asked = list(words), False
        for place, (before, word) in enumerate(itertools.pairwise(words), start=1):
            asked = before in ("mind", "about", "try") or (asked and before not in ".;?!")
            if asked and before in ("mind", "about", "try", "and") and word.endswith("ing"):
                stems = (word, f"{word[:-3]}e", word[:-3], word[:-4])
                result[place] = next((stem for stem in stems if stem in self.lexicon), word)
        return tuple(result)


def _match_free(words: Words, start: int) -> Iterator[Match]:
    """The rest of a purpose, such as "sing along in the car". It matches only as a whole."""
    rest = tuple(itertools.takewhile(lambda word: word not in _ENDS_A_PURPOSE, words[start:]))
    hears_a_source = {"hear", "understand"} & set(rest) and names.INSTRUMENTS & set(rest)  # See `purpose`.
    plain = all(word.lstrip("'").isalpha() for word in rest) and _not_free(*WORDS).isdisjoint(rest)
    if rest and plain and not hears_a_source:
        yield start + len(rest), ()
