"""Hours cleared again once their cycles are over, for an impact test or for the cost to load."""

from functools import cached_property

import numpy as np

from engine.arrays import Bools, Ints
from engine.dispatch.simulation import Outcome
from engine.dispatch.solvers.solution import each_array, gathered
from engine.screens.nyiso.clearing import OfferSet, Run, as_an_hour, joined
from engine.screens.nyiso.conduct import Parts
from engine.screens.nyiso.cycle import CycleSequence
from engine.screens.nyiso.timetable import Cycle


class Reruns:
    """Each hour is cleared by the first of the cycles that kept it, from the state that the day would have reached
    with no mitigation."""

    def __init__(self, process: CycleSequence, cycles: list[Cycle], hours: int) -> None:
        self._process, self._market, self._hours = process, process.market, hours
        self._opening = {hour: cycle for cycle in reversed(cycles) for hour in cycle.kept_hours}
        self._ledgers = {hour: process.ledger(hour) for cycle in cycles for hour in cycle.hours}
        self._claimed = Parts.none(hours, len(process.market.resources))
        self._known: dict[tuple[range, bytes], Run] = {}

    @cached_property
    def as_offered(self) -> Outcome:
        """By hour, what the cycles would have done with no mitigation."""
        hours = [
            (np.array([hour]), as_an_hour(self._ledgers[hour].as_offered, self._market.per_hour))
            for hour in self._opening
        ]
        return gathered(hours, self._hours) if hours else self._process.simulator.hourly.rows(np.arange(self._hours))

    def claim(self, parts: Parts) -> None:
        """By hour and resource, what some findings would put right that the cycles did not mitigate."""
        self._claimed |= parts

    def claimed(self, hours: Ints, units: Bools) -> Outcome:
        """With all that was mitigated or claimed of each row's units."""
        every = {hour: each.in_force | self._in(self._claimed, hour) for hour, each in self._ledgers.items()}
        return self._each(hours, units, every)

    def clear(self, hours: Ints, units: Bools, parts: Parts) -> Outcome:
        """With the `parts`, by hour and resource, of each row's units, and no mitigation."""
        return self._each(hours, units, {hour: self._in(parts, hour) for hour in self._ledgers})

    def _in(self, parts: Parts, hour: int) -> Parts:
        return each_array(parts, lambda values: values[hour]) if hour < self._hours else self._process.nothing

    def _each(self, hours: Ints, units: Bools, offers: OfferSet) -> Outcome:
        return joined([self._one(*each, offers) for each in zip(hours.tolist(), units, strict=True)])

    def _one(self, hour: int, units: Bools, offers: OfferSet) -> Outcome:
        cycle, day = self._opening[hour], self._market.clock.hourly.day
        own = {each: offers[each].of(units) for each in cycle.hours}
        # Only mitigation is known for the next day wherever a run ends.
        own = {each: parts if day[each] == day[hour] else parts.mitigated() for each, parts in own.items()}
        if (opening := self._ledgers[hour].opening) and not any(parts.units.any() for parts in own.values()):
            return as_an_hour([opening], self._market.per_hour)
        if (key := (cycle.steps, b"".join(parts.key for parts in own.values()))) not in self._known:
            committed = self._ledgers[cycle.hours[0]].as_offered[0].committed
            state = committed.before.row(0) if committed else self._market.initial_state(cycle.hours[0])
            self._known[key] = self._process.runs.clear(cycle, own, state)
        return as_an_hour([self._known[key][hour]], self._market.per_hour)
