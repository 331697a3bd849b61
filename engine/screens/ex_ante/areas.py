"""Who is in a constrained area: by a shift factor on a limit that binds, by congestion, or because the case says so."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.solution import each_array
from engine.dispatch.solvers.topology import at_resources, line_factors, topologies
from engine.market.market import Market
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.results.tables import TRIGGERED, UNTESTABLE
from engine.screens.ex_ante.cut_off import CutOff
from engine.screens.ex_ante.funnel import NOT_CLEARED
from engine.screens.exemptions import ExemptionMasks, any_of
from engine.tolerance import exceeds, reaches

_NAMED = Triggered("named", "The case places it in a constrained area", "Its area is {area@own}.")
_NO_AREAS = Untestable("no_areas", "The case has no network, and places no resource in a constrained area")
_CUT_OFF = Triggered("cut_off", "No link or branch joins it to the main grid, and its price is higher")
_FACTOR = "Its shift factor on {facility}, in the direction that binds, is {value:.4f}, against {threshold:g}."
_CONGESTION = "The congestion component at its bus is {value:$}, against {threshold:$}."


@dataclass(frozen=True)
class Area:
    """By hour and resource. What it gives to other tests goes by period."""

    observed: Actuals
    verdicts: ExemptionMasks
    """The first that applies is given, and the last always does."""
    figures: dict[str, object]

    @property
    def inside(self) -> Bools:
        return self._with(TRIGGERED)

    def _with(self, outcome: str) -> Bools:
        market = self.observed.market
        conditions = [np.broadcast_to(mask, _shape(market)) for mask, _ in self.verdicts]
        return market.clock.by_period(
            np.select(conditions, [each.outcome == outcome for _, each in self.verdicts], False)
        )

    @property
    def left_out(self) -> ExemptionMasks:
        """For a test that applies only inside."""
        return [
            *((self._with(UNTESTABLE), each) for _, each in self.verdicts if each.outcome == UNTESTABLE),
            (~self.inside, Exempt("outside", "It is not in a constrained area of this kind")),
        ]

    def report(self, report: ResultRecorder, name: str, matters: Bools) -> None:
        """To be inside is common and no fault, so it is stored only where it `matters`, and counted elsewhere."""
        market = self.observed.market
        matters = market.clock.by_hour(matters, np.any)
        hour, resource = at = np.nonzero(
            np.broadcast_to(market.resources.generates & market.resources.active, matters.shape)
        )

        def each(values: object) -> Floats:
            return np.broadcast_to(np.asarray(values), matters.shape)[at]

        verdicts = [(each(mask) > 0, verdict) for mask, verdict in self.verdicts]
        figures: dict[str, Any] = {key: each(values) for key, values in self.figures.items()}
        report.test(name, Subjects.unit_hours(market, hour, resource), verdicts, matters=matters[at], **figures)


def by_shift_factor(observed: Actuals, highest: float) -> Area:
    """Its factor on some limit that binds is `highest` or less. With no network, its `area` is not empty."""
    market, named = observed.market, observed.market.resources.text("area")
    if not market.inputs.network.has_locations:
        outside = NotTriggered("unnamed", "The case has no network, and names no area for it")
        return Area(observed, [(named != "", _NAMED), (np.array(True), outside)], {"area": named})
    factor, facility = _lowest_factors(observed)
    premium = _premium(observed)
    cut_off = exceeds(premium.max(axis=1), 0.0)[:, market.bus] & (market.bus >= 0) & ~reaches(highest, factor)
    # A link of 0 MW to the main grid would bind, and each of its MW would relieve that by one.
    factor = np.where(cut_off, -1.0, factor)
    verdicts = [
        (cut_off, _CUT_OFF),
        (reaches(highest, factor), Triggered("relieves", "It relieves a limit that binds", _FACTOR)),
        (_not_cleared(observed), NOT_CLEARED),
        (np.isnan(factor), NotTriggered("no_limit", "No limit binds")),
        (
            np.array(True),
            NotTriggered("relieves_little", "It does too little to relieve the limits that bind", _FACTOR),
        ),
    ]
    names = market.inputs.network.facilities.to_numpy()[facility]
    return Area(observed, verdicts, {"value": factor, "threshold": highest, "facility": names})


def by_class(observed: Actuals, name: str, classes: list[str], congestion: float | None) -> Area:
    """Its `area` is this class. Given `congestion`, a component above that takes in those who are in no class."""
    market, named = observed.market, observed.market.resources.text("area")
    own = np.array([area.lower() for area in named], dtype=object)
    if not market.inputs.network.has_locations and not np.isin(own, classes).any():
        return Area(observed, [(np.array(True), _NO_AREAS)], {})
    verdicts: ExemptionMasks = [(own == name, _NAMED)]
    figures: dict[str, object] = {"area": named}
    if congestion is not None and market.inputs.network.has_locations:
        verdicts.append(
            (np.isin(own, classes), NotTriggered("other_class", "The case places it in another class of area"))
        )
        settled, component = any_of(verdicts), np.full(_shape(market), np.nan)
        if nodal := observed.simulator.hourly.nodal:
            by_bus = (nodal.price - nodal.energy + _premium(observed)).mean(axis=1)
            component = np.where(market.bus >= 0, by_bus[:, market.bus], np.nan)
        verdicts += [
            (exceeds(component, congestion), Triggered("congested", "Congestion raises its price", _CONGESTION)),
            (_not_cleared(observed), NOT_CLEARED),
            (np.array(True), NotTriggered("uncongested", "Congestion does not raise its price enough", _CONGESTION)),
        ]
        figures |= {"value": np.where(settled, np.nan, component), "threshold": np.where(settled, np.nan, congestion)}
    verdicts.append((np.array(True), NotTriggered("outside", "The case does not place it in this class of area")))
    return Area(observed, verdicts, figures)


def _shape(market: Market) -> tuple[int, int]:
    return len(market.clock.hourly), len(market.resources)


def _premium(observed: Actuals) -> Floats:
    """By hour, interval and bus, what being cut off from the main grid adds to its price."""
    cut_off = CutOff.of(observed)
    return cut_off.premium if cut_off else np.zeros((1, 1, len(observed.market.inputs.network.buses)))


def _not_cleared(observed: Actuals) -> Bools:
    return np.asarray(np.isnan(observed.simulator.hourly.mean_price)[:, None])


def _lowest_factors(observed: Actuals) -> tuple[Floats, Ints]:
    """By hour and resource: its lowest factor on a limit that binds in any interval, or NaN; and on which facility."""
    market, nodal = observed.market, observed.simulator.hourly.nodal
    if nodal is None:
        return np.full(_shape(market), np.nan), np.zeros(_shape(market), dtype=np.int64)
    network, direction = market.inputs.network, np.sign(nodal.shadow) * exceeds(np.abs(nodal.shadow), 0.0)
    conditions = each_array(market.conditions, market.clock.join_periods)
    shape = *nodal.price.shape[:2], len(market.resources)
    lowest, on = np.full(shape, np.inf), np.zeros(shape, dtype=np.int64)
    binding = np.nan_to_num(direction) != 0
    hour, interval = np.nonzero(binding.any(axis=2))
    for topology, steps in topologies(network, conditions.out[hour, interval]):
        topology = topology.as_lines
        facilities = np.flatnonzero(binding[hour[steps], interval[steps]].any(axis=0))
        for facility, factors in zip(facilities, line_factors(market, topology, facilities), strict=True):
            binds = steps[binding[hour[steps], interval[steps], facility]]
            at = hour[binds], interval[binds]
            factors = np.broadcast_to(factors, (len(binds), len(factors)))
            against = factors - topology.at_reference(factors, conditions.load[at], network.reference)
            against = at_resources(market, np.array([facility]), against)
            signed = np.round(against * direction[*at, facility][:, None], 12) + 0.0
            on[at] = np.where(signed < lowest[at], facility, on[at])
            lowest[at] = np.minimum(signed, lowest[at])
    when = lowest.argmin(axis=1, keepdims=True)
    factor, which = (np.take_along_axis(values, when, axis=1)[:, 0] for values in (lowest, on))
    return np.where(np.isinf(factor) | (market.bus < 0), np.nan, factor), which.astype(np.int64)
