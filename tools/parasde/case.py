"""The settings of a case, to and from the plain form in which the program stores them."""

import configparser
from collections.abc import Iterable

from parasde.errors import UserError

Settings = dict[str, str]  # "section.key": text


def case_parser() -> configparser.ConfigParser:
    parser = configparser.ConfigParser(interpolation=None, delimiters="=", strict=False)
    parser.optionxform = str  # type: ignore[method-assign, assignment]  # names keep their case
    return parser


def parse_case(text: str) -> Settings:
    parser = case_parser()
    try:
        parser.read_string(text)
    except configparser.Error as error:
        raise UserError(f"the stored case cannot be read: {error}") from None
    return {
        f"{section}.{key}": value
        for section in parser.sections()
        for key, value in parser[section].items()
    }


def format_case(settings: Settings) -> str:
    sections: dict[str, list[str]] = {}
    for name, value in settings.items():
        section, key = name.split(".", 1)
        sections.setdefault(section, [f"[{section}]\n"]).append(f"{key} = {value}\n")
    return "\n".join("".join(lines) for lines in sections.values())


def same_value(first: str, second: str) -> bool:
    try:
        return first == second or float(first) == float(second)
    except ValueError:
        return False


def differences(first: Settings, second: Settings, names: Iterable[str]) -> list[str]:
    """A phrase for each of the keys, or of the sections' keys, that has two values."""
    wanted = set(names)
    phrases = []
    for key in first | second:
        ours, theirs = first.get(key, "unset"), second.get(key, "unset")
        if wanted & {key, key.split(".")[0]} and not same_value(ours, theirs):
            phrases.append(f"{key} is {ours}, not {theirs}")
    return phrases
