"""How a market report writes its figures and its names, for the office or for publication."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from engine.currency import Currency, places_of_total, scale_of
from storage.exports.document import Numeral, Table
from storage.exports.figures import day_in_words
from storage.exports.market_report.period_figures import Figures, Review
from storage.exports.redaction import Names
from storage.exports.xlsx.book import WHOLE, money_format

UNKNOWN = "not known"


def _numeral(text: str, value: float, number_format: str) -> str:
    return Numeral.of(text.replace("-", "−"), float(value), number_format) if math.isfinite(value) else UNKNOWN


def figure(value: float, decimals: int = 0, unit: str = "") -> str:
    """
    >>> figure(1234.5, 1, " MW"), figure(-0.2), figure(math.nan)
    ('1,234.5 MW', '0', 'not known')
    """
    number_format = f"{WHOLE}.{'0' * decimals}".rstrip(".") + f'"{unit}"' * bool(unit)
    return _numeral(f"{round(value, decimals) + 0.0:,.{decimals}f}{unit}", value, number_format)


def percent(value: float, decimals: int = 1) -> str:
    """Neither a little is rounded to none, nor nearly all to all.

    >>> [percent(value) for value in (0, 0.02, 57.44, 99.97, 100)]
    ['0%', 'under 0.1%', '57.4%', 'over 99.9%', '100%']
    """
    decimals *= round(value, 6) not in (0, 100)
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}%"
    text = {"0.0%": "under 0.1%" if value > 0 else "0%", "100.0%": "over 99.9%" if value < 100 else "100%"}.get(
        text, text
    )
    return _numeral(text, value / 100, f"0.{'0' * decimals}".rstrip(".") + "%")


def mw(value: float) -> str:
    return figure(value, 0, " MW")


def energy(mwh: float) -> str:
    if not abs(mwh) >= 10_000:
        return figure(mwh, 0, " MWh")
    return _numeral(f"{mwh / 1000:,.0f} GWh", mwh, f'{WHOLE}," GWh"')


def day(value: date) -> str:
    return Numeral.of(f"{value:%a} {day_in_words(value)}", value, "ddd d mmmm yyyy")


def value_of(text: str) -> float:
    return text.value if isinstance(text, Numeral) and isinstance(text.value, float) else math.nan


def rise(before: str, now: str) -> float:
    """In percent, which means nothing from a level that is not positive or across nought."""
    old, new = value_of(before), value_of(now)
    return 100 * (new / old - 1) if old > 0 and new >= 0 else math.nan


def change(before: str, now: str) -> str:
    """Of a share it is in points, and of anything else in percent.

    >>> change(figure(40), figure(50)), change(percent(40), percent(37.5)), change(figure(0), figure(5))
    ('+25.0%', '−2.5 points', '')
    """
    if not (isinstance(before, Numeral) and isinstance(now, Numeral)):
        return ""
    if now.endswith("%"):
        points = round(100 * (value_of(now) - value_of(before)), 1) + 0.0
        return _numeral(f"{points:+.1f} points", points, '+0.0" points";-0.0" points"')
    share = round(rise(before, now), 1) + 0.0
    return "" if math.isnan(share) else _numeral(f"{share:+,.1f}%", share / 100, "+0.0%;-0.0%")


class Measure(NamedTuple):
    label: str
    of: Callable[[Figures], str]
    covers: Callable[[Figures], int] | None = None
    """For a total, the hours behind it. Its change is given only between periods that have all their hours."""


@dataclass(frozen=True)
class Wording:
    review: Review
    barred: Names | None = None
    """The names that the form for publication must not hold."""

    @property
    def anonymous(self) -> bool:
        return self.barred is not None

    @property
    def currency(self) -> Currency:
        return self.review.settings.money

    @property
    def per_mwh(self) -> str:
        return self.currency.unit("$/MWh")

    @property
    def sort(self) -> str:
        return "published" if self.review.published else "simulated"

    def modelled(self, value: float) -> float:
        """A simulated price may be somebody's offer or cost, so the public gets two significant figures of it."""
        return float(f"{value:.2g}") if self.anonymous else float(value)

    def paid(self, value: float) -> float:
        """A price or a sum that rests on the prices paid."""
        return float(value) if self.review.published else self.modelled(value)

    def modelled_share(self, value: float) -> str:
        """A percentage between two prices, from which one would give the other."""
        return percent(round(value, 0), 0) if self.anonymous else percent(value)

    def money(self, value: float) -> str:
        """A price as it is given. One that was rounded for the public gets no cents."""
        decimals = 0 if self.anonymous and value % 1 == 0 else self.currency.decimals(value)
        return _numeral(self.currency.amount(value, decimals), value, money_format(self.currency, decimals))

    def price(self, value: float) -> str:
        return self.money(self.paid(value))

    def total(self, value: float) -> str:
        """A sum, to about three figures."""
        size, name = scale_of(value)
        scale = "," * round(math.log10(size) / 3) + f'" {name}"' * bool(name)
        return _numeral(self.currency.total(value), value, money_format(self.currency, places_of_total(value), scale))

    def labels(self, names: Iterable[str], noun: str, public: Callable[[str], bool] = lambda _: True) -> dict[str, str]:
        """For publication, a name gives way to a number unless it is `public` and names nobody."""
        names = list(dict.fromkeys(names))
        hidden = [name for name in names if self.barred and (self.barred.found(name) or not public(name))]
        return {name: f"{noun} {hidden.index(name) + 1}" if name in hidden else name for name in names}

    def against(self, measure: Measure) -> str:
        """Such as "12% above June 2025", or nothing where the two cannot be compared."""
        before, now = self.review.before, self.review.now
        if not before or not self._comparable(measure):
            return ""
        if math.isnan(share := rise(measure.of(before), measure.of(now))):
            return f"against {measure.of(before)} for {before.period.name}" * (measure.of(before) != UNKNOWN)
        if abs(share) < 0.05:
            return f"the same as for {before.period.name}"
        text = f"{abs(share):,.{int(abs(share) < 10)}f}% {'above' if share > 0 else 'below'} {before.period.name}"
        # A total is a tenth lower in February for no other reason.
        unequal = bool(measure.covers) and now.period.days != before.period.days
        return text + f" ({now.period.days} days against {before.period.days})" * unequal

    def _comparable(self, measure: Measure) -> bool:
        return not measure.covers or all(measure.covers(each) == each.length for each in self.review.both)

    def compared(self, heading: str, measures: Sequence[Measure]) -> Table:
        """A row for each measure: this period, the one before, and the change."""
        before, now = self.review.before, self.review.now
        if not before:
            return Table((heading, now.period.name), [(each.label, each.of(now)) for each in measures], [1])
        rows = [
            (
                each.label,
                each.of(now),
                each.of(before),
                change(each.of(before), each.of(now)) if self._comparable(each) else "",
            )
            for each in measures
        ]
        return Table((heading, now.period.name, before.period.name, "Change"), rows, (1, 2, 3))


def sentence(*clauses: str) -> str:
    """Those that are not empty, between commas."""
    text = ", ".join(filter(None, clauses))
    return f"{text[:1].upper()}{text[1:]}."
