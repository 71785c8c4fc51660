"""Estimates of what a compiled step costs on a slice. None is a timing."""

import collections
from collections.abc import Callable, Collection

from amssjax.training.estimates.flops import scopes_of
from amssjax.training.estimates.hlo import Operation
from amssjax.training.estimates.slices import Chip, Slice

_HOP_SECONDS = 1e-6
_COPIES = ("copy", "reshape", "transpose", "slice", "concatenate", "pad", "broadcast")


def cycles(op: Operation, chip: Chip) -> int:
    """The compiler's estimate, or else the FLOPs at the peak rate plus the bytes at the memory's speed."""
    if not op.takes_cycles:
        return 0
    if op.cycles is not None:
        return op.runs * op.cycles
    return op.runs * round(chip.hertz * (op.flops / chip.flops + op.bytes_moved / chip.memory_speed))


def cycles_by(group: Callable[[Operation], str], program: list[Operation], chip: Chip) -> dict[str, int]:
    """The cycles of each group, the largest first."""
    totals: collections.Counter[str] = collections.Counter()
    for op in program:
        if spent := cycles(op, chip):
            totals[group(op)] += spent
    return dict(totals.most_common())


def kind_of(op: Operation) -> str:
    if op.opcode == "custom-call":
        return "custom calls"
    return "products" if op.multiplies else "copies" if op.opcode in _COPIES else "other passes"


def block_of(op: Operation, modules: Collection[str]) -> str:
    """The outer two of the `modules` that the operation came from, or else its part of the step."""
    scopes = scopes_of(op.source)
    if path := list(dict.fromkeys(scope for scope in scopes if scope in modules)):
        return "/".join(path[:2])
    if "jvp(" in op.source:
        return "(examples, transforms and loss)"
    return "(update)" if op.source.startswith("jit(") else "(unnamed)"


def collective_seconds(program: list[Operation], tpu: Slice) -> float:
    """Models each collective as a bidirectional ring, plus the latency across the slice."""
    seconds = 0.0
    for op in program:
        if op.collective:
            size = op.operand_bytes[0] if op.opcode == "reduce-scatter" else op.result_bytes
            rounds = 2 if op.collective == "all-reduce" else 1  # It scatters the sums, and then gathers them.
            seconds += op.runs * rounds * (tpu.hops * _HOP_SECONDS + size / (2 * tpu.chip.link_speed))
    return seconds
