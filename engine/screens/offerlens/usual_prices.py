"""What a unit would be expected to ask on a day, from its own past, its fuel and its peers.

The work is in logarithms. Arrays go by resource and by the points of its offer, and then by day or by hour.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.offerlens.moves import WEEK, Moves, PriceRecord, burns_fuel, log_of_index, stores_energy
from engine.screens.offerlens.past_days import HOURS
from engine.screens.offerlens.robust import Sample, Standard

_DAILY_TAIL, _HOURLY_TAIL = (0.9, 1.6), (0.95, 2.0)
"""A quantile of departures, and the spreads from the middle at which it is taken to lie."""
_DAYS_TO_SEE_STARTS = 28
_BEYOND_PRECEDENT = 1.25
_RATIONS = 0.5
_ALIKE = 0.25
"""Units of one fuel whose offers are within about this share of each other are of a kind."""


@dataclass(frozen=True)
class _Recent:
    """The last week in which a unit's offers were in line."""

    days: Bools
    """By past day."""
    weeks_ago: Floats
    departures: Floats
    """Of each past day, from the last such week before it."""


def _weeks(values: Floats) -> Floats:
    """Days along the last axis, cut into weeks that end with the last."""
    padding = np.full((*values.shape[:-1], -values.shape[-1] % WEEK or WEEK * (not values.shape[-1])), np.nan)
    return np.concatenate([padding, values], axis=-1).reshape(*values.shape[:-1], -1, WEEK)


class UsualPrices:
    """Of one day."""

    def __init__(self, record: PriceRecord, ordinal: int, resources: Resources, floor: float, rules: Rulebook) -> None:
        self._record, self._today, self._resources, self._rules = record, ordinal, resources, rules
        self._past, self._followed = record.daily.before(ordinal), record.followed(ordinal, resources)
        self._standard, self._least = Standard.of(rules), rules.number("offer.least_spread") / 100
        self._moves = Moves(record, [*self._past, ordinal], resources, floor, self._followed, today=True)
        self._peers, self.indexed, self._burns = self._moves.peers, self._moves.indexed, burns_fuel(resources)
        self._weeks = _weeks(self._moves.net[..., :-1])
        self._weekly = Sample(self._weeks).median
        self.days: Ints = np.count_nonzero(~np.isnan(self._moves.logs[..., :-1]), axis=-1)
        """Of history."""

    @cached_property
    def _rough(self) -> tuple[Floats, Floats]:
        """With nothing left out: the spread of days about the week before, and what its peers' tails make of it."""
        before = np.concatenate([self._weekly[..., :1], self._weekly[..., :-1]], axis=-1)
        departures = Sample((self._weeks - before[..., None]).reshape(*before.shape[:2], -1))
        tail, spreads = _DAILY_TAIL
        of_peers = self._peers.lower_median(departures.quantile(tail)) / spreads
        return np.fmax(departures.spread(self._least), of_peers), of_peers

    @cached_property
    def _wander(self) -> Floats:
        """How far its level moves in a week for good, beyond what noise and a steady trend account for."""
        noise = Sample(np.abs(np.diff(self._moves.net[..., :-1]))).median
        steps = np.diff(self._weekly)
        weekly = Sample(np.abs(steps - Sample(steps).median[..., None])).median
        # Medians of seven noisy days differ by about 0.45 of what two days do.
        own = np.nan_to_num(1.48 * np.sqrt(np.maximum(weekly**2 - (0.45 * noise) ** 2, 0.0)))
        return np.asarray(np.fmax(own, self._peers.lower_median(own)))

    @cached_property
    def _recent(self) -> _Recent:
        """Week by week, a day that would have been flagged is left out, so that conduct never becomes the usual.

        The value of stored energy moves for good with the reservoir, so there every day counts.
        """
        weeks, margin = self._weeks, self._standard.margin(self._rough[0], self.days, self._least)
        margin = np.where(stores_energy(self._resources)[:, None], np.inf, margin)
        drift = self._standard.known_spreads * self._wander
        level, age = np.full(margin.shape, np.nan), np.zeros(margin.shape)
        departures, clean = np.empty(weeks.shape), np.zeros(weeks.shape, dtype=bool)
        last = np.zeros(margin.shape, dtype=np.int64)
        for week in range(weeks.shape[2]):
            days = weeks[:, :, week]
            departures[:, :, week] = days - np.where(np.isnan(level), self._weekly[..., week], level)[..., None]
            clean[:, :, week] = departures[:, :, week] <= np.sqrt(margin**2 + drift**2 * age)[..., None]
            kept = Sample(np.where(clean[:, :, week], days, np.nan))
            enough = kept.count >= np.where(np.isnan(level), 1, 3)
            level, age, last = np.where(enough, kept.median, level), (age + 1) * ~enough, np.where(enough, week, last)
        chosen = clean & (np.arange(weeks.shape[2]) == last[..., None])[..., None]
        days, departures = (
            each.reshape(*margin.shape, -1)[..., weeks.shape[2] * WEEK - len(self._past) :]
            for each in (chosen, departures)
        )
        return _Recent(days, age, departures)

    @cached_property
    def _recent_places(self) -> tuple[Ints, Bools]:
        """Seven days that hold the recent week, and which of them are of it."""
        days = np.concatenate([self._recent.days, np.zeros((*self.days.shape, WEEK), dtype=bool)], axis=-1)
        places = days.argmax(axis=-1)[..., None] + np.arange(WEEK)
        return np.minimum(places, len(self._past)), np.take_along_axis(days, places, axis=-1)

    def _recently(self, values: Floats) -> Floats:
        """The median of some values by day over the recent week."""
        places, chosen = self._recent_places
        return Sample(np.where(chosen, np.take_along_axis(values, places, axis=-1), np.nan)).median

    @cached_property
    def _hourly_index(self) -> Floats:
        logs = log_of_index(self._record.hourly_index[self._today][self._followed])
        return np.asarray(np.nan_to_num(logs - self._moves.usual_index[:, None])[:, None])

    @cached_property
    def _by_hour(self) -> tuple[Floats, Floats]:
        """What each hour of the day usually adds to the day's median, and the spread of the hours about that."""
        record, moves, days = self._record, self._moves, self._record.hourly.like(self._today)
        shape, spread, tail = np.zeros((*self.days.shape, HOURS)), np.zeros(self.days.shape), np.zeros(self.days.shape)
        unit, _ = at = np.nonzero(
            (record.highest.of(days) > np.maximum(record.lowest.of(days), moves.floor)).any(axis=-1)
        )
        if len(unit):
            hours, middle = record.hourly.of(days, at), record.daily.of(days, at)[:, None]
            taking = (np.minimum(hours, middle) <= moves.floor) & moves.sometimes_takes[at][:, None, None]
            hours = np.where(taking, np.nan, moves.log(hours) - moves.log(middle))
            follows = np.flatnonzero((moves.share[at] > 0) & ~self._burns[unit])
            index = self._followed[unit[follows]]
            abroad = (
                log_of_index(record.hourly_index.of(days, index)) - log_of_index(record.index.of(days, index))[:, None]
            )
            hours[follows] -= moves.share[at][follows, None, None] * np.nan_to_num(abroad)
            shape[at] = np.nan_to_num(Sample(hours).median)
            departures = Sample((hours - shape[at][..., None]).reshape(len(unit), -1))
            spread[at], tail[at] = departures.spread(self._least), departures.quantile(_HOURLY_TAIL[0])
        # It may offer below its cost at night to stay on, and is free to stop.
        shape[self._burns] = np.maximum(shape[self._burns], 0.0)
        return shape, np.nan_to_num(np.fmax(spread, self._peers.lower_median(tail) / _HOURLY_TAIL[1]))

    @cached_property
    def spread(self) -> Floats:
        daily = np.fmax(Sample(self._recent.departures).spread(self._least), self._rough[1])
        return np.asarray(np.sqrt(daily**2 + self._by_hour[1] ** 2 + self._wander**2 * self._recent.weeks_ago))

    @cached_property
    def _recent_own(self) -> Floats:
        return self._recently(self._moves.own)

    @cached_property
    def _pattern(self) -> Floats:
        """By hour, as are the rest: what the index and the time of day add."""
        return np.asarray(self._moves.share[..., None] * self._hourly_index + self._by_hour[0])

    @cached_property
    def _expected(self) -> Floats:
        """From its own past and the index alone."""
        return np.asarray(self._recent_own[..., None] + self._pattern)

    @cached_property
    def _asked(self) -> Floats:
        return self._moves.log(self._record.hourly[self._today])

    def _shared_in_hour(self, departures: Floats) -> Floats:
        """What most of its peers, and those of two owners at least, show of some departures."""
        of_units = self._moves.of_unit(departures)
        return np.asarray(np.minimum(self._peers.lower_median(of_units), self._peers.second_owner(of_units)))

    @cached_property
    def peers_move(self) -> Floats:
        """What others did today that the index does not explain."""
        moves, spread = self._moves, self.spread[..., None]
        daily = moves.of_unit((moves.own[..., -1] - self._recent_own)[..., None])
        move = (self._recently(moves.net) + moves.common[..., -1] - self._recent_own)[..., None]
        # Dear fuel may reach only some of them, such as those on one pipeline.
        of_some = self._peers.second_owner(daily) - 2 * spread
        unseen = np.clip(daily, 0.0, np.log1p(self._rules.number("offer.unseen_rise") / 100))
        alone = np.where((self._peers.any | self.indexed)[:, None, None], np.nan, unseen)
        in_hour = self._shared_in_hour(self._asked - self._expected) - spread
        return np.asarray(np.fmax(np.fmax(np.fmax(move, of_some), alone), in_hour))

    def _price(self, logs: Floats) -> Floats:
        floor = self._moves.floor
        taking = np.minimum(self._recently(self._moves.asked), floor)[..., None]
        return np.asarray(np.where(logs <= np.log(floor) + 1e-9, taking, np.exp(logs)).round(2))

    @cached_property
    def own_level(self) -> Floats:
        return self._price(self._expected)

    @cached_property
    def with_peers(self) -> Bools:
        """Its peers moved by more than noise, so its level moves with them."""
        return np.asarray(np.abs(self.peers_move) > 2 * np.fmax(self.spread, self._least)[..., None])

    @cached_property
    def level(self) -> Floats:
        return np.where(self.with_peers, self._price(self._expected + self.peers_move), self.own_level)

    @cached_property
    def threshold(self) -> Floats:
        index_move = self._hourly_index - self._recently(self._moves.index[:, None])[..., None]
        margin = self._standard.margin(self.spread, self.days, self._least)[..., None]
        allowed = self.peers_move + self._moves.slack(index_move, self.peers_move) + margin
        # To stand still while others fall is no departure.
        allowed = np.maximum(allowed, self._least * self._standard.known_spreads)
        limit = np.exp(np.maximum(self._expected, np.log(self._moves.floor)) + allowed)
        # A plant that rations its water moves MW among its prices by the hour, which the test of water judges.
        days = self._record.hourly.like(self._today)
        reshaped = (self._record.highest.of(days) > self._record.lowest.of(days)).any(axis=1).sum(axis=-1)
        rations = stores_energy(self._resources) & (reshaped > _RATIONS * len(days))
        return np.where(rations[:, None, None], np.fmax.reduce(limit, axis=(1, 2), keepdims=True), limit)

    @cached_property
    def _rest_of_day(self) -> Floats:
        return np.asarray(self._moves.own[..., -1:] + self._pattern)

    @cached_property
    def day_level(self) -> Floats:
        """What its own offers in the other hours of the day make it. Whatever moved the whole day then drops out."""
        return np.asarray(np.exp(self._rest_of_day).round(2))

    @cached_property
    def day_threshold(self) -> Floats:
        shared = np.fmax(self._shared_in_hour(self._asked - self._rest_of_day), 0.0)
        index_move = self._hourly_index - self._moves.index[:, None, -1:]
        # Each day shows the scatter of its hours many times over.
        margin = self._standard.margin(self._by_hour[1], 4 * self.days, self._least)[..., None]
        return np.asarray(np.exp(self._rest_of_day + shared + self._moves.slack(index_move, shared) + margin))

    def mark_up_of_peers(self, cost: Floats) -> Floats:
        """How many times their `cost` its peers ask today, up to what dear fuel could make of their usual."""
        logs, cost = self._moves.logs, self._moves.log(cost)
        today, usual = (
            self._peers.lower_median(each - cost) for each in (logs[..., -1], Sample(logs[..., :-1]).median)
        )
        most = np.fmax(usual, 0.0) + np.log1p(self._rules.number("cost.fuel_rise") / 100)
        return np.asarray(np.exp(np.clip(np.nan_to_num(today), 0.0, most)))

    def precedent(self, faced: Floats) -> Floats:
        """By resource, how many times their usual offer units of its kind have asked on days when it could gain them
        nothing, and then how many times that of the rest of the day.

        `faced`, by resource and past day, is the highest price. With little history there is no telling.
        """
        if len(self._past) < _DAYS_TO_SEE_STARTS:
            return np.full((len(self._burns), 2), np.inf)
        moves, record, price = self._moves, self._record, self._recent_own[:, 1]
        middle, highest = (moves.log(each.of(self._past, np.s_[:, 1])) for each in (record.daily, record.highest))
        departure = self._recent.departures[:, 1]
        in_day = highest - middle - self._by_hour[0][:, 1].max(axis=-1, keepdims=True)
        rises = np.where(np.exp(middle - departure) > faced, np.nan_to_num([departure + in_day, in_day]), 0.0)
        alike = (self._resources.fuel[:, None] == self._resources.fuel) & (np.abs(price[:, None] - price) < _ALIKE)
        seen = np.where(alike[..., None], np.sort(rises)[:, None, :, -2:], 0.0).reshape(2, len(alike), -1)
        # Once may have been anything.
        return np.asarray(np.exp(_BEYOND_PRECEDENT * np.maximum(np.partition(seen, -2)[..., -2].T, 0.0)))
