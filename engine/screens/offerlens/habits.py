"""How far a unit usually falls short of something, such as its availability or its dispatch."""

from dataclasses import dataclass

import numpy as np
import scipy

from engine.arrays import Bools, Floats, known_mean
from engine.market.market import Market
from engine.screens.offerlens.past_days import PastDays, days_of, hour_of_day
from engine.screens.offerlens.robust import Sample, Standard
from engine.tolerance import exceeds

_TAIL, _SPREADS_TO_TAIL = 0.98, 2.5
_LONGEST_RUN = 3
_FEWEST_SPREADS = 0.65
"""Of those asked of one hour. Errors of one hour and the next go together, so a run is not as unlikely as it looks."""


@dataclass(frozen=True)
class Habit:
    """By period and resource. A unit is looked into only on a day when it passes the least threshold."""

    usual: Floats
    threshold: Floats
    days: Floats
    """Of history. NaN where it was not looked into."""

    @classmethod
    def of(
        cls,
        past: PastDays,
        shares: Floats,
        market: Market,
        standard: Standard,
        least: float,
        slips: bool = True,
    ) -> "Habit":
        """`past` holds `shares` by the hour. What most units of its fuel do now and then is no departure.

        With `slips`, one hour is set against the fleet's past slips of one hour, and a run of hours needs less.
        """
        resources, clock, hour = market.resources, market.clock, hour_of_day(market.clock)
        usual, days = np.zeros(shares.shape), np.full(shares.shape, np.nan)
        threshold = np.full(shares.shape, least * standard.known_spreads)
        beyond = exceeds(shares, threshold)
        for ordinal, periods in days_of(clock):
            if not len(units := np.flatnonzero(beyond[periods].any(axis=0))):
                continue
            seen = past.of(past.like(ordinal))
            by_hour = np.nan_to_num(Sample(seen).median)
            seen = seen - by_hour[..., None]
            departures = seen.reshape(len(seen), -1)
            tails = Sample(departures).quantile(_TAIL)
            peers: Bools = (resources.fuel[units, None] == resources.fuel) & (
                resources.owner[units, None] != resources.owner
            )
            of_peers = Sample(np.where(peers, tails, np.nan)).quantile(0.5) / _SPREADS_TO_TAIL
            held = (~np.isnan(past.of(past.before(ordinal), units))).any(axis=1).sum(axis=1)
            spread = np.fmax(Sample(departures[units]).spread(least), of_peers)
            usual[periods, units], days[periods, units] = by_hour[units][:, hour[periods]].T, held
            base, margin = np.maximum(usual[periods, units], 0), standard.margin(spread, held, least)
            if slips:
                today = clock.by_hour(shares[periods, units] - base, known_mean)
                margin = clock.by_period(_by_run(today, margin, _slips(seen), standard, least))
            threshold[periods, units] = base + margin
        return cls(usual, threshold, days)


def _slips(seen: Floats) -> Sample:
    """From departures by resource, hour and day: all of them, with those that lasted more than an hour as none."""
    padded = np.pad(seen, [(0, 0), (1, 1), (0, 0)], constant_values=np.nan)
    lasted = np.fmax(padded[:, :-2], padded[:, 2:]) > seen / 2
    return Sample(np.where(lasted, np.minimum(seen, 0.0), seen).reshape(1, -1))


def _by_run(today: Floats, margin: Floats, slips: Sample, standard: Standard, least: float) -> Floats:
    """By hour and unit, the margin that applies: the lowest of those that some run through the hour passes whole."""
    margins = np.full(today.shape, np.inf)
    for hours in range(1, _LONGEST_RUN + 1):
        chance = standard.chance ** (1 / hours)
        share = max(-scipy.special.ndtri(chance) / standard.known_spreads, _FEWEST_SPREADS)
        of_slips = slips.quantile(1 - chance)[0] * (1.5 if hours == 1 else 1.0)
        needed = np.fmax(np.maximum(margin * share, least * standard.known_spreads), of_slips)
        passes = scipy.ndimage.binary_opening(exceeds(today, needed), np.ones((hours, 1), dtype=bool)) | (hours == 1)
        margins = np.where(passes, np.minimum(margins, needed), margins)
    return margins
