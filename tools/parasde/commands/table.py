"""parasde-tools table"""

import argparse
import sys
from pathlib import Path

from parasde.columns import as_columns, as_csv
from parasde.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="in any usual text form")
    # The program reports a refusal itself, which it is given as an empty line and the cause.
    parser.add_argument("--for-program", action="store_true", help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    try:
        text = as_csv(as_columns(arguments.table, "the table"))
    except UserError as error:
        if not arguments.for_program:
            raise
        text = f"\n{error}\n"
    sys.stdout.buffer.write(text.encode(errors="replace"))
    return 0
