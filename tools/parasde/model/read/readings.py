"""The choice among the ways in which a part of a table can be read."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from parasde.errors import UserError

T = TypeVar("T")


@dataclass(frozen=True)
class Reading(Generic[T]):
    value: T
    words: str  # for a message, as in: may be {words} or {words}
    is_likely: bool = True  # an unlikely one fits the file too, but few would write it so


def settle(readings: Iterable[Reading[T]], what: str, remedy: str, doubts: list[str]) -> T:
    """The value on which the likely readings agree, of one or more that fit. It is refused if they
    differ, and an unlikely reading that differs is added to the doubts."""
    distinct: list[Reading[T]] = []
    for reading in sorted(readings, key=lambda reading: not reading.is_likely):
        if all(reading.value != other.value for other in distinct):
            distinct.append(reading)
    first, *rivals = distinct
    for rival in rivals[:1]:
        if rival.is_likely or not first.is_likely:
            raise UserError(f"{what} may be {first.words} or {rival.words}; {remedy}")
        doubt = f"{what} is read as {first.words}, but may be {rival.words}; {remedy}"
        doubts += [doubt] * (doubt not in doubts)
    return first.value
