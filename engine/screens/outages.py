"""An owner's gain over the whole of a forced outage, beside the hour's (Ontario framework, section 3.1.1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Simulator
from engine.dispatch.stack import Replacement
from engine.market.clock import DAY, HOUR, day_of
from engine.market.curves import Curves
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.screens import profit
from engine.screens.comparison import Comparison
from engine.screens.flagged import Flagged
from engine.screens.physical import unplanned
from engine.screens.report import Report


@dataclass(frozen=True)
class _Outage:
    """An outage's first finding. The levels of that hour serve for every hour of the outage."""

    time: int
    resource: int
    offer: Curves
    """The one curve that the unit would have offered."""
    levels: Curves
    """By resource, the portfolio's reference curves."""
    by_interval: bool

    def gain(self, market: Market, hours: Ints) -> profit.Gains:
        """Against the market with this one unit back in service."""
        rows, resource = np.arange(len(hours)), np.full(len(hours), self.resource)
        restored = Replacement(rows, resource, self.offer.take(np.zeros_like(rows)))
        observed = Observed(Simulator(market, always_pre_dispatch=True))
        comparison = Comparison.of(observed, hours, market.resources.owner[resource], lambda _stage: restored)
        return profit.gains(comparison, lambda _hour, units, _mw: self.levels.take(units), self.by_interval)


class Outages:
    """Follows outages back and forward from their findings, past the period screened if need be.

    This is the one result that rests on later days, and no test's outcome rests on it.
    """

    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self._inputs = rules, inputs
        self.days = rules.whole("physical.outage_days")
        self._measured_until: dict[int, float] = {}

    def follow(self, flagged: Flagged, found: Comparison, report: Report) -> None:
        """Measure each outage that holds one of these findings, once. Findings must come in order of time."""
        if report.complete:  # Only outcomes and levels are asked for.
            return
        market, resources = found.market, found.market.resources
        for row, resource in np.argwhere(found.among(flagged.withheld.by_outage)).tolist():
            time = int(market.clock.times[found.hour[row]])
            if time < self._measured_until.get(resource, -np.inf):
                continue
            offers = flagged.competitive_offers(found.rows(np.array([row])))
            levels = flagged.benchmarks.references.curves(
                np.full(len(resources), found.hour[row]),
                np.arange(len(resources)),
                np.where(found.own[row] & resources.generates, resources.capacity, 0.0),
            )
            outage = _Outage(
                time, resource, offers.curves.take(offers.resource == resource), levels, flagged.by_interval
            )
            whose = {"participant": resources.portfolio[resource], "resource": resources.names[resource]}
            report.add("outages", whose | self._measure(outage))

    def _measure(self, outage: _Outage) -> dict[str, object]:
        since = self._measured_until.get(outage.resource, -np.inf)
        times: list[float] = []
        gains: list[Floats] = []
        whole = True
        for market, hours, within_reach in self._days_out(outage):
            new = hours[market.clock.times[hours] >= since] if within_reach else hours[:0]
            whole &= len(new) == len(hours)
            if len(new):
                gained = outage.gain(market, new)
                times += market.clock.times[new].tolist()
                gains.append(gained.total[gained.cleared])
        self._measured_until[outage.resource] = end = max(times) + HOUR
        gain = np.concatenate(gains)
        return {
            "start": [min(times)],
            "end": end,
            "hours": len(times),
            "hours_cleared": len(gain),
            "profit_gain": gain.sum(),
            "whole": whole,
        }

    def _days_out(self, outage: _Outage) -> Iterator[tuple[Market, Ints, bool]]:
        """Each day's market, the hours of it that the outage takes, and whether the day is within reach."""
        today = day_of(outage.time, self._inputs.settings.timezone)
        first, last = self._inputs.period or (today, today)
        start = self._spell(today, outage.resource, outage.time)
        yield *start, True
        for step in -DAY, DAY:
            market, hours = start
            for distance in range(1, self.days + 2):
                day, clock = today + step * distance, market.clock
                edge, across = (0, clock.start - HOUR) if step < DAY else (len(clock) - 1, clock.end)
                if edge not in hours or not first <= day <= last:
                    break
                market, hours = self._spell(day, outage.resource, across)
                yield market, hours, distance <= self.days

    def _spell(self, day: date, resource: int, through: int) -> tuple[Market, Ints]:
        """A day's unbroken hours of outage that hold the time `through`; none if the unit is then in service."""
        market = self._inputs.market(day, day)
        out = unplanned(market, self._rules)[:, resource] & market.resources.active[resource]
        hour, breaks = (through - market.clock.start) // HOUR, np.cumsum(~out)
        return market, np.flatnonzero(out & out[hour] & (breaks == breaks[hour]))
