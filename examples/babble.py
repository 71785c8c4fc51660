"""Writes nonsense English for the studio band to sing, spoken by Piper's voices from huggingface.co.

    python examples/babble.py FOLDER

It needs the `onnx` extra. These three voices were trained on recordings in the public domain.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download

from amssjax.audio import write_audio

# Each voice, and how many sentences it says. The last is much the slowest.
VOICES = {
    "en/en_US/john/medium/en_US-john-medium": 30,
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium": 20,
    "en/en_GB/cori/high/en_GB-cori-high": 6,
}
ONSETS = "b d f ɡ h h j k l l m m n n p ɹ ɹ s s t t v w w ð ʃ tʃ dʒ st bɹ fl kɹ"  # noqa: RUF001
VOWELS = "aɪ aɪ aʊ eɪ eɪ iː iː oʊ oʊ uː æ ɑː ɔː ɛ ɜː ɪ ʊ ʌ"  # noqa: RUF001
CODAS = "d k l m n n s t v z ŋ ɹ nd"


def sentence(rng: np.random.Generator) -> str:
    def word() -> str:
        onset, vowel, coda = (rng.choice(sounds.split()) for sounds in (ONSETS, VOWELS, CODAS))
        return f"{onset}\N{MODIFIER LETTER VERTICAL LINE}{vowel}{coda if rng.random() < 0.5 else ''}"

    return ", ".join(" ".join(word() for _ in range(rng.integers(4, 8))) for _ in range(3)) + "."


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    folder.mkdir(parents=True)
    for voice, count in VOICES.items():
        model, card = (
            hf_hub_download("rhasspy/piper-voices", voice + end) for end in (".onnx", ".onnx.json")
        )
        session, settings = onnxruntime.InferenceSession(model), json.loads(Path(card).read_bytes())
        for number in range(count):
            ids = [settings["phoneme_id_map"][sound][0] for sound in "_".join(f"^{sentence(rng)}$")]
            noise_length_rhythm = np.array([0.667, rng.uniform(0.9, 1.3), 0.8], np.float32)
            given = {"input": [ids], "input_lengths": [len(ids)], "scales": noise_length_rhythm}
            speech = session.run(None, given)[0].ravel()
            write_audio(folder / f"{Path(voice).name} {number}.wav", speech, settings["audio"]["sample_rate"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder")
    main(parser.parse_args().folder)
