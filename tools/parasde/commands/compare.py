"""parasde-tools compare"""

import argparse
import math
from pathlib import Path

import parasde
from parasde.commands.output import add_outputs, check_outputs, is_csv
from parasde.comparison import Comparison
from parasde.tables import Row, format_table, write_csv

ERRORS = ("l2", "kolmogorov", "wasserstein", "D")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT.h5")
    parser.add_argument(
        "reference",
        type=Path,
        metavar="REFERENCE.h5",
        help="a reference run, or any result, whose last iterate is then taken",
    )
    add_outputs(parser)


def error_rows(comparison: Comparison) -> list[Row]:
    """A row for each iterate, with the floors beside the errors."""
    floors = zip(ERRORS, (*comparison.floor, comparison.floor_d), strict=True)
    floor = {f"{name}_floor": value for name, value in floors}
    columns = (comparison.l2, comparison.kolmogorov, comparison.wasserstein, comparison.d)
    return [
        {"iteration": iterate, **dict(zip(ERRORS, map(float, errors), strict=True)), **floor}
        for iterate, errors in enumerate(zip(*columns, strict=True))
    ]


def verdict(comparison: Comparison) -> str:
    if math.isnan(comparison.limit):
        return "The run has no particles, and so no sampling error of its own."
    floor = f"the sampling floor (D <= {comparison.limit:.2g})"
    if comparison.at_floor_from is None:
        return f"The last iterate is above {floor}."
    return f"At {floor} from iteration {comparison.at_floor_from} on."


def print_errors(comparison: Comparison) -> None:
    rows = error_rows(comparison)
    errors = [{name: row[name] for name in ("iteration", *ERRORS)} for row in rows]
    floor = {"iteration": "floor", **{name: rows[0][f"{name}_floor"] for name in ERRORS}}
    print(format_table([*errors, floor]), "", verdict(comparison), *comparison.notes, sep="\n")


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.output)
    with parasde.open(arguments.result) as result, parasde.open(arguments.reference) as reference:
        comparison = parasde.compare(result, reference)
    for path in arguments.output:
        if is_csv(path):
            write_csv(error_rows(comparison), path)
        else:
            # Matplotlib takes longer to load than a table takes to print.
            from parasde.figures.comparison import draw_comparison
            from parasde.figures.style import save

            save(draw_comparison(comparison, f"{result.path} against {reference.path}"), path)
    print_errors(comparison)
    return 0
