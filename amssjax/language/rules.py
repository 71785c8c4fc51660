"""The grammar, in the notation of `notation.py`. The first wording of each edit is its canonical one."""

# The paper's Audio Manipulation Language. It is matched to parse, and expanded to generate.
PAPER = """
      (separate | isolate | extract) <sources> {task=separate}
    | (mute | remove | get rid of | eliminate) <sources> {task=mute}
    | (increase {task=increase} | decrease {task=decrease}) the volume of <sources>
    | pan <sources> [completely {level=completely}]
      to the (left {task=pan_left} | right {task=pan_right}) side
    | apply (light {level=light} | medium {level=medium} | heavy {level=heavy} | )
      (lowpass {task=lowpass} | highpass {task=highpass}) to <sources>
    | remove reverb from <sources> {task=dereverb}
"""

# The canonical wordings of what only the larger language can say.
EXTENSIONS = """
      (increase {task=increase} | decrease {task=decrease}) the volume of <sources> by <number> db
    | pan <sources> <number> % to the (left {task=pan_left} | right {task=pan_right})
    | apply (lowpass {task=lowpass} | highpass {task=highpass}) at <number> hz to <sources>
    | add reverb to <sources> {task=reverb}
"""

# The paper's language alone. <name> is a source's exact name.
STRICT = {"clause": PAPER, "sources": "<name> (, <name>)*"}

_SENTENCE = {
    "clause": "<opening>* <edit> [[,] <except> <list> {group=afterthought}] <closing>*",
    "edit": "<paper> | <extension> | <presence> | <volume> | <pan> | <filter> | <room> | <follow-up>",
    "follow-up": """
        (add <reverb> {task=reverb} | pan <side> | (apply | add) [a] [<strength>] <pass> [<cutoff>])
        {group=separated}
    """,
    "paper": PAPER,
    "extension": EXTENSIONS,
    "link": "(<mark> <mark>* [<conjunction>] | <conjunction>)",
    "conjunction": "and | & | but | plus | then | while you're at it",
    "mark": ", | ; | . | ! | ? | \u2026",
    "opening": """
        ( please | pls | plz | kindly | just | now | also | then | first | next | finally | after that
        | hey | hi | hello | ok | okay | so | maybe | simply | go ahead and | try [to | and] | let's | lets
        | (can | could | would | will) you [possibly] | (can | could | may) (i | we) [please] (have | get)
        | (can | could) we | (would it be | is it) possible to | how about | help me | give me
        | do me a (favor | favour) | (would | do) you mind | thanks | thank you
        | (let me | (i want | i'd like | i would like) to) hear
        | (i | we) (want | need | would like | would love) [[you] to] | (i'd | we'd) (like | love) [[you] to]
        ) [,]
    """,
    "closing": """
          [<mark>] (please | pls | plz | thanks [a lot | so much] | thank you [so much | very much])
        | [<mark>] (thx | cheers)
        | [,] (if (you can | you could | possible) | (can | could | would | will) you)
        | for (me | us) | [right] now | too | as well | (in | from | on | of | for) <song>
    """,
    "song": "(the | this | my | that | our) (song | track | mix | recording | audio | music | clip | file)",
}

# <source> is a source's name, or an everyday word for it.
_SOURCES = {
    "sources": """
        [only | just] ( <list> [only] | <all> {group=all} | <all> [,] <except> <list> {group=except}
        | (everything else | the rest [of <song>] | all the rest) {group=rest} | (it | them) {group=same} )
    """,
    "list": "[both] <item> ((, | [,] and [also] | & | + | / | as well as | along with) <item>)*",
    "item": """
        [the | my | our | that | those | these | all [[of] the]] <source> [track | tracks | stem | part]
    """,
    "all": """
        everything | all | (all [the] | every) (sources | source | stems | stem | tracks)
        | the (whole | entire) (mix | song | track | thing)
    """,
    "except": "[else] (except [for] | but | apart from | other than | besides | excluding)",
}

_PRESENCE = {
    "presence": """
        <mute> {task=mute} | <separate> {task=separate} | <keep> {task=keep} | <preset>
    """,
    "mute": """
          [<fully>] (mute | remove | get rid of | eliminate | silence | delete | erase | kill | lose | ditch
          | strip | omit | exclude) <sources> [<fully>]
        | (take | get | cut | leave | strip | filter | drop)
          (out <sources> | <sources> out [of (<song> | there | here)]) [<fully>]
        | (turn | switch | shut) (off <sources> | <sources> off) [<fully>]
        | take (away <sources> | <sources> away)
        | turn (<sources> (all the way down | down all the way) | down <sources> all the way)
        | (no [more] | [<song> | a version] (without | with no | minus) [any]) <sources> [at all]
        | (no | without) <list> (or | nor) <list>
        | <sources> [:] (off | out | gone | muted | removed) | make <sources> (silent | disappear | go away)
    """,
    "separate": """
          (separate [out] | isolate | extract | solo) <sources> [from (the rest | everything else)]
        | (only | just | nothing but) <list> | <list> [:] (only | solo | soloed | isolated)
        | ((only | just) (keep | play | leave) | i (only | just) (want | need) [to hear]) <sources>
        | (keep | play | leave | hear) (only | just | nothing but) <sources>
        | (keep | play | leave | hear) <list> only | (give me | let me hear) <sources>
        | [keep | play | leave] <all> <except> <list> {group=except}
    """,
    "keep": """
          keep (<list> | everything else {group=rest} | the rest {group=rest}) | leave <sources> alone
        | (keep | leave) <sources> (as (is | it is | they are) | unchanged | untouched | the same)
    """,
    "preset": """
        [(make | create | give) [me | it | this | <song>] | turn (it | this | <song>) into] [a | an]
        (<karaoke> {task=mute} | <acapella> {task=separate}) [version | mix | mode | track] {group=voice}
    """,
    "karaoke": "karaoke | instrumental",
    "acapella": "acapella | acappella | a capella | a cappella",
    "fully": "completely | entirely | fully | totally | altogether",
}

_VOLUME = {
    "volume": """
          [<step>] (<raise> | <turn> <way>) <loudness> [<by>]
        | <turn> <loudness> ([<by>] <way> | <way> <by> | <way> (on | for | of) <sources> [<by>])
        | [<turn>] [the] <measure> [<step>] <way> [<by>] (on | for | of) <sources> [<by>]
        | [make | get | have] <loudness> [:] [[to | should] (be | sound)] [<by>] (<louder> | <way>) [<by>]
        | [add] [<step> | <decibels>] more [of] <sources> [<by>] {task=increase}
        | [<step> | <decibels>] (<louder> | (less | fewer) {task=decrease}) [of] <sources> [<by>]
        | ((cut | take | subtract) <decibels> (from | off [of]) | (ease | back) off [on]) <sources>
          {task=decrease}
        | ((decrease | lower | reduce | cut) <loudness> | turn <loudness> down) (by | in) half {task=decrease}
        | (cut | drop | dip | duck | trim) <loudness> <by> {task=decrease}
        | (cut | drop) the <measure> (of | on) <sources> {task=decrease}
        | double <level> {task=increase} | halve <loudness> {task=decrease}
        | (bring | push | move) (<sources> [<step>] forward | forward <sources>) [<by>] {task=increase}
        | ((push | pull | dial | scale) (<sources> [<step>] back | back <sources>)
          | (quiet | quieten | calm) (<sources> down | down <sources>)) [<by>] {task=decrease}
        | [make] <sources> ((twice | two times) {task=increase} | half {task=decrease}) as loud
        | <sources> [is | are] [<step>] too (loud {task=decrease} | (quiet | soft | low) {task=increase})
          {mood=complaint}
        | give <sources> a [<step>] boost {task=increase} | <list> boost [<by>] {task=increase}
        | add <decibels> [of gain] to <sources> {task=increase}
        | [gain | volume | adjust | change] <loudness> [: | by] <signed>
        | [apply | add] <signed> [[of] gain] [to | on | for] <sources>
        | <list> by <decibels> {task=same}
    """,
    "loudness": "<sources> | <level>",
    "level": "[the] <measure> (of | on | for) <sources> | <list> ['] <measure>",
    "measure": "volume | level | levels | gain | loudness",
    "raise": """
          (increase | raise | boost | amplify | lift | bump | crank | emphasise | emphasize) {task=increase}
        | (decrease | lower | reduce | attenuate | soften | quieten | quiet) {task=decrease}
    """,
    "turn": "turn | bring | take | push | pull | crank | pump | bump | dial | tone | nudge | put | boost",
    "way": "up {task=increase} | down {task=decrease}",
    "louder": """
        [even] (louder {task=increase} | (quieter | softer | lower | less loud) {task=decrease})
    """,
    "by": "[by] ([about | around] <decibels> | <step>) [more] | <signed> | by <signed>",
    "step": """
          ([just] a ([little | tiny] bit | little | touch | tad | notch | smidge) | slightly) {amount=3}
        | (a [whole] lot | lots | much | way | far | significantly | considerably | greatly) {amount=12}
    """,
    "signed": "((+ | plus) {task=increase} | (- | minus) {task=decrease}) <decibels>",
    "decibels": "<number> (db | dbs | decibel | decibels)",
}

_PAN = {
    "pan": """
          [<width>] (pan | move | put | place | shift | send | push | position) <sources> <side>
        | [make] <sources> [:] [pan | panned] <side>
        | pan <side> [on | for] <sources>
    """,
    "side": """
        [over] [<width>] [(to | on | in | into | toward | towards) [the | my]] [<width>]
        (left {task=pan_left} | right {task=pan_right}) [[hand] side | channel | speaker | ear]
        [<width> | only {level=completely}]
    """,
    "width": """
          (<fully> | hard | full | far | all the way) {level=completely}
        | [by] <number> (% | percent | per cent)
    """,
}

_FILTER = {
    "filter": """
          [apply | add | put | use] [a | an | some] [<strength> | <hertz>] <pass> [<cutoff>]
          (to | on | for) <sources> [<cutoff>]
        | [<strength>] <pass> [<cutoff>] <sources> [<cutoff> | <strength> | <hint>]
        | <sources> [:] [<strength>] <pass> [<cutoff>]
        | (filter <sources> with | (run | put) <sources> through | give <sources>) [a | an]
          [<strength> | <hertz>] <pass> [<cutoff>]
        | [<strength>] (muffle | darken | dull) <sources> [<strength> | <hint>] {task=lowpass}
        | make <sources> [sound] [<strength> | <hint>] (muffled | duller) {task=lowpass}
        | <trim> <band> (from | of | on | in) <sources> [at <hertz> | <beyond>]
        | take <band> (out of | off [of]) <sources>
        | <trim> (everything | [all | the] frequencies) <beyond> (from | of | on | in) <sources>
    """,
    "pass": """
        ( (lowpass | low pass | lo pass | lpf | highcut | high cut | hi cut) {task=lowpass}
        | (highpass | high pass | hi pass | hipass | hpf | lowcut | low cut) {task=highpass}
        ) [filter | filtering]
    """,
    "strength": """
          (light | lightly | gentle | gently | mild | slight | slightly | subtle | soft) {level=light}
        | (medium | moderate | moderately) {level=medium}
        | (heavy | heavily | strong | strongly | aggressive) {level=heavy}
    """,
    "hint": "a (bit | little [bit]) {level=light} | a lot {level=heavy}",
    "cutoff": "[at | @ | of | with a cutoff (of | at)] <hertz>",
    "hertz": "<number> (hz | hertz | (khz | kilohertz | k) {scale=1000})",
    "trim": "cut [off | out] | remove | roll off | filter out | take out",
    "band": """
        [the] ( (highs | treble | (high | top) end | high frequencies) {task=lowpass}
        | (lows | (low | bottom) end | low frequencies) {task=highpass} )
    """,
    "beyond": "((above | over) {task=lowpass} | (below | under) {task=highpass}) <hertz>",
}

_ROOM = {
    "room": "<wet> {task=reverb} | <dry> {task=dereverb}",
    "wet": """
          [add | apply | put | use] [more] <reverb> (to | on | onto | for) <sources>
        | give <sources> [more] <reverb> | <sources> (with | +) <reverb>
        | make <sources> [sound] [more] (reverberant | wet) | reverberate <sources>
    """,
    "dry": """
          (remove | get rid of | eliminate | delete | kill | strip | cut [out] | turn off
          | take (out | off | away))
          (<reverb> (from | on | of | in | off) <sources> | <list> ['] reverb)
        | take <reverb> (off [of] | out of | away from) <sources>
        | no <reverb> (on | in | for) <sources> | <sources> without <reverb>
        | (dereverb | de reverb | dereverberate | dry [out | up]) <sources> | dry <sources> (out | up)
        | make <sources> [sound] dry
    """,
    "reverb": "[the | a | some | any | all [the]] (reverb | reverberation) [effect]",
}

# The whole language. <source> and <number> are supplied by the parser.
EVERYDAY = _SENTENCE | _SOURCES | _PRESENCE | _VOLUME | _PAN | _FILTER | _ROOM
