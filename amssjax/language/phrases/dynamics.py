"""The wordings of compression, de-essing and ducking."""

from amssjax.effects.dynamics.compress import Compress
from amssjax.effects.dynamics.de_ess import DeEss
from amssjax.effects.dynamics.duck import Duck
from amssjax.effects.effect import Effect
from amssjax.language.everyday.choice import add_rules, everyday
from amssjax.language.everyday.request import Request
from amssjax.language.paper.canonical import canonical
from amssjax.language.refusal import Reason, Refusal

canonical("apply <level> compression to <sources>", Compress)
canonical("de ess <sources>", DeEss)
canonical("duck <sources> under {under} <sources> by <number> db", Duck)

add_rules(
    action="<duck>",
    duck="""
          [auto | automatically] (duck | sidechain | side chain) [down] <sources> [<m> <trigger>] {about=duck}
        | (sidechain | side chain) [compress] <sources> (to | with | from | against | off) <rival>
          {about=duck}
        | [make | have | let] <sources> [should] (duck | ducks | dip | dips) <m> <trigger> {about=duck}
        | [automatically] <change> <m> <whenever> {keyed} | <wish> <m> <whenever> {keyed}
        | <whenever> [,] (<change> {keyed} | duck <sources> {about=duck})
    """,
    trigger="(under | underneath | beneath | below | behind | for | against) <rival> | <whenever>",
    whenever="""
        (when | whenever | while | every time) {into=key}
        ( (i | we | someone | somebody | anyone | people | he | she | they)
          [am | is | are | 's | start | starts]
          (speak | speaks | speaking | talk | talks | talking | sing | sings | singing) {group=voice}
        | there (is | are | 's) <list> | <list> [is | are | 's] (play | plays | playing | hit | hits | speaks
          | speaking | talks | talking | sings | singing | present | (come | comes) in) ) {into=}
    """,
    command="""
        ((even | level | smooth) out | smooth | control | tame)
        (the <dynamics> | {list} <list> ['s] <dynamics>) {about=compression}
    """,
    dynamics="volume | level | levels | dynamics | peaks",
    complaint="""
          [the | (my | her | his) {list} {group=voice}] <esses> [<target>] <is> <m> [too]
          (harsh | sharp | piercing | hissy) {flip}
        | <topic> (<is> all over the place | (goes | go | keeps going) up and down) {about=compression}
    """,
)


@everyday(
    "compression",
    adjustable=True,
    tool="compression | compressor | comp | punch",
    comparative="punchier | hit harder",
    virtue="punchy | even | consistent | compressed | dynamic {pole=-}",
    vice="(uneven | inconsistent) {pole=-}",
    state="compressed",
    act="compress | (squash | crush | smash | slam) {usual=heavy}",
    act_out="even | level",
)
def _compress(request: Request) -> Effect:
    return Compress(request.strength("Compression"))


@everyday(
    "sibilance",
    esses="sibilants | esses | s 's | (s | ess) sounds",
    fault="sibilance | [harsh | sharp] <esses>",
    tool="(de (esser | essing) | deesser | deessing) {pole=-}",
    vice="sibilant | essy",
    state="de essed {pole=-}",
    act="(de ess | deess) {pole=-}",
)
def _de_ess(request: Request) -> Effect:
    if request.clause.direction > 0:
        raise Refusal(Reason.unsupported, "Sibilance can be taken away, but not added.")
    request.term("step")
    return DeEss()


@everyday("duck")
def choose_duck(request: Request) -> Effect:
    decibels = request.amount("db")
    return Duck(request.under, float(decibels.size) if decibels else request.by_step(3, 9, 12))
