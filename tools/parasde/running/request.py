"""From Python's values to the program's words."""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from parasde.columns import Columns, as_columns
from parasde.errors import UserError
from parasde.running import cache
from parasde.running.progress import Display

Model = str | os.PathLike[str] | Mapping[str, Any]
MODEL_FILES = (".toml", ".xml", ".sbml", ".c")
MOST_TIMES = 100_000
LISTS = "output.times", "output.lags", "output.quantities", "output.derivatives"
LONGEST_WORD = 4200  # beyond every value but a list; launchers take less than Linux does


def plain(value: Any, place: str) -> Any:
    """As TOML has it. NumPy's numbers and arrays become Python's."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return [plain(item, place) for item in value]
    advice = '; write a formula as text, such as "-k * x"' if callable(value) else ""
    raise UserError(f"{place}: {value!r} is not a number, a text or a list{advice}")


def setting(key: str, value: Any) -> str:
    value = plain(value, key)
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    if "\0" in key + text:
        raise UserError(f"{key!r}: it holds a NUL character")
    return f"--set={key}={text}"


def through_files(words: list[str], folder: Callable[[], Path]) -> list[str]:
    """A long list of times or names goes into a case file in that folder."""
    shortened = []
    for index, word in enumerate(words):
        if len(word) > LONGEST_WORD:
            _, key, value = word.split("=", 2)
            if key.lower() not in LISTS:
                raise UserError(f"{key}: its value is too long")
            path = folder() / f"list{index}.ini"
            path.write_text(f"[output]\n{key[7:]} = {' '.join(value.split())}\n", "utf-8")
            word = f"--set=@{path}"
        shortened.append(word)
    return shortened


def names(given: str | Iterable[str] | None) -> str | None:
    if given is None or isinstance(given, str):
        return given
    listed = ", ".join(map(str, given))
    return f"[{listed}]" if listed else None


def rows(table: Any) -> Columns | Path | None:
    """The program reads a file itself."""
    if isinstance(table, str | os.PathLike):
        return Path(table).expanduser().absolute()
    return None if table is None else as_columns(table, "table")


def count(name: str, value: Any) -> int | None:
    if value is None:
        return None
    if not (isinstance(value, numbers.Real) and float(value).is_integer() and float(value) >= 1):
        raise UserError(f"{name} must be a whole number from 1 on, not {value!r}")
    return int(float(value))


def times(value: Any, name: str = "times") -> str | int | None:
    """A number is a count, and a list is one of times, however short."""
    given = None if value is None else plain(value, name)
    if isinstance(given, list):
        if len(given) > MOST_TIMES + (given[:1] == [0]):
            raise UserError(f"{name}: a list can have at most {MOST_TIMES} {name} after 0")
        return "[" + ",".join(map(str, given)) + "]"
    return given if isinstance(given, str) else count(name, given)


def swept(parameters: Mapping[str, Any]) -> dict[str, list[float]]:
    """The parameters that were given a list of values."""
    lists = {}
    for name, given in parameters.items():
        if not isinstance(values := plain(given, f"parameters.{name}"), list):
            continue
        if not values or not all(type(value) in (int, float) for value in values):
            raise UserError(f"parameters.{name}: a sweep needs a list of numbers, not {given!r}")
        if len(set(values)) < len(values):
            raise UserError(f"parameters.{name}: a value comes twice")
        lists[name] = values
    return lists


def model_words(model: Model, options: list[str], display: Display) -> tuple[list[str], str]:
    """The arguments that name the model, compiled where it needs to be, and the remarks on it."""
    if not isinstance(model, str | os.PathLike | Mapping):
        raise UserError(f"the model must be a path or a dictionary, not {model!r}")
    if not isinstance(model, Mapping) and Path(model).suffix.lower() not in MODEL_FILES:
        is_case = Path(model).suffix.lower() == ".ini"
        named = (
            str(Path(model).expanduser().absolute()) if is_case else setting("model.name", model)
        )
        return [named, *options], ""
    display.status("compiling the model")
    try:
        if isinstance(model, Mapping):
            compiled = cache.compile_equations(plain(model, "model"), options, display.status)
        else:
            compiled = cache.compile_file(Path(model).expanduser(), options, display.status)
    finally:
        display.clear()
    if compiled.origins:
        display.inform(compiled.origins)
    return [setting("model.name", compiled.path)], compiled.remarks
