"""Prints the enclosures of <parasde/ranges.h>."""

from collections.abc import Iterable
from textwrap import indent

from parasde.model.emit.c_text import Names, statements
from parasde.model.emit.program import Program
from parasde.model.ir.expression import ADD, SUBTRACT, TIME, ZERO, Expression, walk
from parasde.model.ir.functions import ABS, MAX
from parasde.model.ir.input import Lookup
from parasde.model.ir.system import System
from parasde.model.passes.degree import Degrees, degree_of, degrees
from parasde.model.passes.distances import signed_distances
from parasde.model.passes.enclosure import box_ends, enclose, is_root, variance_of

PLAIN_DEGREE = 5
MAX_VARIABLES = 64
MAX_SIZE = 2000  # of an enclosure, in statements
ARGUMENTS = (
    "const double *restrict constant, const double *restrict time, const double *restrict low, "
    "const double *restrict high, double *restrict least, double *restrict most"
)


def add_ranges(program: Program, system: System) -> None:
    """Only for functions that may have a feature which evaluations at a few points would miss."""
    variables = system.variables
    noise = [x for variable in variables for x in variable.noise.values() if x is not ZERO]
    if not noise:
        return
    small = len(variables) <= MAX_VARIABLES
    drifts = [variable.drift for variable in variables]
    tables = {}
    plain = _are_plain(drifts, noise)
    if small and not plain:
        tables["coefficients"] = [*drifts, *map(variance_of, variables)]
    rates = [each.rate for each in system.channels]
    if small and rates and not _are_plain(rates, []):
        tables["rates"] = rates
    if small:
        gaps = [each.value for each in signed_distances(system.conditions, variables)[1]]
        if max(degrees(gaps).values()) > 1:
            tables["gaps"] = gaps
    names = [name for name, rows in tables.items() if _add_encloser(program, system, name, rows)]
    fields = [f".{name} = PARASDE_ENCLOSERS(enclose_{name})" for name in names]
    if not plain and "coefficients" not in names:
        fields.append(".left_out = 1")
    if not fields:
        return
    program.tables.append(
        "#include <parasde/compile_ranges.h>\n"
        + "".join(f"PARASDE_DEFINE_ENCLOSERS(enclose_{name})\n" for name in names)
        + f"PARASDE_RANGES(range_table, {', '.join(fields)});\n"
    )
    program.fields.append(".ranges = &range_table")


def _are_plain(drifts: list[Expression], noise: list[Expression]) -> bool:
    """Whether they are polynomials of low degree. Cutting a variable or a rate off at 0 does not
    count, and nor does a root in the noise."""
    in_noise = set(walk(noise)) - set(walk(drifts))
    found: Degrees = {}
    for node in walk([*drifts, *noise]):
        inner = node.operands[0] if node.operands else node
        is_cut = node.operation is ABS or (node.operation is MAX and node.operands[1] is ZERO)
        if (is_cut and _is_monomial(inner)) or (is_root(node) and node in in_noise):
            found[node] = found[inner]
        else:
            found[node] = degree_of(node, found)
    return max(found.values()) <= PLAIN_DEGREE


def _is_monomial(root: Expression) -> bool:
    return not any(x.operation in (ADD, SUBTRACT) and x.varies for x in walk([root]))


def _size(roots: Iterable[Expression]) -> int:
    return sum(node.operation.size for node in walk(roots) if node.varies)


def _in_row(array: str, row: int) -> str:
    return f"{array}[{row} * PARASDE_LANES + lane]"


def _each_lane(body: str) -> str:
    return (
        f"    for (int lane = 0; lane < PARASDE_LANES; lane++) {{\n{indent(body, '    ')}    }}\n"
    )


def _add_encloser(program: Program, system: System, name: str, rows: list[Expression]) -> bool:
    """Returns false if it would take too long to compile."""
    if _size(rows) > MAX_SIZE:
        return False
    outputs: dict[str, Expression] = {}
    for row, (least, most) in enumerate(enclose(rows, system.variables)):
        outputs |= {_in_row("least", row): least, _in_row("most", row): most}
    if _size(outputs.values()) > MAX_SIZE:
        return False
    inputs: Names = program.inputs(outputs.values()) | {TIME: "time[lane]"}
    for row, variable in enumerate(system.variables):
        low, high = box_ends(variable)
        inputs |= {low: _in_row("low", row), high: _in_row("high", row)}
    # Searching a table would keep the main loop from being vectorised.
    lookups = [node for node in walk(outputs.values()) if isinstance(node.operation, Lookup)]
    looked_up = {_in_row("input", row): node for row, node in enumerate(lookups)}
    body = ""
    if lookups:
        body += f"    double input[{len(lookups)} * PARASDE_LANES];\n"
        body += _each_lane(statements(looked_up, inputs))
        inputs |= {node: place for place, node in looked_up.items()}
    body += "    PARASDE_EACH_LANE\n" + _each_lane(statements(outputs, inputs))
    program.define(f"PARASDE_INLINE void enclose_{name}", ARGUMENTS, body)
    return True
