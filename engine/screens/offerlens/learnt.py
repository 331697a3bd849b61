"""What a unit's history shows of its offers: their level, their pattern by the hour, and their scatter.

The work is in logarithms. Arrays go by resource and by the points of its offer, and then by day or by hour.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Bools, Floats, Ints
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.offerlens.moves import (
    DAILY_TAIL,
    HOURLY_TAIL,
    Days,
    Moves,
    PriceRecord,
    burns_fuel,
    log_of_index,
)
from engine.screens.offerlens.past_days import HOURS, WEEK, is_weekend, weeks_of
from engine.screens.offerlens.robust import Sample, Standard, count_of

_SETTLED_DAYS = 28
_FEWEST_IN_LINE = 3
_BEYOND_PRECEDENT = 1.25
_SWING, _OFTEN = 1.4, 0.2
"""A plant whose offers swing by this factor within the day, on this share of days, rations its energy by them."""
_ALIKE = 0.25
"""Units of one fuel whose offers are within about this share of each other are of a kind."""


def learning_day(record: PriceRecord, ordinal: int) -> int:
    """The day whose history serves for another. A week adds little to a month, or a fortnight to two."""
    for weeks in 2, 1:
        monday = weeks_of(ordinal, weeks).start
        # The run may have passed over the Monday, in a spell with no rows.
        if record.daily.between(monday, monday) and len(record.daily.before(monday)) >= weeks * _SETTLED_DAYS:
            return monday
    return ordinal


@dataclass(frozen=True)
class Level:
    """A unit's medians over the last week in which its offers were in line."""

    asked: Floats
    index: Floats
    own: Floats
    net: Floats
    weeks_ago: Floats

    @classmethod
    def of(cls, days: Days, week: Callable[[Floats], Floats], chosen: Bools, weeks_ago: Floats) -> "Level":
        """Over the `chosen` among the days of a `week`."""
        values = days.asked, days.index[:, None], days.own, days.net
        medians = (Sample(np.where(chosen, week(each), np.nan)).median for each in values)
        asked, index, own, net = medians
        return cls(asked, index, own, net, weeks_ago)


@dataclass(frozen=True)
class Pattern:
    """Of working days, or of weekends."""

    by_hour: Floats
    """What each hour usually adds to the day's median."""
    spread: Floats
    """Of the hours about that."""
    rations: Bools
    """By resource: it has stored energy, and moves MW among its prices by the hour."""


class Learnt:
    """From the days before one."""

    def __init__(self, record: PriceRecord, ordinal: int, resources: Resources, floor: float, rules: Rulebook) -> None:
        self._record, self._ordinal, self._resources = record, ordinal, resources
        self.past, self.burns = record.daily.before(ordinal), burns_fuel(resources)
        self.standard, self.least = Standard.of(rules), rules.number("offer.least_spread") / 100
        self.moves = Moves(record, [*self.past, ordinal], resources, floor, record.followed(ordinal, resources), True)
        self._net = self.moves.days.net[..., :-1]
        self._padding = -len(self.past) % WEEK or WEEK * (not self.past)
        padded = np.pad(self._net, [(0, 0), (0, 0), (self._padding, 0)], constant_values=np.nan)
        self._weeks = padded.reshape(*padded.shape[:2], -1, WEEK)
        self._weekly = Sample(self._weeks).median
        self.days: Ints = np.count_nonzero(~np.isnan(self._net), axis=-1)
        self._patterns: dict[bool, Pattern] = {}

    def _spread(self, departures: Sample) -> Floats:
        return self.moves.spread(departures.core(self.least), departures.falls)

    @cached_property
    def _rough(self) -> tuple[Floats, Floats]:
        """With nothing left out: the spread of days about the week before, and what its peers' tails make of it."""
        before = np.concatenate([self._weekly[..., :1], self._weekly[..., :-1]], axis=-1)
        departures = Sample((self._weeks - before[..., None]).reshape(*before.shape[:2], -1))
        tail, spreads = DAILY_TAIL
        of_peers = self.moves.peers.lower_median(departures.quantile(tail)) / spreads
        return np.fmax(self._spread(departures), of_peers), of_peers

    @cached_property
    def wander(self) -> Floats:
        """How far its level moves in a week for good, beyond what noise and a steady trend account for."""
        noise, steps = Sample(np.abs(np.diff(self._net))).median, np.diff(self._weekly)
        weekly = Sample(np.abs(steps - Sample(steps).median[..., None])).median
        # Medians of seven noisy days differ by about 0.45 of what two days do.
        own = np.nan_to_num(1.48 * np.sqrt(np.maximum(weekly**2 - (0.45 * noise) ** 2, 0.0)))
        return np.asarray(np.fmax(own, self.moves.peers.lower_median(own)))

    @cached_property
    def _margin(self) -> Floats:
        """The value of stored energy moves for good with the reservoir, so there every day is in line."""
        margin = self.standard.margin(self._rough[0], self.days, self.least)
        return np.where(self.moves.stores[:, None], np.inf, margin)

    def _in_line(self, week: Floats, level: Floats, weeks_ago: Floats) -> tuple[Bools, Bools]:
        """The days of a week that would not have been flagged, and whether they are enough to set a new level."""
        most = np.sqrt(self._margin**2 + (self.standard.known_spreads * self.wander) ** 2 * weeks_ago)
        days = week <= np.where(np.isnan(level), np.inf, level + most)[..., None]
        return days, count_of(days) >= np.where(np.isnan(level), 1, _FEWEST_IN_LINE)

    @cached_property
    def _followed(self) -> tuple[Level, Floats]:
        """Its level, week by week, and each past day's departure from that. Flagged days never become the usual."""
        level, age = np.full(self.days.shape, np.nan), np.zeros(self.days.shape)
        departures, last = np.empty(self._weeks.shape), np.zeros(self.days.shape, dtype=np.int64)
        chosen = np.zeros((*self.days.shape, WEEK), dtype=bool)
        for week in range(self._weeks.shape[2]):
            days = self._weeks[:, :, week]
            departures[:, :, week] = days - np.where(np.isnan(level), self._weekly[..., week], level)[..., None]
            in_line, enough = self._in_line(days, level, age)
            level = np.where(enough, Sample(np.where(in_line, days, np.nan)).median, level)
            age, last[enough], chosen[enough] = (age + 1) * ~enough, week, in_line[enough]
        places = np.clip(WEEK * last[..., None] + np.arange(WEEK) - self._padding, 0, len(self.past))
        departures = departures.reshape(*level.shape, -1)[..., self._padding :]
        return Level.of(self.moves.days, lambda each: np.take_along_axis(each, places, -1), chosen, age), departures

    def level_after(self, days: Days, ordinals: list[int]) -> Level:
        """By day first: on the `ordinals` that end some days, each with the week before it taken in."""

        def week(values: Floats) -> Floats:
            by_day = np.ascontiguousarray(np.moveaxis(values, -1, 0))
            return sliding_window_view(by_day[:-1], len(by_day) - len(ordinals), axis=0)

        earlier = self._followed[0]
        weeks_ago = earlier.weeks_ago + ((np.array(ordinals) - self._ordinal) // WEEK)[:, None, None]
        in_line, enough = self._in_line(week(days.net), earlier.net, weeks_ago)
        later, held = Level.of(days, week, in_line, np.zeros(enough.shape)), vars(earlier) | {"weeks_ago": weeks_ago}
        return Level(*(np.where(enough, new, held[name]) for name, new in vars(later).items()))

    @cached_property
    def daily_spread(self) -> Floats:
        return np.asarray(np.fmax(self._spread(Sample(self._followed[1])), self._rough[1]))

    @cached_property
    def usual(self) -> Floats:
        return Sample(self.moves.days.logs[..., :-1]).median

    def pattern(self, ordinal: int) -> Pattern:
        """For days like one."""
        if (weekend := is_weekend(ordinal)) not in self._patterns:
            self._patterns[weekend] = self._pattern(self._record.hourly.like(self._ordinal, weekend))
        return self._patterns[weekend]

    def _pattern(self, days: list[int]) -> Pattern:
        record, moves = self._record, self.moves
        # It is held hour by hour, as it is read.
        shape = np.moveaxis(np.zeros((HOURS, *self.days.shape)), 0, -1)
        core, falls, tail = np.zeros((3, *self.days.shape))
        highest, lowest = record.highest.of(days), np.maximum(record.lowest.of(days), moves.floor)
        unit, _ = at = np.nonzero((highest > lowest).any(axis=-1))
        if len(unit):
            hours, middle = record.hourly.of(days, at), record.daily.of(days, at)[:, None]
            taking = (np.minimum(hours, middle) <= moves.floor) & moves.sometimes_takes[at][:, None, None]
            hours = np.where(taking, np.nan, moves.log(hours) - moves.log(middle))
            follows = np.flatnonzero((moves.share[at] > 0) & ~self.burns[unit])
            hourly, daily = (
                each.of(days, moves.followed[unit[follows]]) for each in (record.hourly_index, record.index)
            )
            abroad = np.nan_to_num(log_of_index(hourly) - log_of_index(daily)[:, None])
            hours[follows] -= moves.share[at][follows, None, None] * abroad
            shape[at] = np.nan_to_num(Sample(hours).median)
            departures = Sample((hours - shape[at][..., None]).reshape(len(unit), -1))
            core[at], falls[at] = departures.core(self.least), departures.falls
            tail[at] = departures.quantile(HOURLY_TAIL[0])
        # It may offer below its cost at night to stay on, and is free to stop.
        shape[self.burns] = np.maximum(shape[self.burns], 0.0)
        spread = np.nan_to_num(np.fmax(moves.spread(core, falls), moves.peers.lower_median(tail) / HOURLY_TAIL[1]))
        swings = highest > _SWING * lowest
        rations = self.moves.stores & (swings.any(axis=1).sum(axis=-1) >= _OFTEN * len(days))
        return Pattern(shape, spread, rations)

    @cached_property
    def _harmless_rises(self) -> Floats:
        """Over its usual offer and then over the rest of the day, by resource, its two largest that gained nothing."""
        record, departure = self._record, self._followed[1][:, 1]
        middle, highest = (self.moves.log(each.of(self.past, np.s_[:, 1])) for each in (record.daily, record.highest))
        in_day = highest - middle - self.pattern(self._ordinal).by_hour[:, 1].max(axis=-1, keepdims=True)
        harmless = np.exp(middle - departure) > record.faced.of(self.past)
        return np.sort(np.where(harmless, np.nan_to_num([departure + in_day, in_day]), 0.0))[..., -2:]

    def precedent(self, units: Ints, in_day: bool) -> Floats:
        """How many times their usual offer units of their kinds have asked on days when it could gain them nothing, or
        `in_day` how many times that of the rest of the day. With little history there is no telling."""
        if len(self.past) < _SETTLED_DAYS:
            return np.full(len(units), np.inf)
        (units, number), price = np.unique(units, return_inverse=True), self._followed[0].own[:, 1]
        fuel = self._resources.fuels[0]
        alike = (fuel[units, None] == fuel) & (np.abs(price[units, None] - price) < _ALIKE)
        seen = np.where(alike[..., None], self._harmless_rises[int(in_day)], 0.0).reshape(len(units), -1)
        # Once may have been anything.
        return np.asarray(np.exp(_BEYOND_PRECEDENT * np.maximum(np.partition(seen, -2)[:, -2], 0.0))[number])
