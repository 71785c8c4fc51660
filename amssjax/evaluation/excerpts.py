"""A few seconds of input, output and target, as pictures and sound that a page can embed."""

import base64
import io
from typing import Any

import numpy as np
import soundfile

from amssjax.audio import resample
from amssjax.audio.formats import FORMATS
from amssjax.evaluation import spectrogram
from amssjax.evaluation.measures.metrics import Audio, frame_energies
from amssjax.evaluation.rows import Triple

SECONDS = 5

# A pan shows best in the channel that it empties.
_SHOWN = {"pan_left": ("right channel", [1]), "pan_right": ("left channel", [0])}


def make_excerpt(triple: Triple, answer: Audio) -> dict[str, Any]:
    rate = triple.sample_rate
    start = _excerpt_start(triple)
    clips = {"input": triple.input, "output": answer, "target": triple.target}
    clips = {name: audio[start * rate : (start + SECONDS) * rate] for name, audio in clips.items()}
    gain = 0.95 / max(0.95, *(float(np.abs(audio).max()) for audio in clips.values()))
    shown, channels = _SHOWN.get(triple.row.task, ("both channels", [0, 1]))
    media = {
        name: {"picture": _picture(audio[:, channels], rate), "sound": _sound(gain * audio, rate)}
        for name, audio in clips.items()
    }
    return {
        "track": triple.recording.name,
        "start": start,
        "seconds": len(clips["input"]) / rate,
        "sample_rate": rate,
        "shown": shown,
        **media,
    }


def _excerpt_start(triple: Triple) -> int:
    """Where the target is loud and differs most from the input. It does not depend on the system."""
    change = frame_energies(triple.target - triple.input, triple.sample_rate)
    interest = np.minimum(change, frame_energies(triple.target, triple.sample_rate)) ** 0.5
    return int(np.convolve(interest, np.ones(min(SECONDS, len(interest))), "valid").argmax())


def _picture(audio: Audio, sample_rate: int) -> str:
    from matplotlib import colormaps
    from PIL import Image

    levels = spectrogram.mel_levels(audio, sample_rate)[::-1]
    shades = np.interp(levels, (spectrogram.FLOOR_DB, spectrogram.CEILING_DB), (0, 1))
    buffer = io.BytesIO()
    Image.fromarray(colormaps[spectrogram.COLOURS](shades, bytes=True)[..., :3]).save(
        buffer, "JPEG", quality=85
    )
    return _data_address("image/jpeg", buffer)


def _sound(audio: Audio, sample_rate: int) -> str:
    rate = FORMATS[".mp3"].nearest_rate(sample_rate)
    buffer = io.BytesIO()
    soundfile.write(buffer, resample(audio, sample_rate, rate), rate, format="MP3")
    return _data_address("audio/mpeg", buffer)


def _data_address(kind: str, buffer: io.BytesIO) -> str:
    return f"data:{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
