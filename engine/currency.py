"""A case's currency, and how money is written in it. In a declared unit such as `$/MWh`, `$` stands for it."""

import math
from dataclasses import dataclass

_SIGNS = {"": "$", "USD": "$", "CAD": "$", "AUD": "A$", "NZD": "NZ$", "SGD": "S$"}
_CODES = {"$": "", "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "NZ$": "NZD", "€": "EUR", "£": "GBP"}
_DOLLAR_SIZED = (*_SIGNS, "EUR", "GBP", "CHF")
_NO_CENTS_FROM = 10_000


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

    @property
    def prefix(self) -> str:
        return self.sign if self.code in _SIGNS else f"{self.sign}\N{NO-BREAK SPACE}"

    @property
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
        return f"{'-' if round(value, places) < 0 else ''}{self.prefix}{abs(value):,.{places}f}"

    def unit(self, declared: str) -> str:
        """
        >>> Currency("COP").unit("$/MWh"), Currency("AUD").unit("$"), Currency("COP").unit("MW")
        ('COP/MWh', 'A$', 'MW')
        """
        return declared.replace("$", self.sign)
