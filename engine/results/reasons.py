"""Why a test came out as it did, and what a finding must say: a code with typed figures, put into words last.

A sentence has a place for each figure, written `{name@whose:format}`. `whose` is one of `parameters.Whose`, and a
figure that does not say is taken to be a rival's. The test declares whose its `value` and `threshold` are. Besides
Python's formats there are `mw`, and `$` for money in the case's currency.
"""

import json
import math
import string
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple

from engine.arrays import Bools, Texts
from engine.currency import Currency
from engine.formatting import number
from engine.parameters import RIVALS
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE

_STORED_DECIMALS = 4
"""Few enough that another processor's rounding does not change the stored text."""


@dataclass(frozen=True)
class Verdict:
    outcome: ClassVar[str]
    code: str
    """Within one test, a code has one wording."""
    reason: str
    """It has no figures, so that rows can be counted by it."""
    detail: str = ""


class Triggered(Verdict):
    outcome = TRIGGERED


class NotTriggered(Verdict):
    outcome = NOT_TRIGGERED


class Exempt(Verdict):
    outcome = EXEMPT


class Untestable(Verdict):
    outcome = UNTESTABLE


class Caveat(NamedTuple):
    code: str
    sentence: str
    internal: bool = False
    """It is for the analyst, and is left out of a pack."""


class Place(NamedTuple):
    name: str
    whose: str
    style: str


@cache
def _pieces(sentence: str) -> list[tuple[str, Place | None]]:
    return [
        (words, Place(name, whose or RIVALS, style or "") if name else None)
        for words, field, style, _ in string.Formatter().parse(sentence)
        for name, _, whose in [(field or "").partition("@")]
    ]


def places(sentence: str) -> list[Place]:
    return [place for _, place in _pieces(sentence) if place]


def _figure(value: Any, style: str, currency: Currency) -> str:
    if isinstance(value, str):
        return value
    if style == "mw":
        return f"{number(value)} MW" if value == value else "unknown"
    return currency.amount(value) if style == "$" else format(value, style)


def format_reason(sentence: str, figures: Mapping[str, Any], currency: Currency) -> str:
    """Text may stand in for any figure.

    >>> figures = {"mw": 1250.5, "price": -3.0, "level": "[withheld]"}
    >>> format_reason("{mw@own:mw} at {price:$} or {level:$}", figures, Currency("AUD"))
    '1,250.5 MW at -A$3.00 or [withheld]'
    """
    return "".join(
        [words + _figure(figures[at.name], at.style, currency) if at else words for words, at in _pieces(sentence)]
    )


def _stored(value: Any) -> str:
    """A number that is not known is null."""
    if not isinstance(value, float) or math.isinf(value):
        return json.dumps(value)
    return repr(round(float(value), _STORED_DECIMALS) + 0.0) if value == value else "null"


def to_json(figures: Mapping[str, Any]) -> str:
    return "{" + ", ".join(f"{json.dumps(name)}: {_stored(value)}" for name, value in figures.items()) + "}"


def worded(verdict: Verdict, figures: Mapping[str, Texts], rows: Bools, currency: Currency) -> list[list[str]]:
    """For some rows with one verdict, each one's reason in words, and then its figures as they are stored.

    Many rows repeat a figure, so each distinct one is put into words once.
    """
    count = int(rows.sum())
    values = {at.name: figures[at.name][rows].tolist() for at in places(verdict.detail)}

    def texts(name: str, write: Callable[[Any], str]) -> list[str]:
        written = {value: write(value) for value in set(values[name])}
        return list(map(written.__getitem__, values[name]))

    said, stored = [[f"{verdict.reason}. "] * count], [[""] * count]
    for words, at in _pieces(verdict.detail):
        said.append([words] * count)
        if at:
            money = at.style == "$" and figures[at.name].dtype == float
            said.append(
                texts(at.name, currency.amount if money else partial(_figure, style=at.style, currency=currency))
            )
    for place, name in enumerate(values):
        stored += [[f'{", " if place else "{"}"{name}": '] * count, texts(name, _stored)]
    stored.append(["}" if values else ""] * count)
    return [["".join(row).strip() for row in zip(*parts, strict=True)] for parts in (said, stored)]


def from_json(text: str) -> Any:
    """The `figures` of a test, or the `caveat_figures` of a finding."""
    return json.loads(
        text or "{}", object_hook=lambda figures: {k: float("nan") if v is None else v for k, v in figures.items()}
    )
