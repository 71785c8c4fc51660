"""Everyday clauses with words of their own: to mute, separate, keep, pan, fade, duck, normalise or add."""

_PRESENCE = {
    "presence": "<mute> {about=mute} | <separate> {about=separate} | <preset>",
    "mute": """
          <remove> <object> {form=verb} | (mute | silence) {form=verb}
        | (<take> (out <sources> | <sources> [<fully>] out [of (there | here | it)])
          | (turn | switch | shut) (off <sources> | <sources> [<fully>] off)
          | (take | strip) (away <sources> | <sources> away)) {form=verb}
        | ((cut | strip | drop) <sources> from | take <sources> off [of]) <song> {form=verb}
        | (no [more] | zero | [<version>] (without | with no | minus | sans) [any]) <none> [at all]
        | i do not (want | need) [to hear] [any] <none> [at all] {final}
        | <sources> [: | <must>] (off | out | mute) {terse} | make <sources> (disappear | go away)
        | <sources> (has | have | need | needs) to go
    """,
    "none": "<sources> | {list} <list> (or | nor) <list>",
    "version": """
        [make | create | export] [me] (<song> | this | it
          | a (version | mix | copy | [backing] track) [of <song>])
    """,
    "separate": """
          (separate [out] | isolate | extract | solo) [<object> [from <remainder>]]
          {form=verb}
        | [keep | play | leave | hear | export | pull out | grab] (only | just | nothing but) {list} <list>
        | [keep | play | leave | hear] {list} <list> [:] (only | solo) | {list} <list> alone
        | ((only | just) (keep | play | leave | give me) | i (only | just) (want | need) [to hear]) <sources>
        | (give me | let me hear | all i (want | need) is) <sources>
        | (give me | keep | <desire>) <sources> (and | ,) nothing else
        | (isolated | soloed) {list} <list> | [keep | play | leave] {list} <all> {group=all} <exception>
    """,
    "remainder": "<rest> | the (band | instruments | instrumental | backing [track] | accompaniment)",
    "preset": """
        [(make | create | give | get | do | export) [me | it | this | <song>]
          | (turn | make) (it | this | <song>) into]
        [a | an | the] ( (karaoke | instrumental) {about=mute} {group=voice}
        | (acapella | a cappella) {about=separate} {group=voice} | <lacking> {about=mute}
        | <source> (free {about=mute} | only {about=separate}) )
        [version | mix | mode | track | edit | backing track] {list}
    """,
    "reassurance": """
          (keep | preserve | retain | leave) <sources> [in] {about=keep} {loosely}
        | (keep | leave) <sources> (<unchanged> | alone | be) {about=keep}
        | [make sure] <sources> [stay | stays | should stay] <unchanged> {about=keep} {terse}
        | (do not (touch | change | alter | affect | mess with)) <none> [at all] {about=keep} {negative}
        | <sparing> <none> {about=keep} {sparing}
        | (not | do not (remove | mute | lose)) <none> {about=keep} {final}
        | (<sources> <is> [just | already | really] (fine | good | great | ok | perfect | nice
          | loud enough) [as (is | it is | they are)]
          | (i like | [i] love) <sources>) {about=keep} {praise}
    """,
    "sparing": "without (touching | changing | affecting | losing)",
    "unchanged": """
        as (is | it is | they are) | unchanged | untouched | intact | the same
        | (where | how | the way) (it is | they are) | at the same (level | volume)
    """,
    "likewise": """
          [do] [the] same [thing] [goes] (for | with | to | on) <sources> {again}
        | [to | on | for | from] <sources> (too | as well) {again} | (to | on | from) <sources> {again}
        | <sources> (<amount> | <step> | <time>) | [again] <time>
    """,
}

_OTHERS = {
    "pan": """
          [hard {full}] (pan | move | put | place | shift | send | push | position | nudge | throw | stick
          | set
          | bring | slide) <object> <m> <side>
        | [hard {full}] pan <m> <side> ({form=verb} | <sources>)
        | (make | have) <sources> ([come | go | sit | be] <m> <toward> <hand> | [be] panned <m> <side>
          | <extreme> <hand>)
        | <sources> [: | <must>] [[hard {full}] (pan | panned)] <m> <side> {terse}
        | pan <sources> ({about=pan} | {q=percent} <number> <side>)
    """,
    "side": """
          [over | back | off] [more | further] [<extreme> | only {full}] [<toward>] [<extreme>] <hand>
        | [back] (to | in | into) [the] [dead] (centre | middle) {about=centre} | [dead] centre {about=centre}
    """,
    "toward": "(to | on | in | into | towards) [the | my]",
    "extreme": "(hard | full | far | all the way) {full} | {q=percent} <number> %",
    "hand": """
        ((left | l) {side=left} | (right | r) {side=right})
        [[hand] side | channel | speaker | ear] [(only | hard) {full}] {about=pan}
    """,
    "fade": """
          [<gradually>] fade (<edge> [<sources>] | <sources> <edge>) [<gradually>]
        | [make | have | let] <sources> (fade | fades | should fade | to fade) <edge> [<gradually>]
    """,
    "gradually": "slowly | gradually | smoothly",
    "duck": """
          [auto | automatically] (duck | sidechain | side chain) [down] <sources> [<m> <trigger>] {about=duck}
        | (sidechain | side chain) [compress] <sources> (to | with | from | against | off) <rival>
          {about=duck}
        | [make | have | let] <sources> [should] (duck | ducks | dip | dips) <m> <trigger> {about=duck}
        | [automatically] <change> <m> <while> {keyed} | <wish> <m> <while> {keyed}
        | <while> [,] (<change> {keyed} | duck <sources> {about=duck})
    """,
    "trigger": "(under | underneath | beneath | below | behind | for | against) <rival> | <while>",
    "while": """
        (when | whenever | while | every time) {into=key}
        ( (i | we | someone | somebody | anyone | people | he | she | they)
          [am | is | are | 's | start | starts]
          (speak | speaks | speaking | talk | talks | talking | sing | sings | singing) {group=voice}
        | there (is | are | 's) <list> | <list> [is | are | 's] (play | plays | playing | hit | hits | speaks
          | speaking | talks | talking | sings | singing | present | (come | comes) in) ) {into=}
    """,
    "normalise": """
          (normalise | loudness normalise)
          [<sources> | [the] [overall] (loudness | volume | level | levels | audio)]
          {about=normalise}
        | [make | get | bring | set | master | target | export | hit | match | aim for]
          [<sources> | [the] [overall | final | target] (loudness | volume | level | audio)] [up | down]
          [to | at | :] [<roughly>] {q=lufs} [<sign>] <number> lufs {about=normalise}
    """,
    "generate": """
        ( (add [in] | generate | compose) [[a | an | some] new | a | an] {list} <list> [to (<song> | it)]
        | (replace | regenerate | redo | rewrite) <sources> [with (a new one | new ones | something new)]
          {replaces} ) {about=generate}
    """,
}

RULES = _PRESENCE | _OTHERS
