"""The formats that can be written, with the sample rates and bit depths of each."""

import dataclasses

from amssjax import files
from amssjax.audio.decoders import Depth
from amssjax.errors import UserError


@dataclasses.dataclass(frozen=True)
class Format:
    """`container` is libsndfile's name, or FFmpeg's where there is a `codec`. Lossy ones have no depths."""

    name: str
    container: str
    depths: tuple[Depth, ...] = ()
    codec: str | None = None
    rates: tuple[int, ...] = ()
    bits_per_channel: int = 0
    holds_picture: bool = False

    def nearest_depth(self, depth: Depth) -> Depth:
        if not self.depths:
            return None
        if depth is None or (depth == 8 and 8 not in self.depths):
            return 16
        return depth if depth in self.depths else self.depths[-1]

    def nearest_rate(self, rate: int) -> int:
        """`rate` if the format has it, or else the next above, or else the highest."""
        return next((known for known in self.rates if known >= rate), self.rates[-1]) if self.rates else rate

    def nearest_bitrate(self, bitrate: int | None, rate: int, channels: int) -> int:
        """In bits a second: the codec's nearest to `bitrate`, or the default for None."""
        if bitrate is None:
            return channels * min(self.bits_per_channel, 4 * rate)
        if self.codec == "libmp3lame":
            steps = next(steps for lowest, steps in _MP3_KILOBITS.items() if rate >= lowest)
            return 1000 * min(steps, key=lambda step: abs(1000 * step - bitrate))
        low, high = {"aac": (8000, 6 * rate), "libopus": (6000, 256_000)}.get(
            self.codec or "", (32_000, 250_000)
        )
        return min(max(bitrate, low * channels), high * channels)


_MP3_KILOBITS = {  # By the lowest sample rate that has them.
    32000: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    16000: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    0: (8, 16, 24, 32, 40, 48, 56, 64),
}
_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_EVERY_DEPTH = (8, 16, 24, 32, "f32", "f64")
WAV = Format("WAV", "WAV", _EVERY_DEPTH)
RF64 = Format("RF64", "RF64", _EVERY_DEPTH)
_AIFF = Format("AIFF", "AIFF", _EVERY_DEPTH)
_VORBIS = Format("Ogg Vorbis", "OGG", bits_per_channel=128_000)
_OPUS = Format("Opus", "opus", (), "libopus", (8000, 12000, 16000, 24000, 48000), 96_000)
_AAC = Format("M4A", "ipod", (), "aac", (*_MPEG_RATES, 64000, 88200, 96000), 128_000)

FORMATS = {
    ".wav": WAV,
    ".rf64": RF64,
    ".flac": Format("FLAC", "FLAC", (8, 16, 24)),
    ".aiff": _AIFF,
    ".aif": _AIFF,
    ".mp3": Format("MP3", "mp3", (), "libmp3lame", _MPEG_RATES, 160_000),
    ".ogg": _VORBIS,
    ".oga": _VORBIS,
    ".opus": _OPUS,
    ".m4a": _AAC,
}


def _video(name: str, container: str, sound: Format) -> Format:
    return dataclasses.replace(sound, name=name, container=container, holds_picture=True)


_ALAC = Format("ALAC", "ipod", (16, 24), "alac")
_OGG_FLAC = Format("Ogg FLAC", "ogg", (16, 24), "flac")
_PCM = Format("PCM", "", (16, 24), "pcm")
_MP4, _MOV = _video("MP4", "mp4", _AAC), _video("QuickTime", "mov", _AAC)
_MATROSKA = _video("Matroska", "matroska", _OGG_FLAC)
VIDEO_FORMATS = {
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": _MOV,
    ".mkv": _MATROSKA,
    ".webm": _video("WebM", "webm", _OPUS),
    ".flv": _video("FLV", "flv", _AAC),
    ".avi": _video("AVI", "avi", _PCM),
}

# These share an extension with a lossy format, and are written only for an input whose encoding starts so.
_LOSSLESS_TWINS = {
    ("mov/alac", _AAC): _ALAC,
    ("ogg/flac", _VORBIS): _OGG_FLAC,
    ("mov/alac", _MP4): _video("MP4", "mp4", _ALAC),
    ("mov/alac", _MOV): _video("QuickTime", "mov", _ALAC),
    ("mov/pcm", _MOV): _video("QuickTime", "mov", _PCM),
}


def format_of(path: files.PathLike, like: str = "", lossy: bool = False) -> Format:
    """`like` is the `encoding` of the input, if there is one. `lossy` prefers a codec with a bit rate."""
    known = FORMATS | VIDEO_FORMATS
    if (kind := known.get(files.as_path(path).suffix.lower())) is None:
        raise UserError(f"Cannot write {path}: its extension must be one of {', '.join(known)}.")
    if lossy:
        return _video("Matroska", "matroska", _OPUS) if kind is _MATROSKA else kind
    return _LOSSLESS_TWINS.get((like.partition("_")[0], kind), kind)


def has_lossless_twin(kind: Format) -> bool:
    return any(kind is lossy for _, lossy in _LOSSLESS_TWINS)
