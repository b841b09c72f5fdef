"""The option -o, whose suffix chooses what is written."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from parasde.errors import UserError

FIGURES = (".png", ".pdf", ".svg")
CSV = ".csv"


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="also write a table (.csv) or a figure (.png, .pdf, .svg); may be repeated",
    )


def check_outputs(paths: Sequence[Path], suffixes: Sequence[str] = (CSV, *FIGURES)) -> None:
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise UserError(f"{path}: the output's name must end in one of {', '.join(suffixes)}")
        if not path.parent.is_dir():
            raise UserError(f"{path}: the folder {path.parent} does not exist")


def is_csv(path: Path) -> bool:
    return path.suffix.lower() == CSV
