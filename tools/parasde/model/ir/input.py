"""A measured input: a function of time that is given by a table."""

import hashlib
import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property

from parasde.errors import UserError
from parasde.model.ir.expression import Expression, Operation, number
from parasde.model.ir.functions import FLOOR
from parasde.model.ir.interval import MARGIN, Interval


class Lookup(Operation):
    """The operation that gives an input's value."""


@dataclass(frozen=True)
class Input:
    """As a parasde_input."""

    name: str
    times: tuple[float, ...]
    values: tuple[float, ...]
    holds: bool
    outside: str  # "fill", "nearest" or "wrap"
    fill: float
    is_from_file: bool
    origin: str = field(default="", repr=False)  # which columns and lines of the file were read
    doubts: tuple[str, ...] = field(default=(), repr=False)  # other ways to read it, for warnings

    @cached_property
    def c_name(self) -> str:
        """Only equal tables share one."""
        return "input_" + hashlib.sha256(repr(self).encode()).hexdigest()[:16]

    @cached_property
    def at(self) -> Operation:
        """Its value at a time."""
        code = self.c_name + "({0})"
        return Lookup(self.name, code, self._compute, self._bounds, self._slope, self._switches)

    def _slope(self, *_: Expression) -> Expression:
        raise UserError(f"the input {self.name} is a table, and has no derivative in the time")

    def _switches(self, value: Expression) -> list[Expression]:
        """The row that the time is in, and the number of whole periods before it."""
        [time] = value.operands
        first, period = number(self.times[0]), number(self.times[-1] - self.times[0])
        return [self._row(time), FLOOR((time - first) / period)]

    @cached_property
    def _row(self) -> Operation:
        code, rows = self.c_name + "_row({0})", (-1.0, len(self.times) - 1.0)
        return Operation(f"row of {self.name}", code, lambda _: math.nan, lambda _: rows, None)

    def _bounds(self, span: Interval) -> Interval:
        is_within = self.times[0] <= span[0] and span[1] < self.times[-1]
        values = list(self.values)
        if is_within:
            rows = slice(bisect_left(self.times, span[0]), bisect_right(self.times, span[1]))
            values = [*values[rows], *map(self._compute, span)]
        elif self.outside == "fill" and not math.isnan(self.fill):
            values.append(self.fill)
        slack = 0.0 if self.holds else MARGIN * max(map(abs, self.values))  # for rounding
        return min(values) - slack, max(values) + slack

    def _compute(self, t: float) -> float:
        first, last = self.times[0], self.times[-1]
        if self.outside == "wrap":
            t = first + (t - first) % (last - first)
        if not first <= t <= last:
            return self.fill if self.outside == "fill" else self.values[-1 if t > last else 0]
        row = bisect_right(self.times, t) - 1
        if self.holds or t == last:
            return self.values[row]
        share = (t - self.times[row]) / (self.times[row + 1] - self.times[row])
        return self.values[row] + share * (self.values[row + 1] - self.values[row])

    def record(self) -> str:
        """A table from a file, as comments for the source text that a model records."""
        rows = (f"# {t!r}, {value!r}\n" for t, value in zip(self.times, self.values, strict=True))
        return f"\n# The table of inputs.{self.name}:\n{''.join(rows)}" * self.is_from_file
