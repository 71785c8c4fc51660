"""Numbers and times are copied, never guessed; and a description has a place for all that was asked."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from amssjax.proposals.amounts import Amount, copy_numbers
from amssjax.proposals.times import Unreadable
from amssjax.proposals.wording import Gist, describe


@pytest.mark.parametrize(
    ("text", "unit", "value", "sign"),
    [
        ("sube la voz 1,5 dB", "db", 1.5, ""),
        ("Bass –4dB", "db", 4, "-"),
        ("声を１２．５ｄＢ上げて", "db", 12.5, ""),
        ("鼓降低五分贝", "db", 5, ""),
        ("um sieben Dezibel lauter", "db", 7, ""),
        ("la voix à 35 % à gauche", "%", 35, ""),
        ("Hochpass bei 1,2 kHz", "hz", 1200, ""),
        ("descends la voix d'une octave", "semitones", 12, ""),
        ("monte de deux demi-tons", "semitones", 2, ""),
        ("auf −18 LUFS", "lufs", 18, "-"),
        ("in 4 Sekunden ausblenden", "seconds", 4, ""),
        ("eco de 120ms", "ms", 120, ""),
    ],
)
def test_amounts_are_copied(text, unit, value, sign):
    assert copy_numbers(text)[1:] == ({unit: Amount(value, sign)}, "")


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("sin voz de 0:05 a 1:02:03,5", "from 0:05 to 62:03.5"),
        ("zwischen 1:00 und 2:10 ohne Bass", "from 1:00 to 2:10"),
        ("les 2 premières minutes sans voix", "from 0:00 to 2:00"),
        ("jusqu’à 45 s sans voix", "from 0:00 to 0:45"),
        ("从１：１０到１：４０去掉鼓", "from 1:10 to 1:40"),
        ("von 10 bis 25 Sekunden ohne Bass", "from 0:10 to 0:25"),
        ("1:20之后降低贝斯", "from 1:20 to the end"),
        ("2分5秒から声を消して", "from 2:05 to the end"),
        ("die letzten 12 Sekunden ohne Bass", "for the last 12 s"),
    ],
)
def test_times_are_copied(text, span):
    copied = copy_numbers(text)
    assert (copied.span, copied.amounts) == (span, {})
    assert not any(map(str.isdigit, copied.text))


@pytest.mark.parametrize(
    "text",
    [
        "sube la voz 3",
        "sube la voz treinta y dos decibelios",
        "sube la voz quince decibelios",
        "sube la voz dos coma cinco dB",
        "sube la voz 3 dB y medio",
        "monte de vingt trois dB",
        "monte de dix-sept décibels",
        "um zweiundzwanzig Dezibel",
        "Gesang doppelt so laut",
        "提高十五分贝",
        "提高一点五分贝",
        "声を2倍に",
        "Hochpass bei 1.500 Hz",
        "voz +2 dB, bajo -3 dB",
        "baja 2-3 dB",
        "sin voz en 1:30",
        "sin voz de 1:30 a 0:30",
        "sin voz de 0:10 a 0:20 y de 0:40 a 0:50",
        "nach den ersten 10 Sekunden ohne Bass",
        "sans voix sauf de 0:10 à 0:20",
        "前10秒之后去掉鼓",
        "最初の10秒以外は声を消して",
    ],
)
def test_a_number_that_cannot_be_copied_whole_is_unreadable(text):
    with pytest.raises(Unreadable):
        copy_numbers(text)


@given(st.integers(1, 9600), st.sampled_from(".,"), st.booleans())
def test_the_encoder_never_sees_the_number(hundredths, mark, full_width):
    number = f"{hundredths / 100:.2f}".replace(".", mark)
    written = "".join(chr(ord(letter) + 0xFEE0) for letter in number) if full_width else number
    copied = copy_numbers(f"Bass um {written} dB lauter")
    assert copied == ("bass um 3 db lauter", {"db": Amount(hundredths / 100, "")}, "")


@pytest.mark.parametrize(
    ("gist", "amounts"),
    [
        (Gist("up", ("bass",), ""), {"db": Amount(3, "-")}),
        (Gist("down", ("bass",), ""), {"db": Amount(3, "+")}),
        (Gist("up", ("bass",), ""), {"db": Amount(3, ""), "hz": Amount(80, "")}),
        (Gist("down", ("bass",), ""), {"%": Amount(50, "")}),
        (Gist("mute", ("bass",), ""), {"seconds": Amount(5, "")}),
        (Gist("mute", ("bass",), "little"), {}),
        (Gist("mute", ("everything",), ""), {}),
        (Gist("up", (), ""), {}),
        (Gist("karaoke", ("drums",), ""), {}),
        (Gist("normalise", (), ""), {}),
        (Gist("normalise", ("vocals",), ""), {"lufs": Amount(14, "-")}),
    ],
)
def test_what_has_no_place_in_the_description_is_not_dropped(gist, amounts):
    assert describe(gist, amounts, "") is None
