"""The wordings of volume, muting, separating, fades, loudness and new parts."""

import dataclasses

from amssjax.effects.effect import Effect
from amssjax.effects.generate import Generate
from amssjax.effects.level.fade import Fade
from amssjax.effects.level.gain import Gain, Mute, Separate
from amssjax.effects.level.normalise import Normalise
from amssjax.effects.paper.effects import PaperGain
from amssjax.language.everyday.choice import Effects, add_rules, everyday
from amssjax.language.everyday.clause import TIMES, Amount
from amssjax.language.everyday.request import DoubtError, Request
from amssjax.language.paper.canonical import canonical
from amssjax.language.phrases.dynamics import choose_duck
from amssjax.language.phrases.tone import choose_pitch, choose_tone
from amssjax.language.refusal import Reason, Refusal

canonical("fade (in {word=in} | out {word=out}) <sources> over <number> s", Fade)
canonical("normalise to - {minus} <number> lufs", Normalise)
canonical("add <sources>", Generate)
canonical("replace <sources>", lambda: Generate(replaces=True))

add_rules(
    action="<mute> {about=mute} | <separate> {about=separate} | <preset> | <fade> | <normalise> | <generate>",
    mute="""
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
    version="""
        [make | create | export] [me] (<song> | this | it
          | a (version | mix | copy | [backing] track) [of <song>])
    """,
    separate="""
          (separate [out] | isolate | extract | solo) [<object> [from <remainder>]]
          {form=verb}
        | [keep | play | leave | hear | export | pull out | grab] (only | just | nothing but) {list} <list>
        | [keep | play | leave | hear] {list} <list> [:] (only | solo) | {list} <list> alone
        | ((only | just) (keep | play | leave | give me) | i (only | just) (want | need) [to hear]) <sources>
        | (give me | let me hear | all i (want | need) is) <sources>
        | (give me | keep | <desire>) <sources> (and | ,) nothing else
        | (isolated | soloed) {list} <list> | [keep | play | leave] {list} <all> {group=all} <exception>
    """,
    remainder="<rest> | the (band | instruments | instrumental | backing [track] | accompaniment)",
    preset="""
        [(make | create | give | get | do | export) [me | it | this | <song>]
          | (turn | make) (it | this | <song>) into]
        [a | an | the] ( (karaoke | instrumental) {about=mute} {group=voice}
        | (acapella | a cappella) {about=separate} {group=voice} | <lacking> {about=mute}
        | <source> (free {about=mute} | only {about=separate}) )
        [version | mix | mode | track | edit | backing track] {list}
    """,
    fade="""
          [<gradually>] fade (<edge> [<sources>] | <sources> <edge>) [<gradually>]
        | [make | have | let] <sources> (fade | fades | should fade | to fade) <edge> [<gradually>]
    """,
    gradually="slowly | gradually | smoothly",
    normalise="""
          (normalise | loudness normalise)
          [<sources> | [the] [overall] (loudness | volume | level | levels | audio)]
          {about=normalise}
        | [make | get | bring | set | master | target | export | hit | match | aim for]
          [<sources> | [the] [overall | final | target] (loudness | volume | level | audio)] [up | down]
          [to | at | :] [<roughly>] {q=lufs} [<sign>] <number> lufs {about=normalise}
    """,
    generate="""
        ( (add [in] | generate | compose) [[a | an | some] new | a | an] {list} <list> [to (<song> | it)]
        | (replace | regenerate | redo | rewrite) <sources> [with (a new one | new ones | something new)]
          {replaces} ) {about=generate}
    """,
)


@everyday(
    "volume",
    quality="volume | level | levels | gain | loudness",
    comparative="""
          louder | stronger | hotter | (quieter | softer | weaker) {pole=-} | easier to hear
        | [to] stand out [more] | cut through [more]
    """,
    virtue="""
          strong | hot | prominent | audible | powerful | dominant | forward | upfront | up front
        | high in the mix | (soft | low | far back) {pole=-}
    """,
    vice="loud | overpowering | overwhelming | overbearing | deafening | (quiet | faint | weak) {pole=-}",
    state="((twice | two times | 2 x) {factor=+} | half {factor=-}) as loud",
)
@everyday(
    "level",  # The volume, unless an amount in Hz or semitones says otherwise.
    comparative="lower {pole=-}",
    state="""
          (boosted | raised | increased | turned up | brought up) {way=+}
        | (lowered | reduced | decreased | turned down | brought down) {way=-}
    """,
)
@everyday("height", comparative="higher | deeper {pole=-}")
def choose_level(request: Request) -> Effect:
    clause = request.clause
    if clause.about != "volume" and "semitones" in clause.units:
        return choose_pitch(request)
    if clause.about != "volume" and "hz" in clause.units:
        return choose_tone(request)
    if clause.about == "height" and "db" not in clause.units:
        raise DoubtError("That could be the pitch, the tone or the volume.")
    if "keyed" in clause and clause.direction < 0:
        request.term("keyed")
        return choose_duck(request)
    if percent := request.amount("percent"):
        return _share(request, percent)
    if "full" in clause and clause.get("way") == "-" and not clause.units - TIMES:
        request.term("full")
        return Mute()
    decibels = request.amount("db")
    if decibels and request.term("level") is not None:
        raise DoubtError("That could be a level to reach, or a change.", clause.without("level"))
    if "vague" in clause and not (
        decibels or "step" in clause or "factor" in clause or clause.about == "volume"
    ):
        options = [clause.without("about", "vague", "way").adding(about="mute"), clause.without("vague")]
        if not clause.subject or ("group", "all") in clause.subject:
            options = []  # That may be about trimming the recording.
        options = options[:1] if clause.units & TIMES else options
        raise DoubtError("That can mean two things: to mute, or to turn down.", *options)
    if decibels:
        step = request.term("step")
        if (step == "light" and decibels.size > 4) or (step == "heavy" and decibels.size < 6):
            raise Refusal(Reason.ambiguous, "That gives two amounts for one edit.", "Give one.")
        return Gain(request.signed(decibels))
    if "step" in clause and clause.get("step") != "medium":
        return Gain(request.signed(None, request.by_step(3, 6, 12)))
    request.term("step")
    if request.term("factor") and clause.values("factor") != {"+" if clause.direction > 0 else "-"}:
        raise DoubtError("It is not clear whether that is up or down.")
    return PaperGain("up" if request.signed(None, 1) > 0 else "down")


def _share(request: Request, percent: Amount) -> Effect:
    """A percentage of the amplitude."""
    clause, size = request.clause, percent.size
    if request.term("level") is None and "measured" not in clause:
        result = Amount("percent", 100 + size * clause.direction)
        option = dataclasses.replace(clause, amounts=(*clause.without("percent").amounts, result))
        if (size, clause.direction) != (50, -1):  # "By 50%" is "by half".
            raise DoubtError("A change of volume by a percentage is unclear.", option.adding(level=""))
    if size < 0 or ("measured" not in clause and (size > 100) != (clause.direction > 0)):
        raise DoubtError("It is not clear whether that is up or down.")
    return Gain(float(round(20 * (size / 100).log10(), 2))) if size else Mute()


@everyday("mute", state="muted | removed | gone | silent | silenced | deleted | taken out")
@everyday("separate", state="soloed | isolated | on (its | their | it 's) own | by (itself | themselves)")
def _presence(request: Request) -> Effect:
    request.term("full")
    return Mute() if request.clause.about == "mute" else Separate()


@everyday(
    "fade",
    edge="in {fade=in} | out {fade=out} | in and out {fade=both}",
    tool="fade <edge> | fadein {fade=in} | fadeout {fade=out}",
    state="faded <edge>",
)
def _fade(request: Request) -> Effects:
    clause = request.clause
    request.only_more("A fade")
    ways = ("in", "out") if clause.get("fade") == "both" else (clause.get("fade"),)
    lengths = ("length", "during", {"in": "first", "out": "last"}.get(clause.get("fade")))
    given = [amount.size for amount in clause.amounts if amount.unit in lengths]
    if len(given) > 1 or len(given) < len(clause.amounts) or clause.values("edge") - {clause.get("fade")}:
        advice = "Give only its length, as in 'over 5 seconds'."
        raise Refusal(Reason.unsupported, "A fade runs from the start, or to the end.", advice)
    request.amount("length")
    return tuple(Fade(way, float(given[0]) if given else 3) for way in ways)


@everyday("normalise", whole_mix="normalised", tool="[loudness] normalisation", state="normalised")
def _normalise(request: Request) -> Effect:
    request.only_more("Normalisation")
    lufs = request.amount("lufs")
    if lufs and lufs.value > 0:
        amounts = (*request.clause.without("lufs").amounts, lufs._replace(sign="-"))
        option = dataclasses.replace(request.clause, amounts=amounts)
        raise DoubtError("A loudness in LUFS is negative.", option, reason=Reason.out_of_range)
    return Normalise(lufs.value) if lufs else Normalise()


@everyday("generate")
def _generate(request: Request) -> Effect:
    return Generate(replaces="replaces" in request.clause)
