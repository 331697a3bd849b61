"""An offer that was walked up, or held up for weeks, by steps too small for any one day to show."""

import numpy as np

from engine.arrays import Floats, known_mean
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.screens.offerlens.moves import Moves, Rise, burns_fuel, slack
from engine.screens.offerlens.past_days import WEEK
from engine.screens.offerlens.robust import Sample, Standard, around

_FIRST_DAYS, _FEWEST_DAYS = 28, 42
_BELONGS = 0.35
"""A day is part of a rise once the week around it stands at this share of what would prove one."""
_ORDINARY = 0.4
"""The quantile of all its days that is its ordinary level."""
_SPREADS_SUNK = 1.8
_ON_FIRST_ALONE = 0.55
_SCALE = 0.8
"""The spread of a fortnight's level, in those of a day's, where levels keep coming back."""
_LONG_DAYS, _STRAYS = 56, 1.3
"""Where levels move further than this over so many days, in a day's spreads, they will move further still."""
_WANDERS = 4.5
"""Where a week's moves have more than this many times the variance of a day's, they are slow to die away."""


def drift(moves: Moves, judged: slice, resources: Resources, rules: Rulebook) -> Rise:
    """Against the first weeks among the days of `moves`, which run past those `judged`: a walk shows as it goes on.

    A day's rise is the most that its offers stood above their level for a fortnight, in the spell that holds it.
    """
    seen = moves.days
    held, days = ~np.isnan(seen.net), seen.net.shape[-1]
    unit, _ = at = np.nonzero((held.sum(axis=-1) >= _FEWEST_DAYS) & moves.guided[:, None])
    net, common, index = seen.net[at], seen.common[at], seen.index[unit]
    first = held[at] & (held[at].cumsum(axis=-1) <= _FIRST_DAYS)
    early = np.s_[:, : np.flatnonzero(first.any(axis=0)).max(initial=0) + 1]

    def at_first(values: Floats) -> Floats:
        return Sample(np.where(first[early], values[early], np.nan)).median[:, None]

    def risen(values: Floats) -> Floats:
        """Its first weeks may have been low by chance, so a rise counts less below its ordinary level."""
        since, ordinary = values - at_first(values), Sample(values).quantile(_ORDINARY)[:, None]
        return np.asarray(np.maximum(np.minimum(since, values - ordinary), np.minimum(since, since * _ON_FIRST_ALONE)))

    scatter = np.full(held.shape[:2], np.nan)
    scatter[at] = _scatter(net)
    scatter = np.fmax(np.fmax(scatter, known_mean(scatter, axis=1)[:, None]), rules.number("drift.least_spread") / 100)
    # The fleet's falls over some weeks show how far an honest level strays, which market power cannot add to.
    lag, burns = min(_LONG_DAYS, days // 2), burns_fuel(resources)[unit]
    falls = (net[burns, lag:] - net[burns, : days - lag]) / (scatter[at][burns, None] * np.sqrt(2))
    strays = np.fmax(-Sample(falls.reshape(1, -1)).quantile(0.1)[0] / 1.28, _STRAYS)
    above, scale = risen(net), _SCALE * (strays / _STRAYS) ** 2
    # With a fuel price to go by, it must have risen against that alone too. Its peers may simply have fallen.
    above = np.where(moves.indexed[unit, None], np.minimum(above, risen(seen.own[at])), above)
    weekly = _weekly(above)
    # A unit that has sunk far below its ordinary level may rise as far above it.
    levels = Sample(Sample(around(net, WEEK)[:, ::3]).quantile(0.5))
    sunk = np.minimum((levels.quantile(_ORDINARY) - levels.quantile(0.05)) / _SPREADS_SUNK, 2 * scatter[at] * scale)
    # A median of weeks has no long tails, and the points of an offer are walked up together.
    margin = np.fmax(scatter[at] * scale, sunk)[:, None] * Standard.of(rules).of_signal.known_spreads
    share = moves.share[at][:, None]
    most = np.hypot(margin, slack(share, index - at_first(index), common - at_first(common)))

    within = (weekly > _BELONGS * most).ravel()
    begins = ~np.append(False, within[:-1]) | ~within
    begins[::days] = True
    spell, beyond = begins.cumsum() - 1, np.where(within, (_lasting(weekly) - most).ravel(), np.nan)
    furthest = np.fmax.reduceat(beyond, np.flatnonzero(begins))[spell].reshape(most.shape)
    above, weekly, most, furthest = (each[:, judged] for each in (above, weekly, most, furthest))
    # The day itself must be up too, or a rise would be named for some days after it ended.
    rise = np.where((above > weekly / 2) & ~np.isnan(furthest), furthest + most, np.minimum(weekly, most))
    figures, passed_on = np.full((4, *held[..., judged].shape), np.nan), share * index[:, judged]
    level = np.exp(at_first(net) + common[:, judged] + passed_on).round(2)
    own = np.exp(at_first(seen.own[at]) + passed_on).round(2)
    figures[:, unit, at[1]] = level, own, 100 * np.expm1(rise), 100 * np.expm1(most)
    return Rise(np.exp(seen.logs[..., judged]), *figures)


def _weekly(values: Floats) -> Floats:
    return Sample(around(values, WEEK)).quantile(0.5)


def _lasting(weekly: Floats) -> Floats:
    """What a week shares with the one before it or the one after."""
    return np.asarray(np.minimum(weekly, np.fmax(*np.moveaxis(around(weekly, 2 * WEEK + 1)[..., [0, -1]], -1, 0))))


def _scatter(above: Floats) -> Floats:
    """Of one day's offer, from moves over a week. It is doubled for a unit whose level wanders and does not return."""

    def of_moves(days: int) -> Floats:
        moves = above[..., days:] - above[..., :-days]
        moves = np.abs(moves - Sample(moves).median[..., None])
        ordinary = moves <= 4.5 * Sample(moves).median[..., None] + 0.01
        return np.asarray(np.sqrt(known_mean(np.where(ordinary, moves, np.nan) ** 2, axis=-1) / 2))

    of_day, of_week = of_moves(1), of_moves(WEEK)
    return np.asarray(of_week * (1 + (of_week**2 > _WANDERS * of_day**2)))
