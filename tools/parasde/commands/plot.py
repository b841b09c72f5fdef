"""parasde-tools plot"""

import argparse
import sys
from pathlib import Path

import parasde
from parasde.commands.output import FIGURES, check_outputs
from parasde.figures.report import draw_report
from parasde.figures.style import save


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT.h5")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FIGURE",
        help="a .png, .pdf or .svg file (default: RESULT.png)",
    )
    parser.add_argument(
        "--reference", type=Path, metavar="REFERENCE.h5", help="also draw the error against this"
    )


def run(arguments: argparse.Namespace) -> int:
    with parasde.open(arguments.result) as result:
        output = arguments.output or result.path.with_name(f"{result.path.stem}.png")
        check_outputs([output], FIGURES)
        comparison = None
        if arguments.reference:
            with parasde.open(arguments.reference) as reference:
                comparison = parasde.compare(result, reference)
            for note in comparison.notes:
                print(note, file=sys.stderr)
        save(draw_report(result, comparison), output)
    print(f"Wrote {output}")
    return 0
