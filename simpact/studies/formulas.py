"""Arithmetic on parameters. A formula is parsed and walked, and never run as code."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

#: A setting whose text starts with this is a formula.
MARK = "="

_LONGEST = 500
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
#: Each with its number of arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "exp": (math.exp, 1),
    "log": (math.log, 1),
    "log10": (math.log10, 1),
    "sqrt": (math.sqrt, 1),
    "round": (round, 1),
    "min": (min, 2),
    "max": (max, 2),
}


class Expression:
    """Making one raises `ValueError` if the text is anything but arithmetic."""

    def __init__(self, text: str) -> None:
        self.text = text.removeprefix(MARK).strip()
        if len(self.text) > _LONGEST:
            raise ValueError(f"a formula can have at most {_LONGEST} characters")
        #: The parameters that it uses.
        self.names: set[str] = set()
        try:
            self._tree = ast.parse(self.text, mode="eval").body
            self._check(self._tree)
        except (SyntaxError, RecursionError):
            raise ValueError(f"cannot read the formula {self.text!r}") from None

    @property
    def is_a_name(self) -> bool:
        """Only such a formula can hand on a value that is not a number."""
        return isinstance(self._tree, ast.Name)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Raises `ValueError` if the formula has no value here."""
        try:
            return _value(self._tree, values)
        except (ArithmeticError, ValueError) as error:
            raise ValueError(f"{self.text} has no value: {error}") from None

    def _check(self, node: ast.expr) -> None:
        parts: list[ast.expr] = []
        match node:
            case ast.Constant(value) if type(value) in (int, float):
                pass
            case ast.Name(name):
                self.names.add(name)
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                parts = [operand]
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                parts = [left, right]
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
                if len(arguments) != (count := _FUNCTIONS[name][1]):
                    raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}")
                parts = arguments
            case _:
                raise ValueError(
                    "a formula has only numbers, parameters, + - * / ** and "
                    f"{', '.join(_FUNCTIONS)}, not {ast.unparse(node)!r}"
                )
        for part in parts:
            self._check(part)


def _value(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.Name(name):
            return values[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand, values))
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_value(left, values), _value(right, values))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name][0](*(_value(argument, values) for argument in arguments))
    assert isinstance(node, ast.Constant)
    return node.value
