"""Where one file ends and the next begins, among files that were joined."""

import re

from amssjax.audio.recovery.sections import Bytes, truncated

# Each is long enough not to turn up in audio by chance.
_SIGNATURES = {
    "wav": rb"R(?:IFF|IFX|F64).{4}WAVE|BW64.{4}WAVE",
    "aiff": rb"FORM.{4}AIF[FC]",
    "w64": rb"riff\x2e\x91\xcf\x11",
    "caf": rb"caff\0\x01\0\0",
    "avi": rb"RIFF.{4}AVI ",
    "flac": rb"fLaC[\0\x80]\0\0\x22",
    "ogg": rb"OggS\0\x02\0{8}",
    "mp4": rb"\0\0\0.ftyp",
    "matroska": rb"\x1aE\xdf\xa3(?:[\x80-\xff]|\x40.|\x20\0.|\x10\0\0.|\x01\0{6}.)B[\x82\x86\xf7][\x81-\x90]",
    "ape": rb"MAC .[\x0e\x0f]..[\x34\0]\0",
    "au": rb"\.snd\0\0\0",
    "flv": rb"FLV\x01.\0\0\0\x09",
    "other": rb"TTA1[\x01\x02]\0|0&\xb2u\x8ef\xcf\x11|#!AMR[-\n]",
}
# These repeat their mark throughout, so it tells what begins at a place but not where a file begins.
_REPEATED = {
    "transport": rb"(?:G.{187}){3}G|(?:.{4}G.{187}){3}",
    "program": rb"\0\0\x01\xba",
    "ac3": rb"\x0b\x77...[\x20-\x87]",
    "wavpack": rb"wvpk.{4}[\x02-\x10]\x04",
}
_ID3 = rb"ID3[\x02-\x04]\0.[\0-\x7f]{4}"
_KINDS = {kind: re.compile(pattern, re.DOTALL) for kind, pattern in (_SIGNATURES | _REPEATED).items()}
_ANY = re.compile(b"|".join([*_SIGNATURES.values(), _ID3 + rb"(?:[A-Z][A-Z0-9]{2}|\0\0\0)"]), re.DOTALL)
_NOT_ZERO = re.compile(rb"[^\0]")
LONGEST_PADDING = 4096


def kind_at(data: Bytes, at: int) -> str | None:
    head = data.read(at, 600)
    return next((kind for kind, pattern in _KINDS.items() if pattern.match(head)), None)


def next_file(data: Bytes, start: int, kind: str | None = None) -> int:
    """Where the next file or ID3 tag begins, or the next file of one kind. Otherwise the end."""
    return next(data.matches(_KINDS[kind] if kind else _ANY, start, data.size), data.size)


def true_end(data: Bytes, body: int, stated: int) -> int:
    """The end of a file that does not end where its header states."""
    if (end := next_file(data, body)) < stated:
        raise truncated()
    return end


def skip_tags(data: Bytes, at: int) -> int:
    """The place after any ID3 and APE tags at `at`."""
    while True:
        head = data.read(at, 32)
        if re.match(_ID3, head, re.DOTALL):
            length = (20 if head[5] & 0x10 else 10) + sum(b << 7 * i for i, b in enumerate(head[9:5:-1]))
        elif head.startswith(b"APETAGEX") and len(head) == 32:
            length = 32 + (int.from_bytes(head[12:16], "little") if head[23] & 0x20 else 0)
        elif head.startswith(b"TAG"):
            length = 227 if head.startswith(b"TAG+") and data.read(at + 227, 3) == b"TAG" else 128
        else:
            return at
        if at + length > data.size:
            return at
        at += length


def strip_tags(data: Bytes, start: int, end: int) -> int:
    """The place before any ID3v1, APE and Lyrics3 tags that end at `end`."""
    while True:
        tail = data.read(end - 32, 32)
        if tail.startswith(b"APETAGEX"):
            length = max(int.from_bytes(tail[12:16], "little"), 32) + (32 if tail[23] & 0x80 else 0)
        elif tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
            length = 15 + int(tail[-15:-9])
        elif data.read(end - 128, 3) == b"TAG":
            length = 128
        else:
            return end
        if end - length < start:
            return end
        end -= length


def skip_padding(data: Bytes, at: int) -> int:
    """The place after any tags and a few zeros. More zeros than that may be silence, or lost audio."""
    at = skip_tags(data, at)
    after = next(data.matches(_NOT_ZERO, at, at + LONGEST_PADDING), None)
    if after is None:
        return data.size if data.size - at <= LONGEST_PADDING else at
    # MP4 and MPEG files begin with zeros of their own.
    starts = (start for start in (after - 3, after - 2) if start >= at and kind_at(data, start))
    return next(starts, skip_tags(data, after))


def ends_at(data: Bytes, at: int) -> bool:
    """Whether nothing but padding and tags lies between `at` and the end, or the next file."""
    after = skip_padding(data, at)
    return after >= strip_tags(data, after, data.size) or kind_at(data, after) is not None
