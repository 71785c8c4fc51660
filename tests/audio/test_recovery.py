"""Files that were joined, cut or damaged give their whole audio, a warning or a refusal."""

import random
import subprocess

import numpy as np
import pytest
import soundfile

from amssjax.audio import open_audio, read_audio
from amssjax.audio.metadata.tags import read_tags
from amssjax.errors import UserError

FRAME = 0.07  # Seconds that a codec's delay and padding may add or take.
UNCOMPRESSED = ("a.wav", "24.wav", "rf64.wav", "a.aiff", "a.caf", "a.w64")
# Nothing marks the start of these, so they are found only after a file whose length is known.
UNMARKED = {"a.ts", "a.ac3", "a.wv"}
REFUSED_IF_DAMAGED = (".webm", ".mka", ".tta", ".m4a", ".wv", ".flv", ".ogg", ".oga", ".opus")


@pytest.fixture
def read(tmp_path):
    """The audio of some bytes, its rate and its notes."""

    def run(data):
        (tmp_path / "file").write_bytes(data)
        with open_audio(tmp_path / "file", quiet=True) as reader:
            return np.concatenate(list(reader.blocks())), reader.sample_rate, " ".join(reader.notes)

    return run


@pytest.fixture(scope="module")
def ffmpeg_decodes(program, tmp_path_factory):
    """What the program makes of each of some files, in stereo at 48 kHz."""

    def run(contents):
        folder, inputs, outputs = tmp_path_factory.mktemp("decoded"), [], []
        for index, data in enumerate(contents):
            (folder / f"{index}").write_bytes(data)
            inputs += ["-i", f"{index}"]
            outputs += ["-map", f"{index}:a:0", "-f", "f32le", "-ac", "2", "-ar", "48000", f"{index}.raw"]
        subprocess.run([program("ffmpeg"), "-v", "quiet", *inputs, *outputs], cwd=folder, check=True)
        return [np.fromfile(folder / f"{i}.raw", np.float32).reshape(-1, 2) for i in range(len(contents))]

    return run


@pytest.fixture(scope="module")
def references(encoded, ffmpeg_decodes):
    return dict(zip(encoded(1), ffmpeg_decodes(encoded(1).values()), strict=True))


def assert_is_the_tone(audio, rate):
    """A quarter of a second from its end, in every channel."""
    piece = audio[-rate // 2 :][: rate // 4]
    assert np.abs(np.fft.rfft(piece, rate, axis=0)).argmax(axis=0) == pytest.approx(440, abs=2)
    assert piece.std(axis=0) == pytest.approx(0.3 / 2**0.5, rel=0.1)


def test_a_sound_file_is_what_ffmpeg_decodes(read, encoded, references, each_format):
    (audio, rate, notes), expected = read(encoded(1)[each_format]), references[each_format]
    assert (rate, notes) == (48000, "")
    assert len(audio) == pytest.approx(len(expected), abs=1024)  # The program may keep a frame's padding.
    np.testing.assert_allclose(audio[:40_000], expected[:40_000], atol=2e-3)


def test_joined_files_are_read_whole_at_their_own_speed(read, encoded, references, each_format):
    rng, whole = random.Random(each_format), encoded(1)
    marked = [name for name in whole if name not in UNMARKED]
    names = [each_format, each_format, rng.choice(marked)]
    audio, rate, notes = read(b"".join(whole[name] for name in names))
    assert len(audio) / rate == pytest.approx(sum(len(references[name]) for name in names) / 48000, abs=FRAME)
    assert notes == ""
    assert_is_the_tone(audio, rate)

    other = encoded(0.6, 32000, 1)[each_format]
    for parts in ((whole[each_format], other), (other, whole[each_format])):
        audio, rate, notes = read(b"".join(parts))
        assert len(audio) / rate == pytest.approx(1.6, abs=2 * FRAME)
        assert "changes from" in notes
        assert_is_the_tone(audio, rate)


@pytest.mark.slow
def test_any_two_formats_joined(read, encoded, each_format):
    for name, second in encoded(1).items():
        try:
            audio, rate, notes = read(encoded(1)[each_format] + second)
        except UserError:
            assert name != each_format
            assert {name, each_format} <= UNMARKED
            continue
        assert notes or len(audio) / rate == pytest.approx(2, abs=2 * FRAME), name


@pytest.mark.parametrize("rounds", [1, pytest.param(25, marks=pytest.mark.slow)])
def test_no_audio_goes_missing_without_a_word(read, encoded, references, ffmpeg_decodes, each_format, rounds):
    rng, whole = random.Random(each_format), encoded(1)[each_format]
    seconds, recovered = len(references[each_format]) / 48000, 0
    assert len(read(whole)[0]) / 48000 == pytest.approx(seconds, abs=FRAME)
    for _ in range(rounds):
        start = rng.randrange(len(whole) * 3 // 4)
        end = start + rng.randrange(len(whole) // 8, len(whole) // 4)
        faults = {
            "cut": (whole[:end], 1),
            "headless": (whole[end:], 1),
            "zeros": (whole[:start] + bytes(end - start) + whole[end:], 1),
            "noise": (whole[:start] + rng.randbytes(end - start) + whole[end:], 1),
            "spliced": (whole[:start] + whole[end:], 1),
            "cut and joined": (whole[:end] + whole, 2),
            "joined and cut": (whole + whole[:end], 2),
        }
        for fault, (data, copies) in faults.items():
            try:
                audio, rate, notes = read(data)
            except UserError:
                continue
            recovered += 1
            if not notes and len(audio) / rate < copies * seconds - FRAME:
                # Bare frames that were cut exactly between two of them are a sound file.
                assert each_format.endswith((".mp3", ".mp2", ".aac", ".ac3", ".ts")), (fault, start, end)
                assert fault in ("cut", "headless"), (fault, start, end)
                assert len(audio) >= len(ffmpeg_decodes([data])[0]) - 1152
    assert recovered or each_format.endswith(REFUSED_IF_DAMAGED)


def test_what_is_recovered_is_no_less_than_ffmpeg_finds(read, encoded, ffmpeg_decodes):
    rng, damaged = random.Random(0), []
    for name in ("a.flac", "a.mp3", "variable.mp3", "bare.mp3", "a.mp2", "a.flv", "a.au"):
        whole = encoded(1)[name]
        start = rng.randrange(len(whole) // 3, len(whole) // 2)
        damaged.append(whole[:start] + bytes(len(whole) // 8) + whole[start + len(whole) // 8 :])
    for data, expected in zip(damaged, ffmpeg_decodes(damaged), strict=True):
        audio = read(data)[0]
        assert len(audio) >= len(expected) - FRAME * 48000
        assert len(audio) / 48000 == pytest.approx(1, abs=FRAME)  # Silence fills the hole.


def test_a_file_cut_by_ffmpeg_is_not_called_damaged(read, encoded, ffmpeg_decodes, program, tmp_path):
    command, outputs = [program("ffmpeg"), "-v", "error"], {}
    for index, (name, data) in enumerate(encoded(1).items()):
        (tmp_path / name).write_bytes(data)
        command += ["-i", name]
        for cut in ("-t", "-ss"):
            outputs[f"cut{cut}{name}"] = ["-map", str(index), cut, "0.5", "-c", "copy"]
    del outputs["cut-ssa.tta"], outputs["cut-ta.tta"], outputs["cut-ssa.wv"]  # They have one long frame.
    command += [word for name, flags in outputs.items() for word in (*flags, name)]
    subprocess.run(command, cwd=tmp_path, check=True)
    contents = [(tmp_path / name).read_bytes() for name in outputs]
    for name, data, expected in zip(outputs, contents, ffmpeg_decodes(contents), strict=True):
        audio, _, notes = read(data)
        assert len(audio) == pytest.approx(len(expected), abs=2048), name
        assert "damaged" not in notes
        if name.endswith(".flac"):
            np.testing.assert_array_equal(audio, expected)
            assert "states 1.00 s" in notes


@pytest.mark.parametrize("name", UNCOMPRESSED)
@pytest.mark.parametrize("stated", [0, 12, 48000])
def test_samples_behind_a_stale_header_are_recovered(read, encoded, name, stated):
    data = bytearray(whole := encoded(1)[name])
    at, width, order, extra = {
        "rf64.wav": (28, 8, "little", 0),
        "a.aiff": (data.find(b"SSND") + 4, 4, "big", 8),
        "a.caf": (data.find(b"data") + 4, 8, "big", 4),
        "a.w64": (data.find(b"data") + 16, 8, "little", 24),
    }.get(name, (data.find(b"data") + 4, 4, "little", 0))
    data[at : at + width] = (stated + extra).to_bytes(width, order)
    expected = read(whole)[0]
    tags = b"LIST\4\0\0\0INFOid3 \x0e\0\0\0ID3\4\0\0\0\0\0\4\0\0\0\0" if name.endswith(".wav") else b""
    for ending, copies in ((b"", 1), (tags, 1), (b"TAG" + bytes(125), 1), (whole, 2)):
        audio, _, notes = read(data + ending)
        np.testing.assert_array_equal(audio, np.tile(expected, (copies, 1)))
        assert "crash" in notes or (name, stated) == ("rf64.wav", 0)  # As if it was piped.


@pytest.mark.parametrize("fraction", [0, 0.5, 2])
def test_a_stale_count_hides_nothing(read, encoded, fraction):
    def scaled(data, at, width):
        value = round(fraction * int.from_bytes(data[at : at + width]))
        return data[:at] + value.to_bytes(width) + data[at + width :]

    made = encoded(1)
    stale = {
        "a.flac": (22, 4),
        "a.mp3": (made["a.mp3"].find(b"Info") + 8, 4),
        "a.aiff": (made["a.aiff"].find(b"COMM") + 10, 4),
        "a.m4a": (made["a.m4a"].find(b"mdhd") + 20, 4),
        "a.au": (8, 4),
        "a.webm": (made["a.webm"].find(b"\x18S\x80g") + 5, 7),
    }
    for name, (at, width) in stale.items():
        try:
            audio, rate, notes = read(scaled(made[name], at, width))
        except UserError:
            assert (name, fraction) == ("a.webm", 2)  # It looks just like a truncated file.
            continue
        assert len(audio) / rate == pytest.approx(1, abs=FRAME), (name, notes)


def test_hidden_silence_is_audio_but_padding_is_not(read, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.full(1000, 0.5), 8000)
    whole = (tmp_path / "a.wav").read_bytes()
    assert [len(read(whole + bytes(count))[0]) for count in (512, 16000)] == [1000, 9000]


def test_stereo_then_mono_at_one_rate_keeps_its_pitch(read, encoded):
    audio, rate, _ = read(encoded(1)["a.mp3"] + encoded(0.6, 48000, 1)["a.mp3"])
    assert audio.shape == (76_800, 2)
    assert_is_the_tone(audio, rate)


def test_a_change_of_rate_inside_a_container(read, encoded, program, tmp_path):
    (tmp_path / "a.mp3").write_bytes(encoded(1)["bare.mp3"] + encoded(0.6, 32000, 1)["bare.mp3"])
    subprocess.run([program("ffmpeg"), "-v", "quiet", "-i", "a.mp3", "-c", "copy", "a.mka"], cwd=tmp_path)
    audio, rate, notes = read((tmp_path / "a.mka").read_bytes())
    assert len(audio) / rate == pytest.approx(1.6, abs=2 * FRAME)
    assert "changes from stereo at 48000 Hz to mono at 32000 Hz" in notes
    assert_is_the_tone(audio, rate)


def test_an_absurd_rate_is_not_resampled_to(read, encoded):
    whole = encoded(1)["a.au"]
    with pytest.raises(UserError, match="rate changes"):
        read(whole + whole[:16] + (10**9).to_bytes(4) + whole[20:])


def test_tags_that_break_their_parser_are_left_behind(encoded, tmp_path):
    whole = encoded(1)["flac.oga"]
    (tmp_path / "a.oga").write_bytes(whole[:26] + bytes(2) + whole[28:])
    assert read_tags(tmp_path / "a.oga").text == {}


def test_an_ogg_file_that_stops_after_a_page_is_read_with_a_note(read, encoded):
    for name in ("a.ogg", "a.opus", "flac.oga"):
        whole = encoded(1)[name]
        audio, rate, notes = read(whole[: whole.rindex(b"OggS")])
        assert 0.5 < len(audio) / rate < 1
        assert "cut off" in notes


def test_notes_are_logged_and_few(encoded, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("amssjax.audio.reading._log.handlers", [caplog.handler])
    monkeypatch.setattr("amssjax.audio.reading._log.propagate", False)
    (tmp_path / "a.mp3").write_bytes(b"junk".join(20 * [encoded(1)["bare.mp3"]]))
    read_audio(tmp_path / "a.mp3")
    assert len(caplog.messages) == 6
    assert all(message.startswith(str(tmp_path / "a.mp3")) for message in caplog.messages)
