"""Plays the instruments and kits of a General MIDI sound font, through FluidSynth."""

import contextlib
import io
from pathlib import Path

import numpy as np

from amssjax.errors import UserError
from data_pipelines.band.score import Mono
from data_pipelines.studio.chance import Rng, pick
from data_pipelines.studio.instruments import Family, Instrument
from data_pipelines.studio.kit import Kit

_DRUM_BANK = 128
_ACOUSTIC_KITS, _MACHINE_KITS = (0, 1, 2, 8, 9, 10, 16, 17, 18, 32, 33, 40), (24, 25)
# The keys of each drum, and the seconds for which it rings.
_DRUMS = {
    "kick": ((35, 36), 0.6),
    "snare": ((38, 40), 0.7),
    "high_tom": ((47, 48, 50), 1),
    "low_tom": ((41, 43, 45), 1.2),
    "hand_drum": ((60, 62, 63, 64), 0.4),
    "stick": ((37,), 0.3),
    "hat": ((42, 42, 44), 0.3),
    "open_hat": ((46,), 0.9),
    "ride": ((51, 53, 59), 2),
    "crash": ((49, 52, 55, 57), 2.5),
    "tambourine": ((54,), 0.4),
    "shaker": ((69, 70), 0.2),
    "clap": ((39,), 0.5),
}
_RELEASE_SECONDS = 0.25


class SoundFont:
    def __init__(self, path: Path, sample_rate: int) -> None:
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                import fluidsynth
        except ImportError as error:
            raise UserError(
                "Sound fonts need the system's FluidSynth library, and `pip install 'amssjax[studio]'`."
            ) from error
        self._rate, dry = sample_rate, {"synth.reverb.active": 0, "synth.chorus.active": 0}
        self._synth = fluidsynth.Synth(1.0, sample_rate, **dry)
        self._font = self._synth.sfload(str(path)) if path.is_file() else -1
        if self._font < 0 or not self._present(0, (33,)) or not self._present(_DRUM_BANK, (0,)):
            raise UserError(f"{path} is no General MIDI sound font. Give an .sf2 file with all its sounds.")

    def instrument(self, rng: Rng, family: Family) -> Instrument:
        program = pick(rng, self._present(0, family.programs) or [0])
        return lambda pitch, seconds, velocity: self._play(0, program, pitch, seconds, velocity)

    def kit(self, rng: Rng, machine: bool) -> Kit:
        """Each drum is from a kit of its own."""
        kits = self._present(_DRUM_BANK, _MACHINE_KITS if machine else _ACOUSTIC_KITS) or [0]
        drums = {drum: (pick(rng, kits), pick(rng, keys), ring) for drum, (keys, ring) in _DRUMS.items()}
        return lambda drum, velocity: self._play(_DRUM_BANK, *drums[drum], velocity)

    def _present(self, bank: int, programs: tuple[int, ...]) -> list[int]:
        return [program for program in programs if self._synth.sfpreset_name(self._font, bank, program)]

    def _play(self, bank: int, program: int, key: int, seconds: float, velocity: float) -> Mono:
        synth, release = self._synth, round(_RELEASE_SECONDS * self._rate)
        synth.all_sounds_off(0)
        synth.get_samples(128)  # What the last note left in its buffer.
        synth.program_select(0, self._font, bank, program)
        synth.noteon(0, key, round(127 * velocity))
        held = synth.get_samples(max(round(seconds * self._rate), 1))
        synth.noteoff(0, key)
        fading = synth.get_samples(release) * np.linspace(1, 0, 2 * release, dtype=np.float32)
        both = np.concatenate([held, fading], dtype=np.float32)
        return (both[::2] + both[1::2]) / 2**16
