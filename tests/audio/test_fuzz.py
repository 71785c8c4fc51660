"""Mutated files through our container and tag parsers. `AMSSJAX_FUZZ_SECONDS` makes the run longer."""

import contextlib
import itertools
import os
import random
import time

from amssjax.audio import open_audio
from amssjax.audio.metadata import riff_tags, tags
from amssjax.audio.recovery import containers
from amssjax.audio.recovery.sections import Bytes, DecodeError, Window
from amssjax.errors import UserError

SIZES = (0, 1, 7, 8, 0x7F, 0xFFFF, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 2**63, 2**64 - 1)
MARKS = (b"TAG", b"APETAGEX", b"000099LYRICS200", b"ID3\4\0\0\0\0\0\5", b"LIST", b"ds64", b"Xing", b"OggS")


def mutate(rng, seeds):
    data = bytearray(rng.choice(seeds))
    for _ in range(rng.randint(1, 5)):
        # Most structure lies near the ends.
        near = min(int(rng.expovariate(1 / 60)), len(data))
        at = rng.choice([near, near, len(data) - near, rng.randint(0, len(data))])
        width, other = rng.choice([1, 2, 4, 8]), rng.choice(seeds)
        match rng.randrange(7):
            case 0:
                data[at : at + width] = rng.randbytes(width)
            case 1:
                size = rng.choice([*SIZES, len(data), len(data) - at]) % 256**width
                data[at : at + width] = size.to_bytes(width, rng.choice(["little", "big"]))
            case 2:
                del data[at : at + rng.choice([width, rng.randint(0, len(data))])]
            case 3:
                data[at:] = other
            case 4:
                data += other[rng.choice([0, near]) :]
            case 5:
                data[at:at] = rng.choice(MARKS) + rng.randbytes(rng.choice([0, 24, 125]))
            case 6:
                data[at : at + near] = bytes(near)
    return bytes(data)


def parse(path, in_full):
    riff_tags.read_chunks(path)
    with path.open("rb") as file, contextlib.suppress(DecodeError):
        data = Bytes(file)
        sections = containers.find_sections(data)
        assert sum(len(Window(data, section).read()) for section in sections) <= data.size
    if in_full:  # With the libraries behind our code, which are far slower.
        tags.read_tags(path)
        with contextlib.suppress(UserError), open_audio(path, quiet=True) as reader:
            for block in reader.blocks():
                assert block.shape[1] == reader.channels


def test_a_mutated_file_is_read_or_refused(encoded, tmp_path):
    seeds, path = list(encoded(0.1).values()), tmp_path / "mutated"
    deadline, failures = time.monotonic() + float(os.environ.get("AMSSJAX_FUZZ_SECONDS", 0)), {}
    for case in itertools.takewhile(lambda n: n < 600 or time.monotonic() < deadline, itertools.count()):
        path.write_bytes(mutate(random.Random(case), seeds))
        try:
            parse(path, in_full=case % 10 == 0)
        except Exception as error:
            failures.setdefault(repr(error)[:80], case)
    print(f"{case + 1} cases in {time.process_time():.0f} CPU-seconds")
    assert not failures
