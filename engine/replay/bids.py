"""The IESO's bid body: hours, price-quantity pairs and ramp sets, read and written."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, NoReturn

import numpy as np

from engine.errors import Refusal

HOURS = range(1, 25)
MAX_PAIRS, MAX_RAMPS = 20, 5
LARGEST = 1_000_000_000
"""No price, MW or rate comes near this."""

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)|\S")
_DIGITS = re.compile(r"\.?[0-9]")


class Pair(NamedTuple):
    price: float
    mw: float
    """Cumulative."""


class Ramp(NamedTuple):
    """The rates, in MW a minute, that hold from the set before up to `mw`."""

    mw: float
    up: float
    down: float


@dataclass(frozen=True)
class Bid:
    """One line of a bid body: what is offered from one hour ending to another, both included."""

    first: int
    last: int
    pairs: tuple[Pair, ...]
    ramps: tuple[Ramp, ...] = ()

    @property
    def hours(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    @property
    def laminations(self) -> tuple[Pair, ...]:
        """The first pair only marks where the curve starts."""
        return self.pairs[1:]

    def with_laminations(self, laminations: Sequence[Pair]) -> "Bid":
        """Another curve for the same hours. The last ramp set is stretched, if need be, to cover it."""
        ramps = self.ramps
        if ramps and ramps[-1].mw < laminations[-1].mw:
            ramps = (*ramps[:-1], ramps[-1]._replace(mw=laminations[-1].mw))
        return replace(self, pairs=(Pair(laminations[0].price, 0.0), *laminations), ramps=ramps)


class BidError(Refusal):
    def __init__(self, text: str, position: int, problem: str) -> None:
        self.position, self.problem = position, problem
        line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
        super().__init__(f"line {line}, column {column}: {problem}")


def figure(number: float) -> str:
    """A number as text, in full and with no exponent."""
    return np.format_float_positional(number + 0.0, trim="-")


def write(bids: Iterable[Bid]) -> str:
    """
    >>> write([Bid(8, 19, (Pair(30, 0), Pair(30, 200)), (Ramp(200, 3, 10),))])
    '8-19,,{(30,0),(30,200)},{(200,3,10)};'
    """

    def braced(items: Sequence[Sequence[float]]) -> str:
        return "{" + ",".join(f"({','.join(map(figure, item))})" for item in items) + "}"

    return "\n".join(f"{bid.hours},,{braced(bid.pairs)}{f',{braced(bid.ramps)}' if bid.ramps else ''};" for bid in bids)


def read(text: str, energy: bool = True, falling: bool = False) -> tuple[Bid, ...]:
    """An energy body has ramp sets and a reserve body has none. A load's energy prices are `falling`."""
    return _Reader(text, energy, falling).body()


class _Figure(NamedTuple):
    value: float
    position: int


class _Reader:
    def __init__(self, text: str, energy: bool, falling: bool) -> None:
        self._text, self._energy, self._falling = text, energy, falling
        self._tokens = [(match.group(), match.start()) for match in _TOKEN.finditer(text)]
        self._tokens.append(("", len(text.rstrip())))
        self._place = 0

    @property
    def _token(self) -> str:
        return self._tokens[self._place][0]

    @property
    def _position(self) -> int:
        return self._tokens[self._place][1]

    def _refuse(self, position: int, problem: str) -> NoReturn:
        raise BidError(self._text, position, problem)

    def _miss(self, wanted: str) -> NoReturn:
        found = repr(self._token[:12]) if self._token else "the end of the text"
        self._refuse(self._position, f"Expected {wanted}, but found {found}.")

    def _skip(self, mark: str) -> bool:
        found = self._token == mark
        self._place += found
        return found

    def _expect(self, mark: str, purpose: str) -> None:
        if not self._skip(mark):
            self._miss(f"'{mark}' {purpose}")

    def _figure(self, what: str) -> _Figure:
        position, sign = self._position, -1 if self._skip("-") else 1
        if not _DIGITS.match(self._token):
            self._miss(what)
        if (size := float(self._token)) > LARGEST:
            self._refuse(position, f"This figure is too large. Keep it within {LARGEST:,}.")
        self._place += 1
        return _Figure(sign * size, position)

    def _hour(self) -> int:
        hour = self._figure("an hour from 1 to 24")
        if hour.value not in HOURS:
            self._refuse(hour.position, f"There is no hour {figure(hour.value)}. Give an hour ending from 1 to 24.")
        return int(hour.value)

    def _list(self, name: str, parts: tuple[str, ...], most: int) -> list[list[_Figure]]:
        self._expect("{", f"to open the {name}s")
        items: list[list[_Figure]] = []
        while not items or self._skip(","):
            if len(items) == most:
                self._refuse(self._position, f"A line has at most {most} {name}s. Join or remove some.")
            self._expect("(", f"to open a {name}")
            items.append([self._figure(parts[0])])
            for part in parts[1:]:
                self._expect(",", f"and then {part}")
                items[-1].append(self._figure(part))
            self._expect(")", f"to close the {name}")
        self._expect("}", f"to close the {name}s, or ',' before another")
        return items

    def _rising(self, quantities: Sequence[_Figure], before: float) -> None:
        for mw in quantities:
            if mw.value <= before:
                problem = f"Quantities are cumulative, so this one must be above {figure(before)} MW."
                self._refuse(mw.position, problem)
            before = mw.value

    def _pairs(self) -> tuple[Pair, ...]:
        prices, quantities = zip(*self._list("pair", ("a price", "a quantity"), MAX_PAIRS), strict=True)
        if quantities[0].value != 0:
            remedy = f"Put ({figure(prices[0].value)},0) before it."
            self._refuse(quantities[0].position, f"The first pair's quantity must be 0. {remedy}")
        if len(prices) < 2:
            self._refuse(prices[0].position, "A line needs at least 2 pairs. Add one with the MW offered.")
        self._rising(quantities[1:], 0)
        for before, price in pairwise(prices):
            if price.value > before.value if self._falling else price.value < before.value:
                rule = "A load's bid prices must not rise" if self._falling else "Offer prices must not fall"
                limit = f"{figure(before.value)} or {'less' if self._falling else 'more'}"
                self._refuse(price.position, f"{rule} from pair to pair. Make this one {limit}.")
        return tuple(Pair(price.value, mw.value) for price, mw in zip(prices, quantities, strict=True))

    def _ramps(self, offered: float) -> tuple[Ramp, ...]:
        if not self._energy:
            if self._token == ",":
                self._refuse(self._position, "A reserve offer has no ramp sets. End the line here with ';'.")
            return ()
        self._expect(",", "and then the ramp sets, such as {(500,5,10)}")
        sets = self._list("ramp set", ("the MW up to which it holds", "a rate up", "a rate down"), MAX_RAMPS)
        self._rising([mw for mw, _, _ in sets], 0)
        for rate in (rate for _, *rates in sets for rate in rates):
            if rate.value <= 0:
                self._refuse(rate.position, "A ramp rate must be above 0 MW a minute.")
        if (top := sets[-1][0]).value < offered:
            self._refuse(top.position, f"The ramp sets must cover the offer. Raise this to {figure(offered)} MW.")
        return tuple(Ramp(mw.value, up.value, down.value) for mw, up, down in sets)

    def body(self) -> tuple[Bid, ...]:
        bids: list[Bid] = []
        while self._token:
            position, first = self._position, self._hour()
            last = self._hour() if self._skip("-") else first
            if last < first:
                self._refuse(position, f"The hours run backwards. Write {first}-24 and 1-{last} as two lines.")
            for other in bids:
                if other.first <= last and first <= other.last:
                    twice = max(first, other.first)
                    self._refuse(position, f"Hour {twice} is in the line for {other.hours} too. Give each hour once.")
            self._expect(",", "after the hours")
            self._skip(",")
            pairs = self._pairs()
            bids.append(Bid(first, last, pairs, self._ramps(pairs[-1].mw)))
            if self._token:
                self._expect(";", "to end the line")
        return tuple(bids)
