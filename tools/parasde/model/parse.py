"""Reads the expressions of an equation file.

Python's parser finds the structure. It sees a placeholder for each name and number, so that
`lambda` is a name like any other, and `**` for `^`. Nothing is executed.
"""

import ast
import math
import operator
import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate
from typing import NoReturn

from parasde.errors import UserError
from parasde.model.expression import (
    FUNCTIONS,
    ZERO,
    Expression,
    apply,
    both,
    either,
    number,
    opposite,
)
from parasde.model.system import suggestion

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|[-+*/^(),<>])|(?P<other>\S)"
)

Builder = Callable[..., Expression]
BINARY: dict[type, Builder] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: partial(apply, "pow"),
}
RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
# Each function's number of arguments and its meaning.
CALLS: dict[str, tuple[int, Builder]] = {
    **{name: (1, partial(apply, name)) for name in FUNCTIONS},
    **{name: (2, partial(apply, name)) for name in ("pow", "min", "max")},
    "if": (3, partial(apply, "if")),
    "not": (1, opposite),
    "ln": (1, partial(apply, "log")),
    "log10": (1, lambda x: apply("log", x) / apply("log", number(10))),
    "sign": (1, lambda x: apply(">", x, ZERO) - apply("<", x, ZERO)),
}


class UnknownNameError(Exception):
    """Raised by a `lookup`, with the advice that ends the message."""


@dataclass
class Token:
    kind: str
    text: str
    position: int

    @property
    def is_operand(self) -> bool:
        return self.kind in ("name", "number")

    @property
    def python(self) -> str:
        return "_ " if self.is_operand else "** " if self.text == "^" else self.text + " "


def parse(text: str, place: str, lookup: Callable[[str], Expression]) -> Expression:
    """`place` starts any message, and `lookup` gives the meaning of a name."""
    return _Parser(text, place, lookup).parse()


class _Parser:
    def __init__(self, text: str, place: str, lookup: Callable[[str], Expression]) -> None:
        self.text, self.place, self.lookup = text, place, lookup
        self.tokens = self.split()
        self.offsets = [0, *accumulate(len(token.python) for token in self.tokens)]

    def fail(self, position: int, problem: str) -> NoReturn:
        shown = re.sub(r"\s", " ", self.text)
        if len(shown) > 80:
            shown = f"...{shown[max(position - 30, 0) : position + 30]}..."
        raise UserError(f'{self.place}, column {position + 1} of "{shown}": {problem}')

    def split(self) -> list[Token]:
        tokens: list[Token] = []
        opened: list[int] = []
        after_operand = False
        for match in TOKEN.finditer(self.text):
            token = Token(str(match.lastgroup), match.group(), match.start())
            if after_operand and token.text in ("and", "or"):
                token.kind = "sign"
            if token.kind == "other" or (token.text == ")" and not opened):
                self.fail(token.position, f"unexpected {token.text!r}")
            if token.text == "," and not opened:
                self.fail(token.position, "unexpected ','; the decimal sign is a point")
            starts_group = token.text == "(" and after_operand and tokens[-1].kind != "name"
            if after_operand and (token.is_operand or starts_group):
                self.fail(token.position, f"an operator is missing before {token.text!r}")
            if not after_operand and not token.is_operand and token.text not in ("(", "+", "-"):
                self.fail(token.position, f"a value is missing before {token.text!r}")
            if token.text == "(":
                opened.append(token.position)
            elif token.text == ")":
                opened.pop()
            after_operand = token.is_operand or token.text == ")"
            tokens.append(token)
        if not after_operand:
            self.fail(len(self.text), "a value is missing at the end")
        if opened:
            self.fail(opened[-1], "this '(' is never closed")
        return tokens

    def token_at(self, offset: int) -> Token:
        return self.tokens[min(bisect_right(self.offsets, offset), len(self.tokens)) - 1]

    def parse(self) -> Expression:
        try:
            tree = ast.parse("".join(token.python for token in self.tokens), mode="eval")
        except SyntaxError as error:
            self.fail(self.token_at((error.offset or 1) - 1).position, error.msg)
        except MemoryError:  # how the parser reports that its stack is full
            self.fail(0, "it is nested too deeply")
        return self.convert(tree.body)

    def convert(self, node: ast.expr) -> Expression:
        token = self.token_at(node.col_offset)
        match node:
            case ast.Name():
                return self.operand(token)
            case ast.BinOp(left, op, right):
                return BINARY[type(op)](self.convert(left), self.convert(right))
            case ast.UnaryOp(op, operand):
                value = self.convert(operand)
                return -value if isinstance(op, ast.USub) else value
            case ast.BoolOp(op, values):
                return reduce(
                    both if isinstance(op, ast.And) else either, map(self.convert, values)
                )
            case ast.Compare(left, relations, others):
                sides = [self.convert(side) for side in (left, *others)]
                kinds = [RELATIONS[type(relation)] for relation in relations]
                return reduce(both, map(apply, kinds, sides, sides[1:]))
            case ast.Call(_, arguments):
                return self.call(token, [self.convert(argument) for argument in arguments])
        self.fail(token.position, "a ',' outside a function call; the decimal sign is a point")

    def operand(self, token: Token) -> Expression:
        if token.kind == "number":
            if math.isinf(float(token.text)):
                self.fail(token.position, f"{token.text} is too large for a double")
            return number(float(token.text))
        try:
            return self.lookup(token.text)
        except UnknownNameError as advice:
            self.fail(token.position, f"unknown name {token.text!r}{advice}")

    def call(self, token: Token, arguments: list[Expression]) -> Expression:
        name = token.text
        if name not in CALLS:
            advice = suggestion(name, CALLS) or "; a product needs its '*'"
            self.fail(token.position, f"unknown function {name!r}{advice}")
        count, build = CALLS[name]
        if name in ("min", "max") and len(arguments) > count:
            return reduce(build, arguments)
        if len(arguments) != count:
            wanted = "1 argument" if count == 1 else f"{count} arguments"
            self.fail(token.position, f"{name} takes {wanted}, not {len(arguments)}")
        return build(*arguments)
