"""Writes songs of the studio band as a corpus: python -m data_pipelines.studio FOLDER --songs 400"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from amssjax.audio import is_audio, read_audio, write_audio
from amssjax.errors import UserError
from data_pipelines.studio import Library, song
from data_pipelines.studio.lyrics import from_speech
from data_pipelines.studio.sound_fonts import SoundFont
from data_pipelines.tracks import STUDIO_SEEDS, BandSong

_RATES = range(8000, 96001)  # FluidSynth's


def read_library(fonts: Sequence[Path], speech: Path | None, sample_rate: int) -> Library:
    paths = sorted(filter(is_audio, speech.iterdir())) if speech and speech.is_dir() else []
    if speech and not paths:
        raise UserError(f"{speech} is no folder with audio files. Give recordings of one speaker each.")
    recordings = [read_audio(path, sample_rate=sample_rate)[0].mean(1) for path in paths]
    lyrics = [from_speech(recording, sample_rate) for recording in recordings]
    for path, words in zip(paths, lyrics, strict=True):
        if not len(words.syllables):
            raise UserError(f"{path} has no syllables to sing. Take it out of the folder.")
    return Library([SoundFont(path, sample_rate) for path in fonts], recordings, lyrics)


def write_songs(args: argparse.Namespace) -> None:
    if args.folder.exists() and (not args.folder.is_dir() or any(args.folder.iterdir())):
        raise UserError(f"{args.folder} is in use. Name a new folder.")
    if args.songs < 1 or args.rate not in _RATES:
        raise UserError(f"--songs must be 1 or more, and --rate from {_RATES[0]} to {_RATES[-1]}.")
    library = read_library(args.sound_font, args.speech, args.rate)
    seeds = {"train": STUDIO_SEEDS["train"][: args.songs], "valid": STUDIO_SEEDS["valid"]}
    songs = [(split, seed) for split in seeds for seed in seeds[split]]
    for split, seed in tqdm(songs, unit="song", disable=None):
        folder = args.folder / split / f"song {seed}"
        unfinished = folder.with_name(f".{folder.name}")
        unfinished.mkdir(parents=True)
        for source, audio in song(seed, args.rate, BandSong.seconds, library).items():
            write_audio(unfinished / f"{source}.wav", audio, args.rate)
        unfinished.rename(folder)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m data_pipelines.studio", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--songs", type=int, default=400, help="for training; a few more validate")
    parser.add_argument("--rate", type=int, default=44100)
    parser.add_argument("--sound-font", type=Path, action="append", default=[], help="repeat it for several")
    parser.add_argument("--speech", type=Path, help="a folder of speech, which the singers sing")
    try:
        write_songs(parser.parse_args(arguments))
    except (UserError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
