"""Reads an equation file."""

import math
import re
from pathlib import Path

from parasde.errors import UserError
from parasde.model.ir.expression import COMPARISONS, VARIABLE, ZERO, Expression, number, walk
from parasde.model.ir.system import System, Variable, parameter_values, slow_first
from parasde.model.passes.hybrid import Terms, add_reactions
from parasde.model.passes.langevin import Network
from parasde.model.passes.net_rates import split_net_rates
from parasde.model.passes.noise import Matrix, check_correlations, correlate, from_stratonovich
from parasde.model.passes.reactions import Reaction
from parasde.model.passes.seams import seam_warnings
from parasde.model.passes.thresholds import heed_bounds, mend_idle_events
from parasde.model.read.entries import (
    LOOSE_KEYS,
    Table,
    check_keys,
    choice,
    finite,
    flag,
    load,
    subtable,
)
from parasde.model.read.equation_sections import (
    read_events,
    read_observables,
    read_reactions,
    read_stops,
)
from parasde.model.read.parse import Bindings, fixed_value
from parasde.model.read.scope import Declaration, Scope, element_name, flatten, positions
from parasde.model.read.starts import read_bounds, read_initial, set_typical_values
from parasde.model.text import suggestion

MAX_WELLS = 8  # PARASDE_MAX_WELLS
# Factorising a matrix of formulas takes n^3 / 3 statements of C.
MAX_SYMBOLIC_PROCESSES = 24
CASE_DEFAULTS = {
    "time": ("end", "slices", "step", "scheme", "jumps", "courant", "accuracy"),
    "grid": ("min", "max", "cells"),
    "ensemble": ("particles", "seed"),
}
TABLES = (
    "indices",
    "parameters",
    "inputs",
    "expressions",
    "variables",
    "correlation",
    "stops",
    "events",
    "observables",
    "reactions",
    *CASE_DEFAULTS,
)
VARIABLE_KEYS = (
    "drift",
    "noise",
    "initial",
    "outside",
    "lower",
    "upper",
    "at_lower",
    "at_upper",
    "periodic",
)
RULES = ("reflect", "absorb", "truncate")
SCHEMES = ("auto", "euler", "order2", "stiff", "jump", "leap", "adaptive", "semilinear")


def read_equations(text: str, slow: str | None = None, folder: Path = Path()) -> System:
    """The files that it names are in `folder`."""
    document = load(text)
    check_keys(document, "", (*LOOSE_KEYS, *TABLES))
    if not subtable(document, "variables"):
        raise UserError("there are no variables; give each a table such as [variables.x]")
    scope = Scope(document, folder)
    (events, channels), reactions = read_events(document, scope), read_reactions(document, scope)
    changed = {name for each in events for name in each.changes}
    changed |= {name for each in channels for name in each.changes}
    changed |= {name for each in reactions for name in each.changes}
    variables = {
        each.name: each for array in scope.variables for each in _variables(array, scope, changed)
    }
    slow = scope.element(str(slow or document.get("slow", next(iter(variables)))), "slow", {})
    ordered = [variables[name] for name in slow_first(list(variables), slow)]
    set_typical_values(ordered, scope.parameters)

    if "correlation" in document:
        _correlate(subtable(document, "correlation"), ordered, scope)
    if (
        choice(document.get("calculus", "ito"), "calculus", ("ito", "itô", "stratonovich"))
        == "stratonovich"
    ):
        from_stratonovich(ordered)
    well, well_count = _wells(document, scope)
    defaults, inputs = _case_defaults(document), list(scope.inputs.values())
    system = System(ordered, scope.parameters, well, well_count, defaults, inputs, events=events)
    system.stops = read_stops(document, scope)
    system.observables = read_observables(document, scope)
    system.channels = channels
    flowing = [x.name for x in ordered if x.drift is not ZERO or x.noise]
    if reactions:
        _add_reactions(system, split_net_rates(system, reactions), flowing, scope)
    scope.memory.add_to(system)
    heed_bounds(system)
    mend_idle_events(system, set(flowing))
    system.warnings += seam_warnings(system)
    return system


def _add_reactions(
    system: System, reactions: list[Reaction], flowing: list[str], scope: Scope
) -> None:
    """Their Langevin terms are Itô's, whatever the calculus of the others."""
    changed = {name for reaction in reactions for name in reaction.changes}
    species = [each for each in system.variables if each.name in changed]
    start = {each.name: each.typical for each in system.variables}
    names, events = [each.name for each in species], list(system.channels)
    network = Network(names, reactions, {}, start, system.parameters, system.events, events)
    signed = [x.name for x in species if x.lower < 0 and _states_lower(x.name, scope)]
    is_coupled = any(function == "expect" for function, _ in scope.memory.symbols)
    terms, hybrid = add_reactions(system, network, flowing, signed, is_coupled=is_coupled)

    def with_terms(variable: Variable, added: Terms) -> tuple[Expression, dict[str, Expression]]:
        drifts, noises = added
        noise = {f"reaction {key}": x for key, x in noises[variable.name].items()}
        return variable.drift + drifts[variable.name], variable.noise | noise

    for variable in species:
        variable.hybrid = hybrid and with_terms(variable, hybrid)
        variable.drift, variable.noise = with_terms(variable, terms)


def _states_lower(name: str, scope: Scope) -> bool:
    return any(
        isinstance(each.content, dict) and "lower" in each.content
        for each in scope.variables
        if re.fullmatch(re.escape(each.name) + r"_\d+" * len(each.shape), name)
    )


def _variables(declared: Declaration, scope: Scope, changed: set[str]) -> list[Variable]:
    """Those that are `changed` in other ways need no drift."""
    table, place = declared.content, declared.place
    if not isinstance(table, dict):
        raise UserError(f"{place} must be a table, as in [{place}]")
    check_keys(table, place + ".", VARIABLE_KEYS)
    elements = (element_name(declared.name, position) for position in positions(declared.shape))
    if "drift" not in table and changed.isdisjoint(elements):
        raise UserError(f"{place} has no drift")
    if "outside" in table and not declared.shape:
        raise UserError(
            f'{place}.outside is for an array, such as [variables."{declared.name}[i]"]'
        )
    shape, starts = flatten(table.get("initial"), place + ".initial")
    if shape not in ((), declared.shape):
        wanted = (
            f"one value, or a list of shape {list(declared.shape)}"
            if declared.shape
            else "one value"
        )
        raise UserError(f"{place}.initial must be {wanted}, not a list of shape {list(shape)}")

    variables = []
    for index, position in enumerate(positions(declared.shape)):
        name, bound = element_name(declared.name, position), declared.bindings(position)
        drift = scope.expression(table.get("drift", 0), place + ".drift", bound)
        noise = _noise(name, table.get("noise", {}), place + ".noise", scope, bound)
        variable = Variable(name, drift, noise, "", 0.0)
        read_bounds(variable, table, place, scope, bound)
        if "initial" not in table:
            raise UserError(f"{place} has no initial value")
        read_initial(variable, starts[index if shape else 0], place + ".initial", scope, bound)
        variable.rules = _rules(table, place, variable.lower, variable.upper)
        variables.append(variable)
    return variables


def _noise(
    name: str, given: object, place: str, scope: Scope, bound: Bindings
) -> dict[str, Expression]:
    if not isinstance(given, dict):
        return {f"own {name}": scope.expression(given, place, bound)}
    noise: dict[str, Expression] = {}
    for key, value in given.items():
        process = "shared " + scope.element(key, place, bound)
        noise[process] = noise.get(process, ZERO) + scope.expression(value, f"{place}.{key}", bound)
    return noise


def _rules(table: Table, place: str, lower: float, upper: float) -> tuple[str, str]:
    periodic = flag(table.get("periodic", False), place + ".periodic")
    if periodic and math.isinf(upper - lower):
        raise UserError(f"{place}.periodic needs both lower and upper")

    def rule(side: str, bound: float) -> str:
        key = f"at_{side}"
        if key in table and periodic:
            raise UserError(f"{place}.{key} has no meaning for a periodic variable")
        if key in table and math.isinf(bound):
            raise UserError(f"{place}.{key} needs a bound, as in {side} = 0")
        return (
            "periodic" if periodic else choice(table.get(key, "reflect"), f"{place}.{key}", RULES)
        )

    return rule("lower", lower), rule("upper", upper)


def _correlate(table: Table, variables: list[Variable], scope: Scope) -> None:
    check_keys(table, "correlation.", ("processes", "matrix"))
    for key in ("processes", "matrix"):
        if key not in table:
            raise UserError(f"[correlation] has no {key}")
    processes = _processes(table["processes"], variables)
    matrix = _matrix(table["matrix"], len(processes), scope)
    nodes = walk(entry for row in matrix for entry in row)
    if len(processes) > MAX_SYMBOLIC_PROCESSES and any(not node.is_number for node in nodes):
        raise UserError(
            f"correlation.matrix: for more than {MAX_SYMBOLIC_PROCESSES} processes the entries are "
            "fixed at the build; move their parameters to [expressions]"
        )
    if scope.memory.used([entry for row in matrix for entry in row]):
        raise UserError("correlation.matrix cannot use expect, highest or lowest")
    start = {VARIABLE.named(variable.name): variable.typical for variable in variables}
    check_correlations(matrix, parameter_values(scope.parameters) | start, "correlation.matrix")
    correlate(variables, processes, matrix)


def _processes(names: object, variables: list[Variable]) -> list[str]:
    place = "correlation.processes"
    names = [names] if isinstance(names, str) else names
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise UserError(f'{place} must be a list of names, as in ["x", "y"]')
    known = {key: key.split(" ", 1)[1] for variable in variables for key in variable.noise}
    chosen: list[str] = []
    for name in names:
        name = "_".join(re.findall(r"\w+", name)) if "[" in name else name
        exact = [key for key, label in known.items() if label == name]
        if len(exact) > 1:
            raise UserError(
                f"{place}: {name!r} names both a variable's own process and a shared one"
            )
        pattern = re.compile(re.escape(name) + r"((?:_\d+)+)")
        elements = {
            key: [int(part) for part in match[1].split("_")[1:]]
            for key, label in known.items()
            if (match := pattern.fullmatch(label))
        }
        if not exact and not elements:
            advice = suggestion(name, known.values())
            raise UserError(f"{place}: no variable's noise has the process {name!r}{advice}")
        chosen += exact or sorted(elements, key=elements.__getitem__)
    if len(set(chosen)) < len(chosen):
        raise UserError(f"{place} names a process twice")
    return chosen


def _matrix(given: object, size: int, scope: Scope) -> Matrix:
    place = "correlation.matrix"
    shape, entries = flatten(given, place)
    if shape not in ((), (size, size)):
        raise UserError(f"{place} must have {size} rows of {size} entries, one for each process")

    def entry(row: int, column: int) -> Expression:
        if not shape and row == column:
            return number(1)
        value = entries[(row - 1) * size + column - 1 if shape else 0]
        at = f"{place}[{row}, {column}]" if shape else place
        formula = scope.expression(value, at, {"row": row, "column": column})
        return formula if (fixed := fixed_value(formula)) is None else number(fixed)

    return [[entry(row, column) for column in range(1, size + 1)] for row in range(1, size + 1)]


def _wells(document: Table, scope: Scope) -> tuple[Expression | None, int]:
    if "well" not in document:
        if "wells" in document:
            raise UserError('wells needs an expression that labels them, as in well = "y > 0"')
        return None, 0
    well = scope.expression(document["well"], "well")
    count = document.get("wells", 2 if well.operation in COMPARISONS else None)
    if not isinstance(count, int) or not 2 <= count <= MAX_WELLS:
        raise UserError(f"wells must be the number of wells, from 2 to {MAX_WELLS}")
    return well, count


def _case_defaults(document: Table) -> str:
    lines = []
    for section, keys in CASE_DEFAULTS.items():
        table = subtable(document, section)
        check_keys(table, section + ".", keys)
        if section == "time":
            table = {**table, "step": table.get("step", "auto")}
        if table:
            lines.append(f"[{section}]\n")
        lines += [
            f"{key} = {_setting(value, f'{section}.{key}')}\n" for key, value in table.items()
        ]
    return "".join(lines)


def _setting(value: object, place: str) -> str:
    if place == "time.scheme":
        return choice(value, place, SCHEMES)
    if place == "time.jumps":
        return choice(value, place, ("auto", "none", "all"))
    if place == "time.step" and str(value).strip().lower() == "auto":
        return "auto"
    checked = finite(value, place, "a finite number" + ', or "auto"' * (place == "time.step"))
    if checked <= 0 and place not in ("grid.min", "grid.max", "ensemble.seed"):
        raise UserError(f"{place}: must be positive")
    return repr(value if isinstance(value, int) else checked)  # a seed may outgrow a double
