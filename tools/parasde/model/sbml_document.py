"""Opens an SBML document, and refuses by name what has no Langevin equation here."""

import re
from collections import Counter
from typing import Any

import libsbml

from parasde.errors import UserError

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
AVOGADRO = 6.02214076e23


def open_document(text: str, notices: list[str]) -> Any:
    """Its model lives only as long as the document does."""
    # The text is already decoded, whatever its declaration says.
    document = libsbml.readSBMLFromString(DECLARATION + re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text))
    errors = [document.getError(i) for i in range(document.getNumErrors())]
    errors = [error for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]
    model = document.getModel()
    if model is not None:
        if document.getLevel() < 2:
            raise UserError("SBML level 1 is not supported; convert it to level 2 or 3")
        _check_packages(document, notices)
        _check_features(model)
    if errors:
        detail = errors[0].getMessage().strip().splitlines()[-1].strip()
        raise UserError(
            f"line {errors[0].getLine()}: not valid SBML: {errors[0].getShortMessage()}. {detail}"
        )
    if model is None:
        raise UserError("it holds no SBML model")
    _check_ids(model)
    return document


def _check_packages(document: Any, notices: list[str]) -> None:
    namespaces = document.getNamespaces()
    for uri in map(namespaces.getURI, range(namespaces.getNumNamespaces())):
        if package := PACKAGE.fullmatch(uri):
            if document.getPackageRequired(uri):
                raise UserError(f"the required SBML package {package[1]!r} is not supported")
            notices.append(f"the optional SBML package {package[1]!r} is not read")


def _check_features(model: Any) -> None:
    found = {
        "events": list(model.getListOfEvents()),
        "algebraic rules": [rule for rule in model.getListOfRules() if rule.isAlgebraic()],
        "constraints": list(model.getListOfConstraints()),
        "fast reactions": [item for item in model.getListOfReactions() if item.getFast()],
    }
    refusals = [
        f"{feature} are not supported ({', '.join(map(_label, items))})"
        for feature, items in found.items()
        if items
    ]
    if refusals:
        raise UserError("; ".join(refusals))


def _label(item: Any) -> str:
    return f"{item.getId()!r} " * bool(item.getId()) + f"on line {item.getLine()}"


def _check_ids(model: Any) -> None:
    elements = (
        *model.getListOfCompartments(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfReactions(),
        *model.getListOfFunctionDefinitions(),
    )
    rules = [rule.getVariable() for rule in model.getListOfRules()]
    assigned = [rule.getVariable() for rule in model.getListOfRules() if rule.isAssignment()]
    started = [assignment.getSymbol() for assignment in model.getListOfInitialAssignments()]
    for names, what in (
        ([element.getId() for element in elements], "definition"),
        (rules, "rule"),
        (assigned + started, "assignment"),
    ):
        for name, count in Counter(names).items():
            if count > 1:
                raise UserError(f"{name!r} has more than one {what}")


def molecules_in_unit(model: Any, species: Any) -> float:
    """What the declared unit of a species' amount holds: 1 unless it is a multiple of an item or
    a mole. Level 2 counts in moles unless it says otherwise."""
    name = species.getSubstanceUnits() or model.getSubstanceUnits()
    name = name or ("substance" if model.getLevel() == 2 else "item")
    definition = model.getUnitDefinition(name)
    if definition is None:
        return AVOGADRO if name in ("mole", "substance") else 1.0
    count = 1.0
    for unit in definition.getListOfUnits():
        size = unit.getMultiplier() * 10.0 ** unit.getScale()
        count *= size * (AVOGADRO if unit.isMole() or unit.isAvogadro() else 1)
    return count
