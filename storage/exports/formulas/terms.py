"""Spreadsheet formulas that know their own results, so that each cell is stored with the value that it will have."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from storage.exports.figures import Figure, Range

_ATOM, _PRODUCT, _SUM, _COMPARISON = range(4)
_DECIDING_DECIMALS = 7
"""As in the engine, binary rounding never decides a test."""
_AGREEMENT = 0.001


@dataclass(frozen=True)
class Term:
    """
    >>> term = (Term("A1", 4.0) + 1) * 2 - (Term("B1", 3.0) - 1)
    >>> term.text, term.value
    ('(A1+1)*2-(B1-1)', 8.0)
    """

    text: str
    value: Any
    """A number, a truth or a text; for a range of cells, an array in which NaN is an empty cell."""
    looseness: int = _ATOM

    def _join(self, sign: str, other: "Operand", apply: Callable[[Any, Any], Any], looseness: int) -> "Term":
        right = term(other)
        first = f"({self.text})" if self.looseness > looseness else self.text
        second = f"({right.text})" if right.looseness >= looseness else right.text
        return Term(first + sign + second, apply(self.value, right.value), looseness)

    def __add__(self, other: "Operand") -> "Term":
        return self._join("+", other, operator.add, _SUM)

    def __sub__(self, other: "Operand") -> "Term":
        return self._join("-", other, operator.sub, _SUM)

    def __mul__(self, other: "Operand") -> "Term":
        return self._join("*", other, operator.mul, _PRODUCT)

    def __truediv__(self, other: "Operand") -> "Term":
        return self._join("/", other, lambda above, below: above / below if below else np.nan, _PRODUCT)

    def above(self, other: "Operand") -> "Term":
        return self._join(">", other, operator.gt, _COMPARISON)

    def equals(self, other: "Operand") -> "Term":
        return self._join("=", other, operator.eq, _COMPARISON)


Operand = Term | float | str


def term(given: Operand) -> Term:
    if isinstance(given, Term):
        return given
    if isinstance(given, str):
        return Term('"' + given.replace('"', '""') + '"', given)
    return Term(f"{given:.15g}".upper(), given, _SUM if given < 0 else _ATOM)


def _function(name: str, apply: Callable[..., Any]) -> Callable[..., Term]:
    def call(*given: Operand) -> Term:
        terms = [term(each) for each in given]
        return Term(f"{name}({','.join(each.text for each in terms)})", apply(*(each.value for each in terms)))

    return call


def _over_numbers(name: str, apply: Callable[[Any], Any], fewest: int = 1) -> Callable[..., Term]:
    """Like a spreadsheet, it passes over empty cells."""

    def of(*values: Any) -> float:
        numbers = np.hstack(values).astype(float)
        numbers = numbers[~np.isnan(numbers)]
        return float(apply(numbers)) if len(numbers) >= fewest else np.nan

    return _function(name, of)


MIN, MAX = _over_numbers("MIN", np.min), _over_numbers("MAX", np.max)
SUM, COUNT = _over_numbers("SUM", np.sum, 0), _over_numbers("COUNT", len, 0)
AVERAGE, MEDIAN = _over_numbers("AVERAGE", np.mean), _over_numbers("MEDIAN", np.median)
STDEV = _over_numbers("STDEV", lambda numbers: np.std(numbers, ddof=1), 2)
ABS, NOT = _function("ABS", abs), _function("NOT", operator.not_)
AND = _function("AND", lambda *truths: all(truths))
IF = _function("IF", lambda truth, then, otherwise: then if truth else otherwise)
N = _function("N", lambda value: 0.0 if np.isnan(value) else value)
ISNUMBER = _function("ISNUMBER", lambda value: not np.isnan(value))
ROUND = _function("ROUND", np.round)
CEILING = _function("CEILING", lambda value, step: np.ceil(value / step) * step)
SMALL = _function("SMALL", lambda values, rank: float(np.sort(values)[int(rank) - 1]))
SUMPRODUCT = _function("SUMPRODUCT", lambda *columns: float(np.prod(np.array(columns, dtype=float), axis=0).sum()))
COUNTIF = _function("COUNTIF", lambda values, wanted: sum(value == wanted for value in values))


def exceeds(value: Term, threshold: Operand) -> Term:
    return ROUND(value - threshold, _DECIDING_DECIMALS).above(0)


def agrees(formula: Term | None, stored: Figure) -> bool:
    if formula is None or isinstance(stored, str):
        return formula is not None and formula.value == stored
    if isinstance(stored, Range):
        return bool(stored.low <= formula.value <= stored.high)
    return bool(abs(formula.value - stored) < _AGREEMENT)
