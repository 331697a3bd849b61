"""From reallocated water to findings: the impact and profit tests (Ontario framework, 3.3.3 and 3.3.4)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, column_totals, ragged, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.parameters import Rulebook
from engine.references.waer import Horizons, Plants
from engine.results.claims import Claimed, Claims
from engine.results.reasons import Caveat, NotTriggered, Triggered
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import findings, profit, reliability
from engine.screens.counterfactual import BOTH_SHORT, Counterfactual, cannot_clear
from engine.screens.water.reallocation import Reallocation
from engine.tolerance import exceeds, reaches

PlantCaveats = dict[tuple[int, int], list[findings.Remark]]
"""By horizon and plant."""

_SUM = "The demand-weighted price changes add up to {value:$}, against a threshold of {threshold:$}."


def plant_horizons(horizons: Horizons) -> tuple[Subjects, Ints, Ints]:
    """The subjects of a test of water, with the horizon and the plant of each."""
    place, plant = np.nonzero(np.broadcast_to(horizons.present, (len(horizons.numbers), len(horizons.names))))
    times, minutes = horizons.clock.times[horizons.edges[place]], 60 * np.diff(horizons.edges)[place]
    return Subjects(times, plant, horizons.participant, horizons.names.to_numpy(), minutes=minutes), place, plant


@dataclass(frozen=True)
class Judged:
    """What a rulebook asks of water that was moved."""

    threshold: Callable[[Floats, Floats], Floats]
    """From each horizon's weighted sum of competitive prices, and its days."""
    impact_test: str
    profit_test: str = ""
    """With none, a finding needs no gain."""
    by_interval: bool = False
    strength: Floats | None = None
    """By horizon and plant."""


@dataclass(frozen=True)
class _Part:
    """The rows that fall in one of the horizons' markets."""

    plants: Plants
    comparison: Counterfactual
    group: Ints
    """For each row of the comparison, its place among the `_Owners`."""
    moved: Floats
    """By row and plant."""

    def moved_by_unit(self, chosen: Bools) -> Floats:
        """By row and resource; NaN for a unit whose plant is not moved.

        A plant's water is added in proportion to its units' spare room, and taken in proportion to their output.
        """
        plants, hour = self.plants, self.comparison.hour
        output, available = plants.output_and_availability(self.comparison.observed)
        output = np.maximum(np.nan_to_num(output[hour]), 0)
        room = np.maximum(available[hour] - output, 0)
        moved = self.moved[:, plants.of_unit]
        weight = np.zeros(output.shape)
        # The trifle shares it evenly where there is nothing else to go by.
        weight[:, plants.units] = np.where(moved > 0, room[:, plants.units], output[:, plants.units]) + 1e-9
        share = weight[:, plants.units] / plants.total(weight)[:, plants.of_unit]
        by_unit = np.full(output.shape, np.nan)
        by_unit[:, plants.units] = np.where(chosen[self.group][:, plants.of_unit], moved * share, np.nan)
        return by_unit

    def guessed(self, least_error: float) -> Bools:
        """By row and plant: the simulation stands in for its schedule, in an hour whose price it does not reproduce."""
        observed, plants = self.comparison.observed, self.plants
        error = np.abs(plants.hourly(observed.simulated_by_zone - observed.published_by_zone))[:, plants.zone]
        return np.asarray(((plants.unscheduled > 0) & reaches(error, least_error))[self.comparison.hour])


def _by_zone(plants: Plants, moved: Floats) -> Floats:
    zones = plants.market.inputs.network.zone_count
    return column_totals(moved, plants.zone, zones) if zones > 1 else moved.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Owners:
    """Each horizon and participant with a plant that triggered, cleared again by the hour with all such plants moved.

    What goes by row has the rows of each part in turn.
    """

    horizons: Horizons
    place: Ints
    owner: Ints
    """Among the portfolios of the first part."""
    chosen: Bools
    """For each of them, by plant."""
    parts: list[_Part]

    @classmethod
    def of(cls, reallocation: Reallocation) -> "_Owners":
        horizons, first = reallocation.horizons, reallocation.horizons.plants[0]
        low_place, low_plant = np.nonzero(reallocation.triggered)
        place, owner = np.unique(np.column_stack([low_place, first.owner[low_plant]]), axis=0).T
        chosen = reallocation.triggered[place] & (first.owner == owner[:, None])
        group, offset = ragged(np.diff(horizons.edges)[place])
        hour, parts = horizons.edges[place][group] + offset, []
        began = horizons.clock.start if horizons.horizon.extended else None
        for observed, plants in zip(horizons.parts, horizons.plants, strict=True):
            within = plants.clock.index(horizons.clock.times[hour])
            rows = (within >= 0) & (within < len(plants.clock))
            moved = reallocation.moved[hour[rows]] * chosen[group[rows]]
            whose = plants.owner[chosen.argmax(axis=1)][group[rows]]
            comparison = Counterfactual.of(observed, within[rows], whose, extra_mw=_by_zone(plants, moved))
            parts.append(_Part(plants, replace(comparison, name="water", daily=True, began=began), group[rows], moved))
        owners = cls(horizons, place, owner, chosen, parts)
        return owners._in_zone_most_moved() if first.market.inputs.network.zonal else owners

    def _in_zone_most_moved(self) -> "_Owners":
        """Among equal impacts, that of the plant which sees the highest price: never by name."""
        sides = self.by_row(lambda part: np.array(part.comparison.at_buses)[..., part.plants.lead_unit].swapaxes(0, 1))
        offered, competitive = np.nan_to_num(np.apply_along_axis(self.weighted_sum, 0, sides)).swapaxes(0, 1)
        plant = np.lexsort((offered.round(6), (offered - competitive).round(6), self.chosen))[:, -1]
        parts = [
            replace(part, comparison=replace(part.comparison, seen_by=part.plants.lead_unit[plant][part.group]))
            for part in self.parts
        ]
        return replace(self, parts=parts)

    def by_row(self, read: Callable[[_Part], Any]) -> Any:
        return np.concatenate([read(part) for part in self.parts])

    @cached_property
    def group(self) -> Ints:
        return np.concatenate([part.group for part in self.parts])

    @cached_property
    def first_row(self) -> Ints:
        return np.unique(self.group, return_index=True)[1]

    @property
    def first_hour(self) -> Ints:
        return self.horizons.edges[self.place]

    @cached_property
    def hours(self) -> Ints:
        return np.bincount(self.group)

    @cached_property
    def _demand(self) -> Floats:
        return np.concatenate([part.comparison.demand for part in self.parts])

    def subjects(self, which: Bools | slice = slice(None)) -> Subjects:
        subjects = Subjects.portfolio_hours(self.horizons.parts[0].market, self.first_hour[which], self.owner[which])
        return replace(subjects, minutes=60 * self.hours[which])

    def sum(self, values: Floats | Bools) -> Floats:
        return totals(self.group, values, len(self.place))

    def weighted_sum(self, values: Floats) -> Floats:
        """Each hour weighs its demand over the horizon's mean demand."""
        return ratio(self.sum(self._demand * values) * self.hours, self.sum(self._demand))


def follow_up(
    reallocation: Reallocation,
    cost_curves: Iterable[profit.CostCurves],
    of_plants: PlantCaveats,
    thin: Bools,
    judged: Judged,
    rules: Rulebook,
    report: ResultRecorder,
) -> Claimed | None:
    """The findings' claims, whose hours are those of the horizons' clock.

    `cost_curves` go by part. `thin` marks, by horizon and plant, a history too short for a finding to rest on.
    """
    if not reallocation.triggered.any():
        return None
    owners, horizons = _Owners.of(reallocation), reallocation.horizons
    market, impact = horizons.parts[0].market, owners.weighted_sum(owners.by_row(lambda part: part.comparison.impact))
    competitive = owners.weighted_sum(owners.by_row(lambda part: part.comparison.prices[1]))
    threshold = judged.threshold(competitive, horizons.days[owners.place].astype(float))
    raised = report.test(
        judged.impact_test,
        owners.subjects(),
        [
            *cannot_clear(market, owners.subjects(), np.isnan(impact)),
            (exceeds(impact, threshold), Triggered("beyond", "Prices rose by more than the threshold", _SUM)),
            (owners.sum(owners.by_row(lambda part: part.comparison.both_short)) > 0, BOTH_SHORT),
            (True, NotTriggered("within", "Prices rose by no more than the threshold", _SUM)),
        ],
        keep=True,
        value=impact,
        threshold=threshold,
    )

    by_interval, pieces = judged.by_interval, []
    for part, curves in zip(owners.parts, cost_curves, strict=True):
        pieces.append(profit.gains(part.comparison, curves, by_interval, moved_mw=part.moved_by_unit(owners.chosen)))
        steps = part.comparison.steps(judged.impact_test)
        report.add("counterfactuals", steps | pieces[-1].columns | {"extra_mw": part.moved.sum(axis=1)})
    hourly = profit.Gains(*(np.concatenate([getattr(each, f.name) for each in pieces]) for f in fields(profit.Gains)))
    gained = hourly.summed(owners.group, len(impact))
    # One that could not be cleared goes on too, so that the profit test says what it lacks.
    tested, found = raised | ~gained.cleared, np.zeros(len(impact), dtype=bool)
    if judged.profit_test:
        found[tested] = profit.test(report, judged.profit_test, market, owners.subjects(tested), gained.rows(tested))
    else:
        found = raised
        profit.itemise(report, judged.impact_test, market, owners.subjects(found), gained.rows(found))
    if not found.any():
        return None

    figures, rows, gained = _figures(owners, found), found[owners.group], gained.rows(found)
    caveats = _caveats(owners, found, of_plants, figures["hours"])
    caveats.about(gained.unknown, profit.BOUNDED)
    as_published = (figures["published_price"] - figures["competitive_price"]) * figures["hours"]
    reliability.doubt_impact(caveats, rules, figures["impact"], as_published, threshold[found])
    reliability.doubt_simulation(caveats, figures["replication_error"], figures["impact"], figures.pop("short"))
    reliability.doubt_history(caveats, _units(owners, thin[owners.place])[found])
    guessed = owners.by_row(lambda part: part.guessed(rules.number("reliability.min_impact")))
    reliability.doubt_output(caveats, _units(owners, np.apply_along_axis(owners.sum, 0, guessed) > 0)[found])
    claims = Claims(
        finding=np.cumsum(found)[owners.group[rows]] - 1,
        hour=horizons.clock.index(owners.by_row(lambda part: part.plants.clock.times[part.comparison.hour]))[rows],
        units=np.zeros((0, 0), dtype=bool),
        curves=None,
        failed_mw=owners.by_row(lambda part: np.abs(part.moved).sum(axis=1))[rows],
        gain=hourly.least[rows],
        extra_mw=owners.by_row(lambda part: _by_zone(part.plants, part.moved))[rows],
    )
    figures |= {"kind": "water_allocation", "profit_gain": gained.total, "counterfactuals": gained.counterfactual}
    if judged.strength is not None:
        figures["strength"] = np.where(owners.chosen, judged.strength[owners.place], 0.0).max(axis=1)[found]
    whose, supplied = (
        (owners.first_hour[found], owners.owner[found]),
        horizons.hourly(lambda part, _: part.missing_supply),
    )
    return findings.add(report, horizons.parts[0], *whose, caveats, claims, supplied, figures)


def claims_during(claimed: Claimed, start: int, observed: Actuals) -> list[Claimed]:
    """Of what `follow_up` gave for a clock that begins at `start`, any that fall in a market's hours."""
    claims, clock = claimed.claims, observed.market.clock
    hour = claims.hour + clock.hourly.index(start)
    rows = (hour >= 0) & (hour < len(clock.hourly))
    own = {name: getattr(claims, name)[rows] for name in ("finding", "failed_mw", "gain", "extra_mw")}
    units = np.zeros((rows.sum() * clock.per_hour, len(observed.market.resources)), dtype=bool)
    return [replace(claimed, claims=replace(claims, hour=hour[rows], units=units, **own))] if rows.any() else []


def _units(owners: _Owners, marked: Bools) -> Bools:
    """From a mask over the plants of each, the units of those that were moved."""
    plants = owners.horizons.plants[0]
    units = np.zeros((len(marked), len(plants.market.resources)), dtype=bool)
    units[:, plants.units] = (owners.chosen & marked)[:, plants.of_unit]
    return units


def _caveats(owners: _Owners, found: Bools, of_plants: PlantCaveats, hours: Ints) -> findings.Caveats:
    first, horizon = owners.parts[0].comparison, owners.horizons.horizon
    caveats = findings.Caveats(first.market, len(hours))
    caveats.add(horizon.extended, Caveat("extension", horizon.notice))
    means = f"Prices are the {horizon.name}'s means, weighted by demand."
    caveats.add(
        True, Caveat("daily", means + " The impact is their difference times its {hours@public} hours."), hours=hours
    )
    findings.say_where(caveats, first.rows(owners.first_row[found]))
    for row, plant in np.argwhere(owners.chosen[found]).tolist():
        caveats.remarks[row] += of_plants[owners.place[found][row], plant]
    return caveats


def _figures(owners: _Owners, found: Bools) -> dict[str, Any]:
    """An hour with no published price is taken as simulated."""
    pieces = [(findings.hourly_figures(part.comparison), part.group.shape) for part in owners.parts]
    hourly = {
        name: np.concatenate([np.broadcast_to(each[name], rows) for each, rows in pieces]) for name in pieces[0][0]
    }
    error, published = np.nan_to_num(hourly["replication_error"]), owners.sum(~np.isnan(hourly["published_price"])) > 0
    # Errors that cancel over the horizon still count in the hours whose price moved.
    moved = exceeds(np.abs(hourly["impact"]), 0.0)
    summed_error = np.maximum(np.abs(owners.weighted_sum(error)), owners.weighted_sum(np.abs(error) * moved))
    figures = {
        "resources": np.array(["; ".join(owners.horizons.names[chosen]) for chosen in owners.chosen], dtype=object),
        "price": owners.weighted_sum(hourly["price"]) / owners.hours,
        "competitive_price": owners.weighted_sum(hourly["competitive_price"]) / owners.hours,
        "impact": owners.weighted_sum(hourly["impact"]),
        "published_price": np.where(published, owners.weighted_sum(hourly["price"] - error) / owners.hours, np.nan),
        "replication_error": np.where(published, summed_error, np.nan),
        "short": owners.sum(hourly["short"]) > 0,
        "hours": owners.hours,
        "zone": hourly["zone"][owners.first_row],
    }
    return {name: values[found] for name, values in figures.items()}
