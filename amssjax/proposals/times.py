"""Extracts a time range from a request in English, Spanish, German, French, Chinese or Japanese."""

import re

NUMBER = r"(?<![\d.,:])\d{1,6}(?:[.,]\d{1,6})?(?![\d:])"
SECONDS = r"seconds?|secs?|segundos?|seg|sekunden?|sek|secondes?|s|秒[钟鐘間]?"

_MINUTES = r"minutes?|mins?|minutos?|minuten?|分(?![贝貝])[钟鐘間]?"
_END = r"(?![a-zà-ÿ])"
_CLOCK = r"(?<![\d.,:])(?:\d{1,2}:)?\d{1,3}:[0-5]\d(?:[.,]\d{1,3})?(?![\d:])"
_LENGTH = rf"{NUMBER} ?(?:{_MINUTES}){_END}(?: ?{NUMBER} ?(?:{SECONDS}){_END})?|{NUMBER} ?(?:{SECONDS}){_END}"
_TIME = rf"(?:(?:el|del) (?:minuto )?|minute |第)?({_CLOCK}|{_LENGTH})"
_COUNT = rf"({NUMBER}) ?({SECONDS}|{_MINUTES}){_END}"
_DURING = (
    r"(?:\b(?:for|in|during|durante|en|für|während|pendant|sur|dans) )?(?:\b(?:the|l[oa]s|de[nr]|die|les) )?"
)
_FROM = r"(?:\b(?:from|de|desde|von|à partir de) |[从從在])?"
_TO = r" ?(?:to|a|al|hasta|bis|à|jusqu'à|-|~|到|至|から) ?"
_PARTICLE = r"(?:の間|之?[间間内內])?(?:だけ)?[はをでに]?"

# Each kind of range, in words that come before the time and in words that come after it.
_RANGES = {
    "between": [
        rf"{_FROM}{_TIME}{_TO}{_TIME}(?:まで)?{_PARTICLE}",
        rf"{_FROM}({NUMBER}){_TO}{_COUNT}(?:まで)?{_PARTICLE}",
        rf"\b(?:between|entre|zwischen) {_TIME} (?:and|y|und|et) {_TIME}",
    ],
    "first": [
        rf"{_DURING}(?:first|primer[oa]s|ersten) {_COUNT}",
        rf"{_DURING}({NUMBER}) premières ({SECONDS}|{_MINUTES}){_END}",
        rf"在?(?:前|[开開][头頭]的?|最初[の的]?|冒頭の?) ?{_COUNT}{_PARTICLE}",
    ],
    "last": [
        rf"{_DURING}(?:last|[uú]ltim[oa]s|letzten) {_COUNT}",
        rf"{_DURING}({NUMBER}) dernières ({SECONDS}|{_MINUTES}){_END}",
        rf"在?最[后後][の的]? ?{_COUNT}{_PARTICLE}",
    ],
    "after": [
        rf"\b(?:after|[aà] partir(?: de)?|después(?: de)?|desde|ab|nach|après|dès) {_TIME}",
        rf"[从從在]?{_TIME} ?(?:[之以][后後]|[开開]始|以降|から){_PARTICLE}",
    ],
    "until": [
        rf"\b(?:until|before|hasta|antes(?: de)?|bis|vor|jusqu'à|avant) {_TIME}",
        rf"在?{_TIME} ?(?:[之以]前|まで){_PARTICLE}",
    ],
}
# Beside a range these change its meaning, as in "after the first 10 seconds".
_BEFORE = re.compile(
    r"\b(?:after|until|before|except|but|not|from|después|antes|hasta|desde|partir|excepto|salvo|menos|no|nach|"
    r"vor|bis|ab|außer|nicht|après|avant|jusqu'\w+|sauf|pas)(?: (?:de|zu))? ?$|(?:除了?|[从從到])$"
)
_AFTER = re.compile(r" ?(?:の?[之以]?[后後前外]|以降|から|まで|除)")


class Unreadable(Exception):
    """The request has a number that could only be guessed at."""


def take_span(text: str) -> tuple[str, str]:
    """The text without its first time range, and that range in canonical words, or ""."""
    for kind, patterns in _RANGES.items():
        for pattern in patterns:
            if match := re.search(pattern, text):
                before, after = text[: match.start()], text[match.end() :]
                if _BEFORE.search(before) or _AFTER.match(after):
                    raise Unreadable
                return f"{before.rstrip(' ,、')} {after.lstrip(' ,、')}".strip(), _words(
                    kind, *match.groups()
                )
    return text, ""


def to_number(digits: str) -> float:
    """A comma is a decimal mark. `1,500` and `1.500` are thousands to some and decimals to others."""
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits):
        raise Unreadable
    return float(digits.replace(",", "."))


def _words(kind: str, *parts: str) -> str:
    if kind in ("first", "last"):
        length = _seconds(" ".join(parts))
        return f"from 0:00 to {_clock(length)}" if kind == "first" else f"for the last {length:g} s"
    if len(parts) == 3:  # One unit for both ends.
        parts = tuple(f"{number} {parts[2]}" for number in parts[:2])
    times = [_seconds(part) for part in parts]
    if kind == "after":
        return f"from {_clock(times[0])} to the end"
    start, end = times if kind == "between" else (0.0, times[0])
    if start >= end:
        raise Unreadable
    return f"from {_clock(start)} to {_clock(end)}"


def _seconds(time: str) -> float:
    if ":" in time:
        parts = reversed(time.replace(",", ".").split(":"))
        return sum(float(part) * 60**place for place, part in enumerate(parts))
    counts = re.findall(_COUNT, time)
    return sum(to_number(number) * (60 if re.fullmatch(_MINUTES, unit) else 1) for number, unit in counts)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds, 3), 60)
    return f"{minutes:.0f}:{rest:06.3f}".rstrip("0").rstrip(".")
