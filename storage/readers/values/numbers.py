"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Texts
from storage.readers.mapping.choices import AmbiguousValue

_NOT_PLAIN = re.compile(r"[^0-9eE+\-.]")
_WIDE = re.compile("[\uff01-\uff5e]")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_CURRENCY = re.compile(r"^([+-]?)\s*(?:US|CA?|AU?|NZ)?[$€£]\s*|\s*[$€£]$")
_UNITS = {"mw": re.compile(r"(?<=\d)\s*MW$"), "price": re.compile(r"(?<=[\d$€£])\s*/\s*MWh$")}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    # A number keeps to one thousands mark, so the comma of 12 345,678 is a decimal one.
    groups = "|".join(rf"(?:[{marks}][0-9]{{3}})+" for marks in (thousands, " \u00a0\u202f", "'’"))
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{groups}))"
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


def may_have_thousands_points(texts: Texts) -> bool:
    """Whether a column has points, and each of them stands as it does in 1.234."""
    pointed = (text for text in texts if "." in text)
    return "." in "".join(texts) and all(_EITHER.fullmatch(_bare(text)) for text in pointed)


def readings(written: str) -> dict[str, float]:
    """What a text means under each decimal mark that fits it.

    >>> readings("1,234"), readings("$2.50"), readings("soon")
    ({'.': 1234.0, ',': 1.234}, {'.': 2.5}, {})
    """
    text = _bare(written)
    return {
        mark: float(re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def without_unit(text: str, column: str) -> str:
    """Only the column's own unit may follow a number."""
    unit = _UNITS.get(column.rpartition("_")[2])
    return unit.sub("", text) if unit else text


@dataclass(frozen=True)
class Notation:
    """Which decimal marks a file's numbers prove that it uses. That settles 1,234 and 1.234, which prove nothing."""

    marks: frozenset[str]
    separator: str
    chosen: str = ""
    """The analyst's word for the decimal mark."""
    true_numbers: frozenset[str] = frozenset()
    """A worksheet's number cells that have a point."""

    @classmethod
    def of(
        cls, texts: Iterable[str], separator: str, chosen: str = "", true_numbers: frozenset[str] = frozenset()
    ) -> "Notation":
        marks: set[str] = set()
        for text in texts:
            fitting = readings(without_unit(without_unit(text, "mw"), "price"))
            # A true number's point is ours, and says nothing of how the text cells beside it were typed.
            marks.update(fitting if len(fitting) == 1 and text not in true_numbers else ())
        return cls(frozenset(marks), separator, chosen, true_numbers)

    def of_column(self, texts: Texts, by_program: bool) -> "Notation":
        """For a column that may have thousands points. 3.439 among whole numbers such as 464 is in doubt, unless a
        program wrote the file, or it has commas between its cells and decimal points elsewhere."""
        if self.marks == {","} or (self.separator == "," and (self.marks or by_program)):
            return self
        sizes = [("." in text, abs(readings(text).get(".", 0.0))) for text in texts]
        least = min(size for pointed, size in sizes if pointed)
        # A whole number is nearer, as a ratio, to 3439 than to 3.439.
        beside_large = any(size > least * 1000**0.5 for pointed, size in sizes if not pointed)
        unsettled = beside_large or (self.separator == "\t" and not self.marks)
        return replace(self, marks=frozenset(), separator=";") if unsettled else self

    def number(self, written: str) -> float:
        """Raises ValueError with the cause and the remedy."""
        fitting, text = readings(written), _bare(written)
        if not fitting:
            raise ValueError("is not a number. Give a finite number such as 1234.5, with no unit.")
        if written in self.true_numbers:
            return fitting["."]
        if self.chosen:
            mark = "." if self.chosen == "point" else ","
            if mark not in fitting:
                raise AmbiguousValue(
                    "decimal", f"is not a number with a decimal {self.chosen}, as was chosen. Correct it."
                )
            return fitting[mark]
        if list(fitting) == [","] and "." in self.marks:
            raise ValueError("has a decimal comma, but other numbers here have a point. Use a decimal point in all.")
        return fitting[self._decimal_mark(text)] if _EITHER.fullmatch(text) else next(iter(fitting.values()))

    def _decimal_mark(self, text: str) -> str:
        written = text[-4]
        if self.marks == {"."}:
            return "."
        # Semicolons go with decimal commas, and commas with decimal points; tabs and worksheets with either.
        if self.marks == {","} and self.separator != ",":
            return ","
        if not self.marks and (self.separator == "," or (written == "." and self.separator != ";")):
            return "."
        whole, fraction = text.replace(written, ""), text.replace(written, ".")
        raise AmbiguousValue(
            "decimal",
            f"may mean {whole} or {fraction}, and the other numbers do not settle which. "
            f"Say which is the decimal mark, or write {whole} or {text}0.",
        )


def _bare(text: str) -> str:
    if not text.isascii():
        text = _WIDE.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text).replace("−", "-")
    sign = ""
    if text.startswith("(") and text.endswith(")"):
        sign, text = "-", text[1:-1]
    elif text.endswith("-"):
        sign, text = "-", text[:-1]
    return sign + _CURRENCY.sub(lambda match: match[1] or "", text, count=1)
