"""Joins the tiles of an array's neighbouring elements, so that a row they share is read once."""

from collections import Counter
from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

from parasde.model.ir.expression import Expression, Operation
from parasde.model.passes.tiles import Shape, Tile

WIDTH = 4  # tiles in a bundle
MOST_COST = 40  # of a tile's shape: a longer one spends its time on arithmetic
FEWEST = 32  # places where a bundle could begin
NEAR = 2 * WIDTH  # rows


class _Pattern(NamedTuple):
    """What equal bundles share. The tuples have an item for each input of each tile."""

    shape: Shape
    first: tuple[int, ...]  # the first input that is the same
    distance: tuple[int | None, ...]  # from the first row, for a row that is near it


def bundle(
    tiles: Sequence[Tile], ends: Container[Operation], rows: Mapping[Expression, int]
) -> list[Tile]:
    """Joins only tiles whose last operation is among `ends`, which no tile may read.

    `rows` numbers the state's. Each new shape costs a loop, so only the commonest is made."""
    patterns = [_pattern(tiles[i : i + WIDTH], ends, rows) for i in range(len(tiles))]
    uses = Counter(filter(None, patterns))
    if max(uses.values(), default=0) < FEWEST:
        return list(tiles)
    common = uses.most_common(1)[0][0]
    own = sorted(set(common.first))
    shape = _joined(common, own)
    found, i = [], 0
    while i < len(tiles):
        if patterns[i] == common:
            inputs = [x for each in tiles[i : i + WIDTH] for x in each.inputs]
            found.append(Tile(tiles[i].root, shape, [inputs[k] for k in own]))
            i += WIDTH
        else:
            found.append(tiles[i])
            i += 1
    return found


def _pattern(
    tiles: Sequence[Tile], ends: Container[Operation], rows: Mapping[Expression, int]
) -> _Pattern | None:
    """None unless joining them saves more than half of the rows that they read."""
    shape = tiles[0].shape
    is_even = len(tiles) == WIDTH and all(each.shape is shape for each in tiles)
    if not is_even or shape.steps[-1][0] not in ends or shape.cost > MOST_COST:
        return None
    inputs = [x for each in tiles for x in each.inputs]
    read = [rows[x] for x in inputs if x in rows]
    if 2 * len(set(read)) >= len(read):
        return None
    seen: dict[Expression, int] = {}
    first = (seen.setdefault(x, k) if x in rows else k for k, x in enumerate(inputs))
    apart = (rows[x] - read[0] if x in rows else NEAR for x in inputs)
    return _Pattern(shape, tuple(first), tuple(x if abs(x) < NEAR else None for x in apart))


def _joined(pattern: _Pattern, own: list[int]) -> Shape:
    steps, kinds, _ = pattern.shape

    def moved(operand: int, tile: int) -> int:
        if operand >= 0:
            return tile * len(steps) + operand
        return ~own.index(pattern.first[tile * len(kinds) + ~operand])

    joined = (
        (operation, tuple(moved(x, tile) for x in operands))
        for tile in range(WIDTH)
        for operation, operands in steps
    )
    return Shape(tuple(joined), tuple(kinds[k % len(kinds)] for k in own), False)
