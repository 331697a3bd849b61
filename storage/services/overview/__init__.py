"""The overview of a day or any period: prices against the usual, the dearest hours, and what else stands out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from engine.analysis.causes.days import Days
from engine.analysis.causes.matching import USUAL_DAYS
from engine.analysis.tables import ANALYSIS_TABLES
from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market import spans
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.spans import Span
from engine.market.time_axis import DAY, HOUR, local_times
from engine.progress import Progress, no_progress, subrange
from engine.run import RunRequest
from storage.db.case import Case
from storage.services import price_formation
from storage.services.answers import Answers, answers
from storage.services.cleared import Cleared
from storage.services.overview import casework, changes, periods
from storage.services.overview.item import DEAREST, GAPS, MOST, NEAR_MISSES, OFFERS, OUTAGES, TOPICS, Item

_DEAREST_HOURS = 3
_LEAST_HISTORY = 3
"""With fewer earlier days, nothing is known to be usual."""
_SOUND_HISTORY = 14
"""With fewer, one event may be all that is known, so the headline says how many there are."""


@dataclass(frozen=True)
class Overview:
    first: date
    last: date
    span: Span
    headline: str
    hours: pd.DataFrame
    """With `time`, `demand_mw`, `published_price`, the simulated `price`, and `usual`, `usual_low` and `usual_high`,
    which rest on `usual_days` earlier days."""
    output: pd.DataFrame
    """By hour and fuel. It is simulated if `is_cleared`, and else as scheduled."""
    is_cleared: bool
    run: int | None
    """The stored run that cleared it, if one did."""
    dearest: list[Answers]
    items: list[Item]
    unscreened: str
    """What to say of the days that no rulebook has been run for, if there are any."""
    unknown: dict[str, str]
    """By topic that has no line for lack of data, what to say in its place."""

    @property
    def table(self) -> pd.DataFrame:
        return ANALYSIS_TABLES["overview"].frame(pd.DataFrame(self.items, columns=Item._fields))


def overview(
    case: Case,
    first: date,
    last: date,
    progress: Progress = no_progress,
    cleared: Cleared | None = None,
    today: date | None = None,
) -> Overview:
    """Of the latest inputs, unless those of a run are given as `cleared`. Nothing is stored."""
    lacking = ""
    try:
        cleared = cleared or Cleared.covering(case, first, last, subrange(progress, 0, 0.4))
    except Refusal as refusal:
        lacking = str(refusal)
    inputs = cleared.inputs if cleared else case.inputs()
    days = Days(inputs, cleared.request if cleared else RunRequest(stage=periods.stage(inputs)))
    span = spans.of_days(first, last, inputs.settings.timezone)
    hours = _hours(days, first, last, cleared)
    price = hours.set_index("time")["published_price"].fillna(hours.set_index("time")["price"])

    dearest, items = [], [Item(GAPS, np.nan, "The market cannot be cleared", lacking)] * bool(lacking)
    if not cleared:
        for time in _dearest(price, first < last, inputs.settings.timezone):
            detail = "Its causes are not known, because the market cannot be cleared."
            items += [Item(DEAREST, time, inputs.settings.money.amount(price[time]), detail)]
    else:
        times = _dearest(price[hours["price"].notna().to_numpy()], first < last, cleared.timezone)
        for number, time in enumerate(times):
            step = subrange(progress, 0.4 + 0.1 * number, 0.5 + 0.1 * number)
            dearest.append(found := answers(cleared, (time, time + HOUR), progress=step))
            items += [
                Item(DEAREST, time, each.question, each.text, each.participant, each.resource) for each in found.all
            ]
        items += _tightest(cleared, span)
    seen = _Walk(days, first, last, price, subrange(progress, 0.7, 1))
    runs = casework.screenings(case, first, last)
    items = [*casework.of_rulebooks(case, runs, span), *items, *seen.items(), *_gaps(hours, bool(cleared))]
    items = sorted(
        [*items, *casework.replies_due(case, today or date.today())], key=lambda item: TOPICS.index(item.topic)
    )
    output = price_formation.output_by_fuel(cleared, *span) if cleared else pd.concat(seen.scheduled)
    headline = _headline(inputs, span, hours, price)
    source = bool(cleared), cleared.run.id if cleared and cleared.run else None
    unseen = _unscreened(runs, first, last), _unknown(items, seen, bool(dearest), bool(runs))
    return Overview(first, last, span, headline, hours, output, *source, dearest, items, *unseen)


def _unknown(items: list[Item], seen: "_Walk", is_cleared: bool, is_screened: bool) -> dict[str, str]:
    lacks = {
        OFFERS: ("Changes of offers are not known: that takes offers for the day before too.", seen.compared_offers),
        OUTAGES: ("Outages are not known: the case states no availability for these days.", seen.saw_availability),
        NEAR_MISSES: ("Near misses are not known: no hour could be cleared.", is_cleared or is_screened),
    }
    filled = {item.topic for item in items}
    return {topic: text for topic, (text, known) in lacks.items() if not known and topic not in filled}


def _unscreened(runs: list[casework.Screened], first: date, last: date) -> str:
    if not runs:
        return "No rulebook has been run for these days, so nobody is cleared."
    days = (last - first).days + 1
    left = days - len({day for each in runs for day in each.days})
    return f"No rulebook has been run for {left:,} of these {days:,} days, so nobody is cleared there." * bool(left)


def _hours(days: Days, first: date, last: date, cleared: Cleared | None) -> pd.DataFrame:
    """The usual price is that of the same hour of the day over the weeks before: its median, and all but a tenth at
    either end."""
    inputs, pieces = days.inputs, []
    since = max(first - DAY * USUAL_DAYS, min(first, inputs.period[0] if inputs.period else first))
    for window in (*inputs.windows(since, first - DAY), *inputs.windows(first, last)):
        market = days.clearing(*window).market
        figures = {"demand_mw": market.demand, "published_price": market.published_for_load}
        rows = {name: market.clock.by_hour(values.mean(axis=1)) for name, values in figures.items()}
        pieces.append(pd.DataFrame(rows, pd.Index(market.clock.hourly.times.astype(float), name="time")))
    hours, start = pd.concat(pieces), spans.of_days(first, last, inputs.settings.timezone)[0]
    hours["price"] = (
        cleared.table("hours", hours.index[0], hours.index[-1] + 1).set_index("time")["price"] if cleared else np.nan
    )
    own, clock = hours.index >= start, local_times(hours.index, inputs.settings.timezone).hour
    like = "published_price" if hours["published_price"][own].notna().any() else "price"
    if cleared and like == "price":
        _simulate_usual(days, hours, since, first - DAY)
    past = hours[like][~own].groupby(clock[~own])
    for name, share in ("usual_low", 0.1), ("usual", 0.5), ("usual_high", 0.9):
        hours[name] = past.quantile(share).where(past.count() >= _LEAST_HISTORY).reindex(clock).to_numpy()
    hours["usual_days"] = past.count().reindex(clock).to_numpy()
    return hours[own].reset_index()


def _simulate_usual(days: Days, hours: pd.DataFrame, first: date, last: date) -> None:
    """Fill in the `price` of the earlier days that no run has."""
    for window in days.inputs.windows(first, last):
        clearing = days.clearing(*window)
        clock = clearing.market.clock
        if (known := hours.loc[clock.hourly.times, "price"]).isna().all():
            hours.loc[known.index, "price"] = clock.by_hour(clearing.as_offered.price.mean(axis=1))


def _dearest(price: "pd.Series[float]", one_a_day: bool, timezone: str) -> list[int]:
    falling = price.dropna().sort_values(ascending=False, kind="stable")
    repeated = pd.Index(local_times(falling.index, timezone).date).duplicated() & one_a_day
    return [int(time) for time in falling.index[~repeated][:_DEAREST_HOURS]]


def _headline(inputs: Inputs, span: Span, hours: pd.DataFrame, price: "pd.Series[float]") -> str:
    timezone, money, when = (
        inputs.settings.timezone,
        inputs.settings.money.amount,
        spans.in_words(span, inputs.settings.timezone),
    )
    if price.isna().all():
        return f"The case has no price for {when}."
    published = hours["published_price"].notna()
    like = price[published.to_numpy()] if published.any() else price.dropna()
    text = f"{when}: the {'published' if published.any() else 'simulated'} price averaged {money(like.mean())}"
    length = (span[1] - span[0]) // HOUR
    text += f" over {len(like):,} of the {length:,} hours" * (len(like) < length)
    usual = hours.set_index("time")["usual"].reindex(like.index)
    earlier = hours["usual_days"].max()
    text += (
        f", against a usual {money(usual.mean())}"
        + f" from only {earlier:.0f} earlier days" * bool(earlier < _SOUND_HISTORY)
        if usual.notna().all()
        else ", with too few earlier days to know the usual"
    )
    start = int(like.index.to_numpy()[like.argmax()])
    peak = spans.in_words((start, start + HOUR), timezone)
    peak = peak if span[1] - span[0] > 25 * HOUR else peak.partition(" on ")[0]
    demand = f" Hourly demand peaked at {hours['demand_mw'].max():,.0f} MW." * bool(hours["demand_mw"].notna().any())
    return f"{text}. Its dearest hour was {peak}, at {money(like.max())}.{demand}"


def _tightest(cleared: Cleared, span: Span) -> Iterator[Item]:
    rows = cleared.table("structure", *span).dropna(subset="margin_mw")
    if len(rows):
        row, pivotal = rows.iloc[int(rows["margin_mw"].argmin())], int((rows["pivotal_suppliers"] > 0).sum())
        side = "exceeded" if row["margin_mw"] >= 0 else "fell short of"
        detail = f"Over the hour, offered supply {side} the need by {abs(row['margin_mw']):,.0f} MW. "
        detail += (
            f"Some supplier was pivotal in {pivotal:,} of {counted(len(rows), 'hour')}."
            if pivotal
            else "No supplier was ever pivotal."
        )
        yield Item(NEAR_MISSES, row["time"], "The tightest hour", detail)


def _gaps(hours: pd.DataFrame, is_cleared: bool) -> Iterator[Item]:
    lacks = {"Demand": hours["demand_mw"].isna(), "Published prices": hours["published_price"].isna()}
    lacks["Offers"] = hours["price"].isna() & ~lacks["Demand"] & is_cleared
    for name, lacking in lacks.items():
        if lacking.any():
            detail = f"The case lacks some or all in {lacking.sum():,} of {counted(len(hours), 'hour')}."
            yield Item(GAPS, hours["time"][lacking].iloc[0], name, detail)


class _Walk:
    """What is found by going through the period's offers, each day beside the one before."""

    def __init__(self, days: Days, first: date, last: date, price: "pd.Series[float]", progress: Progress) -> None:
        self._changes: list[changes.Ranked] = []
        self._vanished: dict[str, float] = {}
        self.scheduled = [ANALYSIS_TABLES["output_by_fuel"].frame()]
        self.compared_offers = self.saw_availability = False
        before = days.clearing(first - DAY).market
        for window in days.inputs.windows(first, last):
            now = days.clearing(*window).market
            otherwise = now.clock.by_period(price.reindex(now.clock.hourly.times).to_numpy())[:, None]
            paid = np.where(np.isnan(now.published_at_resource), otherwise, now.published_at_resource)
            for number, day in enumerate(now.clock.days):
                progress((day - first) / (last - first + DAY), f"Comparing the offers of {day}")
                self._changes += changes.of_day(
                    now if number else before, now, number, paid * now.resources.loss_factor
                )
            self._note_vanished(before, now)
            offered = [
                market.offers.stated[market.clock.periods_of(day)].any()
                for market in (before, now)
                for day in range(len(market.clock.days))
            ][len(before.clock.days) - 1 :]
            self.compared_offers |= any(map(all, pairwise(offered)))
            self.saw_availability |= bool(now.availability_stated.any())
            if not np.isnan(now.schedule).all():
                schedule = np.where(
                    np.isnan(now.schedule).all(axis=1, keepdims=True), np.nan, np.nan_to_num(now.schedule)
                )
                self.scheduled.append(price_formation.by_fuel(now.resources, now.clock.hourly.times, schedule))
            before = now

    def _note_vanished(self, before: Market, now: Market) -> None:
        """Resources that had offers, and then have no row and nothing to say why."""
        had = np.logical_or.accumulate(now.offers.stated, axis=0) | before.offers.stated.any(axis=0)
        missing = now.offer_missing & had & now.offers.stated.any(axis=1, keepdims=True)
        for resource in np.flatnonzero(missing.any(axis=0)):
            self._vanished.setdefault(now.resources.names[resource], now.clock.times[missing[:, resource].argmax()])

    def items(self) -> Iterator[Item]:
        """Each resource's largest change of each kind."""
        for topic in OFFERS, OUTAGES:
            rising = sorted((each for each in self._changes if each[1].topic == topic), key=lambda each: each[0])
            largest = {item.resource: (mw, item) for mw, item in rising}
            yield from (item for _, item in sorted(largest.values(), key=lambda each: -each[0])[:MOST])
        if self._vanished:
            detail = f"In some hours there is no row for {listed(sorted(self._vanished), 4)}."
            yield Item(GAPS, min(self._vanished.values()), "Units' offers", detail)
