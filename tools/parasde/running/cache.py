"""Compiles a model once. An entry is named after all that its shared object depends on."""

import copy
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from parasde.errors import UserError

PACKAGE = Path(__file__).resolve().parent.parent
ENTRY = re.compile(r"[0-9a-f]{32}")
LIBRARY, REMARKS, DIGEST = "model.so", "remarks.txt", "sha256"
# Runs the compiler from this very package, whatever the working directory holds.
COMPILER = (
    "import sys; sys.path[0] = sys.argv.pop(1); from parasde.cli import main; sys.exit(main())"
)
STILL_AT_WORK = "compiling the model: "  # such lines are news, not remarks to keep
ORIGIN = re.compile(r"^inputs\.\S+ has its times from .*\n?", re.MULTILINE)

Status = Callable[[str], object] | None


@dataclass(frozen=True)
class Compiled:
    path: Path
    remarks: str  # the notices and the compiler's warnings, which hold for every run
    origins: str  # where in their files the inputs were found, a line for each


def cache_folder() -> Path:
    if chosen := os.environ.get("PARASDE_CACHE"):
        return Path(chosen).expanduser().absolute() / "models"
    base = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(base).expanduser().absolute() / "parasde" / "models"


def compiler_options(slow: str | None, molecules: float | None, reduce: bool) -> list[str]:
    """One spelling for each choice, since they name the entry."""
    if isinstance(molecules, int):
        molecules = float(molecules)
    return [
        *([f"--slow={slow}"] if slow is not None else []),
        *([f"--molecules={molecules}"] if molecules is not None else []),
        *(["--reduce"] if reduce else []),
    ]


def c_compiler() -> list[str]:
    """$CC, and the folder from which a relative path in it would start."""
    words = os.environ.get("CC", "")
    relative = any(not re.match(r"(-\w+=?)?/|-[^IBL][^/]*$", word) for word in words.split()[1:])
    return [words, *([os.getcwd()] if relative or re.match(r"[^/\s]+/", words.strip()) else [])]


def entry_name(name: str, contents: Sequence[bytes], options: Sequence[str]) -> str:
    """Machines of several kinds may share a home directory."""
    facts = [name, *options, *c_compiler(), platform.machine(), *platform.libc_ver()]
    generator = sorted([*(PACKAGE / "model").rglob("*.py"), *(PACKAGE / "include").rglob("*.h")])
    digest = hashlib.sha256()
    for part in *map(os.fsencode, facts), *contents, *(path.read_bytes() for path in generator):
        digest.update(hashlib.sha256(part).digest())
    return digest.hexdigest()[:32]


def run_compiler(
    source: Path, output: Path, options: Sequence[str], label: str, status: Status
) -> str:
    """In a process of its own, which captures the C compiler's output in a notebook too."""
    command = [
        "-c",
        COMPILER,
        str(PACKAGE.parent),
        "model",
        "--for-cache",
        str(source),
        "-o",
        str(output),
        *options,
    ]
    lines = []
    with subprocess.Popen(
        [sys.executable, *command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                if not line.startswith((STILL_AT_WORK, "wrote ")):
                    lines.append(line)
                elif status and line.startswith(STILL_AT_WORK):
                    status(line.rstrip())
        except BaseException:
            process.terminate()
            raise
    remarks = "".join(lines).replace(str(source), label).strip()
    if process.returncode:
        remarks = ORIGIN.sub("", remarks).strip()
        raise UserError(remarks.replace("parasde-tools: error: ", "") or f"cannot compile {label}")
    return remarks


def tables_with_a_file(value: Any) -> Iterator[dict[str, Any]]:
    """The tables of an equation file, at any depth, that take their data from another file."""
    if isinstance(value, dict):
        if isinstance(value.get("file"), str):
            yield value
        for item in value.values():
            yield from tables_with_a_file(item)


def data_files(source: Path, content: bytes) -> list[bytes]:
    """Their contents. Whatever can't be read here, the compiler will refuse and name."""
    from parasde.model.read.entries import load
    from parasde.model.text import decode

    if source.suffix.lower() != ".toml":
        return []
    try:
        tables = tables_with_a_file(load(decode(content)))
        return [(source.parent / table["file"]).read_bytes() for table in tables]
    except (UserError, OSError, ValueError, RecursionError):
        return []


def is_c(source: Path) -> bool:
    return source.suffix.lower() == ".c"


def entry_of(source: Path, options: Sequence[str], label: str) -> Path:
    try:
        content = source.read_bytes()
    except OSError as error:
        raise UserError(f"{label}: cannot read it: {error.strerror}") from None
    name = str(source) if is_c(source) else source.name
    return cache_folder() / entry_name(name, [content, *data_files(source, content)], options)


def digest_of(folder: Path) -> bytes:
    parts = [(folder / part).read_bytes() for part in (LIBRARY, REMARKS)]
    return hashlib.sha256(b"\0".join(parts)).hexdigest().encode()


def is_whole(entry: Path) -> bool:
    """A library that a crash or a full disk has damaged would crash the program that loads it."""
    try:
        return (entry / DIGEST).read_bytes() == digest_of(entry)
    except OSError:
        return False


def fill(entry: Path, source: Path, options: Sequence[str], label: str, status: Status) -> None:
    """Several processes may do this at once: each file appears whole, and the digest last."""
    entry.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=entry.parent) as scratch:
        folder = Path(scratch)
        remarks = run_compiler(source, folder / LIBRARY, options, label, status)
        if entry_of(source, options, label) != entry:
            raise UserError(f"{label} changed while it was being compiled; try again")
        (folder / REMARKS).write_text(remarks, encoding="utf-8", errors="replace")
        (folder / DIGEST).write_bytes(digest_of(folder))
        if not entry.is_dir():
            entry.unlink(missing_ok=True)
        entry.mkdir(exist_ok=True)
        for part in REMARKS, LIBRARY, DIGEST:
            (folder / part).replace(entry / part)


def compile_file(
    path: Path, options: Sequence[str] = (), status: Status = None, label: str = ""
) -> Compiled:
    """C is compiled every time, since the files that it includes may have changed."""
    source, label = path.absolute(), label or str(path)
    entry = entry_of(source, options, label)
    try:
        if is_c(source) or not is_whole(entry):
            fill(entry, source, options, label, status)
        said = (entry / REMARKS).read_text(encoding="utf-8")
        origins = "".join(ORIGIN.findall(said)).strip()
        return Compiled(entry / LIBRARY, ORIGIN.sub("", said).strip(), origins)
    except OSError as error:
        raise UserError(
            f"cannot keep the compiled model in {entry.parent}: {error.strerror}; "
            "set PARASDE_CACHE to a folder that you can write"
        ) from None


def compile_equations(
    document: dict[str, Any], options: Sequence[str] = (), status: Status = None
) -> Compiled:
    """The files that it names are found from the working directory."""
    import tomli_w

    document = copy.deepcopy(document)
    for table in tables_with_a_file(document):
        table["file"] = os.path.join(os.getcwd(), table["file"])
    with TemporaryDirectory() as folder:
        source = Path(folder, "model.toml")
        source.write_text(tomli_w.dumps(document), encoding="utf-8", errors="replace")
        return compile_file(source, options, status, "the model")


def entries() -> list[Path]:
    return sorted(path for path in cache_folder().glob("*") if ENTRY.fullmatch(path.name))


def clear() -> None:
    for entry in entries():
        shutil.rmtree(entry)
