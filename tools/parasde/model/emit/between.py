"""Prints what acts between the steps, and before the first: channels, extremes, mean fields and
computed initial values, each as its header wants it."""

import math
import re

from parasde.model.emit.c_text import array, quoted, statements
from parasde.model.emit.program import Program
from parasde.model.ir.draws import SEED, with_leading_draw
from parasde.model.ir.expression import (
    GREATER,
    LESS,
    ONE,
    VARIABLE,
    ZERO,
    Expression,
    choose,
    number,
    substitute,
    walk,
)
from parasde.model.ir.system import WAY, Extreme, System, start_order
from parasde.model.passes.distances import noise_of
from parasde.model.passes.optimise import as_written
from parasde.model.passes.thresholds import as_threshold

MOST_CASES = 64  # that are written out one by one
NUMBER = re.compile(r"(?<=\[)(\d+)(?=\])|(?<![\w.])\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+)")


def add_between(program: Program, system: System) -> None:
    place = {variable.name: index for index, variable in enumerate(system.variables)}
    if system.hidden:
        program.fields.append(f".memory_count = {system.hidden}")
    for name, is_used, add in (
        ("channels", system.channels, _add_channels),
        ("extremes", system.extremes, _add_extremes),
        ("fields", system.fields, _add_fields),
        ("starts", any(each.start for each in system.variables), _add_starts),
    ):
        if is_used:
            program.functions.append(f"#include <parasde/{name}.h>")
            arguments = add(program, system, place)
            program.tables.append(f"PARASDE_{name.upper()}({name}_table, {arguments});\n")
            program.fields.append(f".{name} = &{name}_table")


def _seeded(program: Program, outputs: dict[str, Expression]) -> str:
    """For a function that is given its seed."""
    outputs = {target: as_written(x) for target, x in outputs.items()}
    return statements(outputs, program.inputs(outputs.values()) | {SEED: "seed", WAY: "way"})


def _cases(program: Program, selector: str, bodies: list[str]) -> str:
    """Of many cases, those that differ only in their numbers share their code, and a table has the
    numbers. So an array costs the C compiler no more than one element."""
    if len(bodies) <= MOST_CASES:
        return program.cases(selector, bodies)
    shapes: dict[str, int] = {}
    rows, entries = list[int](), list[str]()

    def from_table(match: re.Match[str]) -> str:
        entries.append(match[0])
        return "(int)" * bool(match[1]) + f"entry[{len(entries) - 1 - rows[-1]}]"

    for body in bodies:
        rows.append(len(entries))
        entries.append("")
        shape = NUMBER.sub(from_table, body)
        entries[rows[-1]] = str(shapes.setdefault(shape, len(shapes)))
    program.functions.append(array(f"int {selector}_rows", map(str, rows)))
    program.functions.append(array(f"double {selector}_entries", entries))
    head = f"    const double *const entry = {selector}_entries + {selector}_rows[{selector}];\n"
    return head + program.cases("(int)entry[0]", shapes)


def _add_channels(program: Program, system: System, place: dict[str, int]) -> str:
    led = [with_leading_draw(each.changes) for each in system.channels]
    entries = (
        f"{{{quoted(x.name)}, PARASDE_{x.kind.upper()}, {int(changes is not x.changes)}}}"
        for x, changes in zip(system.channels, led, strict=True)
    )
    program.functions.append(array("parasde_channel channels", entries))
    program.define_values("intensities", [each.rate for each in system.channels])
    bodies = (
        _seeded(program, {f"next[{place[name]}]": x for name, x in changes.items()})
        for changes in led
    )
    program.define(
        "static void fire",
        "const double *constant, double t, int channel, double way, double seed, const double *z, "
        "double *next",
        _cases(program, "channel", list(bodies)),
    )
    return "channels, intensities, fire"


def _limit(system: System, extreme: Extreme, variance: Expression) -> list[Expression]:
    """The nearest bound, stop or resetting event that is in the level's way, and its image."""
    sign, level = extreme.sign, extreme.level
    moved = {x.name for x in walk([level]) if x.operation is VARIABLE}
    resets = [x.when for x in system.events if not x.delay and not moved.isdisjoint(x.changes)]
    found = map(as_threshold, [*system.stops.values(), *resets])
    limits = [(x.level, -ONE) for x in found if x and x.value is level and x.sign == sign]
    for variable in system.variables:
        bound, rule = (variable.lower, variable.upper)[sign > 0], variable.rules[sign > 0]
        if VARIABLE.named(variable.name) is level and math.isfinite(bound):
            place = variable.bound_formulas[sign > 0] or number(bound)
            is_noisy = GREATER(substitute(variance, {level: place}), ZERO)
            limits.append((place, {"reflect": is_noisy, "absorb": -ONE}.get(rule, ZERO)))
    nearest, image = limits[0] if limits else (number(sign * math.inf), ZERO)
    for place, other in limits[1:]:
        is_nearer = (LESS if sign > 0 else GREATER)(place, nearest)
        nearest, image = choose(is_nearer, place, nearest), choose(is_nearer, other, image)
    return [nearest, image]


def _add_extremes(program: Program, system: System, place: dict[str, int]) -> str:
    entries = (f"{{{place[each.variable]}, {each.sign}}}" for each in system.extremes)
    program.functions.append(array("parasde_extreme extremes", entries))
    variables = {VARIABLE.named(variable.name): variable for variable in system.variables}
    rows = []
    for each in system.extremes:
        variance = sum((x * x for x in noise_of(each.level, variables).values()), ZERO)
        rows += [each.level, variance, *_limit(system, each, variance)]
    program.define_values("levels", rows)
    return "extremes, levels"


def _add_fields(program: Program, system: System, place: dict[str, int]) -> str:
    program.define_values("averaged", list(system.fields.values()))
    depths: dict[str, int] = {}
    for name, level in system.fields.items():
        inner = (depths.get(x.name, 0) for x in walk([level]) if x.operation is VARIABLE)
        depths[name] = 1 + max(inner, default=0)
    first = place[next(iter(depths))]
    return f"{len(depths)}, averaged, .first = {first}, .depth = {max(depths.values())}"


def _add_starts(program: Program, system: System, place: dict[str, int]) -> str:
    entries = (f"{{{place[x.name]}, {bool(f.varies):d}}}" for x, f in start_order(system.variables))
    program.functions.append(array("parasde_start starts", entries))
    bodies = (_seeded(program, {"value": x.start}) if x.start else "" for x in system.variables)
    program.define(
        "static double start",
        "const double *constant, int variable, double seed, const double *z",
        f"    double value = 0;\n{_cases(program, 'variable', list(bodies))}    return value;\n",
    )
    return "starts, start"
