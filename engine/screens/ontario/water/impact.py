"""From reallocated water to findings: the daily impact and profit tests (Ontario framework, 3.3.3 and 3.3.4)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, column_totals, ragged, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.parameters import Rulebook
from engine.references.waer import Plants
from engine.results.claims import Claims
from engine.results.reasons import Caveat, NotTriggered, Triggered
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import findings, profit, reliability
from engine.screens.counterfactual import BOTH_SHORT, Counterfactual, cannot_clear
from engine.screens.ontario.water.reallocation import Reallocation
from engine.tolerance import exceeds

PlantCaveats = dict[tuple[int, int], list[findings.Remark]]
"""By day and plant."""

_SUM = "The demand-weighted price changes add up to {value:$}, against a threshold of {threshold:$}."
_DAILY = Caveat(
    "daily",
    "Prices are the day's means, weighted by demand. The impact is their difference times its {hours@public} hours.",
)


@dataclass(frozen=True)
class _Days:
    """The participant-days on which a plant triggered, each cleared again hour by hour with all such plants moved."""

    plants: Plants
    day: Ints
    owner: Ints
    chosen: Bools
    """By participant-day and plant."""
    comparison: Counterfactual
    group: Ints
    """For each row of the comparison, its participant-day."""
    moved: Floats
    """By row and plant."""

    @classmethod
    def of(cls, observed: Actuals, reallocation: Reallocation) -> "_Days":
        plants, edges = reallocation.plants, reallocation.plants.clock.day_edges
        low_day, low_plant = np.nonzero(reallocation.triggered)
        day, owner = np.unique(np.column_stack([low_day, plants.owner[low_plant]]), axis=0).T
        chosen = reallocation.triggered[day] & (plants.owner == owner[:, None])
        group, offset = ragged(np.diff(edges)[day])
        hour = edges[day][group] + offset
        moved = reallocation.moved[hour] * chosen[group]
        comparison = Counterfactual.of(observed, hour, owner[group], extra_mw=_by_zone(plants, moved))
        days = cls(plants, day, owner, chosen, replace(comparison, name="water", daily=True), group, moved)
        return days._in_zone_most_moved() if observed.market.inputs.network.zonal else days

    def _in_zone_most_moved(self) -> "_Days":
        """Among equal impacts, that of the plant which sees the highest price: never by name."""
        units = self.plants.lead_unit
        offered, competitive = (
            np.nan_to_num(np.column_stack([self.weighted_sum(side[:, unit]) for unit in units]))
            for side in self.comparison.at_buses
        )
        plant = np.lexsort((offered.round(6), (offered - competitive).round(6), self.chosen))[:, -1]
        return replace(self, comparison=replace(self.comparison, seen_by=units[plant][self.group]))

    @cached_property
    def first_hour(self) -> Ints:
        return self.plants.clock.day_edges[self.day]

    @cached_property
    def first_row(self) -> Ints:
        return np.cumsum(self.hours) - self.hours

    @cached_property
    def hours(self) -> Ints:
        return np.bincount(self.group, minlength=len(self.day))

    def subjects(self, which: Bools | slice = slice(None)) -> Subjects:
        subjects = Subjects.portfolio_hours(self.comparison.market, self.first_hour[which], self.owner[which])
        return replace(subjects, minutes=60 * self.hours[which])

    def sum(self, values: Floats | Bools) -> Floats:
        return totals(self.group, values, len(self.day))

    def weighted_sum(self, values: Floats) -> Floats:
        """Each hour weighs its demand over the day's mean demand."""
        demand = self.comparison.demand
        return ratio(self.sum(demand * values) * self.hours, self.sum(demand))

    def moved_by_unit(self) -> Floats:
        """By row and resource; NaN for a unit whose plant is not moved.

        A plant's water is added in proportion to its units' spare room, and taken in proportion to their output.
        """
        plants, hour = self.plants, self.comparison.hour
        output, available = plants.output_and_availability(self.comparison.observed.schedule)
        output = np.maximum(np.nan_to_num(output[hour]), 0)
        room = np.maximum(available[hour] - output, 0)
        moved = self.moved[:, plants.of_unit]
        weight = np.zeros(output.shape)
        # The trifle shares it evenly where there is nothing else to go by.
        weight[:, plants.units] = np.where(moved > 0, room[:, plants.units], output[:, plants.units]) + 1e-9
        share = weight[:, plants.units] / plants.total(weight)[:, plants.of_unit]
        by_unit = np.full(output.shape, np.nan)
        by_unit[:, plants.units] = np.where(self.chosen[self.group][:, plants.of_unit], moved * share, np.nan)
        return by_unit


def _by_zone(plants: Plants, moved: Floats) -> Floats:
    zones = plants.market.inputs.network.zone_count
    return column_totals(moved, plants.zone, zones) if zones > 1 else moved.sum(axis=1, keepdims=True)


def follow_up(
    observed: Actuals,
    reallocation: Reallocation,
    cost_curves: profit.CostCurves,
    of_plants: PlantCaveats,
    thin: Bools,
    rules: Rulebook,
    report: ResultRecorder,
) -> None:
    """`thin` marks, by day and plant, a history too short for a finding to rest on."""
    market = observed.market
    if not reallocation.triggered.any():
        return
    days = _Days.of(observed, reallocation)
    impact = days.weighted_sum(days.comparison.impact)
    threshold = rules.number("elg.impact_hours") * rules.number("impact.amount")
    raised = report.test(
        "impact.water",
        days.subjects(),
        [
            *cannot_clear(market, days.subjects(), np.isnan(impact)),
            (exceeds(impact, threshold), Triggered("beyond", "Prices rose by more than the threshold", _SUM)),
            (days.sum(days.comparison.both_short) > 0, BOTH_SHORT),
            (True, NotTriggered("within", "Prices rose by no more than the threshold", _SUM)),
        ],
        keep=True,
        value=impact,
        threshold=threshold,
    )

    by_interval = rules.choice("profit.settlement") == "interval"
    hourly = profit.gains(days.comparison, cost_curves, by_interval, moved_mw=days.moved_by_unit())
    steps = days.comparison.steps("impact.water")
    report.add("counterfactuals", steps | hourly.columns | {"extra_mw": days.moved.sum(axis=1)})
    gained = hourly.summed(days.group, len(impact))
    # A day that could not be cleared goes on too, so that the profit test says what it lacks.
    tested, profited = raised | ~gained.cleared, np.zeros(len(impact), dtype=bool)
    profited[tested] = profit.test(report, "profit.water", market, days.subjects(tested), gained.rows(tested))
    if not profited.any():
        return

    figures, rows = _figures(days, profited), profited[days.group]
    day, chosen = days.day[profited], days.chosen[profited]
    caveats = findings.Caveats(market, len(day))
    caveats.add(True, _DAILY, hours=figures["hours"])
    findings.say_where(caveats, days.comparison.rows(days.first_row[profited]))
    for row, plant in np.argwhere(chosen).tolist():
        caveats.remarks[row] += of_plants[day[row], plant]
    caveats.about(gained.unknown[profited], profit.BOUNDED)
    as_published = (figures["published_price"] - figures["competitive_price"]) * figures["hours"]
    reliability.doubt_impact(caveats, rules, figures["impact"], as_published, np.full(len(day), threshold))
    reliability.doubt_simulation(caveats, figures["replication_error"], figures["impact"], figures.pop("short"))
    units = np.zeros((len(day), len(market.resources)), dtype=bool)
    units[:, days.plants.units] = (chosen & thin[day])[:, days.plants.of_unit]
    reliability.doubt_history(caveats, units)
    claims = Claims(
        finding=np.cumsum(profited)[days.group[rows]] - 1,
        hour=days.comparison.hour[rows],
        units=np.zeros((rows.sum() * market.clock.per_hour, len(market.resources)), dtype=bool),
        curves=None,
        failed_mw=np.abs(days.moved[rows]).sum(axis=1),
        gain=hourly.least[rows],
        extra_mw=_by_zone(days.plants, days.moved[rows]),
    )
    whose = days.first_hour[profited], days.owner[profited]
    gained = gained.rows(profited)
    figures |= {"kind": "water_allocation", "profit_gain": gained.total, "counterfactuals": gained.counterfactual}
    findings.record(report, observed, *whose, caveats, claims, **figures)


def _figures(days: _Days, found: Bools) -> dict[str, Any]:
    """An hour with no published price is taken as simulated."""
    hourly = findings.hourly_figures(days.comparison)
    error, published = np.nan_to_num(hourly["replication_error"]), days.sum(~np.isnan(hourly["published_price"])) > 0
    # Errors that cancel over the day still count in the hours whose price moved.
    moved = exceeds(np.abs(hourly["impact"]), 0.0)
    day_error = np.maximum(np.abs(days.weighted_sum(error)), days.weighted_sum(np.abs(error) * moved))
    figures = {
        "resources": np.array(["; ".join(days.plants.names[chosen]) for chosen in days.chosen], dtype=object),
        "price": days.weighted_sum(hourly["price"]) / days.hours,
        "competitive_price": days.weighted_sum(hourly["competitive_price"]) / days.hours,
        "impact": days.weighted_sum(hourly["impact"]),
        "published_price": np.where(published, days.weighted_sum(hourly["price"] - error) / days.hours, np.nan),
        "replication_error": np.where(published, day_error, np.nan),
        "short": days.sum(hourly["short"]) > 0,
        "hours": days.hours,
        "zone": np.broadcast_to(np.asarray(hourly["zone"], dtype=object), days.group.shape)[days.first_row],
    }
    return {name: values[found] for name, values in figures.items()}
