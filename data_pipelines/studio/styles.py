"""What the styles differ in. A name that is repeated is drawn more often."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Style:
    tempo: tuple[int, int]
    grooves: str  # Keys of `parts.GROOVES`
    basses: str  # Keys of `instruments.FAMILIES`
    others: str  # Likewise
    machine: float  # How often the drums are electronic, and the playing exact.
    driven: float  # How often an electric guitar is distorted.
    spoken: float = 0.03  # How often the words are rapped.
    swung: float = 0.15


_ROCK = Style(
    (85, 175),
    "backbeat backbeat driving toms",
    "bass",
    "guitar guitar guitar guitar acoustic organ",
    0.03,
    0.7,
)
_POP = Style(
    (75, 140),
    "backbeat backbeat floor half",
    "bass bass synth_bass",
    "guitar guitar acoustic piano keys pad strings mallets",
    0.3,
    0.25,
)
STYLES = (
    *[_ROCK] * 4,
    *[_POP] * 3,
    Style((130, 205), "driving backbeat toms", "bass", "guitar", 0, 1),  # Punk and metal
    Style(
        (60, 130), "backbeat half", "bass upright", "acoustic acoustic piano guitar strings", 0, 0.05
    ),  # Folk
    Style((85, 120), "broken backbeat", "bass", "guitar keys organ winds piano", 0.1, 0.1, swung=0.4),  # Funk
    Style((80, 170), "ride backbeat", "upright bass", "piano guitar organ winds", 0, 0.2, swung=0.9),  # Blues
    Style((105, 150), "floor floor broken", "synth_bass", "pad lead keys piano", 0.95, 0.3),  # Dance
    Style((70, 105), "broken half", "synth_bass bass", "keys piano strings pad", 0.7, 0.1, 0.8),  # Hip hop
)
