"""Formulas of indicators, such as `long_rate - growth(cpi)`. They are parsed, never executed."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

from macrolens.models.errors import InputError

FUNCTIONS = ("growth", "compound")
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def names_in(formula: str) -> list[str]:
    """The series that a formula reads. A name with spaces or signs is written in quotes."""
    names: list[str] = []

    def note(name: str) -> float:
        names.append(name)
        return float("nan")

    evaluate(formula, note, dict.fromkeys(FUNCTIONS, float))
    if not names:
        raise InputError(f"The formula '{formula}' names no series. Name at least one.")
    return list(dict.fromkeys(names))


def evaluate(
    formula: str, series: Callable[[str], Any], functions: Mapping[str, Callable[[Any], Any]]
) -> Any:
    def value(node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name) | ast.Constant(value=str(name)):
                return series(name)
            case ast.Constant(value=int(number) | float(number)):
                return number
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -value(operand)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                if name in functions:
                    return functions[name](value(argument))
        raise SyntaxError

    try:
        return value(ast.parse(formula.strip(), mode="eval").body)
    except (SyntaxError, ZeroDivisionError):
        raise InputError(
            f"Cannot work out the formula '{formula}'. Use series, numbers, + - * /, brackets, "
            "growth(SERIES) and compound(SERIES)."
        ) from None
