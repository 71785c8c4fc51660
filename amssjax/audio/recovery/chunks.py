"""Finds the samples of a WAV, AIFF, Wave64 or CAF file, whatever length its header states."""

import dataclasses
import re
from typing import Literal

from amssjax.audio.recovery import frames, signatures
from amssjax.audio.recovery.sections import Bytes, Section, truncated

# Programs that write to a pipe cannot know the length. They put zero, or nearly 2 ** 31 or 2 ** 32.
_PLACEHOLDERS = (
    range(1),
    range(0x7EFFFF00, 0x7F000100),
    range(0x7FFF0000, 0x80000100),
    range(0xFFFF0000, 2**32),
    range(2**62, 2**64),
)
_NAME = re.compile(rb"[ -~]{4}")
_METADATA = re.compile(
    rb"LIST|list|id3 |ID3 |bext|iXML|cue |smpl|acid|inst|_PMX|JUNK|PEAK|NAME|AUTH|ANNO|MARK|COMT|INST|APPL"
    rb"|info|pakt|free"
)
_MOST_METADATA = 1 << 20  # How far from the end to look for chunks that follow unmeasured samples.
_MOST_CHUNKS = 10_000


@dataclasses.dataclass(frozen=True)
class _Layout:
    order: Literal["little", "big"]
    first: int = 12
    name_bytes: int = 4
    size_bytes: int = 4
    alignment: int = 2
    samples: bytes = b"data"
    counts_header: bool = False
    states_total: bool = True

    @property
    def header(self) -> int:
        return self.name_bytes + self.size_bytes

    def chunk(self, data: Bytes, at: int) -> tuple[bytes, int]:
        """The name at `at`, and the length of its content."""
        head = data.read(at, self.header)
        length = int.from_bytes(head[self.name_bytes :], self.order)
        return head[:4] if len(head) == self.header else b"", max(
            length - self.header * self.counts_header, 0
        )

    def after(self, data: Bytes, body: int, length: int) -> int:
        """Where the next chunk begins. Some programs leave out the padding."""
        padding = data.read(body + length, -length % self.alignment)
        is_next = padding[:1].isalpha() and _METADATA.match(data.read(body + length, 4))
        return body + length + (0 if is_next or signatures.kind_at(data, body + length) else len(padding))


_LAYOUTS = {
    b"RIFX": _Layout("big"),
    b"FORM": _Layout("big", samples=b"SSND"),
    b"riff": _Layout("little", first=40, name_bytes=16, size_bytes=8, alignment=8, counts_header=True),
    b"caff": _Layout("big", first=8, size_bytes=8, alignment=1, states_total=False),
}


def is_placeholder(length: int) -> bool:
    return any(length in known for known in _PLACEHOLDERS)


def parse(data: Bytes, start: int) -> tuple[list[Section], int]:
    mark = data.read(start, 4)
    layout = _LAYOUTS.get(mark, _Layout("little"))
    body, length, long_sizes = _find_samples(data, start, layout)
    if body + length <= data.size:
        after = layout.after(data, body, length)
        end = _skip_chunks(data, after, layout)
        if frames.ends_file(data, end) or _METADATA.match(data.read(after, 4)):
            return [Section([range(start, end)])], end
    elif not is_placeholder(length):
        raise truncated()

    end = _next_file(data, body)
    if end < body + length and not is_placeholder(length):
        raise truncated()
    last = _end_of_samples(data, body, signatures.strip_tags(data, body, end), layout)
    section = Section([range(start, last)])
    if long_sizes:
        section.patch(
            long_sizes, b"".join(n.to_bytes(8, "little") for n in (last - start - 8, last - body, 0))
        )
    elif last - start >= 256**layout.size_bytes:
        section.to_the_end = True
    else:
        extra, width = layout.header * layout.counts_header, layout.size_bytes
        section.patch(body - width, (last - body + extra).to_bytes(width, layout.order))
        if layout.states_total:
            total = last - start - layout.header + extra
            section.patch(start + layout.name_bytes, total.to_bytes(width, layout.order))
    if last - body > length and (length or not long_sizes):  # A streamed RF64 always states 0.
        section.notes.append(
            f"has a header that counts only {100 * length // (last - body)}% of its audio, as after a"
            " recorder's crash. All of it was read."
        )
    return [section], end


def _find_samples(data: Bytes, start: int, layout: _Layout) -> tuple[int, int, int | None]:
    """Where the samples begin, their stated length, and where an RF64 file keeps its sizes."""
    at, long_sizes = start + layout.first, None
    for _ in range(_MOST_CHUNKS):
        name, length = layout.chunk(data, at)
        body = at + layout.header
        if name == b"ds64":
            long_sizes = body
        elif name == layout.samples:
            return (
                body,
                int.from_bytes(data.read(long_sizes + 8, 8), "little") if long_sizes else length,
                long_sizes,
            )
        elif not name:
            break
        at = layout.after(data, body, length)
    raise truncated()


def _skip_chunks(data: Bytes, at: int, layout: _Layout) -> int:
    for _ in range(_MOST_CHUNKS):
        name, length = layout.chunk(data, at)
        body = at + layout.header
        if not _NAME.match(name) or body + length > data.size or signatures.kind_at(data, at):
            break
        if signatures.skip_tags(data, at) > at:
            break
        at = layout.after(data, body, length)
    return at


def _next_file(data: Bytes, at: int) -> int:
    """Skips a tag that is only the content of a chunk."""
    while (at := signatures.next_file(data, at)) < data.size and data.read(at - 8, 4).lower() == b"id3 ":
        at += 1
    return at


def _end_of_samples(data: Bytes, body: int, end: int, layout: _Layout) -> int:
    """Before the first metadata from which chunks run exactly to `end`."""
    candidates = data.matches(_METADATA, max(body, end - _MOST_METADATA), end)
    for _, at in zip(range(100), candidates, strict=False):
        if _skip_chunks(data, at, layout) == end:
            return at
    return end
