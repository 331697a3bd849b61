"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Texts

_NOT_PLAIN = re.compile(r"[^0-9eE+\-.]")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CURRENCY = re.compile(r"^([+-]?)\s*[$€£]\s*|\s*[$€£]$")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{thousands} \u00a0\u202f'’][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def plain_numbers(texts: Texts) -> Floats | None:
    """All at once, if every one is empty or written as a program writes it."""
    if _NOT_PLAIN.search("".join(texts)):
        return None
    try:
        return np.where(texts == "", "nan", texts).astype(float)
    except ValueError:
        return None


@dataclass(frozen=True)
class Notation:
    """Which decimal marks a file's numbers prove that it uses. That settles 1,234 and 1.234, which prove nothing."""

    marks: frozenset[str]
    separator: str

    @classmethod
    def of(cls, texts: Iterable[str], separator: str) -> "Notation":
        marks: set[str] = set()
        for text in map(_bare, texts):
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
            if len(fitting) == 1:
                marks.update(fitting)
        return cls(frozenset(marks), separator)

    def number(self, written: str) -> float:
        """Raises ValueError with the cause and the remedy."""
        text = _bare(written)
        fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
        if not fitting:
            raise ValueError("is not a number. Give a finite number such as 1234.5, with no unit.")
        if fitting == [","] and "." in self.marks:
            raise ValueError("has a decimal comma, but other numbers here have a point. Use a decimal point in all.")
        decimal = self._decimal_mark(text) if _EITHER.fullmatch(text) else fitting[0]
        return float(re.sub(rf"[^0-9eE+\-{decimal}]", "", text).replace(",", "."))

    def _decimal_mark(self, text: str) -> str:
        written = text[-4]
        if self.marks == {"."}:
            return "."
        # Semicolons go with decimal commas, and commas with decimal points; tabs and worksheets with either.
        if self.marks == {","} and (self.separator == ";" or (written == "," and self.separator != ",")):
            return ","
        if not self.marks and (self.separator == "," or (written == "." and self.separator != ";")):
            return "."
        whole, fraction = text.replace(written, ""), text.replace(written, ".")
        raise ValueError(
            f"may mean {whole} or {fraction}, and the other numbers do not settle which. "
            f"Write {whole} or {text}0, with no thousands mark."
        )


def _bare(text: str) -> str:
    text = text.replace("−", "-")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    return _CURRENCY.sub(lambda match: match[1] or "", text, count=1)
