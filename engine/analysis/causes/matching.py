"""Which times of one period are compared with which of another, and which ordinary period to propose."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from engine.analysis.causes.days import Days
from engine.analysis.locations import published_at, simulated_at
from engine.arrays import known_mean
from engine.dispatch.simulation import Simulator
from engine.errors import Refusal
from engine.formatting import counted
from engine.market import spans
from engine.market.inputs import Inputs
from engine.market.spans import Span
from engine.market.time_axis import DAY, HOUR, day_of, local_times
from engine.run import RunRequest

USUAL_DAYS = 28
_USUAL_PERIODS = 8
_ENOUGH, _PLENTY = 3, 7
"""With fewer than enough to choose among, the choice is widened."""


def is_working(day: date, inputs: Inputs) -> bool:
    return day.weekday() < 5 and day not in inputs.settings.holidays


@dataclass(frozen=True)
class Times:
    """The intervals of a span that can be cleared."""

    name: str
    rows: pd.DataFrame
    per_period: int
    seconds: int
    left_out: float
    """In hours."""

    @classmethod
    def of(cls, inputs: Inputs, span: Span, day: Callable[[int], Simulator], location: str) -> "Times":
        timezone, pieces = inputs.settings.timezone, []
        name, (first, last) = spans.in_words(span, timezone), spans.days_of(span, timezone)
        known = inputs.days("demand") or (date.max, date.min)
        for ordinal in range(max(first, known[0]).toordinal(), min(last, known[1]).toordinal() + 1):
            market = (clearing := day(ordinal)).market
            starts, seconds = market.clock.interval_times(market.intervals), HOUR // market.per_hour
            period, interval = at = np.nonzero(
                (starts + seconds > span[0]) & (starts < span[1]) & ~np.isnan(clearing.demand)
            )
            clock = local_times(starts[at], timezone)
            rows = {"day": ordinal, "period": period, "interval": interval, "minute": 60 * clock.hour + clock.minute}
            rows |= {"working": is_working(market.clock.first, inputs), "published": published_at(market, location)[at]}
            pieces.append(pd.DataFrame(rows))
        if not sum(map(len, pieces)):
            raise Refusal(f"The case lacks offers or demand for {name}. Choose another time, or import them.")
        found = pd.concat(pieces, ignore_index=True)
        return cls(name, found, market.intervals, seconds, max(0, span[1] - span[0] - seconds * len(found)) / HOUR)

    @property
    def has_published(self) -> bool:
        return bool(self.rows["published"].notna().any())

    @property
    def is_whole_periods(self) -> bool:
        """And each has a published price throughout, or not at all."""
        periods = self.rows.groupby(["day", "period"])["published"]
        return bool((periods.size() == self.per_period).all() and not (periods.count() % self.per_period).any())

    def notes(self, published: bool) -> Iterator[str]:
        unpriced = self.rows["published"].isna().sum() * self.seconds / HOUR
        if self.left_out:
            yield f"The case lacks offers or demand for {counted(self.left_out, 'hour')} of {self.name}, left out here."
        if published and unpriced:
            yield f"The model's price stands in for {counted(unpriced, 'hour')} of {self.name} with no published one."


def matched(before: Times, now: Times) -> pd.DataFrame:
    """Pairs of times, with weights that give every time of each side an equal part.

    Like meets like: the same time of day, then the same kind of day, then in order. A time meets two where one side
    has more. An `interval` of -1 stands for all those of the period.
    """
    sides = [each.rows for each in (before, now)]
    whole = before.is_whole_periods and now.is_whole_periods
    if whole:
        how = {"minute": "first", "working": "first", "published": "mean"}
        sides = [rows.groupby(["day", "period"], as_index=False).agg(how).assign(interval=-1) for rows in sides]
    sides = [rows.sort_values(["minute", "working", "day", "period"], ignore_index=True) for rows in sides]
    counts = [len(rows) for rows in sides]
    edges = np.union1d(np.arange(counts[0] + 1) * counts[1], np.arange(counts[1] + 1) * counts[0])
    chosen = [
        rows.iloc[edges[:-1] // other].add_prefix(f"{name}_").reset_index(drop=True)
        for rows, other, name in zip(sides, counts[::-1], ("before", "now"), strict=True)
    ]
    pairs = pd.concat(chosen, axis=1).assign(weight=np.diff(edges) / edges[-1], intervals=now.per_period**whole)
    return pairs.sort_values(["now_working", "now_day", "before_day"], kind="stable")


def comparable(inputs: Inputs, request: RunRequest, span: Span, location: str = "") -> Span:
    """An ordinary time like this one. For calendar months it is the months before.

    Otherwise it is the same hours on another day of the last four weeks, or the same days of one of the last eight
    periods: the one with the middle price. Later ones serve where the case has too few earlier, and then other hours.
    """
    timezone, (first, last) = inputs.settings.timezone, spans.days_of(span, inputs.settings.timezone)
    known = inputs.days("demand") or (first, last)
    if months := spans.whole_months(span, timezone):
        opens = (pd.Timestamp(first) - pd.DateOffset(months=months)).date()
        if known[0] < first:
            return spans.of_days(opens, first - DAY, timezone)
    for number, others in enumerate(_candidates(span, timezone, spans.of_days(*known, timezone))):
        prices, usual = _mean_prices(inputs, request, others, location)
        days = (day_of(others[place][0], timezone) for place in prices.index)
        alike = prices[np.array([is_working(day, inputs) == is_working(first, inputs) for day in days], dtype=bool)]
        prices = alike if len(alike) >= _ENOUGH else prices
        if len(prices) < (1 if number else _ENOUGH):
            continue
        middle = float(prices.quantile(0.5, interpolation="lower"))
        # In a case that holds little but one event, the middle one is part of the event.
        distance = (prices - (middle if len(prices) >= _PLENTY else min(middle, usual))).abs()
        for place in distance.sort_values(kind="stable").index:
            if _can_clear(inputs, request, others[place]):
                return others[int(place)]
    raise Refusal(
        f"The case has no other time like {spans.in_words(span, timezone)} with offers and demand. Import earlier "
        "days, or choose a time to compare with."
    )


def _candidates(span: Span, timezone: str, known: Span) -> Iterator[list[Span]]:
    """Ever wider choices, each with the nearest first. The last is of the times next to the span."""
    first, last = spans.days_of(span, timezone)
    days, seconds = (last - first).days + 1, span[1] - span[0]
    step, count = (1, USUAL_DAYS) if days == 1 else (7 * -(-days // 7), _USUAL_PERIODS)

    def inside(others: Iterable[Span]) -> list[Span]:
        return [each for each in others if known[0] <= each[0] and each[1] <= known[1]]

    for ways in [-1], [-1, 1]:
        yield inside(spans.shifted(span, way * step * each, timezone) for each in range(1, count + 1) for way in ways)
    if spans.is_whole_days(span, timezone):
        yield inside(spans.shifted(span, way * days, timezone) for way in (-1, 1))
    else:
        apart = max(seconds, HOUR)
        shifts = (way * each for each in range(apart, max(24 * HOUR, apart + 1), apart) for way in (-1, 1))
        yield inside((span[0] + shift, span[1] + shift) for shift in shifts)


def _can_clear(inputs: Inputs, request: RunRequest, span: Span) -> bool:
    first = spans.days_of(span, inputs.settings.timezone)[0]
    clearing = Days(inputs, request).clearing(first)
    starts = clearing.market.clock.interval_times(clearing.market.intervals)
    return not np.isnan(clearing.demand[(starts >= span[0]) & (starts < span[1])]).all()


def _mean_prices(
    inputs: Inputs, request: RunRequest, others: list[Span], location: str
) -> tuple["pd.Series[float]", float]:
    """Of those that have demand: the published price, or the model's if none has one. With it, the median of all
    those days' prices."""
    if not others:
        return pd.Series(dtype=float), np.nan
    starts, ends = np.array(others).T
    days = spans.days_of((starts.min(), ends.max()), inputs.settings.timezone)
    for is_published in True, False:
        times, prices = [], []
        for window in inputs.windows(*days):
            market = (clearing := Days(inputs, replace(request, calibrate=False)).clearing(*window)).market
            begins = market.clock.interval_times(market.intervals)
            price = np.where(np.isnan(market.demand), np.nan, published_at(market, location))
            if not is_published:
                periods = np.flatnonzero(((begins[..., None] >= starts) & (begins[..., None] < ends)).any(axis=(1, 2)))
                if len(periods):
                    price[periods] = simulated_at(market, clearing.run(periods), location)
            times.append(begins.ravel())
            prices.append(price.ravel())
        time, price = np.concatenate(times), np.concatenate(prices)
        means = [float(known_mean(price[(time >= start) & (time < end)])) for start, end in others]
        if len(found := pd.Series(means).dropna()):
            break
    return found, float(pd.Series(price).median())
