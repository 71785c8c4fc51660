"""One edit of a WAV file, whose whole process `table.py` times. Unlike `amssjax edit`, it needs no PyAV."""

import argparse

import soundfile

import amssjax
from amssjax.runtime.compilation import enable_cache
from amssjax.runtime.gpu import set_up_inference


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "input", "output"):
        parser.add_argument(name)
    args = parser.parse_args()
    set_up_inference()
    enable_cache()
    audio, rate = soundfile.read(args.input, dtype="float32")
    soundfile.write(args.output, amssjax.load(args.model).edit(audio, rate, "mute drums"), rate)


if __name__ == "__main__":
    main()
