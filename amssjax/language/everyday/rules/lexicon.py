"""The everyday words for qualities of a sound, and the verbs that change them.

A word is `about` a quality. `{pole=-}` marks one for its lack: "dull" is about treble. A new synonym is one
more alternative here, and works in every clause shape at once.
"""

_NOUNS = {
    "noun": "<quality> | <fault> {fault} | <tool> {tool}",
    "quality": """
          (volume | level | levels | gain | loudness) {about=volume} | (pitch | key) {about=pitch}
        | <band> | (brightness | sparkle | shine | crispness | sheen) {about=treble}
        | (air | airiness) {about=air} | (warmth | body | fullness | thickness) {about=warmth}
        | (presence | clarity | definition | intelligibility) {about=presence}
        | ([stereo] (width | spread) | stereo (image | field)) {about=width}
    """,
    "band": """
          (highs | treble | (high | top) end | top | (high | higher | upper) frequencies) {about=treble}
        | (lows | (low | bottom) end | bottom | (low | lower | bass) frequencies) {about=lows}
        | bass {about=lows} {homonym} | (mids | midrange | mid (range | frequencies)) {about=mids}
        | (low | lower) mids {about=mud} | (high | upper) mids {about=presence}
    """,
    "fault": """
          (mud | muddiness | boxiness) {about=mud} | (boom | boominess) {about=boom}
        | (nasality | honk | nasal (tone | quality | sound)) {about=nasality}
        | (harshness | shrillness | harsh frequencies) {about=harshness}
        | [low [end | frequency] | sub] rumble {about=lows} {hard}
        | sibilance {about=sibilance} | [harsh | sharp] <esses>
    """,
    "esses": "(sibilants | esses | s 's | (s | ess) sounds) {about=sibilance}",
    "tool": """
        ( reverb {about=reverb} {plain} | (ambience | room (sound | echo)) {about=reverb} | <space> [reverb]
        | (echo | echoes) {about=echo} | delay {about=delay}
        | (slapback | slap back | slap) [echo | delay] {about=delay} {slapback}
        | (compression | compressor | comp | punch) {about=compression}
        | (distortion | overdrive | drive | grit | crunch | dirt) {about=distortion}
        | saturation {about=distortion} {usual=light} | fuzz {about=distortion} {usual=heavy}
        | (de (esser | essing) | deesser | deessing) {about=sibilance} {pole=-}
        | <pass> | (telephone | phone [call] | (old | am) radio | megaphone) {about=telephone}
        | next room {about=wall} | fade <edge> | fadein {about=fade} {fade=in}
        | fadeout {about=fade} {fade=out}
        | [loudness] normalisation {about=normalise}
        | (<band> | high {about=treble} | low {about=lows} | mid {about=mids} | [volume] {about=level})
          [shelf] ((boost | lift | bump) {pole=+} | (cut {hard} | dip | reduction | scoop) {pole=-})
        | (high {about=treble} | low {about=lows}) (shelf | shelving)
        | (bell | peak | eq) {about=level} {bell}
        ) [effect | fx | filter | filtering | eq | sound]
    """,
    "space": """
        {about=reverb} ( (room | studio) {space=room} | plate {space=plate}
        | ([concert] hall | cathedral | church | cave | cavern | arena | stadium) {space=hall} )
    """,
    "pass": """
          (lowpass | (low | lo) pass | lpf) {about=lowpass}
        | (highpass | (high | hi) pass | hipass | hpf) {about=highpass}
        | (highcut | (high | hi) cut) {about=treble} {pole=-} {hard}
        | (lowcut | (low | lo) cut) {about=lows} {pole=-} {hard}
    """,
    "edge": "{about=fade} (in {fade=in} | out {fade=out} | in and out {fade=both})",
    "strength": """
          (light | gentle | mild | slight | subtle | soft | small {small} | little | tiny) {step=light}
        | (medium | moderate) {step=medium} | (nice | good | lush) {praised} | extra
        | (heavy | strong | aggressive | big | huge | large | massive | hard | serious) {step=heavy}
    """,
}

_ADJECTIVES = {
    "comparative": """
          (louder | stronger | hotter) {about=volume} | (quieter | softer | weaker) {about=volume} {pole=-}
        | lower {about=level} {pole=-} | higher {about=height} | deeper {about=height} {pole=-}
        | (brighter | crisper | crispier | shinier) {about=treble}
        | (darker | duller | mellower) {about=treble} {pole=-}
        | airier {about=air} | (warmer | fuller | thicker | fatter | richer) {about=warmth}
        | thinner {about=warmth} {pole=-} | clearer {about=presence} | bassier {about=lows}
        | wider {about=width} | narrower {about=width} {pole=-} | (punchier | hit harder) {about=compression}
        | wetter {about=reverb} | drier {about=reverb} {pole=-}
        | (dirtier | grittier | crunchier) {about=distortion}
        | (easier to hear | to stand out [more] | stand out [more] | cut through [more]) {about=volume}
        | easier to understand {about=presence}
    """,
    "adjective": "<virtue> | <vice> {fault}",
    # Only "too" or "a bit" makes a complaint of these. Those of <vice> are complaints as they stand.
    "virtue": """
          (strong | hot | prominent | audible | powerful | dominant | forward | upfront | up front
          | high in the mix) {about=volume} | (soft | low | far back) {about=volume} {pole=-}
        | (bright | crisp | trebly | sparkly) {about=treble} | (dark | mellow) {about=treble} {pole=-}
        | airy {about=air} | (warm | full | thick | fat | rich) {about=warmth}
        | (clear | present | intelligible | defined) {about=presence} | (bassy | bass heavy) {about=lows}
        | (wide | spread out) {about=width} | narrow {about=width} {pole=-}
        | (punchy | even | consistent | compressed) {about=compression} | dynamic {about=compression} {pole=-}
        | (wet | reverberant) {about=reverb} {plain} | spacious {about=reverb} | dry {about=reverb} {pole=-}
        | (dirty | gritty | crunchy | distorted | overdriven) {about=distortion}
    """,
    "vice": """
          (loud | overpowering | overwhelming | overbearing | deafening) {about=volume}
        | (quiet | faint | weak) {about=volume} {pole=-} | dull {about=treble} {pole=-}
        | muffled {about=muffle} | (thin | tinny) {about=warmth} {pole=-} | unclear {about=presence} {pole=-}
        | (muddy | boxy | woolly) {about=mud} | boomy {about=boom} | rumbly {about=lows} {hard}
        | (nasal | nasally | honky) {about=nasality}
        | (harsh | shrill | piercing | strident) {about=harshness}
        | (sibilant | essy) {about=sibilance} | (echoey | roomy | reverby | washy | washed out) {about=reverb}
        | (uneven | inconsistent) {about=compression} {pole=-}
    """,
    "state": """
          ([in] mono | centred | [dead | in the [dead]] centre | in the middle) {about=centre}
        | (muted | removed | gone | silent | silenced | deleted | taken out) {about=mute}
        | (soloed | isolated | on (its | their | it 's) own | by (itself | themselves)) {about=separate}
        | (boosted | raised | increased | turned up | brought up) {about=level} {way=+}
        | (lowered | reduced | decreased | turned down | brought down) {about=level} {way=-}
        | compressed {about=compression} | de essed {about=sibilance} {pole=-} | widened {about=width}
        | brightened {about=treble} | normalised {about=normalise} | faded <edge>
        | high passed {about=highpass} | low passed {about=lowpass}
        | ((twice | two times | 2 x) {factor=+} | half {factor=-}) as loud {about=volume}
    """,
    "place": """
          (in | inside | into | at) (a | an) [<strength> | empty] <space>
        | ((on | over | through | from) (a | an | the) | a | an) [old] (telephone | phone [call | line]
          | radio | walkie talkie | megaphone | intercom) {about=telephone}
        | ((in | from) (the (next | other) room | another room | the room next door) | [from] next door
          | (through | behind) (a | the) (wall | door) | underwater | under water) {about=wall}
    """,
}

_VERBS = {
    "raise": """
          (increase | raise | boost | amplify | lift | bump | crank | emphasise | accentuate | bring out
          | highlight) {way=+}
        | (decrease | lower | reduce | attenuate | quieten | quiet | soften | dip | lessen | tame | turndown
          | de emphasise | (ease | back) off [on] | (ease up | cut back | cut down | go easy) on) {way=-}
        | (cut {hard} | drop | trim | suppress) {way=-} {vague} | double {factor=+} | halve {factor=-}
    """,
    "turn": """
        turn | bring | take | push | pull | crank | pump | bump | dial | tone | nudge | put | knock | move
        | ease | get | set | kick | jack | notch | calm | make | have
    """,
    "way": "(up | forward | to the front) {way=+} | down {way=-}",
    "add": "add [in] | apply | put | use | throw | slap | stick | sprinkle | insert | bring in",
    "remove": """
        remove | get rid of | eliminate | delete | erase | kill | lose | ditch | strip | omit | exclude | nuke
        | mute | silence | disable | scrap | axe | wipe | cancel
    """,
    "take": "take | get | cut | leave | strip | filter | drop | knock | edit | chop",
    "mend": """
        fix | clean up | clear up | clear | tame | control | deal with | sort out | smooth out | tidy up
    """,
    "act": """
          brighten {about=treble} | darken {about=treble} {pole=-} | (muffle | dull) {about=muffle}
        | (thicken | fatten) {about=warmth} | clarify {about=presence} | de mud {about=mud} {pole=-}
        | (widen | spread) {about=width} | narrow {about=width} {pole=-} | (centre | mono) {about=centre}
        | compress {about=compression} | (squash | crush | smash | slam) {about=compression} {usual=heavy}
        | (distort | overdrive) {about=distortion} | saturate {about=distortion} {usual=light}
        | (de ess | deess) {about=sibilance} {pole=-} | reverberate {about=reverb} {plain}
        | (dereverb | de reverb | dereverberate | de echo | dry) {about=reverb} {pole=-}
        | <pass> [filter | filtering] | (pitch [shift] | transpose | repitch) {about=pitch}
    """,
    # These need their particle, which may follow the source.
    "act-up": "(warm | beef) {about=warmth} | dirty {about=distortion} | crisp {about=treble}",
    "act-out": "(even | level) {about=compression} | thin {about=warmth} {pole=-} | fill {about=warmth}",
    "mask": """
        (drown | drowns | drowning) [out] | overpower | overpowers | overpowering | bury | buries | burying
        | mask | masks | masking | (cover | covers | covering) [up] | overwhelm | overwhelms | overwhelming
    """,
}

RULES = _NOUNS | _ADJECTIVES | _VERBS
