"""Prints a large model's coefficients and constants as loops: see <parasde/compile_large.h>."""

import math

from parasde.model.emit.c_text import Names, indexed
from parasde.model.emit.loops import (
    COPY,
    MOVE,
    MOVE_OR_ABSORB,
    MOVE_WITHIN,
    STAGED,
    Routine,
    outputs,
    print_routines,
    slot,
)
from parasde.model.emit.program import Program
from parasde.model.ir.expression import PARAMETER, VARIABLE, Expression, substitute_all, walk
from parasde.model.ir.system import System, Variable
from parasde.model.passes.directions import variance


def _moved(index: int, variable: Variable, drift: Expression, noise: Expression) -> Expression:
    bounds = zip(variable.rules, (variable.lower, variable.upper), strict=True)
    rules = {rule for rule, bound in bounds if math.isfinite(bound)} - {"truncate"}
    move = MOVE_OR_ABSORB if "absorb" in rules else MOVE_WITHIN if rules else MOVE
    return move(slot("variable", index), drift, noise)


def _by_locality(moves: list[Expression], system: System) -> list[Expression]:
    """In the order of the last variable that each reads, so that coupled arrays are passed through
    together, and a row is still in the cache when it is needed again."""
    last = {VARIABLE.named(each.name): index for index, each in enumerate(system.variables)}
    keys = dict(zip(moves, last.values(), strict=True))
    for node in walk(moves, known=last):
        last[node] = max((last[x] for x in node.operands), default=0)
    return sorted(moves, key=lambda move: max(keys[move], last[move]))


def add_large_coefficients(
    program: Program, system: System, lists: dict[str, list[Expression]], is_timed: bool
) -> None:
    """`lists` has DRIFT and NOISE, and with fixed directions VARIANCE and SPREAD."""

    def step(noise: list[Expression]) -> list[Expression]:
        rows = zip(system.variables, lists["DRIFT"], noise, strict=True)
        return _by_locality([_moved(index, *row) for index, row in enumerate(rows)], system)

    routines = [Routine("plain", step(lists["NOISE"]), ("single", "lanes", "moving"))]
    macros = ["PARASDE_LOOPS_USE_TIME"] * is_timed
    if any({"truncate", "absorb"}.intersection(each.rules) for each in system.variables):
        macros.append("PARASDE_LOOPS_CLIP")
    if lists.get("SPREAD") == lists["NOISE"]:
        macros += ["PARASDE_STAGE_ROUTINE plain", "PARASDE_STAGED_ROWS 0"]
    elif "SPREAD" in lists:
        staged = {
            variance(name): STAGED(slot("memory", len(system.variables) + w), value)
            for w, (name, value) in enumerate(zip(system.wieners, lists["VARIANCE"], strict=True))
        }
        routines.append(
            Routine("staged", step(substitute_all(lists["SPREAD"], staged)), ("moving",))
        )
        macros += ["PARASDE_STAGE_ROUTINE staged", "PARASDE_STAGED_ROWS WIENERS"]
    # Clipping is a pass of its own between the stages.
    routines[-1].has_stages = "SPREAD" in lists and "PARASDE_LOOPS_CLIP" not in macros
    names = program.inputs(root for each in routines for root in each.roots)
    program.has_loops = True
    program.functions += [
        *(f"#define {macro}" for macro in macros),
        print_routines(routines, names),
        "#include <parasde/compile_large.h>\n",
    ]


def constants_in_loops(constants: Names, system: System) -> str:
    """Defines the routine `constants`, in which the parameters take the state's place."""
    symbols = {PARAMETER.named(x): VARIABLE.named(f"parameter {x}") for x in system.parameters}
    names = indexed(VARIABLE, "z[{}]", (x.name for x in symbols.values()))
    # A function of numbers alone, such as sin(2), has to count as varying too.
    for node in walk(constants):
        if node.operands and all(x.is_number for x in node.operands):
            symbols[node] = node.operation(COPY(node.operands[0]), *node.operands[1:])
    roots = outputs(substitute_all(list(constants), symbols))
    return print_routines([Routine("constants", roots, ("single",))], names)
