"""Prints expressions as the loops and tables of <parasde/compile_loops.h>."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, groupby
from typing import NamedTuple

from parasde.model.emit.c_text import Names, literal, packed_array
from parasde.model.ir.expression import TIME, Expression, Operation, Varies, walk
from parasde.model.ir.interval import ANY
from parasde.model.passes.bundles import bundle
from parasde.model.passes.overlap import Access, overlap
from parasde.model.passes.tiles import Shape, Tile, tile

# In statements. Below this, one loop is quick to compile and keeps more in registers.
LARGE = 900
STORE = 3  # statements for each output: its store, and the arithmetic of a step
ELEMENT = re.compile(r"(z|dw|constant)\[(\d+)\]")

# For each kind of input, how a loop finds it from its entry in the table, and how a lane reads it.
# They are filled with a name, the entry and its last bit.
KINDS = {
    "row": (
        "const double *const {0} = frame->row[{2}] + (ptrdiff_t)({1} >> 1) * lanes;",
        "{0}[lane]",
    ),
    "scalar": ("const double {0} = frame->scalar[{2}][{1} >> 1];", "{0}"),
    "increment": (
        "const void *const {0} = parasde_increment_at(frame, {1}, lanes);",
        "parasde_increment({0}, lane, lanes)",
    ),
    "time": ("const double *const {0} = frame->time;", "{0}[lane]"),
    "output": ("double *const {0} = frame->out + (ptrdiff_t){1} * lanes;", "{0}"),
    "memory": ("double *const {0} = parasde_kept_at(frame, {1});", "{0}"),
    "variable": ("const parasde_target {0} = parasde_target_at(frame, {1}, lanes, stage);", "&{0}"),
}
KEPT = {"variable", "memory"}  # the kinds that have a row from one stage to the next


def _effect(name: str, code: str) -> Operation:
    """It is never computed in Python."""
    return Operation(name, code, lambda *_: math.nan, lambda *_: ANY, None, varies=Varies.PARTICLE)


SLOT = _effect("slot", "")  # named by its kind and its number
OUTPUT = _effect("output", "{0}[lane] = {1}")
COPY = _effect("copy", "{0}")  # which counts as varying
STAGED = _effect("staged", "parasde_staged({0} + lane, stage, {1})")
MOVE, MOVE_WITHIN, MOVE_OR_ABSORB = (
    _effect(name, f"parasde_move({{0}}, lane, {{1}}, {{2}}, {absorbs:d})")
    for name, absorbs in (("move", False), ("move within", False), ("move or absorb", True))
)
MOVES = (MOVE, MOVE_WITHIN, MOVE_OR_ABSORB)


def slot(kind: str, index: int) -> Expression:
    return SLOT.named(f"{kind} {index}")


def outputs(values: Iterable[Expression]) -> list[Expression]:
    return [OUTPUT(slot("output", index), value) for index, value in enumerate(values)]


def is_large(roots: Iterable[Expression]) -> bool:
    roots = list(roots)
    return STORE * len(roots) > LARGE or (
        STORE * len(roots) + sum(x.operation.size for x in walk(roots) if x.varies) > LARGE
    )


@dataclass
class Routine:
    name: str
    roots: Sequence[Expression]
    uses: tuple[str, ...]  # of "single", "lanes" and "moving"
    has_stages: bool = False  # two, which are to overlap if they can


Call = tuple[Shape, list[int]]  # a tile's shape and its entries


def print_routines(routines: Sequence[Routine], names: Names) -> str:
    """Defines each as a parasde_routine. They share their loops."""
    return _Printer(routines[0].name, names).code(routines)


class _Offset(NamedTuple):
    """A row of the state that is always so far from another."""

    anchor: int  # an earlier input
    rows: int


class _Layout(NamedTuple):
    columns: list[int]  # the entries that the table holds
    entries: list[int | str | _Offset]  # how the loop finds each


def _layout(shape: Shape, tiles: list[list[int]]) -> _Layout:
    """The table holds no entry that all tiles share, or that follows from an earlier one."""
    layout = _Layout([], [])
    anchors: dict[tuple[int, ...], _Offset] = {}  # by how their rows change from tile to tile
    for i, (kind, column) in enumerate(
        zip((*shape.kinds, ""), zip(*tiles, strict=True), strict=True)
    ):
        if min(column) == max(column):
            layout.entries.append(column[0])
            continue
        if kind == "variable" or (kind == "row" and not any(x % 2 for x in column)):
            rows = [x // 2 for x in column] if kind == "row" else column
            own = _Offset(i, rows[0])
            found = anchors.setdefault(tuple(x - rows[0] for x in rows), own)
            if found is not own and kind == "row":
                layout.entries.append(_Offset(found.anchor, rows[0] - found.rows))
                continue
            if found is not own and shape.kinds[found.anchor] == kind:
                layout.entries.append(f"{layout.entries[found.anchor]} + {rows[0] - found.rows}")
                continue
        layout.entries.append(f"entry[{len(layout.columns)}]")
        layout.columns.append(i)
    return layout


class _Printer:
    """An entry 2 n stands for the state's row n or for constant n, and 2 n + 1 for a temporary row
    or a number."""

    def __init__(self, prefix: str, names: Names) -> None:
        self.prefix, self.names = prefix, names
        self.leaves: dict[Expression, tuple[str, int]] = {TIME: ("time", 0)}
        self.numbers: list[float] = []
        self.row_count = 0
        self.entries: dict[Shape, list[list[int]]] = {}  # of each tile; the last is its own row
        self.uses: dict[Shape, set[str]] = {}
        self.layouts: dict[Shape, _Layout] = {}

    def code(self, routines: Sequence[Routine]) -> str:
        tiled = tile([each.roots for each in routines], self.kind)
        rows = {x: entry // 2 for x, (kind, entry) in self.leaves.items() if kind == "row"}
        tiled = [bundle(tiles, (MOVE,), rows) for tiles in tiled]
        calls = [self.calls(tiles, each.uses) for tiles, each in zip(tiled, routines, strict=True)]
        staged = (tiles for tiles, each in zip(tiled, routines, strict=True) if each.has_stages)
        order = overlap(next(staged, []), self.access)
        both = self.stage_calls(order) if order else []
        self.layouts = {shape: _layout(shape, rows) for shape, rows in self.entries.items()}
        numbered = {shape: index for index, shape in enumerate(self.entries)}
        code = [self.loop(f"{self.prefix}_{i}", x) for x, i in numbered.items()]
        variants = (self.variants(f"{self.prefix}_{i}", x) for x, i in numbered.items())
        code.append(f"static const parasde_loop {self.prefix}_loops[] = {{\n{''.join(variants)}}};")
        code.append(
            packed_array(f"double {self.prefix}_numbers", map(literal, [*self.numbers, 0.0]))
        )
        shared = f"{self.prefix}_loops, {self.prefix}_numbers, {self.row_count}"
        for routine, listed in zip(routines, calls, strict=True):
            code.append(self.table(routine.name, [(numbered[x[0]], x) for x in listed]))
            code.append(f"PARASDE_ROUTINE({routine.name}, {shared})\n")
        if order:
            code.append(self.table("overlapped", [(2 * numbered[x[0]] + k, x) for k, x in both]))
            code.append(packed_array("int overlapped_places", self.kept_places(order)))
            code.append(
                f"PARASDE_OVERLAPPED(overlapped, {shared})\n#define PARASDE_STAGES_OVERLAP\n"
            )
        return "\n".join(["#include <parasde/compile_loops.h>", *code])

    def table(self, name: str, calls: list[tuple[int, Call]]) -> str:
        """Calls that follow each other with the same number make a run."""
        table = []
        for number, group in groupby(calls, key=lambda call: call[0]):
            run = [call for _, call in group]
            columns = self.layouts[run[0][0]].columns
            table += [number, len(run), *(row[i] for _, row in run for i in columns)]
        return packed_array(f"int {name}_table", [*table, -1])

    def access(self, each: Tile) -> Access:
        leaves = [self.leaves[x] for x in each.inputs if x in self.leaves]
        moves = [entry for kind, entry in leaves if kind == "variable"]
        return Access([entry // 2 for kind, entry in leaves if kind == "row"], moves)

    def stage_calls(self, order: list[tuple[int, Tile]]) -> list[tuple[int, Call]]:
        """Each stage has temporary rows of its own."""
        calls = [iter(self.calls([x for k, x in order if k == stage], ())) for stage in (0, 1)]
        return [(stage, next(calls[stage])) for stage, _ in order]

    def kept_places(self, order: list[tuple[int, Tile]]) -> list[int]:
        """The row in which each drift or variance waits for the second stage."""
        places: dict[int, int] = {}
        free: list[int] = []
        fresh = count()
        for stage, each in order:
            for kept in (self.leaves[x][1] for x in each.inputs if self.kind(x) in KEPT):
                if stage:
                    free.append(places[kept])
                else:
                    places[kept] = free.pop() if free else next(fresh)
        return [places.get(kept, 0) for kept in range(max(places) + 1)]

    def kind(self, node: Expression) -> str:
        return "row" if node.operands and node.varies else self.leaf(node)[0]

    def leaf(self, node: Expression) -> tuple[str, int]:
        if node not in self.leaves:
            if node.is_number:
                self.leaves[node] = "scalar", 2 * len(self.numbers) + 1
                self.numbers.append(node.value)
            elif node.operation is SLOT:
                kind, index = node.name.split()
                self.leaves[node] = kind, int(index)
            else:
                array, index = ELEMENT.findall(self.names[node])[0]
                kind = {"dw": "increment", "constant": "scalar"}.get(array, "row")
                self.leaves[node] = kind, int(index) * (1 if array == "dw" else 2)
        return self.leaves[node]

    def calls(self, tiles: list[Tile], uses: Iterable[str]) -> list[Call]:
        """A temporary row is used again as soon as it is free, while it is still in the cache."""
        last_user = {x: each.root for each in tiles for x in each.inputs}
        rows: dict[Expression, int] = {}
        free: list[int] = []
        calls, made = [], 0
        for root, shape, inputs in tiles:
            entries = [rows.get(x) or self.leaves[x][1] for x in inputs]
            free += [rows.pop(x) for x in inputs if x in rows and last_user[x] is root]
            if root in last_user:
                rows[root] = free.pop() if free else 2 * made + 1
                made = max(made, rows[root] // 2 + 1)
            entries.append(rows.get(root, 0))
            self.entries.setdefault(shape, []).append(entries)
            calls.append((shape, entries))
        self.row_count = max(self.row_count, made)
        for shape in {each.shape for each in tiles}:
            self.uses.setdefault(shape, set()).update(uses)
        return calls

    def loop(self, name: str, shape: Shape) -> str:
        columns, entries = self.layouts[shape]
        before, reads = [], []
        for index, (kind, entry) in enumerate(zip(shape.kinds, entries, strict=False)):
            if kind == "scalar" and isinstance(entry, int) and entry % 2:
                reads.append(f"({literal(self.numbers[entry // 2])})")
            elif isinstance(entry, _Offset):
                row = f"in{entry.anchor}" + ".seen" * (shape.kinds[entry.anchor] == "variable")
                reads.append(f"({row} + (ptrdiff_t){entry.rows} * lanes)[lane]")
            else:
                bits = {row[index] % 2 for row in self.entries[shape]}
                bit = bits.pop() if len(bits) == 1 else f"{entry} & 1"
                before.append(KINDS[kind][0].format(f"in{index}", entry, bit))
                reads.append(KINDS[kind][1].format(f"in{index}"))
        body, after = _statements(shape, reads), []
        last = shape.steps[-1][0]
        if last in (MOVE_WITHIN, MOVE_OR_ABSORB):
            after.append(f"parasde_settle_target(frame, {reads[shape.kinds.index('variable')]});")
        elif last not in (MOVE, OUTPUT):
            before.append(
                f"double *const out = frame->temporary + (ptrdiff_t)({entries[-1]} >> 1) * lanes;"
            )
            body.append(f"out[lane] = t{len(shape.steps) - 1};")
        head = "PARASDE_FOR_LANES {"
        if shape.is_timed:
            head, after = "PARASDE_FOR_TIMES {", ["parasde_share_time(frame, out, lanes);"]
        lines = [*before, head, *(f"    {line}" for line in body), "}", *after]
        return (
            f"PARASDE_LOOP({name}, {len(columns)}) {{\n"
            + "".join(
                f"    {line}\n" for line in ("(void)frame, (void)entry, (void)stage;", *lines)
            )
            + "}"
        )

    def variants(self, name: str, shape: Shape) -> str:
        moving = "moving" if KEPT.intersection(shape.kinds) else "lanes"
        forms = {
            "single": f"PARASDE_SINGLE({name})",
            "lanes": f"PARASDE_IN_LANES({name})",
            "moving": f"PARASDE_MOVING({name}_{moving})",
        }
        return f"    {{{', '.join(x for use, x in forms.items() if use in self.uses[shape])}}},\n"


def _statements(shape: Shape, reads: list[str]) -> list[str]:
    """Every input is read first, so that a choice is a vector blend."""
    lines, values = [], list(reads)
    for index, (kind, read) in enumerate(zip(shape.kinds, reads, strict=True)):
        if kind in ("row", "increment", "time"):
            values[index] = f"v{index}"
            lines.append(f"const double v{index} = {read};")
        elif kind == "variable":
            values[index] = f"{read}, v{index}"
            lines.append(f"const double v{index} = in{index}.state[lane];")
    for index, (operation, operands) in enumerate(shape.steps):
        code = operation.code.format(*(f"t{x}" if x >= 0 else values[~x] for x in operands))
        has_value = operation is not OUTPUT and operation not in MOVES
        lines.append(f"const double t{index} = {code};" if has_value else f"{code};")
    return lines
