"""Lets a step's second stage follow closely on its first, while their rows are still in the cache.

Both stages have the same tiles. The first reads the state and writes the middle state. The second
reads that, and overwrites the state."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from parasde.model.ir.expression import Expression
from parasde.model.passes.tiles import Tile

# Variables that the second stage moves between two turns of the first.
TURN = 8


class Access(NamedTuple):
    """The variables that a tile reads, and those that it moves."""

    reads: list[int]
    moves: list[int]


def overlap(
    tiles: Sequence[Tile], access: Callable[[Tile], Access]
) -> list[tuple[int, Tile]] | None:
    """Each tile twice, with its stage, 0 or 1. None if the first gets ahead by most of its tiles.

    The second stage keeps its order. A tile of the first comes just before the second reads what it
    writes, or overwrites what it reads."""
    accesses = [access(each) for each in tiles]
    writer = {variable: i for i, each in enumerate(accesses) for variable in each.moves}
    readers: defaultdict[int, list[int]] = defaultdict(list)
    for i, each in enumerate(accesses):
        for variable in each.reads:
            readers[variable].append(i)
    left = {each.root: each for each in tiles}
    order: list[tuple[int, Tile]] = []
    for turn in _turns(accesses):
        needed = set(turn)
        for i in turn:
            needed.update(writer[variable] for variable in accesses[i].reads)
            needed.update(*(readers[variable] for variable in accesses[i].moves))
        order += [(0, each) for each in _with_inputs([tiles[i] for i in sorted(needed)], left)]
        ahead = len(tiles) - len(left) - turn.start
        if 2 * ahead > len(tiles):
            return None
        order += [(1, tiles[i]) for i in turn]
    return order


def _turns(accesses: list[Access]) -> Iterable[range]:
    start = moved = 0
    for end, each in enumerate(accesses, 1):
        moved += len(each.moves)
        if moved >= TURN or end == len(accesses):
            yield range(start, end)
            start, moved = end, 0


def _with_inputs(wanted: list[Tile], left: dict[Expression, Tile]) -> Iterable[Tile]:
    """Takes them from `left`, each after the tiles that it reads."""
    stack = wanted[::-1]
    while stack:
        if waiting := [left[x] for x in stack[-1].inputs if x in left]:
            stack += reversed(waiting)
        elif left.pop((done := stack.pop()).root, None):
            yield done
