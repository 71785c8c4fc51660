"""What the name of a file or folder suggests about its content."""

import enum
import itertools
import re
import unicodedata
from collections.abc import Sequence

from data_pipelines.corpora.grouping import normal_name


class Role(enum.IntEnum):
    """Ordered by how likely a file is to be a mix of the others, likeliest first."""

    MIXTURE = 0
    SUBMIX = 1
    UNKNOWN = 2
    INSTRUMENT = 3


_MIXTURE = re.compile(
    r"((linear|full|final|rough|stereo|mono|main) ?)?(mix|mixe[sd]|mixtures?|mixdown|master(ed)?)( v| copy)?"
)
_SUBMIX = re.compile(r"accompaniments?|accomp|instrum|instrumentals?|karaoke|backing tracks?")
_WITHOUT = ("no", "minus", "without")
_INSTRUMENT = re.compile(
    r"(vocal|voc|vox|voice|singer|choir|bv|bgv|speech|dialog|dialogue|lead|backing|harmony|rhythm|melody"
    r"|drum|kit|kick|snare|tom|hat|hihat|hh|cymbal|ride|crash|overhead|oh|room|perc|percussion|clap|shaker"
    r"|bass|guitar|gtr|acoustic|electric|banjo|mandolin|ukulele|harp|piano|key|keyboard|organ|synth|pad"
    r"|string|violin|viola|cello|brass|horn|trumpet|trombone|tuba|wind|woodwind|sax|saxophone|flute"
    r"|clarinet|oboe|bassoon|di|amp|mic|fx|sfx|effect|other)s?"
)
_WORD = re.compile(r"[^\W_]+")
_SEPARATORS = " _-.,\u2013\u2014"


def printable(name: str) -> str:
    """Composes accents, and escapes the bytes of a file name that are not UTF-8."""
    text = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", text)


def plain(name: str) -> str:
    """A name on disk as the name of a raw track."""
    return normal_name(printable(name))


def role(name: str) -> Role:
    words = re.findall(r"[^\W\d_]+", name.lower())
    if _MIXTURE.fullmatch(" ".join(words)):
        return Role.MIXTURE
    lacks = len(words) > 1 and words[0] in _WITHOUT and all(map(_INSTRUMENT.fullmatch, words[1:]))
    if lacks or _SUBMIX.fullmatch(" ".join(words)):
        return Role.SUBMIX
    return Role.INSTRUMENT if any(map(_INSTRUMENT.fullmatch, words)) else Role.UNKNOWN


def is_source_name(name: str) -> bool:
    """Stricter than `role`: "lead vocals" is one, but not "Piano Man"."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    return role(name) < Role.UNKNOWN or (bool(words) and all(map(_INSTRUMENT.fullmatch, words)))


def same_words(first: str, second: str) -> bool:
    return _WORD.findall(first.lower()) == _WORD.findall(second.lower())


def without(name: str, part: str) -> str:
    """`name` less the words of `part`, however they are joined, at its start or end. Never empty."""
    words = r"[\W_]*".join(map(re.escape, _WORD.findall(part)))
    if not words:
        return name
    # A number before the title is the song's place on the album.
    for pattern in (rf"[\W\d_]*{words}[)\]!?']*(?![^\W_])(.+)", rf"(.+?)[\W_]+{words}\W*"):
        if (match := re.fullmatch(pattern, name, re.IGNORECASE)) and _WORD.search(match[1]):
            return _trimmed(match[1])
    return name


def stem_names(names: Sequence[str], song: str) -> list[str]:
    """What the files in a song's folder are called as raw tracks. `names` have no extensions."""
    return without_song([plain(name) for name in names], plain(song))


def without_song(names: Sequence[str], song: str) -> list[str]:
    """The names of a song's files, less its title: the name of its folder, or words that they all share."""
    shorter = [without(name, song) for name in names]
    stems = [index for index, name in enumerate(names) if role(name) is not Role.MIXTURE]
    titled = [index for index in stems if shorter[index] != names[index] or same_words(names[index], song)]
    # In a song called "Bass" or "1", a lone "bass drum" or "guitar 1" has no title in it.
    if len(titled) < len(stems) and (role(song) is Role.INSTRUMENT or song.isdigit() or len(song) == 1):
        shorter = list(names)
    for backwards in (False, True):
        title = _shared([shorter[i] for i in stems if not same_words(shorter[i], song)], song, backwards)
        rest = [without(name, title) for name in shorter]
        changed = [new for new, old in zip(rest, shorter, strict=True) if new != old]
        is_title = title not in _WITHOUT and not is_source_name(title)
        if is_title and any(role(name) is Role.INSTRUMENT for name in changed):
            shorter = rest
    return shorter


def _shared(names: Sequence[str], song: str, backwards: bool) -> str:
    """The words with which several names all begin, or all end."""
    step = -1 if backwards else 1
    columns = zip(*(_WORD.findall(name)[::step] for name in names), strict=False)
    words = [column[0] for column in itertools.takewhile(lambda column: len(set(column)) == 1, columns)]
    # Such as the "lead" of "lead vocals" and "lead guitar", unless the song's own name has it.
    while words and _INSTRUMENT.fullmatch(words[-1]) and words[-1] not in _WORD.findall(song):
        words.pop()
    return " ".join(words[::step]) if len(set(names)) > 1 else ""


def _trimmed(name: str) -> str:
    name = name.strip(_SEPARATORS)
    return match[1] if (match := re.fullmatch(r"[(\[]([^()\[\]]+)[)\]]", name)) else name
