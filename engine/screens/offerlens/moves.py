"""The record of what each unit asked, and its daily moves net of its fuel and of its peers.

The work is in logarithms, so a move is a proportion. Arrays go by resource, by the points of its offer, and by day.
"""

import numpy as np

from engine.arrays import Bools, Floats, Ints, known_mean
from engine.market.fuels import FOSSIL, HYDRO, UNKNOWN
from engine.market.resources import IMPORT, Resources
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.screens.offerlens.past_days import PastDays, by_clock_hour
from engine.screens.offerlens.peers import Peers
from engine.screens.offerlens.robust import Sample

WEEK = 7
INDEX_SLACK, PEER_SLACK = 0.15, 0.25
"""Units pass the same move on in different measure. These shares of it are allowed besides."""

_SHARES = 1.0, 0.875, 0.75, 0.5, 0.0
"""Of a move in its fuel's price, that an offer may pass on."""
_FULL_SIZE = 0.97
_ALWAYS = 0.8


def stores_energy(resources: Resources) -> Bools:
    return np.asarray(resources.energy_limited | resources.has_fuel([HYDRO]))


def burns_fuel(resources: Resources) -> Bools:
    return np.asarray(resources.has_fuel([FOSSIL, UNKNOWN]) & resources.generates & ~stores_energy(resources))


def log_of_index(prices: Floats) -> Floats:
    """A price of zero or less says nothing of a proportion."""
    return np.asarray(np.log(np.where(prices > 0, prices, np.nan)))


class PriceRecord:
    """Some prices of each unit, hour by hour, beside the indices that they may follow.

    There is an index for each resource, and after those one for each market abroad.
    """

    def __init__(self, rules: Rulebook, by_point: bool = False) -> None:
        """`by_point` is for prices that need not move together, such as the different fees."""
        self.by_point = by_point
        self.hourly, self.hourly_index, self.highest, self.lowest = (PastDays.of_history(rules) for _ in range(4))
        self.daily, self.index, self.size = (PastDays.of_history(rules, ahead=True) for _ in range(3))

    def add(self, clock: TimeAxis, prices: Floats, index: Floats, size: Floats, ahead: bool = False) -> None:
        """By hour and resource, and `prices` by point too. `size` is the MW that the points span. Of days that lie
        `ahead`, only the medians are kept."""
        hours = by_clock_hour(clock)
        prices, index, size = (np.ascontiguousarray(np.moveaxis(each[hours], 1, -1)) for each in (prices, index, size))
        daily = Sample(prices)
        self.daily.add(clock, daily.median)
        self.index.add(clock, Sample(index).median)
        self.size.add(clock, Sample(size).median)
        if not ahead:
            self.hourly.add(clock, prices)
            self.hourly_index.add(clock, index)
            self.lowest.add(clock, daily.quantile(0))
            self.highest.add(clock, daily.quantile(1))

    def followed(self, ordinal: int, resources: Resources) -> Ints:
        """By resource, its index. An import's is whichever price abroad its offers have kept closest to."""
        chosen, imports = np.arange(len(resources)), np.flatnonzero(resources.kind == IMPORT)
        abroad, days = np.arange(len(resources), len(self.index[ordinal])), self.hourly.like(ordinal)
        for unit in imports.tolist() if len(abroad) > 1 and days else ():
            options = np.append(unit, abroad)
            gaps = log_of_index(self.hourly.of(days, (unit, -1))) - log_of_index(self.hourly_index.of(days, options))
            gaps = gaps.reshape(len(options), -1)
            errors = known_mean(np.abs(gaps - Sample(gaps).median[:, None]), axis=1)
            chosen[unit] = options[np.nan_to_num(errors, nan=np.inf).round(9).argmin()]
        return chosen


class Moves:
    """Over some days. If the last is `today`, it is being judged, and has no part in what is learnt.

    `floor` is the price below which all offers are alike: they take what the market gives.
    """

    def __init__(
        self, record: PriceRecord, days: list[int], resources: Resources, floor: float, followed: Ints, today: bool
    ) -> None:
        self.floor, self._by_point = floor, record.by_point
        others, judged = (np.s_[:-1], np.s_[-1:]) if today else (np.s_[:], np.s_[:])
        size = record.size.of(days)
        self.asked = np.where(_comparable(size, Sample(size[:, judged]).median)[:, None], record.daily.of(days), np.nan)
        # A unit that burns fuel takes any price in order to run, which says nothing of what it asks otherwise.
        taking = self.asked <= floor
        seldom = taking.sum(axis=-1) < _ALWAYS * (~np.isnan(self.asked)).sum(axis=-1)
        self.sometimes_takes: Bools = seldom & burns_fuel(resources)[:, None]
        self.logs = np.where(taking & self.sometimes_takes[..., None], np.nan, self.log(self.asked))

        index = log_of_index(record.index.of(days, followed))
        self.usual_index = Sample(index).median
        self.indexed: Bools = ~np.isnan(index[:, judged]).all(axis=1)
        self.index = np.nan_to_num(index - self.usual_index[:, None])
        self.share = _passed_on(self.logs[..., others], self.index[:, others], np.flatnonzero(self.indexed))
        self.own = self.logs - self.share[..., None] * self.index[:, None]

        middle = Sample(self.own[..., others]).median
        self._priced = ~(middle <= np.log(floor) + 0.01)
        moves = self.of_unit(self.own - middle[..., None])
        price = known_mean(np.where(np.isnan(middle), self.logs[..., -1], middle), axis=1)
        offering = ~np.isnan(self.asked[..., judged]).all(axis=(1, 2))
        self.peers = Peers.of(resources, offering, known_mean(moves, axis=1)[:, others], price)
        self.common = np.nan_to_num(self.peers.median(moves)) * self._priced[..., None]
        self.net = self.own - self.common

    def log(self, prices: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(prices, self.floor)))

    def of_unit(self, values: Floats) -> Floats:
        """The mean over those of its points that are not price-taking, as if of one point."""
        priced = np.where(self._priced[..., None], values, np.nan)
        return priced if self._by_point else known_mean(priced, axis=1)[:, None]

    def slack(self, index_move: Floats, peers_move: Floats) -> Floats:
        """With one axis more than the points. An offer that has not followed its fuel so far may yet follow a rise."""
        share = self.share[..., None]
        of_index = (1 - share) * np.maximum(index_move, 0.0) + INDEX_SLACK * share * np.abs(index_move)
        return np.asarray(of_index + PEER_SLACK * np.abs(peers_move))


def _comparable(size: Floats, judged: Floats) -> Bools:
    """A derated day lacks the dear end of the curve, so it is passed over while most days are not."""
    full = ~(size < _FULL_SIZE * judged[:, None])
    return np.asarray(full | (2 * full.sum(axis=1, keepdims=True) <= size.shape[1]))


def _passed_on(logs: Floats, index: Floats, units: Ints) -> Floats:
    """The share of the index's moves that best accounts for the offer's, by least absolute error."""
    share, steps = np.zeros(logs.shape[:2]), np.diff(logs[units])
    of_index, steps = np.where(np.isnan(steps), 0.0, np.diff(index[units, None])), np.nan_to_num(steps)
    errors = [np.abs(steps - each * of_index).sum(axis=-1).round(9) for each in _SHARES]
    share[units] = np.array(_SHARES)[np.argmin(errors, axis=0)]
    return share
