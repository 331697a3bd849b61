"""Clearing a cycle's steps under one set of offers, and putting steps together into hours."""

import copy
import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats, Ints
from engine.dispatch.simulation import Horizon, Outcome, Simulator
from engine.dispatch.solvers.solution import each_array, gathered
from engine.dispatch.solvers.unit_limits import MipOptions, cooling_hours
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.unit_commitment import State
from engine.screens.nyiso.conduct import Conduct, Parts
from engine.screens.nyiso.timetable import Cycle

OfferSet = dict[int, Parts]
"""For each hour of a cycle, what is mitigated."""
Run = dict[int, Outcome]
"""For each hour of a cycle, its steps as rows."""

_RAMPS = ["ramp_up_mw_per_minute", "ramp_down_mw_per_minute"]


def steps_are_tied(inputs: Inputs) -> bool:
    """Commitment or ramps make one step depend on another."""
    standing = len(inputs.source.rows("commitment_offers", 0, 0))
    ramps = inputs.table("resources")[_RAMPS].notna().to_numpy().any()
    return bool(standing or ramps or inputs.source.span("commitment_offers"))


class Runs:
    """Where steps are not tied, an hour's answer under one set of offers serves every cycle that sees it."""

    def __init__(self, simulator: Simulator, conduct: Conduct, effort: MipOptions, tied: bool) -> None:
        self._simulator, self._conduct, self._effort, self.tied = simulator, conduct, effort, tied
        self._answers: dict[int, dict[bytes, Outcome]] = {}

    def clear(self, cycle: Cycle, offers: OfferSet, state: State, held: Run | None = None) -> Run:
        """With `held`, that run's commitment is dispatched again."""
        if not self.tied:
            for past in [hour for hour in self._answers if hour < cycle.hours[0]]:
                del self._answers[past]
            return {hour: self._alone(cycle, hour, offers[hour]) for hour in cycle.hours}
        hours, periods = cycle.hour_of_step, self._periods(np.array(cycle.steps), cycle)
        mitigated = self._conduct.offers(Parts.by_hour(list(offers.values())), np.array(list(offers)))
        online = held and np.vstack([each.committed.online for each in held.values() if each.committed])
        horizon = Horizon(
            state,
            minutes=60 // cycle.per_hour,
            first_step=cycle.steps[0] % cycle.per_hour,
            offers=mitigated.three_part(self._simulator.market).rows(periods),
            effort=self._effort,
            held=online if isinstance(online, np.ndarray) else None,
        )
        change = mitigated.change(periods) if mitigated.units.any() else None
        outcome = self._simulator.run(periods, change, horizon=horizon)
        return {hour: outcome.rows(np.flatnonzero(hours == hour)) for hour in cycle.hours}

    def _periods(self, steps: Ints, cycle: Cycle) -> Ints:
        """Each step takes the offers of the period in which it starts."""
        return steps * self._simulator.market.clock.per_hour // cycle.per_hour

    def _alone(self, cycle: Cycle, hour: int, parts: Parts) -> Outcome:
        known, key, steps = self._answers.setdefault(hour, {}), parts.key, cycle.within(hour)
        if key not in known:
            periods = self._periods(hour * cycle.per_hour + np.arange(cycle.per_hour), cycle)
            mitigated = self._conduct.offers(Parts.by_hour([parts]), np.array([hour])) if parts.units.any() else None
            change = mitigated.change(periods) if mitigated else None
            known[key] = self._simulator.in_steps(periods, 60 // cycle.per_hour, change)
        return known[key] if len(steps) == cycle.per_hour else known[key].rows(steps)


def on_market(simulator: Simulator, market: Market) -> Simulator:
    """For a changed copy of its market. Counterfactuals still ramp from the true one as offered, and keep its
    calibration."""
    _ = simulator.missing_supply, simulator.ramping and simulator.as_offered
    changed = copy.copy(simulator)
    vars(changed).update(market=market)
    return changed


def joined(pieces: list[Outcome]) -> Outcome:
    """Rows end to end."""
    if len(pieces) == 1:
        return pieces[0]
    edges = np.cumsum([0, *(len(piece.price) for piece in pieces)])
    return gathered([(np.arange(*edges[at : at + 2]), piece) for at, piece in enumerate(pieces)], edges[-1])


def as_an_hour(pieces: list[Outcome], per_hour: int) -> Outcome:
    """An hour's steps as the intervals of one row, repeated where the case's own intervals are shorter."""
    steps = joined(pieces)
    hour = steps.by_hour(len(steps.price))
    repeats = math.lcm(hour.price.shape[1], per_hour) // hour.price.shape[1]

    def repeated(values: Floats) -> Floats:
        return np.repeat(values, repeats, axis=1) if values.ndim > 1 else values

    return replace(each_array(replace(hour, committed=None), repeated), committed=hour.committed)


def alike(resources: Resources, one: State, other: State) -> bool:
    """They differ in nothing that a commitment would notice."""
    rest = np.maximum(resources.number("min_down_hours", 0.0), cooling_hours(resources)[1])
    noticed = np.where(one.online == 1, resources.number("min_run_hours", 0.0), rest)
    ramped = np.any([~np.isnan(resources.number(name, np.nan)) for name in (*_RAMPS, "shutdown_mw")], axis=0)
    first, second = ([state.online, np.minimum(state.hours, noticed), state.mw * ramped] for state in (one, other))
    return bool(np.allclose(first, second, equal_nan=True))
