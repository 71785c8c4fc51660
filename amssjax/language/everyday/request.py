"""What a chooser of effects is given: a clause, and the amounts in it that are still unused."""

import dataclasses
import math

from amssjax.language.everyday.clause import TIMES, Amount, Clause, misfit
from amssjax.language.refusal import Reason, Refusal

_MUST_BE_USED = ("step", "full", "factor", "band", "level", "keyed", "bell")


class DoubtError(Exception):
    """The clause could mean any of `options`, each of them itself a clause."""

    def __init__(self, problem: str, *options: Clause, reason: Reason = Reason.ambiguous) -> None:
        self.problem, self.options, self.reason = problem, options, reason


class Request:
    """A clause about one source, and which of its amounts and degrees have not been used yet."""

    def __init__(self, clause: Clause, source: str, under: tuple[str, ...]) -> None:
        self.clause, self.source, self.under = clause, source, under
        self.unused = (clause.units - TIMES) | {term for term in _MUST_BE_USED if term in clause}

    def term(self, name: str) -> str | None:
        self.unused.discard(name)
        return self.clause.get(name) if name in self.clause else None

    def amount(self, unit: str) -> Amount | None:
        self.unused.discard(unit)
        return self.clause.amount(unit)

    def by_step(self, light: float, usual: float, heavy: float) -> float:
        return {"light": light, "heavy": heavy}.get(self.term("step") or "", usual)

    def only_more(self, name: str) -> None:
        """Refuses a request for less of the effect with that name."""
        if self.clause.direction < 0:
            raise Refusal(Reason.unsupported, f"{name} can be added, but not taken away.")

    def strength(self, name: str) -> str:
        """`light`, `medium` or `heavy`, for an effect that can only be added."""
        self.only_more(name)
        return self.term("step") or self.clause.get("usual") or "medium"

    def signed(self, amount: Amount | None, usual: float = 0) -> float:
        """The amount, or the usual one, with the sign that the words or the number give it."""
        clause, sign = self.clause, amount.sign if amount else ""
        worded = any(term in clause for term in ("way", "pole", "flip", "factor"))
        worded |= clause.get("form") in ("adjective", "prefix")
        worded |= "commanded" in clause and clause.about != "pitch"
        direction = clause.direction
        if sign and not worded:
            direction = -1 if sign == "-" else 1
        # "Down by -3 dB" is a double negative, which people use both ways. "A -3 dB cut" is not.
        clash = worded and sign and (sign == "-") != (direction < 0)
        double = worded and sign == "-" and "tool" not in clause and clause.about != "pitch"
        if clash or double or len(clause.values("way")) > 1 or not (worded or sign or "adds" in clause):
            unsigned = tuple(amount._replace(sign="") for amount in clause.amounts)
            plain = dataclasses.replace(clause, amounts=unsigned).without("way", "pole", "flip")
            options = (plain.adding(way="+"), plain.adding(way="-"))
            if not (amount or worded):
                raise misfit("That does not say what to change.")
            raise DoubtError("It is not clear whether that is up or down.", *options)
        return math.copysign(float(amount.size) if amount else usual, direction)
