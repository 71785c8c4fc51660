"""Everyday rules for what surrounds an edit: links, politeness, purposes, sources, amounts and times.

<source>, <number>, <clock> and <free> are supplied by the parser. `clause.py` explains the tags.
"""

_SENTENCE = {
    "clause": "(<opening> <mark>*)* (<edit> | <remark>) <closing>*",
    "link": """
          <stop> <mark>* {link=stop} [<conjunction>] | <pause> <pause>* ({link=comma} | <conjunction>)
        | <conjunction>
    """,
    "conjunction": """
          (and | plus | + | also | as well as | while you are at it) {link=and}
        | ([and] then | [and] after that | [and] afterwards) {link=then} | (but | though) {link=but}
        | (with | while) {link=with} | (because | cause | cos | cuz | since) {link=because} | so {link=so}
    """,
    "mark": "<stop> | <pause>",
    "stop": "; | . | ! | ?",
    "pause": ", | \u2014 | :",
    "opening": """
          please | kindly | just {only} | now | also | first [of all | off] | next | finally | oh
        | after that | lastly
        | (hey | hi | hello) [there] | yo | ok | so | well | um | uh | hmm | yeah | yes | sorry | thanks
        | thank you | maybe | perhaps | simply | basically | actually | honestly | quickly | really | btw
        | go ahead and | try [to | and] | let 's | quick (one | question | request | favour | fix | edit)
        | one more thing | if (possible | you can | you could) | i (think | feel [like] | guess | reckon)
        | (can | could | would | will) you [possibly] | (can | could | may) (i | we) [please] (have | get)
        | (can | could) we | (would it be | is it) possible to | (how | what) about | help me | give me
        | is there (a | any) way to | any chance (you (can | could) | of) | are you able to
        | you (can | could)
        | how (do | can) i | i (was wondering | wonder) if you could | do me a favour [and] | be sure to
        | it would be (great | nice | good) (if you could | to [have]) | (would | do) you mind
        | (let me | can i | could i | <desire> to) hear | <desire> [[you] to] | i am (trying to | looking for)
        | [all] i (want | need) is | [it | this | <song>] (needs | could use | could do with)
        | (notes | changes | edits | feedback | mix notes | todo | to do) : | <purpose>
        | (for | in | on) <song>
    """,
    "desire": "[i | we] [just {only} | really] (want | need | would (like | love | prefer))",
    "closing": """
          [<mark> <mark>*] (please | thanks [a lot | so much | in advance] | thank you [so much | very much])
        | [<pause>] (if (you can | you could | possible | you do not mind) | (can | could | would | will) you)
        | [<pause>] (<purpose> | ok | lol | i think | imo | though | mate | man | dude | asap)
        | would be (nice | great | good | cool | lovely) | would help
        | for (me | us | my (taste | liking)) | to (me | my ears) | too | as well
    """,
    "song": """
        (the | this | my | that | our) [whole | entire]
        (song | track | mix | recording | audio | music | clip | file | episode | podcast | tune | one)
    """,
}

# A purpose changes nothing. <free> matches any words that do not name an edit, a time or an amount.
_PURPOSES = {
    "purpose": """
          so [that] <listener> (can | could) <free>
        | (so [that] <listener> (can | could) | [in order] to) [actually | really | better | still]
          (hear | understand | make out | focus on) <heard> [better | [more] clearly | properly | more]
        | so [that] (<heard> | it | they) [can | will] <prominent> [more | better | a (bit | little) [more]]
        | (so [that] (it | they) (do | does) not <mask> | to (make | leave) (room | space) for) <heard>
        | to (let | help) <heard> <prominent> [more] | [in order] to <activity> [<free>]
        | for [a | an | my | our | the | some] [<source> | dance | live | cover] <occasion>
    """,
    "listener": "i | we | you | she | he | they | people | listeners | everyone | my <person>",
    "person": "band | students | student | kid | kids | son | daughter | friend | choir | drummer | singer",
    "heard": "{into=heard} <object> {into=}",
    "prominent": """
          (stand | stands) out | (come | comes | cut | cuts | shine | shines) through | pop | pops | shine
        | breathe | (sit | sits) (better | on top | right) | (is | are | 's) (easier to hear | audible)
    """,
    "activity": """
        sing | play | practise | learn | rehearse | transcribe | jam | rap
        | study | sample | drum along | use (it | this | them) (as | in | for)
    """,
    "occasion": """
        practise | practising | rehearsal | karaoke [night] | remix | mashup | cover | class | lesson | gig
        | podcast | video | youtube | spotify | streaming | tiktok | party | wedding | students | audition
        | transcription | transcribing | sampling | set | show | session | apple (music | podcasts) | clarity
    """,
    "remark": """
        ( (<desire> | i am (going | trying)) to (<activity> | record my own) [<free>]
        | i am (practising | learning | rehearsing | transcribing | working on) [<free>]
        | i am a (drummer | bassist | bass player | singer | guitarist | teacher | dj | podcaster | beginner)
        | (it | this) ('s | is) <purpose> | that ('s | is) (all | it) | nothing else
        | (fix (it | that | this) | (clean | sort) (it | that | this) (up | out) | help) {fixes}
        | (do not (change | touch) | <sparing> {sparing}) anything else ) {about=nothing}
    """,
}

_SOURCES = {
    "object": "<sources> | (me | myself) [talking | speaking | singing] {list} {group=voice}",
    "sources": """
        {list} ( [(only | just) {only}] (<list> [only {only} | <exception>] | <all> {group=all} [<exception>])
        | <rest> {group=rest} | (it | them | they | her | him | she | he | both) {group=same}
        | (this [one | track] | the track) {group=unsure} | <excerpt> of <list> )
    """,
    "list": "[both] <item> ((, | [,] and [also] | + | / | as well as | along with | plus) <item>)*",
    "item": """
        [the | my | our | his | her | their | that | this | those | these | all [[of] (the | my)]]
        [damn | whole | entire] <source> [track | tracks | stem | stems | part | parts | channel | bus]
    """,
    "all": """
          everything | all | it all | all of it | (all [[of] the] | every | each)
          (sources | source | stems | stem | tracks | track | parts)
        | (the | this | my | our) [whole | entire | full | overall | final] (mix | song | recording | episode)
        | (the | this | my) (whole | entire | full) (track | thing | file | podcast | audio) | the master
    """,
    "rest": """
        everything else | all else | [all] the rest [of (<song> | it | the (band | instruments | stems))]
    """,
    "exception": """
        [,] [else] (except [for] | but | apart from | aside from | other than | besides | excluding | minus)
        {into=except} <list> {into=}
    """,
}

# Any number of these may stand between the parts of a clause, in any order.
_MODIFIERS = {
    "m": "<modifier>*",
    "end": "([<pause>] <modifier>)* [<exception>]",
    "modifier": "<step> | <amount> | <frequency> | <time> | <target> | <adverb> | <fully> {full}",
    "target": """
        ((to | onto | into) {onto} | on | in | of | (for | across) {loose} | <away> {from}) <sources>
    """,
    "away": "from | off [of] | out of",
    "adverb": """
          just | please | really | very | quite | pretty | kind of | sort of | overall | now | maybe | still
        | also | (in | from | on | of | for | out of) (<song> | this | here) | throughout [<song>]
        | the (whole | entire) (time | way through) | all the way through | everywhere
    """,
    "fully": "completely | entirely | fully | totally | altogether | all the way",
    "step": """
          ([by] a [little | tiny | wee] (bit | little | touch | tad | notch | smidge | smidgen | hair | shade)
          | slightly | gently | lightly | subtly | mildly | somewhat | ever so slightly) {step=light}
        | ([by] a [whole] (lot | ton) | lots | loads | much | way | far {far} | significantly
          | considerably | greatly | heavily | strongly | massively | drastically | dramatically
          | aggressively | substantially) {step=heavy}
        | moderately {step=medium}
    """,
    "roughly": "about | around | like | roughly | approximately | say | maybe | another | an extra",
    "amount": """
          [by | with | at {level}] [<roughly>] <decibels> [or so | more] | to <decibels> {level}
        | [by] [<roughly>] <interval> | (by | in) half {factor=-}
        | [by {by} | (to | at) {level}] [<roughly>] {q=percent} <number> % [volume]
        | (to | at) half [volume | [the | its | their] (volume | level)] {level} {q=percent} {number=50}
        | [to | at] [<roughly>] {q=lufs} [<sign>] <number> lufs [integrated]
    """,
    "sign": "(+ | plus) {sign=+} | (- | minus | negative) {sign=-}",
    "decibels": "{q=db} ([<sign>] <number> | <few>) db",
    "few": "(a | an) {number=1} | a couple [of] {number=2} | a few {number=3} | half a {number=0.5}",
    "interval": """
        {q=semitones} ([<sign>] <number> | (a | an) {number=1} | a couple [of] {number=2})
        ( semitones | st | semi (tone | tones) | half (step | steps | tone | tones)
        | (whole | full) (step | steps | tone | tones) {scale=2} | [whole | full] octave {scale=12}
        | cents {scale=0.01} )
    """,
    "frequency": """
          [at | around | at (about | around) | near | of | with a cutoff (of | at) | in the] <hertz>
          [range | region | area] | at {q=hz} <number> {unitless}
        | [everything | anything | [all | the] frequencies]
          ((above | over) {band=above} | (below | under) {band=below}) [<roughly>] <hertz>
    """,
    "hertz": "{q=hz} <number> (hz | (khz | k) {scale=1000})",
}

_TIMES = {
    "time": """
        [only] ( [from | at | during | for | in] <range> | between <between> | <since> | <until>
        | [for | in | during | over | on | across] [just | only] <excerpt> | at {q=moment} <moment>
        | for {q=during} <duration> | [over | of | in | with | across] {q=length} <duration> [long]
        | at {q=length} <number> ms {scale=0.001}
        | (at | towards | near | in | from) the [very] ((start | beginning) {edge=in} | end {edge=out}) )
    """,
    "excerpt": """
        [the] ((first | opening) {q=first} | (last | final | closing) {q=last})
        (<duration> | minutes {number=60} | seconds {number=1} | half minutes {number=30})
    """,
    "range": """
          {q=start} (<moment> | the [very] (start | beginning) {number=0} | 0 {number=0}) <to>
          ({q=end} <moment> | [the] [very] end)
        | {q=start} <number> <to> {q=end} <number> <seconds>
        | {q=start} <number> {scale=60} <to> {q=end} <number> minutes {scale=60}
    """,
    "between": """
          {q=start} <moment> (and | <to>) ({q=end} <moment> | the end)
        | {q=start} <number> (and | <to>) {q=end} <number> <seconds>
        | {q=start} <number> {scale=60} (and | <to>) {q=end} <number> minutes {scale=60}
    """,
    "to": "to | until | through [to] | up (to | until) | - | \u2014 [>] | \u2192",
    "since": """
          (after | from | past | (starting | beginning) [at | from]) {q=start} <moment> [on | onwards]
        | {q=start} <moment> onwards | after the first {q=start} (<duration> | minutes {number=60})
    """,
    "until": "(until | before | up (to | until)) {q=end} <moment>",
    "moment": """
        [about | around] (<clock> | <duration> [in] | the (<clock> | <duration>) mark
          | minutes <number> {scale=60})
    """,
    "duration": """
          <count> <seconds> | <number> ms {scale=0.001} | [a] half [a] seconds {number=0.5}
        | [a] quarter [of a] seconds {number=0.25} | half a minutes {number=30}
        | <count> (minutes | m) {scale=60} [[and] <number> <seconds> | and a half {number=30}]
        | <count> (hour | hours) {scale=3600} [[and] <number> minutes {scale=60}]
    """,
    "count": "<number> | (a | an) {number=1} | a couple [of] {number=2}",
    "seconds": "seconds | s",
}

RULES = _SENTENCE | _PURPOSES | _SOURCES | _MODIFIERS | _TIMES
