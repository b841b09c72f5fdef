"""parasde-tools cache"""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

from parasde.running import cache


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "model",
        nargs="?",
        type=Path,
        metavar="MODEL",
        help="compile it unless that is done, and print the path of its shared object",
    )
    choice.add_argument("--clear", action="store_true", help="remove every compiled model")
    parser.add_argument("--quiet", action="store_true", help="don't say how tables were read")
    group = parser.add_argument_group("as for parasde-tools model")
    group.add_argument("--slow", metavar="NAME")
    group.add_argument("--molecules", type=float, metavar="N")
    group.add_argument("--reduce", action="store_true")


def run(arguments: argparse.Namespace) -> int:
    if arguments.model:
        options = cache.compiler_options(arguments.slow, arguments.molecules, arguments.reduce)
        compiled = cache.compile_file(arguments.model, options, partial(print, file=sys.stderr))
        for text in filter(None, ("" if arguments.quiet else compiled.origins, compiled.remarks)):
            print(text, file=sys.stderr)
        sys.stdout.buffer.write(os.fsencode(compiled.path) + b"\n")
        return 0
    if arguments.clear:
        cache.clear()
    print(f"models in {cache.cache_folder()}: {len(cache.entries())}")
    return 0
