"""Gives a system its reactions in three forms: as a Langevin equation, as a jump process, and as
channels that may jump while the others are Langevin noise."""

from collections.abc import Collection

from parasde.model.ir.expression import ONE, VARIABLE, ZERO, Expression
from parasde.model.ir.system import WAY, Channel, Jump, System, gate
from parasde.model.passes.counts import guard_reactants, round_thresholds
from parasde.model.passes.langevin import Drifts, Network, Noises, langevin
from parasde.model.passes.reactions import Reaction
from parasde.model.text import listed

# A hybrid form doubles the build, and its firings cost in proportion to the variables. So there is
# none beyond the first size for a network that can jump as a whole, and beyond the second for any.
MOST_IN_NETWORK, MOST_CHANNELS = 100, 2000

Terms = tuple[Drifts, Noises]


def add_reactions(
    system: System,
    network: Network,
    flowing: list[str],
    free: Collection[str] = (),
    amounts: Collection[str] = (),
    is_coupled: bool = False,
) -> tuple[Terms, Terms | None]:
    """Returns the Langevin terms, and those of the hybrid form if there is one.

    `flowing` has the variables that change between reactions too. `free` ones are no counts, and
    `amounts` are. Particles that a mean field couples need steps, so they jump only as a hybrid."""
    written = [x for each in network.reactions if each.changes for x in each.directions()]
    countable = [each for each in written if each.molecules is not None]
    guarded = guard_reactants(system, countable, {*flowing, *free}, amounts)
    _add_obstacle(system, written, flowing)
    if len(countable) == len(written) and not any(map(_varies, written)):
        # With a flow alone they are still listed, so that a run can tell when a species is scarce.
        system.jumps = [Jump(x.label, _firings(x), _amounts(x)) for x in guarded]
    if not system.no_jumps:
        round_thresholds(system)
    system.channels += [_channel(x, "exact_reaction") for x in guarded if x.form == "jump"]
    weights = {each.label: ZERO for each in guarded if each.form == "jump"}
    terms = langevin(network, weights)
    optional = [each for each in guarded if each.form == "auto"]
    is_of_use = system.no_jumps or is_coupled or _can_part(guarded)
    if not (0 < len(optional) <= MOST_CHANNELS and is_of_use):
        return terms, None
    weights |= {x.label: gate(index) for index, x in enumerate(optional, len(system.channels))}
    system.channels += [_channel(each, "optional_reaction") for each in optional]
    return terms, langevin(network, weights)


def _varies(reaction: Reaction) -> bool:
    return any(change.varies for change in reaction.changes.values())


def _add_obstacle(system: System, channels: list[Reaction], flowing: list[str]) -> None:
    obstacles = {
        "variables have a drift or noise of their own": flowing,
        "reactions have no finite number of molecules": [
            repr(each.label) for each in channels if each.molecules is None
        ],
        "reactions change the state by varying amounts": [
            repr(each.label) for each in channels if _varies(each)
        ],
        "reactions are to be Langevin noise": [
            repr(each.label) for each in channels if each.form == "langevin"
        ],
        "events fire at a rate": [repr(each.name) for each in system.channels],
    }
    if channels:
        system.no_jumps = next((f"{why} ({listed(x)})" for why, x in obstacles.items() if x), "")


def _can_part(channels: list[Reaction]) -> bool:
    """Whether some could be too coarse for noise while others are not."""
    sizes = {
        frozenset((name, abs(x.value) if x.is_number else x) for name, x in each.changes.items())
        for each in channels
    }
    return len(sizes) > 1 and len(channels) <= MOST_IN_NETWORK


def _firings(reaction: Reaction) -> Expression:
    return reaction.forward * (reaction.molecules or ONE)


def _amounts(reaction: Reaction) -> dict[str, Expression]:
    return {name: x / (reaction.molecules or ONE) for name, x in reaction.changes.items()}


def _channel(reaction: Reaction, kind: str) -> Channel:
    changes = {name: VARIABLE.named(name) + WAY * x for name, x in _amounts(reaction).items()}
    return Channel(reaction.name, kind, _firings(reaction), changes)
