"""The record of what each unit asked, and its daily moves net of its fuel and of its peers.

The work is in logarithms, so a move is a proportion. Arrays go by resource, by the points of its offer, and by day.
"""

import copy
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from engine.arrays import Bools, Floats, Ints, known_mean, ratio
from engine.market.fuels import FOSSIL, HYDRO, UNKNOWN
from engine.market.resources import IMPORT, Resources
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.screens.offerlens.past_days import PastDays, by_clock_hour
from engine.screens.offerlens.peers import Peers
from engine.screens.offerlens.robust import Sample, count_of
from engine.tolerance import exceeds

_INDEX_SLACK, _PEER_SLACK = 0.15, 0.25
"""Units pass the same move on in different measure. These shares of it are allowed besides."""

DAILY_TAIL, HOURLY_TAIL = (0.9, 1.6), (0.95, 2.0)
"""A quantile of departures, and the spreads from the middle at which it is taken to lie."""
WHOLE_DAYS = 1.3
"""Honest moves of a whole day have long tails, and one that is mistaken would be named in every hour."""
_OWN_FALLS = 1.2

_SHARES = 1.0, 0.875, 0.75, 0.5, 0.0
"""Of a move in its fuel's price, that an offer may pass on."""
_FULL_SIZE = 0.97
_ALWAYS = 0.8
_STILL_OFFERS = 14
_KEPT = 4

Worked = TypeVar("Worked")


def stores_energy(resources: Resources) -> Bools:
    return np.asarray(resources.energy_limited | resources.has_fuel([HYDRO]))


def burns_fuel(resources: Resources) -> Bools:
    return np.asarray(resources.has_fuel([FOSSIL, UNKNOWN]) & resources.generates & ~stores_energy(resources))


def log_of_index(prices: Floats) -> Floats:
    """A price of zero or less says nothing of a proportion."""
    return np.asarray(np.log(np.where(prices > 0, prices, np.nan)))


def _of_days(values: Floats) -> tuple[Floats, Floats, Floats]:
    """From values by day and hour, each day's lowest, median and highest. Most are the same all day."""
    lowest, highest = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    median, varies = lowest.copy(), lowest < highest
    median[varies] = Sample(np.moveaxis(values, 1, -1)[varies]).median
    return lowest, median, highest


class PriceRecord:
    """Some prices of each unit, hour by hour, beside the indices that they may follow.

    There is an index for each resource, and after those one for each market abroad.
    """

    def __init__(self, rules: Rulebook, by_point: bool = False) -> None:
        """`by_point` is for prices that need not move together, such as the different fees."""
        self.by_point = by_point
        self.hourly, self.hourly_index, self.highest, self.lowest = (PastDays.of_history(rules) for _ in range(4))
        self.daily, self.index, self.size = (PastDays.of_history(rules, ahead=True) for _ in range(3))
        self.faced = PastDays.of_history(rules)
        """By resource, the day's highest price. It is infinite for a unit that ran, or may have."""
        self._worked_out: dict[Hashable, Any] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> "PriceRecord":
        """A copy is given other inputs or other parameters, so it works everything out again."""
        other = copy.copy(self)
        vars(other).update(copy.deepcopy(vars(self) | {"_worked_out": {}}, memo))
        return other

    def once(self, key: Hashable, resources: Resources, work_out: Callable[[], Worked]) -> Worked:
        """What serves for some weeks, which may span several windows of days."""
        key = (
            key,
            *(tuple(each) for each in (resources.owner, resources.fuel, resources.kind, resources.energy_limited)),
        )
        if key not in self._worked_out:
            self._worked_out = dict(list(self._worked_out.items())[-_KEPT:]) | {key: work_out()}
        known: Worked = self._worked_out[key]
        return known

    def add(
        self, clock: TimeAxis, prices: Floats, index: Floats, size: Floats, steady: Bools, ahead: bool = False
    ) -> None:
        """By hour and resource, and `prices` by point too. `size` is the MW that the points span, which counts for
        units whose curves are `steady`. Of days that lie `ahead`, only the medians are kept."""
        hours = by_clock_hour(clock)
        prices, index, size = (each.take(hours, axis=0) for each in (prices, index, size))
        # A derated hour lacks the dear end of the curve, so the day is known by its other hours.
        whole = np.fmax.reduce(size, axis=1)
        prices[(size < _FULL_SIZE * whole[:, None]) & steady] = np.nan
        lowest, median, highest = _of_days(prices)
        self.daily.add(clock, median)
        self.index.add(clock, _of_days(index)[1])
        self.size.add(clock, np.where(steady, whole, np.nan))
        if not ahead:
            self.hourly.add(clock, np.moveaxis(prices, 1, -1))
            self.hourly_index.add(clock, np.moveaxis(index, 1, -1))
            self.lowest.add(clock, lowest)
            self.highest.add(clock, highest)

    def followed(self, ordinal: int, resources: Resources) -> Ints:
        """By resource, its index. An import's is whichever price abroad its offers have kept closest to."""
        chosen, imports = np.arange(len(resources)), np.flatnonzero(resources.kind == IMPORT)
        abroad, days = np.arange(len(resources), len(self.index[ordinal])), self.hourly.like(ordinal, False)
        for unit in imports.tolist() if len(abroad) > 1 and days else ():
            options = np.append(unit, abroad)
            gaps = log_of_index(self.hourly.of(days, (unit, -1))) - log_of_index(self.hourly_index.of(days, options))
            gaps = gaps.reshape(len(options), -1)
            errors = known_mean(np.abs(gaps - Sample(gaps).median[:, None]), axis=1)
            chosen[unit] = options[np.nan_to_num(errors, nan=np.inf).round(9).argmin()]
        return chosen


@dataclass(frozen=True)
class Days:
    """Some days' median offers."""

    asked: Floats
    logs: Floats
    index: Floats
    """By resource and day, against its median."""
    own: Floats
    """Net of the index."""
    common: Floats
    """The move that its peers made."""

    @cached_property
    def net(self) -> Floats:
        return self.own - self.common


@dataclass(frozen=True)
class Rise:
    """Of whole days' offers. All but the first are NaN with too few days, or with no fuel price and no peer."""

    asked: Floats
    """Its median offer for the day."""
    level: Floats
    """What its other days would make that."""
    own: Floats
    """The same without its peers."""
    percent: Floats
    most: Floats


class Moves:
    """How offers move with their index and with one another, as some days show it.

    If the last is `today`, it is yet to be judged, and shows only who offers. `floor` is the price below which all
    offers are alike: they take what the market gives.
    """

    def __init__(
        self, record: PriceRecord, days: list[int], resources: Resources, floor: float, followed: Ints, today: bool
    ) -> None:
        self._record, self.floor, self.followed = record, floor, followed
        shown = np.s_[: len(days) - today]
        self.size = Sample(record.size.of(days)).quantile(0.6)
        asked = self._asked(days, self.size)
        # A unit that burns fuel takes any price in order to run, which says nothing of what it asks otherwise.
        seldom = count_of(asked <= floor) < _ALWAYS * count_of(~np.isnan(asked))
        self.sometimes_takes: Bools = seldom & burns_fuel(resources)[:, None]
        self.usual_index = Sample(log_of_index(record.index.of(days)[followed])).median
        self.indexed: Bools = ~np.isnan(self.usual_index)
        logs, index = self._logs(asked), self._index(days)
        self.share = _passed_on(logs[..., shown], index[:, shown], np.flatnonzero(self.indexed))

        own = logs - self.share[..., None] * index[:, None]
        self._middle = Sample(own[..., shown]).median
        self.priced: Bools = ~(self._middle <= np.log(floor) + 0.01)
        moves = known_mean(self.of_unit(own - self._middle[..., None]), axis=1)[:, shown]
        price = known_mean(np.where(np.isnan(self._middle), logs[..., -1], self._middle), axis=1)
        offering = ~np.all(np.isnan(asked[..., -_STILL_OFFERS * today :]), axis=(1, 2))
        self.peers = Peers.of(resources, offering, moves, price)
        self._follows_peers = np.ones(len(resources), dtype=bool)
        if today:
            # Where its fuel's price accounts for its moves, a few peers add only their own noise.
            alone, beside = (
                known_mean(np.abs(np.diff(each)), axis=-1)
                for each in (moves, moves - np.nan_to_num(self.peers.median(moves)))
            )
            self._follows_peers = ~(self.indexed & exceeds(beside, alone))
        self.stores = stores_energy(resources)
        self.guided: Bools = resources.generates & ~self.stores & (self.indexed | self.peers.any)
        """A fuel price or a peer shows what its offers should do over days on end."""
        self.days = self._days(asked, logs, index)

    def spread(self, core: Floats, falls: Floats) -> Floats:
        """The end of a unit's own conduct is a fall too, so its falls count only about as far as its peers' do."""
        most = np.where(self.stores[:, None], np.inf, _OWN_FALLS * np.fmax(core, self.peers.median(falls)))
        return np.asarray(np.fmax(core, np.minimum(falls, most)))

    def whole_on(self, ordinal: int) -> Floats:
        """By resource, the MW of a whole offer when that day is judged."""
        return np.asarray(np.minimum(self._record.size[ordinal], self.size))

    def over(self, days: list[int]) -> Days:
        """Some other days, of which the last is judged."""
        asked = self._asked(days, self.whole_on(days[-1]))
        return self._days(asked, self._logs(asked), self._index(days))

    def _asked(self, days: list[int], whole: Floats) -> Floats:
        """Days on which it offered less than `whole` are passed over."""
        asked = self._record.daily.of(days).copy()
        unit, day = np.nonzero(self._record.size.of(days) < _FULL_SIZE * whole[:, None])
        asked[unit, :, day] = np.nan
        return asked

    def _logs(self, asked: Floats) -> Floats:
        return np.where((asked <= self.floor) & self.sometimes_takes[..., None], np.nan, self.log(asked))

    def _index(self, days: list[int]) -> Floats:
        logs = log_of_index(self._record.index.of(days)[self.followed])
        return np.asarray(np.nan_to_num(logs - self.usual_index[:, None]))

    def _days(self, asked: Floats, logs: Floats, index: Floats) -> Days:
        own = logs - self.share[..., None] * index[:, None]
        common = np.nan_to_num(self.peers.median(self.of_unit(own - self._middle[..., None])))
        return Days(asked, logs, index, own, common * (self.priced & self._follows_peers[:, None])[..., None])

    def log(self, prices: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(prices, self.floor)))

    def of_unit(self, values: Floats) -> Floats:
        return of_unit(values, self.priced, self._record.by_point)


def of_unit(values: Floats, priced: Bools, by_point: bool) -> Floats:
    """The mean over those of its points that are not price-taking, as if of one point."""
    if by_point:
        return np.where(priced[..., None], values, np.nan)
    known = priced[..., None] & ~np.isnan(values)
    # Added in order, so that no bit depends on how many days or hours there are.
    return ratio(sum(np.where(known, values, 0.0).swapaxes(0, 1)), count_of(known.swapaxes(1, 2)))[:, None]


def slack(share: Floats, index_move: Floats, peers_move: Floats) -> Floats:
    """What is allowed beyond some moves. An offer that has not followed its fuel so far may yet follow a rise."""
    of_index = (1 - share) * np.maximum(index_move, 0.0) + _INDEX_SLACK * share * np.abs(index_move)
    return np.asarray(of_index + _PEER_SLACK * np.abs(peers_move))


def _passed_on(logs: Floats, index: Floats, units: Ints) -> Floats:
    """The share of the index's moves that best accounts for the offer's, by least absolute error."""
    share, steps = np.zeros(logs.shape[:2]), np.diff(logs[units])
    of_index, steps = (
        np.where(unknown := np.isnan(steps), 0.0, np.diff(index[units, None])),
        np.where(unknown, 0.0, steps),
    )
    errors = [np.abs(steps - each * of_index).sum(axis=-1).round(9) for each in _SHARES]
    share[units] = np.array(_SHARES)[np.argmin(errors, axis=0)]
    return share
