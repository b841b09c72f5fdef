"""`parasde-tools model`: its options, and the way from each kind of file to a shared object."""

from __future__ import annotations

import gc
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from parasde.errors import UserError

if TYPE_CHECKING:
    from parasde.model.ir.system import System

KINDS = {".toml": "equations", ".xml": "SBML", ".sbml": "SBML", ".c": "C"}
# The kinds of file that each option is for.
OPTIONS = {
    "slow": ("equations", "SBML"),
    "keep_c": ("equations", "SBML"),
    "double_roots": ("equations", "SBML"),
    "molecules": ("SBML",),
    "reduce": ("SBML",),
}
RECURSION_LIMIT = 10_000  # a sum of n terms is a tree of depth n


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="equations (.toml), SBML (.xml, .sbml) or C (.c)")
    add("-o", "--output", type=Path, metavar="MODEL.so", help="default: MODEL with the suffix .so")
    add("--slow", metavar="NAME", help="the slow variable; for SBML, by default the first species")
    add("--keep-c", type=Path, metavar="FILE.c", help="also write the generated C")
    add("--double-roots", action="store_true", help="take the noise's roots in double precision")
    add("--molecules", type=float, metavar="N", help="SBML: molecules in a unit of amount, or inf")
    add("--reduce", action="store_true", help="SBML: leave out species that conservation laws fix")
    add("--for-cache", action="store_true", help=SUPPRESS)  # a run follows, and gives the warnings


def run(arguments: Namespace) -> int:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
    # A large graph has no cycles, and searching it for them would take a third of the time.
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        _build(arguments)
    except UserError as error:
        raise UserError(f"{arguments.model}: {error}") from None
    except RecursionError:
        raise UserError(f"{arguments.model}: an expression is nested too deeply") from None
    finally:
        if was_collecting:
            gc.enable()
    return 0


def _build(arguments: Namespace) -> None:
    from parasde.model.build import compile_file, compile_generated
    from parasde.model.emit.model import generate
    from parasde.model.text import decode

    kind = _kind(arguments)
    try:
        text = decode(arguments.model.read_bytes())
    except OSError as error:
        raise UserError(f"cannot read it: {error.strerror}") from None
    output = arguments.output or arguments.model.with_suffix(".so")
    _check_outputs(output, arguments.keep_c)
    try:
        if kind == "C":
            compile_file(arguments.model, text, output)
            print(f"wrote {output}")
            return
        system = _read(kind, text, arguments)
        system.warnings += [doubt for each in system.inputs for doubt in each.doubts]
        for notice in (
            system.notices if arguments.for_cache else (*system.warnings, *system.notices)
        ):
            print(f"notice: {notice}", file=sys.stderr)
        for each in system.inputs:
            if each.origin:
                print(each.origin)
        code = generate(system, arguments.model.stem, text, arguments.double_roots)
        if arguments.keep_c:
            arguments.keep_c.write_text(code, encoding="ascii")
        compile_generated(code, output)
    except OSError as error:
        raise UserError(f"cannot write {error.filename or output}: {error.strerror}") from None
    print(
        f"wrote {output}: slow variable {system.variables[0].name}; "
        f"fast variables: {len(system.variables) - system.hidden - 1}; "
        f"Wiener processes: {len(system.wieners)}"
    )


def _kind(arguments: Namespace) -> str:
    kind = KINDS.get(arguments.model.suffix.lower())
    if kind is None:
        raise UserError(f"a model file's name ends with one of {', '.join(KINDS)}")
    for option, kinds in OPTIONS.items():
        if getattr(arguments, option) not in (None, False) and kind not in kinds:
            flag = "--" + option.replace("_", "-")
            raise UserError(f"{flag} is for {' and '.join(kinds)}, not for {kind}")
    if arguments.molecules is not None and not arguments.molecules > 0:
        raise UserError("--molecules must be positive, or inf")
    return kind


def _check_outputs(output: Path, kept: Path | None) -> None:
    """Only what this command could have written is replaced."""
    from parasde.model.emit.model import FIRST_LINE

    targets = [(output, b"\x7fELF", "a shared object")]
    if kept:
        targets.append((kept, FIRST_LINE.encode(), "generated C"))
    for path, start, what in targets:
        if not path.parent.is_dir():
            raise UserError(f"cannot write {path}: there is no folder {path.parent}")
        if path.is_file() and path.suffix == ".so":
            continue
        if path.exists() and not (path.is_file() and start.startswith(_head(path, len(start)))):
            raise UserError(f"{path} exists and is not {what}, so it is not replaced")


def _head(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def _read(kind: str, text: str, arguments: Namespace) -> System:
    if kind == "equations":
        from parasde.model.read.equations import read_equations

        return read_equations(text, arguments.slow, arguments.model.parent)
    from parasde.model.read.sbml import read_sbml

    return read_sbml(text, arguments.slow, arguments.molecules, arguments.reduce)
