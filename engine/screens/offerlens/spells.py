"""Offers that stand above those of the days on both sides, for a whole day or for several running.

A day's median has little of its hours' noise, a level taken from both sides has less of the unit's wandering, and days
running bear each other out. So this sees rises that no one hour would show.
"""

import numpy as np
import scipy

from engine.arrays import Bools, Floats
from engine.parameters import Rulebook
from engine.screens.offerlens.moves import DAILY_TAIL, WHOLE_DAYS, Moves, Rise, slack
from engine.screens.offerlens.robust import Sample, Standard, around

_AROUND = 21
"""Days, with the one that is judged in the middle."""
_FEWEST_DAYS, _FEWEST_AROUND = 14, 8
_RUNS = {1: WHOLE_DAYS, 2: 0.85, 3: 0.7}
"""For so many days running, the share of one test's margin that each must pass. Honest days go together, so a run is
not as unlikely as it looks."""


def _typical(values: Floats, days: slice, wanted: Bools) -> Floats:
    """By resource, point and day, for the resources that are `wanted`. Many offers never vary."""
    highest = np.where(wanted[:, None], np.fmax.reduce(values, axis=-1), np.nan)
    typical, varies = (
        np.broadcast_to(highest[..., None], values.shape)[..., days].copy(),
        highest > np.fmin.reduce(values, axis=-1),
    )
    near = Sample(around(values[varies], _AROUND)[:, days])
    typical[varies] = np.where(near.count >= _FEWEST_AROUND, near.quantile(0.5), np.nan)
    return typical


def spells(moves: Moves, judged: slice, rules: Rulebook) -> Rise:
    """Of the `judged` among the days of `moves`."""
    seen, reach = moves.days, max(_RUNS) - 1
    near = slice(max(judged.start - reach, 0), judged.stop + reach)
    typical = _typical(seen.net, slice(None), moves.guided)
    # The days that are judged have no say in what is ordinary.
    departures = Sample(np.delete(seen.net - typical, near, axis=-1))
    least = rules.number("offer.least_spread") / 100
    of_peers = moves.peers.lower_median(departures.quantile(DAILY_TAIL[0])) / DAILY_TAIL[1]
    spread = np.fmax(moves.spread(departures.core(least), departures.falls), of_peers)
    margin = Standard.of(rules).margin(spread, departures.count, least)[..., None]

    own, index = seen.own[..., near], seen.index[:, None, near]
    usual_index, usual_own = _typical(seen.index[:, None], near, moves.guided), _typical(seen.own, near, moves.guided)
    usual = typical[..., near] + seen.common[..., near]
    # With a fuel price to go by, it must have risen against that alone too. Its peers may simply have fallen.
    usual = np.where(moves.indexed[:, None, None], np.maximum(usual, usual_own), usual)
    # Dear fuel may reach only some of its peers, such as those on one pipeline.
    of_some = moves.peers.second_owner(moves.of_unit(own - usual_own)) - 2 * spread[..., None]
    usual = np.where(usual_own + of_some > usual, usual_own + of_some, usual)
    share = moves.share[..., None]
    usual = np.where((moves.guided[:, None] & (departures.count >= _FEWEST_DAYS))[..., None], usual, np.nan)
    besides, above = slack(share, index - usual_index, usual - usual_own), own - usual

    most = np.full(above.shape, np.inf)
    for days, part in _RUNS.items():
        needed = np.maximum(margin * part, np.log1p(rules.number("days.least_rise") / 100)) + besides
        run = scipy.ndimage.binary_opening(above > needed, np.ones((1, 1, days), dtype=bool))
        most = np.where(run | (days == 1), needed, most)
    figures = (
        np.exp(usual + share * index).round(2),
        np.exp(usual_own + share * index).round(2),
        100 * np.expm1(above),
        100 * np.expm1(most),
    )
    kept = slice(judged.start - near.start, judged.stop - near.start)
    return Rise(np.exp(seen.logs[..., judged]), *(each[..., kept] for each in figures))
