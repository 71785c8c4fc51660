"""Extracts the amounts of a request. One that cannot be read exactly makes the request unreadable."""

import re
import unicodedata
from typing import NamedTuple

from amssjax.proposals.times import NUMBER, SECONDS, Unreadable, take_span, to_number

# Each unit's spellings, with what one of them is worth. A unit's name is what the encoder is shown.
_UNITS: list[tuple[str, float, str]] = [
    ("db", 1, r"dbs?|d[eé][cz]ibel(?:io|e|i)?s?|分[贝貝]|デシベル"),
    ("%", 1, r"%|por ?ciento|prozent|pour ?cents?|per ?cent|パーセント"),
    ("hz", 1000, r"khz|kiloher(?:tz|cios)|千赫[兹茲]?|キロヘルツ"),
    ("hz", 1, r"hz|her(?:tz|cios)|赫[兹茲]?|ヘルツ"),
    ("lufs", 1, r"lufs"),
    ("semitones", 1, r"semiton[eo]s?|halbt[oö]n(?:e|en)?|demi[- ]?tons?|[个個]?半音"),
    ("semitones", 12, r"octav[ae]s?|oktaven?|[个個]?八度|オクターブ"),
    ("ms", 1, r"ms|mill?ise[gck][ou]nd[eo]?[sn]?|毫秒|ミリ秒"),
    ("seconds", 1, SECONDS),
]
_SPELT = (
    "one|an?|un[oae]?|eine?[nm]?|一",
    "two|dos|zwei|deux|二|两|兩",
    "three|tres|drei|trois|三",
    "four|cuatro|vier|quatre|四",
    "five|cinco|fünf|cinq|五",
    "six|seis|sechs|六",
    "seven|siete|sieben|sept|七",
    "eight|ocho|acht|huit|八",
    "nine|nueve|neun|neuf|九",
    "ten|diez|zehn|dix|十",
)
_AMOUNT = rf"(?:([+-]) ?)?({NUMBER}|(?<![a-zà-ÿ-])(?:{'|'.join(_SPELT)})(?![a-z]))"

# What shows that a number was read only in part, as in "vingt trois dB" or "3 dB y medio", or not at all.
_LEFT_OVER = re.compile(
    r"\d|%|(?<![a-zà-ÿ])(?:"
    + "|".join(
        [
            *(spellings for unit, _, spellings in _UNITS if unit != "seconds"),
            *_SPELT[1:],
            r"(?:twen|thir|for|fif|six|seven|eigh|nine)ty|hundred|thousand|point|half|twice|double|minus",
            r"veinte|treinta|(?:cuar|cincu|ses|set|och|nov)enta|cien(?:to)?|mil",
            r"coma|punto|y medi[oa]|mitad|doble",
            r"\w+zig|dreißig|\w*hundert|\w*tausend|komma|halb|hälfte|doppelt",
            r"vingt|trente|(?:quar|cinqu|soix)ante|cent|mille|virgule|demie?|moitié",
        ]
    )
    + r")(?![a-zà-ÿ])|[二三四五六七八九十百半倍]|千(?![万萬])|分[贝貝]|デシベル|オクターブ|パーセント|秒"
)


class Amount(NamedTuple):
    value: float
    sign: str  # "+", "-" or "", as it was written.


class Copied(NamedTuple):
    """`text` has no time, and a fixed stand-in for each amount, so that numbers do not affect the encoder."""

    text: str
    amounts: dict[str, Amount]  # By unit.
    span: str  # In canonical words, or empty.


def copy_numbers(request: str) -> Copied:
    """Raises `Unreadable` for a number that has no unit, is spelt in unknown words or has two readings."""
    text, span = take_span(tidy(request))
    amounts: dict[str, Amount] = {}
    shown = rest = text
    for unit, worth, spellings in _UNITS:
        pattern = re.compile(rf"{_AMOUNT} ?(?:{spellings})(?![a-zà-ÿ])")
        for sign, number in pattern.findall(text):
            if unit in amounts:
                raise Unreadable
            amounts[unit] = Amount(worth * _value(number), sign)
        shown, rest = pattern.sub(rf" \g<1>3 {unit} ", shown), pattern.sub("\0", rest)
    if _LEFT_OVER.search(rest) or re.search(r"[点點]\0", rest):
        raise Unreadable
    return Copied(" ".join(shown.split()), amounts, span)


def tidy(request: str) -> str:
    """Lower case, with plain digits, dashes and apostrophes, and without a bullet or closing marks."""
    text = unicodedata.normalize("NFKC", request).lower()
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", text).replace("\u2019", "'").replace("\u301c", "~")
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return " ".join(re.sub(r"^\s*[-*•・]\s+", "", text).strip(' ¿¡?!.。"“”«»「」').split())


def _value(number: str) -> float:
    spelt = [value for value, words in enumerate(_SPELT, 1) if re.fullmatch(words, number)]
    return spelt[0] if spelt else to_number(number)
