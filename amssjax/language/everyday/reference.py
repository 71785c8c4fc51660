"""Finds the sources that each clause means, where it has a pronoun, "the rest", or no subject."""

from collections.abc import Sequence

from amssjax.language import names
from amssjax.language.everyday.choice import TOPICS
from amssjax.language.everyday.clause import Clause
from amssjax.language.notation import Tags

Sources = tuple[str, ...]


def resolve(clauses: Sequence[Clause], sources: Sources) -> list[tuple[Sources, Sources]]:
    """For each clause, what it acts on and what it listens to. The first is empty where that is unclear."""
    everywhere = tuple(tag for clause in clauses for tag in clause.subject + clause.key)
    mentioned = listed(everywhere, sources)
    rest = set(sources) - mentioned if mentioned and not any(clause.excepted for clause in clauses) else set()
    found: list[tuple[Sources, Sources]] = []
    for place, clause in enumerate(clauses):
        groups = {value for name, value in clause.subject if name == "group"}
        named, key = listed(clause.subject, sources), listed(clause.key, sources)
        if ("group", "rest") in clause.key:
            key = rest
        elif ("group", "same") in clause.key and found:
            key = set(found[-1][0])
        if "all" in groups:
            named = set(sources) - (key if clause.about == "duck" or "keyed" in clause else set())
        elif "rest" in groups:
            named = rest
        elif "again" in groups:
            named = set(found[-1][0])
        elif not named and "voice" not in groups:
            named = _implied(clauses, place, [edited for edited, _ in found], sources)
        if clause.excepted:
            left_out = listed(clause.excepted, sources)
            named = named - left_out if left_out <= named else set()
        found.append((_ordered(named, sources), _ordered(key, sources)))
    return found


def _implied(clauses: Sequence[Clause], place: int, before: list[Sources], sources: Sources) -> set[str]:
    """The sources of a clause that has a pronoun, or no subject at all."""
    clause = clauses[place]
    if clause.about == "nothing":
        return set()
    earlier = [number for number in range(place) if clauses[number].about != "nothing"]
    behind = set(before[earlier[-1]]) if earlier and _can_follow(clauses[earlier[-1]], clause) else set()
    if ("group", "unsure") in clause.subject:
        behind = set()
    ahead, shares = (set(), False) if clause.subject else _ahead(clauses, place, sources)
    if ahead and behind and ahead != behind:
        return ahead if shares else set()
    if clause.about == "fade" and not ahead:
        # A fade is of the whole recording, unless some source has just been spoken of.
        if behind and (clause.subject or clauses[earlier[-1]].about == "fade"):
            return behind
        return set() if behind and behind != set(sources) else set(sources)
    return set(sources) if TOPICS[clause.about].whole_mix else ahead or behind


def _can_follow(previous: Clause, clause: Clause) -> bool:
    # After "mute the drums" or "everything but the drums", "it" could as well be what remains.
    if previous.about == "mute" or previous.excepted or TOPICS[previous.about].whole_mix:
        return False
    if previous.about == "keep" and "praise" not in previous:
        return False
    if "masking" in previous and previous.key:
        return clause.subject != () and clause.direction == previous.direction
    if clause.subject or previous.about == "separate":
        return True
    if previous.about == "keep":
        return clause.get("link") == "but"
    if "stop" in clause.values("link") and "complaint" not in previous:
        return False
    if clause.get("form") != "noun" or previous.about not in ("level", "volume"):
        return True
    # "More bass, less treble" and "drums down, add reverb" may well be about the whole mix.
    of_bass = previous.subject == (("source", "bass"),) and TOPICS[clause.about].tone
    return not (of_bass or "quantity" in previous or (previous.direction < 0 and "complaint" not in previous))


def _ahead(clauses: Sequence[Clause], place: int, sources: Sources) -> tuple[set[str], bool]:
    """The sources named later, as in "compress and brighten the vocals", and whether the verb is shared."""
    clause = clauses[place]
    form = (
        "fade"
        if clause.about == "fade"
        else {"adjective": "prefix"}.get(clause.get("form"), clause.get("form"))
    )
    for following in clauses[place + 1 :]:
        forms = {"fade" if following.about == "fade" else following.get("form")}
        forms |= {"prefix"} if forms == {"adjective"} and not following.subject else set()
        if following.values("link") not in ({"and"}, {"comma"}) or form not in forms or "terse" in following:
            break
        if following.subject:
            everything = ("group", "all") in following.subject and not following.excepted
            named = set(sources) if everything else listed(following.subject, sources)
            shares = "shares" in following and following.get("link") == "and"
            return set() if following.excepted else named, shares
    return set(), False


def listed(tags: Tags, sources: Sources) -> set[str]:
    voice = names.voice(sources) if ("group", "voice") in tags else ()
    return {value for name, value in tags if name == "source"} | set(voice)


def _ordered(named: set[str], sources: Sources) -> Sources:
    return tuple(source for source in sources if source in named)
