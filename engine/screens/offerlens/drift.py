"""An offer that was walked up, or held up for weeks, by steps too small for any one day to show."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Bools, Floats, known_mean
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.offerlens.moves import WEEK, Moves, PriceRecord, burns_fuel
from engine.screens.offerlens.robust import Sample, Standard

_FIRST_DAYS, _FEWEST_DAYS = 28, 42
_BELONGS = 0.5
"""A day is part of a rise once the week around it stands at this share of what would prove one."""
_ORDINARY = 0.4
"""A rise is measured from this quantile of all its days too, since its first weeks may have been low by chance."""
_LEAST_SCALE, _SCALE_OF_PEAK = 0.72, 0.65
"""The spread of a fortnight's level in those of a day: at least, and for each that the median unit strays at most."""
_WANDERS = 4.5
"""Where a week's moves have more than this many times the variance of a day's, they do not die away."""


@dataclass(frozen=True)
class Drift:
    """Of some days, by resource, point and day. All is NaN with too few days, or with no fuel price and no peer."""

    days: list[int]
    asked: Floats
    """Its median offer for the day."""
    level: Floats
    """What the first weeks of its history would make that."""
    rise: Floats
    """The most that its offers stood above their level for a fortnight, in the spell that holds the day, in percent."""
    most: Floats

    @classmethod
    def of(cls, record: PriceRecord, days: list[int], resources: Resources, floor: float, rules: Rulebook) -> "Drift":
        """A walk shows only as it goes on, so `days` run past those that are judged."""
        moves = Moves(record, days, resources, floor, np.arange(len(resources)), today=False)
        held = ~np.isnan(moves.net)
        first = held & (held.cumsum(axis=-1) <= _FIRST_DAYS)
        net, common, index = (
            Sample(np.where(first, each, np.nan)).median[..., None]
            for each in (moves.net, moves.common, moves.index[:, None])
        )
        guided = (held.sum(axis=-1) >= _FEWEST_DAYS) & (moves.indexed | moves.peers.any)[:, None]
        above, with_peers = np.where(guided[..., None], _above(moves.net, first), np.nan), _above(moves.own, first)
        scatter = np.fmax(_scatter(above), rules.number("drift.least_spread") / 100)
        # The fleet shows how far, in its own scatter, an honest level strays over as many weeks.
        strays = np.fmax.reduce(_lasting(_weekly(above)) / scatter[..., None], axis=(1, 2))[burns_fuel(resources)]
        scale = np.fmax(_SCALE_OF_PEAK * Sample(strays[None]).quantile(0.5)[0], _LEAST_SCALE)
        # With a fuel price to go by, it must have risen against that alone too. Its peers may simply have fallen.
        above = np.where(moves.indexed[:, None, None], np.minimum(above, with_peers), above)
        weekly = _weekly(above)
        lasting = _lasting(weekly)
        # A median of weeks has no long tails, and the points of an offer are walked up together.
        margin = scatter * scale * Standard.of(rules).of_signal.known_spreads
        most = np.hypot(margin[..., None], _weekly(moves.slack(moves.index[:, None] - index, moves.common - common)))

        within = (weekly > _BELONGS * most).ravel()
        begins = ~np.append(False, within[:-1]) | ~within
        begins[:: len(days)] = True
        spell, beyond = begins.cumsum() - 1, np.where(within, (lasting - most).ravel(), np.nan)
        furthest = np.fmax.reduceat(beyond, np.flatnonzero(begins))[spell].reshape(most.shape)
        # The day itself must be up too, or a rise would be named for some days after it ended.
        rise = np.where((above > weekly / 2) & ~np.isnan(furthest), furthest + most, np.minimum(weekly, most))
        level = np.exp(net + moves.common + moves.share[..., None] * moves.index[:, None]).round(2)
        level = np.where(guided[..., None], level, np.nan)
        return cls(days, np.exp(moves.logs), level, 100 * np.expm1(rise), 100 * np.expm1(most))


def _above(values: Floats, first: Bools) -> Floats:
    return np.asarray(
        values - np.fmax(Sample(np.where(first, values, np.nan)).median, Sample(values).quantile(_ORDINARY))[..., None]
    )


def _weekly(values: Floats) -> Floats:
    return Sample(_around(values, WEEK)).quantile(0.5)


def _lasting(weekly: Floats) -> Floats:
    """What a week shares with the one before it or the one after."""
    return np.asarray(np.minimum(weekly, np.fmax(*np.moveaxis(_around(weekly, 2 * WEEK + 1)[..., [0, -1]], -1, 0))))


def _around(values: Floats, days: int) -> Floats:
    """With a last axis for the days on both sides of each."""
    padded = np.pad(values, [(0, 0), (0, 0), (days // 2, days // 2)], constant_values=np.nan)
    return sliding_window_view(padded, days, axis=-1)


def _scatter(above: Floats) -> Floats:
    """Of one day's offer, from moves over a week. It is doubled for a unit whose level wanders and does not return."""

    def of_moves(days: int) -> Floats:
        moves = above[..., days:] - above[..., :-days]
        moves = np.abs(moves - Sample(moves).median[..., None])
        ordinary = moves <= 4.5 * Sample(moves).median[..., None] + 0.01
        return np.asarray(np.sqrt(known_mean(np.where(ordinary, moves, np.nan) ** 2, axis=-1) / 2))

    of_day, of_week = of_moves(1), of_moves(WEEK)
    scatter = of_week * (1 + (of_week**2 > _WANDERS * of_day**2))
    return np.asarray(np.fmax(scatter, known_mean(scatter, axis=1)[:, None]))
