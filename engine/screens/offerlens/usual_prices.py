"""What a unit would be expected to ask in an hour, from its own past, its fuel and its peers.

The work is in logarithms. Few offers are ever in doubt, so figures are worked out for some cells, by cell and point.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.screens.offerlens.learnt import Learnt, learning_day
from engine.screens.offerlens.moves import PriceRecord, log_of_index, of_unit, slack, stores_energy
from engine.screens.offerlens.past_days import HOURS, hour_of_day
from engine.screens.offerlens.peers import Peers
from engine.screens.offerlens.robust import count_of
from engine.screens.offerlens.signals import Cells
from engine.screens.offerlens.usual_days import UsualDays

_ROUNDING = 1e-9


class UsualPrices:
    """For some `ordinals` of a market's days. `floor` gives, for any day, the price below which all offers are alike.

    A `place` numbers a day, an hour of the clock and a resource, in that order.
    """

    def __init__(
        self, record: PriceRecord, market: Market, ordinals: list[int], floor: Callable[[int], float], rules: Rulebook
    ) -> None:
        clock, resources = market.clock, market.resources

        def learnt_on(day: int) -> Learnt:
            return record.once(day, resources, lambda: Learnt(record, day, resources, floor(day), rules))

        learnt = {ordinal: learnt_on(learning_day(record, ordinal)) for ordinal in ordinals}
        self.learnt, self._rules, self._by_point = list(learnt.values()), rules, record.by_point
        self._owner, self._stores = resources.owner, stores_energy(resources)
        self._day, self._hour = np.searchsorted(ordinals, clock.ordinals)[clock.day], hour_of_day(clock)
        moves, patterns = [each.moves for each in self.learnt], [each.pattern(day) for day, each in learnt.items()]
        self._share, self._priced = np.array([each.share for each in moves]), np.array([each.priced for each in moves])
        self._peers = np.array([each.peers.place for each in moves])
        self._floor = np.array([each.floor for each in moves])
        self.rations: Bools = np.array([each.rations for each in patterns])
        """By day and resource, as is the next."""
        index = log_of_index(
            np.array([record.hourly_index[day][each.moves.followed].T for day, each in learnt.items()])
        )
        index -= np.array([each.usual_index for each in moves])[:, None]
        self.indexed: Bools = np.asarray(~np.isnan(index).all(axis=1))
        self.daily = UsualDays.of(record, learnt, self.indexed, resources, rules)

        self._index = np.where(np.isnan(index), 0.0, index)[..., None]
        self._by_hour = np.array([np.moveaxis(each.by_hour, -1, 0) for each in patterns])
        self._asked = np.array([np.moveaxis(record.hourly[day], -1, 0) for day in ordinals])
        self._moved, self._known = np.empty(self._asked.shape), np.zeros(index.size, dtype=bool)

    def _place(self, cells: Cells) -> Ints:
        period, resource = cells
        return (self._day[period] * HOURS + self._hour[period]) * len(self._owner) + resource

    def _of_day(self, values: Any, place: Ints) -> Any:
        """Of values by day and resource."""
        count = len(self._owner)
        return _rows(values).take(place // (HOURS * count) * count + place % count, axis=0)

    def _floor_at(self, place: Ints) -> Floats:
        return np.asarray(self._floor[place // (HOURS * len(self._owner)), None])

    def _expected(self, of_day: Floats, place: Ints) -> Floats:
        """A figure of the whole day, with the hour's index and its usual pattern."""
        index, by_hour = (_rows(each).take(place, axis=0) for each in (self._index, self._by_hour))
        return np.asarray(self._of_day(of_day, place) + (self._of_day(self._share, place) * index + by_hour))

    def _shared_in_hour(self, of_day: Floats, place: Ints) -> Floats:
        """How far above what is `_expected` most of its peers ask, and those of two owners at least."""
        peers, unit = self._of_day(self._peers, place), place[:, None] % len(self._owner)
        theirs, number = np.unique(place[:, None] + (peers - unit) * (peers >= 0), return_inverse=True)
        asked = np.log(np.maximum(_rows(self._asked).take(theirs, axis=0), self._floor_at(theirs)))
        departures = asked - self._expected(of_day, theirs)
        departures = of_unit(departures[..., None], self._of_day(self._priced, theirs), self._by_point)[..., 0]
        among = Peers(np.where(peers >= 0, number, -1), self._owner[theirs % len(self._owner)])
        return np.asarray(np.minimum(among.lower_median(departures), among.second_owner(departures)))

    def _peers_move(self, place: Ints) -> Floats:
        """What others did that the index does not explain."""
        if len(new := np.unique(place[~self._known[place]])):
            in_hour = self._shared_in_hour(self.daily.own, new) - self._of_day(self.daily.spread, new)
            move = np.fmax(self._of_day(self.daily.peers_move, new), in_hour)
            # Another plant's cheap water does not make its own worth less.
            stores = self._stores[new % len(self._owner), None]
            _rows(self._moved)[new], self._known[new] = np.where(stores, np.fmax(move, 0.0), move), True
        return np.asarray(_rows(self._moved).take(place, axis=0))

    def _price(self, logs: Floats, place: Ints) -> Floats:
        floor = self._floor_at(place)
        taking = np.minimum(self._of_day(self.daily.asked, place), floor)
        return np.asarray(np.where(logs <= np.log(floor) + _ROUNDING, taking, np.exp(logs)).round(2))

    def own_level(self, cells: Cells) -> Floats:
        """From its own past and the index alone."""
        place = self._place(cells)
        return self._price(self._expected(self.daily.own, place), place)

    def with_peers(self, cells: Cells) -> Bools:
        """Its peers moved by more than noise, so its level moves with them."""
        place = self._place(cells)
        noise = 2 * np.fmax(self._of_day(self.daily.spread, place), self.learnt[0].least)
        return np.asarray(np.abs(self._peers_move(place)) > noise)

    def level(self, cells: Cells) -> Floats:
        place = self._place(cells)
        move = np.where(self.with_peers(cells), self._peers_move(place), 0.0)
        return self._price(self._expected(self.daily.own, place) + move, place)

    def _slack(self, index: Floats, peers_move: Floats, place: Ints) -> Floats:
        index_move = _rows(self._index).take(place, axis=0) - self._of_day(index, place)
        return slack(self._of_day(self._share, place), index_move, peers_move)

    def _limit(self, place: Ints) -> Floats:
        daily, move = self.daily, self._peers_move(place)
        allowed = move + self._slack(daily.index, move, place) + self._of_day(daily.margin, place)
        # To stand still while others fall is no departure.
        allowed = np.fmax(allowed, self._of_day(daily.still, place))
        return np.asarray(np.exp(np.maximum(self._expected(daily.own, place), np.log(self._floor_at(place))) + allowed))

    def threshold(self, cells: Cells) -> Floats:
        place, count = self._place(cells), len(self._owner)
        limit, rations = self._limit(place), self.rations[self._day[cells[0]], cells[1]]
        if rations.any():
            # To move MW among its usual prices is to allocate water, which has a test of its own.
            midnight, day = np.unique((place - self._hour[cells[0]] * count)[rations], return_inverse=True)
            all_day = self._limit((midnight[:, None] + np.arange(HOURS) * count).ravel())
            limit[rations] = np.fmax.reduce(all_day.reshape(len(midnight), -1), axis=1)[day, None]
        return limit

    def day_level(self, cells: Cells) -> Floats:
        """What its own offers in the other hours of the day make it. Whatever moved the whole day then drops out."""
        return np.asarray(np.exp(self._expected(self.daily.own_today, self._place(cells))).round(2))

    def day_threshold(self, cells: Cells) -> Floats:
        daily, place = self.daily, self._place(cells)
        shared = np.fmax(self._shared_in_hour(daily.own_today, place), 0.0)
        allowed = self._expected(daily.own_today, place) + shared + self._slack(daily.index_today, shared, place)
        return np.asarray(np.exp(allowed + self._of_day(daily.margin_in_day, place)))

    def in_doubt(self, offer: Floats, dearest: Floats, units: Bools, in_day: bool) -> Bools:
        """By period and resource: some `units` may be above their `threshold`, or `in_day` their `day_threshold`.

        `offer` goes by period, and `dearest` is its highest by day. Peers and slack only ever raise a threshold.
        """
        daily = self.daily
        least = (daily.own_today + daily.margin_in_day if in_day else daily.own + daily.still) - _ROUNDING
        indexed = least + self._share * self._index.min(axis=1)
        all_day = indexed + self._by_hour.min(axis=1)
        if not in_day:
            highest = indexed[self.rations] + np.moveaxis(self._by_hour, 1, -1)[self.rations].max(axis=-1)
            all_day[self.rations] = np.fmax.reduce(highest, axis=-1, keepdims=True)
        doubted = ((count_of(dearest > np.exp(all_day)) > 0) & units)[self._day]
        flat = np.flatnonzero(doubted)
        place = self._place(np.divmod(flat, len(self._owner)))
        least = np.fmax(self._expected(least, place), self._of_day(all_day, place))
        doubted.put(flat, count_of(_rows(offer).take(flat, axis=0) > np.exp(least)) > 0)
        return np.asarray(doubted)

    def mark_up_of_peers(self, day: int, cost: Floats) -> Floats:
        """By resource, how many times their `cost` its peers ask, up to what dear fuel could make of their usual."""
        moves, logs = self.learnt[day].moves, (self.daily.logs_today[day], self.learnt[day].usual)
        today, usual = (moves.peers.lower_median(each - moves.log(cost)) for each in logs)
        most = np.fmax(usual, 0.0) + np.log1p(self._rules.number("cost.fuel_rise") / 100)
        return np.asarray(np.exp(np.clip(np.nan_to_num(today), 0.0, most)))


def _rows(values: Any) -> Any:
    """With all axes but the last as one."""
    return values.reshape(-1, values.shape[-1])
