"""Each published layout, written as its own documentation describes it, and people's own."""

import json

import numpy as np
import pytest
import yaml

from amssjax.errors import UserError
from data_pipelines.corpora.corpus import open_corpus, open_track
from data_pipelines.corpora.names import without_song


def names(corpus):
    return {split: [t.name for t in tracks] for split, tracks in corpus.splits.items() if tracks}


def noted(corpus, text):
    return any(text in note for note in corpus.notes)


@pytest.fixture
def write(write_stem):
    """Writes different noise to each path, and returns it."""
    seeds = iter(range(10_000))
    return lambda root, *paths, **options: [write_stem(root / p, next(seeds), **options) for p in paths]


@pytest.fixture
def slakh(write, write_stem):
    def make(track):
        kinds = ["Piano", "Drums", "Bass", "Guitar", "Guitar", "Brass"]
        stems = {f"S0{n}": {"inst_class": k, "is_drum": k == "Drums"} for n, k in enumerate(kinds)}
        stems["S04"]["midi_program_name"], stems["S05"]["audio_rendered"] = "Distortion Guitar", False
        audio = write(track, *(f"stems/S0{n}.flac" for n in range(5)), channels=1)
        write_stem(track / "mix.wav", audio=sum(audio))
        write_stem(track / "stems" / "band" / "residuals.wav", audio=audio[0])
        (track / "metadata.yaml").write_text(yaml.safe_dump({"audio_dir": "stems", "stems": stems}))
        return audio

    return make


@pytest.fixture
def moisesdb(write):
    def make(track):
        kinds = [("vocals", "lead male singer"), ("drums", "kick drum"), ("drums", "toms")]
        kinds += [("percussion", "pitched percussion"), ("other_keys", "synth pad")]
        stems = [
            {"stemName": stem, "tracks": [{"id": f"id-{n}", "extension": "wav", "trackType": kind}]}
            for n, (stem, kind) in enumerate(kinds)
        ]
        audio = write(track, *(f"{stem}/id-{n}.wav" for n, (stem, _) in enumerate(kinds)))
        (track / "data.json").write_text(json.dumps({"artist": "A", "song": "B", "stems": stems}))
        return audio

    return make


@pytest.fixture
def medleydb(write):
    def make(track, metadata=None):
        name = track.name
        kinds = [["male singer", "vocalists"], "drum set", "synthesizer", "bass clarinet", "Main System"]
        stems = {
            f"S0{n}": {"filename": f"{name}_STEM_0{n}.wav", "instrument": kind, "component": ""}
            for n, kind in enumerate(kinds, 1)
        }
        stems["S03"]["component"] = "bass"
        audio = write(track, *(f"{name}_STEMS/{stem['filename']}" for stem in stems.values()))
        write(track, f"{name}_MIX.wav", f"{name}_RAW/{name}_RAW_01_01.wav")
        (metadata or track).mkdir(exist_ok=True)
        text = yaml.safe_dump({"has_bleed": "yes", "stems": stems})
        ((metadata or track) / f"{name}_METADATA.yaml").write_text(text)
        return audio

    return make


def test_slakh(tmp_path, slakh, check_stems):
    root = tmp_path / "slakh2100_flac_redux"
    piano, drums, bass, guitar, distorted = slakh(root / "train" / "Track00001")
    for track in ("validation/Track00002", "test/Track00003", "omitted/Track00004"):
        slakh(root / track)
    corpus = open_corpus(tmp_path)
    assert names(corpus) == {"train": ["Track00001"], "valid": ["Track00002"], "test": ["Track00003"]}
    assert noted(corpus, "Left out omitted")
    assert not noted(corpus, "no file")
    for track in (corpus.tracks("train")[0], open_track(root / "train" / "Track00001")):
        check_stems(track, drums=drums, bass=bass, other=piano + guitar + distorted)
    regrouped = open_corpus(root, ["keys=piano", "loud=distortion*,drums"]).tracks("train")[0]
    check_stems(regrouped, keys=piano, loud=drums + distorted, bass=bass, other=guitar)
    regrouped = open_corpus(root, ["keys=piano", "rest=other,bass"]).tracks("train")[0]
    check_stems(regrouped, keys=piano, drums=drums, rest=bass + guitar + distorted)


def test_slakh_without_split_folders_goes_by_number(tmp_path, slakh):
    for number in (1500, 1501, 1876):
        slakh(tmp_path / f"Track0{number}")
    expected = {"train": ["Track01500"], "valid": ["Track01501"], "test": ["Track01876"]}
    assert names(open_corpus(tmp_path)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "has no metadata.yaml"),
        ("", "not a mapping"),
        ("stems: [", "Cannot read"),
        ("stems: {S01: {inst_class: Bass}}", "nothing of S00.flac"),
        ("stems: {S00: {}}", "inst_class of S00"),
    ],
)
def test_bad_metadata_is_named(tmp_path, slakh, text, message):
    slakh(tmp_path / "a")
    path = tmp_path / "a" / "metadata.yaml"
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(UserError, match=message):
        open_corpus(tmp_path)


@pytest.mark.parametrize("root", ["", "moisesdb", "moisesdb/moisesdb_v0.1"])
def test_moisesdb(tmp_path, moisesdb, check_stems, root):
    track = tmp_path / "moisesdb" / "moisesdb_v0.1" / "0a1b"
    vocals, kick, toms, mallets, pad = moisesdb(track)
    assert names(open_corpus(tmp_path / root))["train"] == ["0a1b"]
    check_stems(open_track(track), vocals=vocals, drums=kick + toms, other=mallets + pad)
    regrouped = open_track(track, ["kick=kick drum", "drums=percussion", "keys=other keys"])
    check_stems(regrouped, vocals=vocals, kick=kick, drums=toms + mallets, keys=pad)
    (track / "drums" / "id-1.wav").unlink()
    with pytest.raises(UserError, match="lists drums/id-1"):
        open_corpus(tmp_path / root)


@pytest.mark.parametrize("metadata", [None, "Metadata"])
def test_medleydb(tmp_path, medleydb, check_stems, metadata):
    track = tmp_path / "Audio" / "Artist_Title"
    vocals, drums, synth, clarinet, _ = medleydb(track, metadata and tmp_path / metadata)
    corpus = open_corpus(tmp_path)
    assert names(corpus)["train"] == ["Artist_Title"]
    assert noted(corpus, "Main System")
    assert noted(corpus, "bleed")
    check_stems(open_track(track), vocals=vocals, drums=drums, bass=synth, other=clarinet)
    check_stems(open_track(track, ["winds=*clarinet", "rest=*"]), winds=clarinet, rest=vocals + drums + synth)


@pytest.mark.parametrize("root", ["", "Sources"])
def test_dsd100(tmp_path, write, write_stem, check_stems, root):
    for track in ("Dev/051 - A", "Test/001 - B"):
        vocals, drums = write(tmp_path / "Sources" / track, "vocals.wav", "drums.wav")
        write_stem(tmp_path / "Mixtures" / track / "mixture.wav", audio=vocals + drums)
    corpus = open_corpus(tmp_path / root)
    assert (names(corpus)["train"], names(corpus)["test"]) == (["051 - A"], ["001 - B"])
    check_stems(corpus.tracks("test")[0], vocals=vocals, drums=drums)
    (tmp_path / "Sources/Test/001 - B/drums.wav").unlink()
    check_stems(open_track(tmp_path / "Mixtures/Test/001 - B"), vocals=vocals, other=drums)


@pytest.mark.parametrize("root", ["", "MIR-1K", "MIR-1K/Wavfile"])
def test_mir1k(tmp_path, write, check_stems, root):
    clips = ("Wavfile/abjones_1_01.wav", "Wavfile/amy_1_01.wav", "Wavfile/Ani_1_01.wav")
    *_, clip, _ = write(tmp_path / "MIR-1K", *clips, "UndividedWavfile/amy_1.wav")
    corpus = open_corpus(tmp_path / root)
    assert (names(corpus)["train"], names(corpus)["test"]) == (["abjones_1_01", "amy_1_01"], ["Ani_1_01"])
    for track in (corpus.tracks("test")[0], open_track(tmp_path / "MIR-1K" / clips[2])):
        check_stems(track, accompaniment=clip[:, :1], vocals=clip[:, 1:])
    swapped = open_corpus(tmp_path / root, ["vocals=accompaniment", "accompaniment=vocals"])
    assert swapped.tracks("test")[0].fingerprint != corpus.tracks("test")[0].fingerprint
    write(tmp_path / "MIR-1K", clips[2], channels=1)
    with pytest.raises(UserError, match="is mono"):
        corpus.tracks("test")[0].load()


@pytest.mark.parametrize(
    "form", ["{split}/{stem}/{song}.wav", "{stem}/{split}/{song}.wav", "{split}/{stem}/{song}_{stem}.flac"]
)
def test_a_folder_for_each_stem(tmp_path, write, check_stems, form):
    for split, song in (("train", "a"), ("valid", "b"), ("test", "Piano Man"), ("test", "c"), ("test", "d")):
        paths = [form.format(split=split, stem=stem, song=song) for stem in ("vocals", "Drums")]
        vocals, drums = write(tmp_path, *paths)
    corpus = open_corpus(tmp_path)
    assert names(corpus) == {"train": ["a"], "valid": ["b"], "test": ["Piano Man", "c", "d"]}
    check_stems(corpus.tracks("test")[2], vocals=vocals, drums=drums)


def test_stems_of_unrelated_songs_are_all_used(tmp_path, write):
    write(tmp_path, "vocals/a.wav", "vocals/b.wav", "vocals/c.wav", "drums/x.wav", "drums/y.wav")
    corpus = open_corpus(tmp_path)
    used = [[raw.path.stem for raw in track.recording.raw_tracks] for track in corpus.tracks("train")]
    assert (corpus.sources, sorted(used)) == (("vocals", "drums"), [["c"], ["x", "a"], ["y", "b"]])
    assert noted(corpus, "unrelated")


def test_songs_named_like_instruments_are_songs(tmp_path, write_corpus):
    write_corpus(tmp_path, "Piano", "Bass")
    assert open_corpus(tmp_path).sources == ("vocals", "drums")


def test_a_folder_for_each_source_inside_a_track(tmp_path, write, check_stems):
    paths = ("vocals/mix.wav", "drums/kick.wav", "drums/close/snare.wav")
    vocals, kick, snare = write(tmp_path / "test" / "a", *paths)
    check_stems(open_corpus(tmp_path).tracks("test")[0], vocals=vocals, drums=kick + snare)
    for rule in ("kick=kick", "kick=drums/k*", "kick=kick.wav"):
        check_stems(open_track(tmp_path / "test" / "a", [rule]), vocals=vocals, drums=snare, kick=kick)


def test_folders_beside_stems_count_only_if_they_are_sources(tmp_path, write, check_stems, caplog):
    paths = ("vocals.wav", "Drums/kick.wav", "old/vocals.wav", "extras/hum.wav")
    vocals, kick, _, hum = write(tmp_path, *paths)
    check_stems(open_track(tmp_path), vocals=vocals, drums=kick)
    assert "left out 'old'" in caplog.text
    check_stems(open_track(tmp_path, ["vocals=voc*,hum"]), vocals=vocals + hum, drums=kick)


def test_a_folder_called_stems_is_no_source(tmp_path, write, write_stem, check_stems):
    vocals, drums = write(tmp_path / "Stems", "vocals.wav", "drums.wav")
    write_stem(tmp_path / "bounce.wav", audio=vocals + drums)
    check_stems(open_track(tmp_path), vocals=vocals, drums=drums)


@pytest.mark.parametrize(
    ("song", "files", "expected"),
    [
        ("first", "first_vocals|first_drums|first_mix", "vocals|drums|mix"),
        ("first", "first_vocals|drums|first", "vocals|drums|first"),
        ("my song", "mysong - lead vocals|02 my_song-bass", "lead vocals|bass"),
        ("artist - title", "title_vocals|title_drums|mixture", "vocals|drums|mixture"),
        ("artist - title", "title_vocals|title_drums|title", "vocals|drums|title"),
        ("artist - title", "title_vocals|title_mix", "vocals|mix"),
        ("x", "1_hey_(vocals)|1_hey_(instrumental)", "vocals|instrumental"),
        ("first", "vocals (first)|drums_first", "vocals|drums"),
        ("piano man", "piano man_piano|piano man_bass", "piano|bass"),
        ("bass", "bass drum|vocals", "bass drum|vocals"),
        ("a", "accordion|tuba|lead vocals", "accordion|tuba|lead vocals"),
        ("a", "lead vocals|lead guitar", "lead vocals|lead guitar"),
        ("a", "vocals|no_vocals", "vocals|no_vocals"),
        ("a", "no_vocals|no_drums", "no_vocals|no_drums"),
        ("x", "no surprises_vocals|no surprises_drums", "vocals|drums"),
        ("x", "piano man_vocals|piano man_drums", "vocals|drums"),
        ("x", "hey_lead vocals|hey_lead guitar", "lead vocals|lead guitar"),
        ("a", "track 1|track 2", "track 1|track 2"),
        ("1", "guitar 1|guitar 2|vocals", "guitar 1|guitar 2|vocals"),
    ],
)
def test_a_songs_name_is_not_part_of_a_sources(song, files, expected):
    assert without_song(files.split("|"), song) == expected.split("|")


def test_titled_stems_share_their_sources(tmp_path, write):
    write(tmp_path, *(f"{song}/{song}_{stem}.wav" for song in ("First", "B") for stem in ("vocals", "drums")))
    assert open_corpus(tmp_path).sources == ("vocals", "drums")
    assert open_corpus(tmp_path, ["voice=*_vocals"]).sources == ("drums", "voice")


def test_brackets_in_a_pattern_and_patterns_that_match_nothing(tmp_path, write, write_stem, check_stems):
    kick, snare = write(tmp_path / "test" / "a", "Kick [in].wav", "snare.wav")
    write_stem(tmp_path / "test" / "a" / "vox.wav", audio=kick)
    corpus = open_corpus(tmp_path, ["drums=Kick [in],[rs]nare*,tom*", "vocals=vox*", "other=*"])
    check_stems(corpus.tracks("test")[0], drums=kick + snare, vocals=kick)
    assert [note.split("'")[1] for note in corpus.notes if "matches nothing" in note] == ["tom*", "*"]


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ("a/vocals.wav b/vocals.wav", "one source 'vocals'.*one stem of a larger set"),
        ("a/audio.wav b/audio.wav", "one source 'audio'.*mixtures without stems"),
        ("vocals/a.wav vocals/b.wav", "one source 'vocals'"),
        ("a/mix.wav", "only a mixture"),
        ("a/takes/1.wav a/takes/2.wav", "one source 'takes'.*--sources"),
        ("x/intro.wav x/outro.wav y/one.wav y/two.wav", "No two tracks.*a folder for each stem"),
        ("x/kick.wav x/vox.wav y/snare.wav y/gtr.wav", "No two tracks.*raw tracks"),
        ("one/train/a/vocals.wav two/train/a/vocals.wav", "looks like a track or a corpus"),
        ("amy_1_01.wav", "MIR-1K"),
    ],
)
def test_an_implausible_reading_names_the_likely_layout(tmp_path, write, paths, message):
    write(tmp_path, *paths.split())
    with pytest.raises(UserError, match=message):
        open_corpus(tmp_path)


@pytest.mark.parametrize("link", ["valid", "train/b", "train/a/bass.wav"])
def test_a_broken_link_is_named(tmp_path, write_corpus, link):
    write_corpus(tmp_path, "train/a")
    (tmp_path / link).symlink_to("/no/such/disk")
    with pytest.raises(UserError, match=f"{link} is a link to /no/such/disk"):
        open_corpus(tmp_path)


def test_links_are_followed_but_not_in_circles(tmp_path, write_corpus):
    written = write_corpus(tmp_path, "corpus/train/a", "disk/b")
    root = tmp_path / "corpus"
    (root / "valid").symlink_to(tmp_path / "disk")
    (root / "test").symlink_to(root / "train")
    corpus = open_corpus(root)
    np.testing.assert_array_equal(corpus.tracks("valid")[0].load()[0]["drums"], written["disk/b"]["drums"])
    assert noted(corpus, "a train track is in test again") or noted(corpus, "a test track is in train again")
    (root / "train" / "a" / "drums").symlink_to(root / "train")
    with pytest.raises(UserError, match="a folder that it lies in"):
        open_corpus(root)


def test_the_former_name_of_a_stored_song_still_imports():
    from data_pipelines.corpora.tracks import Recording, StoredSong

    assert Recording is StoredSong
