"""Reads cycle estimates and collectives from the text of a compiled program."""

import collections
import dataclasses
import math
import re
from collections.abc import Iterator

_COLLECTIVES = ("all-reduce", "all-gather", "reduce-scatter", "all-to-all", "collective-permute")
# These move no data, or their cost is that of the computations that they call.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "while", "call", "conditional"}
_FREE_CALLS = {"AllocateBuffer", "AssumeGatherIndicesInBound", "ConcatBitcast"}
_INSTRUCTION = re.compile(r"\s+(?:ROOT )?%?([\w.\-]+) = (.*?) ([a-z][\w\-]*)\((.*?)\)(?:,|$)")


@dataclasses.dataclass(frozen=True)
class Operation:
    opcode: str
    result: str
    operands: tuple[str, ...]  # Their types, like `result`.
    line: str
    runs: int  # In one execution of the program.
    fused: bool
    multiplies: bool  # Whether it is or holds a product for the matrix unit.

    @property
    def cycles(self) -> int | None:
        return self._number("estimated_cycles")

    @property
    def flops(self) -> int:
        """The FLOPs that a custom call declares."""
        return self._number("flops") or 0

    @property
    def bytes_moved(self) -> int:
        if declared := self._number("bytes_accessed"):
            return declared
        if self.opcode == "dynamic-update-slice":
            return 2 * self.operand_bytes[1]
        return self.result_bytes + (self.result_bytes if "slice" in self.opcode else sum(self.operand_bytes))

    @property
    def result_bytes(self) -> int:
        return sum(size for _, size in _sizes(self.result))

    @property
    def operand_bytes(self) -> list[int]:
        return [sum(size for _, size in _sizes(operand)) for operand in self.operands]

    @property
    def source(self) -> str:
        """The scopes of the JAX operation that it came from."""
        match = re.search(r'op_name="([^"]*)"', self.line)
        return match[1] if match else ""

    @property
    def collective(self) -> str | None:
        """Its kind. An asynchronous pair is counted at its end, whose result is that of the whole."""
        kind = self.opcode.removesuffix("-done")
        return kind if kind in _COLLECTIVES else None

    @property
    def is_free(self) -> bool:
        target = re.search(r'custom_call_target="(\w+)"', self.line)
        return self.fused or self.opcode in _FREE or bool(target and target[1] in _FREE_CALLS)

    @property
    def takes_cycles(self) -> bool:
        """False for collectives, which are timed apart, and for asynchronous copies, which overlap."""
        beside = self.collective or self.opcode.endswith(("-start", "-done"))
        return not self.is_free and (self.cycles is not None or not beside)

    def _number(self, name: str) -> int | None:
        match = re.search(rf'"{name}": ?"?(\d+)', self.line)
        return int(match[1]) if match else None


def _sizes(types: str) -> list[tuple[int, int]]:
    """The elements and bytes of each array."""
    sizes = []
    for bits, shape in re.findall(r"\b(?:[a-z]+(\d+)|pred)\[([\d,]*)\]", types):
        elements = math.prod(int(size) for size in shape.split(",") if size)
        sizes.append((elements, elements * int(bits or 8) // 8))
    return sizes


def operations(text: str) -> list[Operation]:
    computations: dict[str, list[re.Match[str]]] = {}
    entry = ""
    for line in text.splitlines():
        if header := re.match(r"(ENTRY )?%?([\w.\-]+) \(.*\{$", line):
            instructions = computations[header[2]] = []
            entry = header[2] if header[1] else entry
        elif computations and (instruction := _INSTRUCTION.match(line)):
            instructions.append(instruction)

    def walk(name: str, runs: int, fused: bool) -> Iterator[Operation]:
        types = {instruction[1]: instruction[2] for instruction in computations[name]}
        for instruction in computations[name]:
            line, (_, result, opcode, arguments) = instruction.string, instruction.groups()
            callees = dict(re.findall(r"\b(body|condition|calls|to_apply)=%?([\w.\-]+)", line))
            within = list(walk(callees["calls"], runs, True)) if "calls" in callees else []
            operands = tuple(types.get(operand, "") for operand in re.findall(r"%([\w.\-]+)", arguments))
            multiplies = opcode in ("convolution", "dot") or any(op.multiplies for op in within)
            yield Operation(opcode, result, operands, line, runs, fused, multiplies)
            yield from within
            if opcode == "while":
                condition = [test.string for test in computations[callees["condition"]]]
                yield from walk(callees["body"], runs * _trips(line, condition), fused)
            elif opcode == "call":
                yield from walk(callees["to_apply"], runs, fused)

    return list(walk(entry, 1, False))


def _trips(line: str, condition: list[str]) -> int:
    """A loop's trip count: stated, or else the bound that its counter, from 0, is compared with."""
    stated = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
    bound = stated or re.search(r"s32\[\]\S* constant\((\d+)\)", "\n".join(condition))
    return int(bound[1]) if bound else 1


def unestimated(program: list[Operation]) -> dict[str, int]:
    """How often each kind of operation runs that is given no cycles, though it moves data."""
    counts: collections.Counter[str] = collections.Counter()
    for op in program:
        if not op.is_free and not op.takes_cycles and not op.opcode.endswith("-done"):
            counts[op.opcode.removesuffix("-start")] += op.runs
    return dict(counts.most_common())


def collectives(program: list[Operation]) -> dict[str, dict[str, int]]:
    """For each kind: how many run, the bytes of their results, and the elements of the largest array."""
    found: dict[str, dict[str, int]] = {}
    for op in program:
        if op.collective:
            row = found.setdefault(op.collective, {"count": 0, "bytes": 0, "largest_elements": 0})
            row["count"] += op.runs
            row["bytes"] += op.runs * op.result_bytes
            row["largest_elements"] = max(row["largest_elements"], *(count for count, _ in _sizes(op.result)))
    return found
