"""Lets a step's second stage follow closely on its first, while their rows are still in the cache.

Both stages have the same tiles. The first reads the state and writes the middle state. The second
reads that, and overwrites the state."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from parasde.model.ir.expression import Expression
from parasde.model.passes.tiles import Tile

# Tiles of the second stage between two turns of the first.
TURN = 8


class Access(NamedTuple):
    """The variables that a tile reads, and the one that it moves."""

    reads: list[int]
    moves: int | None


def overlap(
    tiles: Sequence[Tile], access: Callable[[Tile], Access]
) -> list[tuple[int, Tile]] | None:
    """Each tile twice, with its stage, 0 or 1. None if most of the first stage is needed at once.

    The second stage keeps its order. A tile of the first comes just before the second reads what it
    writes, or overwrites what it reads."""
    accesses = [access(each) for each in tiles]
    writer = {each.moves: i for i, each in enumerate(accesses)}
    readers: defaultdict[int | None, list[int]] = defaultdict(list)
    for i, each in enumerate(accesses):
        for variable in each.reads:
            readers[variable].append(i)
    left = {each.root: each for each in tiles}
    order: list[tuple[int, Tile]] = []
    for start in range(0, len(tiles), TURN):
        needed: set[int] = set()
        for i, (reads, moves) in enumerate(accesses[start : start + TURN], start):
            needed.update([i], (writer[variable] for variable in reads), readers[moves])
        first = list(_with_inputs([tiles[i] for i in sorted(needed)], left))
        if 2 * len(first) > len(tiles):
            return None
        order += [(0, each) for each in first]
        order += [(1, each) for each in tiles[start : start + TURN]]
    return order


def _with_inputs(wanted: list[Tile], left: dict[Expression, Tile]) -> Iterable[Tile]:
    """Takes them from `left`, each after the tiles that it reads."""
    stack = wanted[::-1]
    while stack:
        if waiting := [left[x] for x in stack[-1].inputs if x in left]:
            stack += reversed(waiting)
        elif left.pop((done := stack.pop()).root, None):
            yield done
