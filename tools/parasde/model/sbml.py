"""Reads an SBML model as its chemical Langevin equation."""

import math
from typing import Any

from parasde.errors import UserError
from parasde.model.expression import ZERO, Expression, number, substitute, symbol, walk
from parasde.model.reactions import (
    Reaction,
    conservation_laws,
    langevin,
    sign_changes,
    split_net_rate,
    weighted_sum,
)
from parasde.model.sbml_document import molecules_in_unit, open_document
from parasde.model.sbml_symbols import Symbols, participants
from parasde.model.system import System, Variable, slow_first


def read_sbml(
    text: str, slow: str | None = None, molecules: float | None = None, reduce: bool = False
) -> System:
    notices: list[str] = []
    document = open_document(text, notices)
    symbols = Symbols(document.getModel())
    for name in (*symbols.assigned, *symbols.started):
        symbols.value(name)  # even an unused one must not hide a delay
    reactions = [_reaction(symbols, item, notices) for item in symbols.reactions.values()]
    names = _variable_names(symbols, slow)
    reacting = [name for name in names if name in symbols.reacting]
    drift, noise = langevin(reactions, reacting, molecules or 1.0)

    variables = []
    for name in names:
        start = symbols.initial(name)
        lower = 0.0 if name in symbols.species else -math.inf
        if start < lower:
            raise UserError(f"the initial amount of {name!r} is negative")
        rate = drift[name] if name in drift else _rate_rule(symbols, name)
        variables.append(Variable(name, rate, noise.get(name, {}), repr(start), start, lower))
    system = System(variables, symbols.parameters, notices=notices)

    laws = conservation_laws(reactions, reacting)
    laws = {name: law for name, law in laws.items() if law}
    if reduce:
        _eliminate(system, symbols, laws)
    elif tied := [name for name, law in laws.items() if names[0] in law]:
        notices.append(
            f"a conservation law ties {', '.join(tied)} to the slow variable, so `parasde run` may "
            "need as many iterations as slices; --reduce avoids that"
        )
    _explain(symbols, molecules is not None, notices)
    return system


def _variable_names(symbols: Symbols, slow: str | None) -> list[str]:
    if not symbols.variables:
        raise UserError("no reaction or rate rule changes anything")
    if slow in symbols.elements and slow not in symbols.variables:
        reason = "is set by an assignment rule" if slow in symbols.assigned else "never changes"
        raise UserError(
            f"{slow!r} {reason}; the slow variable is one of {', '.join(symbols.variables)}"
        )
    return slow_first(symbols.variables, slow or symbols.variables[0])


def _reaction(symbols: Symbols, reaction: Any, notices: list[str]) -> Reaction:
    name = reaction.getId()
    changes: dict[str, Expression] = {}
    for sign, reference in participants(reaction):
        if (species := reference.getSpecies()) in symbols.reacting:
            change = number(sign) * symbols.stoichiometry(reference, name)
            changes[species] = changes.get(species, ZERO) + change
    changes = {
        species: change if change is ZERO else change * symbols.conversion_factor(species)
        for species, change in changes.items()
    }
    rate = symbols.value(name)
    if not reaction.getReversible():
        return Reaction(changes, rate)

    products = {
        symbol(kind, item.getSpecies())
        for item in reaction.getListOfProducts()
        for kind in ("variable", "parameter")
    }
    forward, backward = split_net_rate(rate, products)
    if backward is ZERO:
        is_clear = not sign_changes(rate)
    else:
        is_clear = products.isdisjoint(walk([*sign_changes(forward), *sign_changes(backward)]))
        notices.append(f"the reversible reaction {name!r} is split into forward and backward rates")
    if not is_clear:
        raise UserError(
            f"the kinetic law of the reversible reaction {name!r} is not forward minus backward, "
            'which its noise needs; write two reactions, or set reversible="false"'
        )
    return Reaction(changes, forward, backward)


def _rate_rule(symbols: Symbols, name: str) -> Expression:
    volume = symbols.volume(name)
    if volume.varies:
        raise UserError(
            f"the rate rule for the concentration {name!r} in a compartment of changing size "
            "is not supported"
        )
    return symbols.math(symbols.rate_rules[name], f"the rate rule for {name!r}") * volume


def _eliminate(system: System, symbols: Symbols, laws: dict[str, dict[str, float]]) -> None:
    start = {variable.name: variable.typical for variable in system.variables}
    replacements = {}
    for name, law in laws.items():
        value = start[name] + sum(weight * start[other] for other, weight in law.items())
        total = symbols.new_parameter(f"{name}_total", value)
        replacements[symbol("variable", name)] = symbol("parameter", total) - weighted_sum(law)
        terms = "".join(f" {'-+'[c < 0]} {abs(c):g}*{other}" for other, c in law.items())
        system.notices.append(f"{name} = {total}{terms} is left out, with {total} = {value:g}")
    system.variables = [variable for variable in system.variables if variable.name not in laws]
    for variable in system.variables:
        variable.drift = substitute(variable.drift, replacements)
        variable.noise = {key: substitute(x, replacements) for key, x in variable.noise.items()}


def _explain(symbols: Symbols, molecules_given: bool, notices: list[str]) -> None:
    """Says what a user could otherwise take for granted."""
    absent = [name for name in symbols.species if name not in symbols.variables]
    if absent:
        notices.append(
            f"species that are fixed or assigned are not in the result: {', '.join(absent)}"
        )
    computed = [name for name in symbols.variables if name in symbols.started]
    if computed:
        notices.append(
            f"the initial values of {', '.join(computed)} are computed now, "
            "and do not follow a case's [parameters]"
        )
    counts = {molecules_in_unit(symbols.model, symbols.species[name]) for name in symbols.reacting}
    if counts - {1.0} and not molecules_given:
        notices.append(
            "amounts are taken as numbers of molecules, which is not the model's unit (mole, "
            "where a level 2 file names none); if they are counts, all is well, and otherwise "
            f"add --molecules {max(counts - {1.0}):.9g}"
        )
