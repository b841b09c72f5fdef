"""Reads an equation file."""

import math
import re
import sys
import unicodedata
from collections.abc import Collection
from typing import Any

from parasde.errors import UserError
from parasde.model.expression import COMPARISONS, Expression, number, symbol
from parasde.model.parse import NAME, NUMBER, UnknownNameError, parse
from parasde.model.system import System, Variable, slow_first, suggestion

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Table = dict[str, Any]

MAX_WELLS = 8  # PARASDE_MAX_WELLS
CASE_DEFAULTS = {
    "time": ("end", "slices", "step"),
    "grid": ("min", "max", "cells"),
    "ensemble": ("particles", "seed"),
}
TOP_KEYS = ("slow", "well", "wells", "parameters", "expressions", "variables", *CASE_DEFAULTS)
VARIABLE_KEYS = ("drift", "noise", "initial", "lower", "upper")
SIGNED = rf"\s*([-+]?{NUMBER})\s*"
DISTRIBUTION = re.compile(rf"\s*(normal|lognormal|uniform)\s*\({SIGNED},{SIGNED}\)\s*")


def read_equations(text: str, slow: str | None = None) -> System:
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"not valid TOML: {error}{_odd_character(text, str(error))}") from None
    _check_keys(document, "", TOP_KEYS)
    parameters = {
        name: _parameter(name, value) for name, value in _table(document, "parameters").items()
    }
    tables = _table(document, "variables")
    if not tables:
        raise UserError("there are no variables; give each a table such as [variables.x]")
    scope = _Scope(parameters, tables, _table(document, "expressions"))
    variables = {
        name: _variable(name, _table(tables, name, "variables."), scope) for name in tables
    }

    slow = slow or document.get("slow", next(iter(tables)) if len(tables) == 1 else None)
    if slow is None:
        raise UserError('name the slow variable, as in slow = "x" above the first table')
    ordered = [variables[name] for name in slow_first(list(tables), slow)]
    well, well_count = _wells(document, scope)
    return System(ordered, parameters, well, well_count, _case_defaults(document))


def _odd_character(text: str, message: str) -> str:
    """Names what a word processor put at the place of an error, since it may be invisible."""
    place = re.search(r"line (\d+), column (\d+)", message)
    character = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if character.isascii():
        return ""
    if character.isalpha():
        return f": a key with {character} in it needs quotes"
    return f": found a {unicodedata.name(character, 'stray character').lower()}"


class _Scope:
    """The meaning of each name. Named expressions may use each other, in any order."""

    def __init__(self, parameters: Table, variables: Table, expressions: Table) -> None:
        sections = {"parameters": parameters, "variables": variables, "expressions": expressions}
        owners: dict[str, str] = {}
        for section, names in sections.items():
            for name in names:
                if not re.fullmatch(NAME, name):
                    raise UserError(
                        f"{section}: {name!r} is not a name: use letters, digits and '_', "
                        "with no digit first"
                    )
                if owners.setdefault(name, section) != section:
                    raise UserError(f"{name!r} is in both [{owners[name]}] and [{section}]")
        self.texts = expressions
        self.pending: list[str] = []
        self.meanings = {
            **({} if "pi" in owners else {"pi": number(math.pi)}),
            **{name: symbol("parameter", name) for name in parameters},
            **{name: symbol("variable", name) for name in variables},
        }
        for name in expressions:
            self.lookup(name)

    def lookup(self, name: str) -> Expression:
        if name in self.meanings:
            return self.meanings[name]
        if name not in self.texts:
            if name in ("t", "time"):
                raise UnknownNameError("; for a clock, add a variable whose drift is 1")
            raise UnknownNameError(suggestion(name, [*self.meanings, *self.texts]))
        if name in self.pending:
            circle = " -> ".join([*self.pending[self.pending.index(name) :], name])
            raise UserError(f"expressions.{name} depends on itself: {circle}")
        self.pending.append(name)
        self.meanings[name] = self.expression(self.texts[name], f"expressions.{name}")
        self.pending.pop()
        return self.meanings[name]

    def expression(self, value: object, place: str) -> Expression:
        if isinstance(value, str):
            return parse(value, place, self.lookup)
        return number(_number(value, place, "an expression in quotes, or a finite number"))


def _table(parent: Table, key: str, prefix: str = "") -> Table:
    table = parent.get(key, {})
    if not isinstance(table, dict):
        raise UserError(f"{prefix}{key} must be a table, as in [{prefix}{key}]")
    return table


def _check_keys(table: Table, prefix: str, known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            advice = suggestion(key, known) or f"; the keys are {', '.join(known)}"
            if prefix and key in ("slow", "well", "wells"):
                advice = f"; {key} belongs above the first table"
            raise UserError(f"unknown key {prefix + key!r}{advice}")


def _number(value: object, place: str, wanted: str = "a finite number") -> float:
    if isinstance(value, str) and re.fullmatch(SIGNED, value):
        value = float(value)
    largest = sys.float_info.max
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= largest:
        return float(value)
    raise UserError(f"{place} must be {wanted}, not {value!r}")


def _parameter(name: str, value: object) -> float:
    wanted = "a finite number"
    if isinstance(value, str):
        place = "above the first table" if name in ("slow", "well") else "in [expressions]"
        wanted += f" (text belongs {place})"
    return _number(value, f"parameters.{name}", wanted)


def _bound(table: Table, key: str, place: str, absent: float) -> float:
    value = table.get(key, absent)
    return absent if value == absent else _number(value, f"{place}.{key}")


def _initial(value: object, place: str, lower: float, upper: float) -> tuple[str, float]:
    """Its text for the solver, and a typical value."""
    match = DISTRIBUTION.fullmatch(value) if isinstance(value, str) else None
    if not match:
        wanted = (
            "a number, or normal(mean, sd), lognormal(mean, sd) or uniform(low, high) of numbers"
        )
        point = _number(value, place, wanted)
        if not lower <= point <= upper:
            raise UserError(f"{place} = {point:g} is outside the bounds {lower:g} to {upper:g}")
        return repr(point), point
    family, a, b = match[1], _number(match[2], place), _number(match[3], place)
    if family == "uniform" and not lower <= a <= b <= upper:
        raise UserError(f"{place}: {value} needs low <= high, both within the bounds")
    if family != "uniform" and b < 0:
        raise UserError(f"{place}: the standard deviation of {value} is negative")
    if family == "lognormal" and a <= 0:
        raise UserError(f"{place}: the mean of {value} must be positive")
    typical = ((a + b) / 2 if family == "uniform" else a) or b
    return f"{family}({match[2]}, {match[3]})", typical


def _variable(name: str, table: Table, scope: _Scope) -> Variable:
    place = f"variables.{name}"
    _check_keys(table, place + ".", VARIABLE_KEYS)
    if "drift" not in table:
        raise UserError(f"{place} has no drift")
    drift = scope.expression(table["drift"], place + ".drift")

    given = table.get("noise", {})
    if isinstance(given, dict):
        noise = {
            f"shared {process}": scope.expression(value, f"{place}.noise.{process}")
            for process, value in given.items()
        }
    else:
        noise = {f"own {name}": scope.expression(given, place + ".noise")}

    lower, upper = _bound(table, "lower", place, -math.inf), _bound(table, "upper", place, math.inf)
    if lower >= upper:
        raise UserError(f"{place}: lower = {lower:g} must be below upper = {upper:g}")
    if "initial" not in table:
        raise UserError(f"{place} has no initial value")
    initial, typical = _initial(table["initial"], place + ".initial", lower, upper)
    return Variable(name, drift, noise, initial, typical, lower, upper)


def _wells(document: Table, scope: _Scope) -> tuple[Expression | None, int]:
    if "well" not in document:
        if "wells" in document:
            raise UserError('wells needs an expression that labels them, as in well = "y > 0"')
        return None, 0
    well = scope.expression(document["well"], "well")
    count = document.get("wells", 2 if well.kind in COMPARISONS else None)
    if not isinstance(count, int) or not 2 <= count <= MAX_WELLS:
        raise UserError(f"wells must be the number of wells, from 2 to {MAX_WELLS}")
    return well, count


def _case_defaults(document: Table) -> str:
    lines = []
    for section, keys in CASE_DEFAULTS.items():
        table = _table(document, section)
        _check_keys(table, section + ".", keys)
        if table:
            lines.append(f"[{section}]\n")
        for key, value in table.items():
            checked = _number(value, f"{section}.{key}")
            if checked <= 0 and key not in ("min", "max", "seed"):
                raise UserError(f"{section}.{key}: must be positive")
            # A seed may have more digits than a double.
            lines.append(f"{key} = {value if isinstance(value, int) else checked!r}\n")
    return "".join(lines)
