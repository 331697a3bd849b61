"""A case's currency, and how money is written in it. In a declared unit such as `$/MWh`, `$` stands for it."""

import math
from dataclasses import dataclass
from functools import cached_property

_SIGNS = {"": "$", "USD": "$", "CAD": "$", "AUD": "A$", "NZD": "NZ$", "SGD": "S$"}
_CODES = {"$": "", "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "NZ$": "NZD", "€": "EUR", "£": "GBP"}
_DOLLAR_SIZED = (*_SIGNS, "EUR", "GBP", "CHF")
_NO_CENTS_FROM = 10_000


def scale_of(value: float) -> tuple[float, str]:
    """The largest of million, billion and trillion that a sum reaches, or else 1 and no word."""
    scales = (1e12, "trillion"), (1e9, "billion"), (1e6, "million")
    return next(((size, name) for size, name in scales if math.inf > abs(value) >= size), (1, ""))


def places_of_total(value: float) -> int:
    size, name = scale_of(value)
    return 2 - int(math.log10(min(abs(value) / size, 100))) if name else 0


@dataclass(frozen=True)
class Currency:
    code: str = ""
    """Empty where the case states none."""

    @classmethod
    def named(cls, text: str) -> "Currency":
        """
        >>> [Currency.named(text).code for text in ("cop", "US$/MWh", "$", "pesos")]
        ['COP', 'USD', '', 'pesos']
        """
        name = text.removesuffix("/MWh").strip()
        return cls(_CODES.get(name.upper(), name.upper() if len(name) == 3 else name))

    @property
    def sign(self) -> str:
        return _SIGNS.get(self.code, self.code)

    @cached_property
    def prefix(self) -> str:
        return self.sign if self.code in _SIGNS else f"{self.sign}\N{NO-BREAK SPACE}"

    @cached_property
    def is_dollar_sized(self) -> bool:
        """Its unit is worth roughly a dollar, so a default or a rounding that was chosen for dollars suits it."""
        return self.code in _DOLLAR_SIZED

    def decimals(self, size: float) -> int:
        return 2 if self.is_dollar_sized or abs(size) < _NO_CENTS_FROM else 0

    def amount(self, value: float, places: int = 2) -> str:
        """
        >>> Currency().amount(-1234.5), Currency("AUD").amount(-0.001), Currency().amount(float("nan"))
        ('-$1,234.50', 'A$0.00', 'unknown')
        >>> Currency("COP").amount(590_400.25).split()
        ['COP', '590,400']
        """
        if math.isnan(value):
            return "unknown"
        places = min(places, self.decimals(value))
        return f"{'-' if value < 0 and round(value, places) else ''}{self.prefix}{abs(value):,.{places}f}"

    def total(self, value: float) -> str:
        """A sum, which from a million has three figures.

        >>> [Currency().total(value).split() for value in (93_500.2, 1_974_943, 5.473e11)]
        [['$93,500'], ['$1.97', 'million'], ['$547', 'billion']]
        """
        size, name = scale_of(value)
        return self.amount(value / size, places_of_total(value)) + f"\N{NO-BREAK SPACE}{name}" * bool(name)

    def unit(self, declared: str) -> str:
        """
        >>> Currency("COP").unit("$/MWh"), Currency("AUD").unit("$"), Currency("COP").unit("MW")
        ('COP/MWh', 'A$', 'MW')
        """
        return declared.replace("$", self.sign)
