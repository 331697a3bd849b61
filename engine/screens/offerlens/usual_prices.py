"""What a unit would be expected to ask on a day, from its own past, its fuel and its peers.

The work is in logarithms. Arrays go by resource, by the points of its offer, and by the hour of the clock.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.offerlens.learnt import Learnt, learning_day
from engine.screens.offerlens.moves import WHOLE_DAYS, PriceRecord, log_of_index, slack
from engine.screens.offerlens.past_days import WEEK

_GROWN = 1.1
_STANDING_STILL = 3.0
"""The spreads within which an offer has not moved."""
_REVISED = 2.0
"""What moves an offer from day to day may also move it within one, by up to this many of the least spreads."""
_HOURS_FOR_A_DAY = 4
"""Each day of history shows the scatter of its hours about this many times over."""


class UsualPrices:
    """`floor` gives, for any day, the price below which all offers are alike."""

    def __init__(
        self, record: PriceRecord, ordinal: int, resources: Resources, floor: Callable[[int], float], rules: Rulebook
    ) -> None:
        day = learning_day(record, ordinal)
        self.learnt = learnt = record.once(day, resources, lambda: Learnt(record, day, resources, floor(day), rules))
        self._rules, self._moves, self._peers = rules, learnt.moves, learnt.moves.peers
        self._widened = np.where(resources.generates, WHOLE_DAYS, 1.0)[:, None]
        self._week = self._moves.over([*record.daily.before(ordinal)[-WEEK:], ordinal])
        self._recent, self._pattern = learnt.level_after(self._week, ordinal), learnt.pattern(ordinal)
        self.rations = self._pattern.rations
        self._asked = self._moves.log(record.hourly[ordinal])
        index = log_of_index(record.hourly_index[ordinal][self._moves.followed]) - self._moves.usual_index[:, None]
        self._index, self.indexed = np.nan_to_num(index)[:, None], np.any(~np.isnan(index), axis=1)
        of_hour = self._moves.share[..., None] * self._index + self._pattern.by_hour
        self._expected, self._rest_of_day = self._recent.own[..., None] + of_hour, self._week.own[..., -1:] + of_hour
        self.days: Ints = learnt.days * ~(record.size[ordinal] > _GROWN * self._moves.size)[:, None]
        """Of history, by resource and point, as is the next. A much shorter curve tells nothing of this one."""
        wandered = learnt.wander**2 * self._recent.weeks_ago
        self.spread: Floats = np.sqrt(learnt.daily_spread**2 + self._pattern.spread**2 + wandered)

    def _shared_in_hour(self, departures: Floats) -> Floats:
        """What most of its peers, and those of two owners at least, show of some departures."""
        of_units = self._moves.of_unit(departures)
        return np.asarray(np.minimum(self._peers.lower_median(of_units), self._peers.second_owner(of_units)))

    @cached_property
    def _peers_move(self) -> Floats:
        """What others did today that the index does not explain."""
        week, recent, spread = self._week, self._recent, self.spread[..., None]
        daily = self._moves.of_unit((week.own[..., -1] - recent.own)[..., None])
        move = (recent.net + week.common[..., -1] - recent.own)[..., None]
        # Dear fuel may reach only some of them, such as those on one pipeline.
        of_some = np.fmax(self._peers.second_owner(daily), self._peers.lower_median(daily)) - 2 * spread
        unseen = np.clip(daily, 0.0, np.log1p(self._rules.number("offer.unseen_rise") / 100))
        alone = np.isnan(self._peers.median(daily)) & ~self.indexed[:, None, None]
        in_hour = self._shared_in_hour(self._asked - self._expected) - spread
        move = np.fmax(np.fmax(np.fmax(move, of_some), np.where(alone, unseen, np.nan)), in_hour)
        # Another plant's cheap water does not make its own worth less.
        return np.where(self._moves.stores[:, None, None], np.fmax(move, 0.0), move)

    def _price(self, logs: Floats) -> Floats:
        floor = self._moves.floor
        taking = np.minimum(self._recent.asked, floor)[..., None]
        return np.asarray(np.where(logs <= np.log(floor) + 1e-9, taking, np.exp(logs)).round(2))

    @cached_property
    def own_level(self) -> Floats:
        """From its own past and the index alone."""
        return self._price(self._expected)

    @cached_property
    def with_peers(self) -> Bools:
        """Its peers moved by more than noise, so its level moves with them."""
        return np.asarray(np.abs(self._peers_move) > 2 * np.fmax(self.spread, self.learnt.least)[..., None])

    @cached_property
    def level(self) -> Floats:
        return np.where(self.with_peers, self._price(self._expected + self._peers_move), self.own_level)

    @cached_property
    def threshold(self) -> Floats:
        standard, least, moves = self.learnt.standard, self.learnt.least, self._moves
        besides = slack(moves.share[..., None], self._index - self._recent.index[..., None], self._peers_move)
        allowed = self._peers_move + besides + standard.margin(self.spread * self._widened, self.days, least)[..., None]
        # To stand still while others fall is no departure.
        allowed = np.fmax(allowed, np.fmax(least * standard.known_spreads, _STANDING_STILL * self.spread[..., None]))
        limit = np.exp(np.maximum(self._expected, np.log(moves.floor)) + allowed)
        # To move MW among its usual prices is to allocate water, which has a test of its own.
        limit[self.rations] = np.fmax.reduce(limit[self.rations], axis=(1, 2), keepdims=True)
        return np.asarray(limit)

    @cached_property
    def day_level(self) -> Floats:
        """What its own offers in the other hours of the day make it. Whatever moved the whole day then drops out."""
        return np.asarray(np.exp(self._rest_of_day).round(2))

    @cached_property
    def day_threshold(self) -> Floats:
        shared = np.fmax(self._shared_in_hour(self._asked - self._rest_of_day), 0.0)
        besides = slack(self._moves.share[..., None], self._index - self._week.index[:, None, -1:], shared)
        learnt = self.learnt
        revised = np.minimum(learnt.daily_spread, _REVISED * learnt.least) * learnt.standard.known_spreads
        margin = np.fmax(
            learnt.standard.margin(self._pattern.spread, _HOURS_FOR_A_DAY * self.days, learnt.least), revised
        )
        return np.asarray(np.exp(self._rest_of_day + shared + besides + margin[..., None]))

    def mark_up_of_peers(self, cost: Floats) -> Floats:
        """How many times their `cost` its peers ask today, up to what dear fuel could make of their usual."""
        logs = self._week.logs[..., -1], self.learnt.usual
        today, usual = (self._peers.lower_median(each - self._moves.log(cost)) for each in logs)
        most = np.fmax(usual, 0.0) + np.log1p(self._rules.number("cost.fuel_rise") / 100)
        return np.asarray(np.exp(np.clip(np.nan_to_num(today), 0.0, most)))
