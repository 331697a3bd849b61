"""The water allocation efficiency ratio, by plant and market day (Ontario framework, 3.3.2, steps 1 to 5)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts, column_totals, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.water_allocation import ideal
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.tolerance import exceeds


def plant_names(inputs: Inputs) -> pd.Index:
    """Every plant that is energy-limited on any day, so that a plant has one number throughout."""
    rows = inputs.table("resources")
    rows = rows[((rows["energy_limited"] == "true") & (rows["kind"] == "generator")) | (rows["kind"] == "storage")]
    names: pd.Index = pd.Index(sorted({*rows["plant"].where(rows["plant"] != "", rows["resource"])}), dtype=object)
    return names


@dataclass(frozen=True)
class Plants:
    """The energy-limited units of a window of days, added up by plant."""

    market: Market
    names: pd.Index

    @property
    def clock(self) -> TimeAxis:
        """Water is judged by the hour, whatever the market's period."""
        return self.market.clock.hourly

    def hourly(self, values: Floats) -> Floats:
        return self.market.clock.by_hour(values)

    @cached_property
    def units(self) -> Ints:
        resources = self.market.resources
        return np.flatnonzero(resources.energy_limited & resources.active)

    @cached_property
    def of_unit(self) -> Ints:
        return np.asarray(self.names.get_indexer(pd.Index(self.market.resources.plant[self.units])), dtype=np.int64)

    @cached_property
    def present(self) -> Bools:
        return np.bincount(self.of_unit, minlength=len(self.names)) > 0

    @cached_property
    def lead_unit(self) -> Ints:
        """By plant, the unit from which its owner and river are read: its main owner's largest."""
        resources, units = self.market.resources, self.units
        holding = self.of_unit * len(resources.portfolios) + resources.owner[units]
        held = np.bincount(holding, resources.capacity[units])[holding]
        order = np.lexsort((-resources.capacity[units], -held))
        plant, first = np.unique(self.of_unit[order], return_index=True)
        lead = np.zeros(len(self.names), dtype=np.int64)
        lead[plant] = units[order[first]]
        return lead

    @property
    def owner(self) -> Ints:
        return self.market.resources.owner[self.lead_unit]

    @property
    def participant(self) -> Texts:
        return self.market.resources.portfolio[self.lead_unit]

    @property
    def zone(self) -> Ints:
        return self.market.zone[self.lead_unit]

    def output_and_availability(self, schedule: Floats) -> tuple[Floats, Floats]:
        """By hour and resource. Storage counts what it discharges, and can add none in an hour in which it charges."""
        stores = self.market.resources.stores
        output = self.hourly(np.where(stores, np.maximum(schedule, 0), schedule))
        charges = self.market.clock.by_hour(stores & exceeds(0.0, schedule), np.any)
        return output, np.where(charges, output, self.hourly(self.market.availability))

    def total(self, values: Floats | Bools) -> Floats:
        """Values by row and resource, summed by row and plant."""
        return np.where(self.present, column_totals(values[:, self.units], self.of_unit, len(self.names)), np.nan)

    def wholly(self, marked: Bools) -> Bools:
        """From a mask by resource, the plants all of whose units are marked."""
        return np.asarray(self.total(~marked[None])[0] == 0)

    def daily(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """Values by hour, combined by day. A missing hour spoils its day."""
        return np.asarray(combine.reduceat(values, self.clock.day_edges[:-1], axis=0))


@dataclass(frozen=True)
class Allocation:
    """One stage's allocation of water."""

    plants: Plants
    price: Floats
    """By hour and plant, as are the next. Where links part the market, it is that of the plant's zone."""
    actual: Floats
    available: Floats

    @classmethod
    def of(cls, observed: Actuals, plants: Plants, known: Bools | bool = True) -> "Allocation":
        """`known` marks the periods for which the case has this stage."""
        if not np.any(known):
            nothing = np.full((len(plants.clock), len(plants.names)), np.nan)
            return cls(plants, nothing, nothing, nothing)
        schedule = observed.schedule_for(observed.market.resources.energy_limited)
        actual, available = map(plants.total, plants.output_and_availability(schedule))
        price = plants.hourly(np.where(np.reshape(known, (-1, 1)), observed.zone_price, np.nan))
        return cls(plants, price[:, plants.zone], actual, np.maximum(available, actual))

    @cached_property
    def highest_price(self) -> Floats:
        """By day and plant, as are the energy, the revenues and the ratio."""
        return self.plants.daily(self.price, np.maximum)

    @cached_property
    def energy(self) -> Floats:
        return self.plants.daily(self.actual)

    @cached_property
    def ideal(self) -> Floats:
        clock = self.plants.clock
        days = map(clock.periods_of, range(len(clock.days)))
        return np.vstack(
            [
                ideal(self.price[hours], energy, np.minimum(self.actual[hours], 0), self.available[hours])
                for hours, energy in zip(days, self.energy, strict=True)
            ]
        )

    @cached_property
    def revenue(self) -> Floats:
        return self.plants.daily(self.actual * self.price)

    @cached_property
    def ideal_revenue(self) -> Floats:
        return self.plants.daily(self.ideal * self.price)

    @cached_property
    def waer(self) -> Floats:
        defined = exceeds(self.energy, 0.0) & exceeds(self.ideal_revenue, 0.0)
        return np.where(defined, 100 * ratio(self.revenue, self.ideal_revenue), np.nan)


@dataclass(frozen=True)
class WaerLimits:
    """Each plant-day's ratio against the plant's own past. By day and plant."""

    allocation: Allocation
    past_days: Ints
    average: Floats
    bottom: Floats
    """Below this a ratio is among the lowest of the past."""
    threshold: Floats
    """NaN with too few past ratios."""

    @classmethod
    def of(cls, allocation: Allocation, history: Rolling, rules: Rulebook) -> "WaerLimits":
        days = []
        for ordinal in allocation.plants.market.clock.ordinals:
            past = history.before(ordinal)
            past = np.sort(np.hstack([past, np.full((len(past), 1), np.nan)]), axis=1)
            count = (~np.isnan(past)).sum(axis=1)
            above = np.ceil(np.round(count * (1 - rules.number("elg.bottom_percent") / 100), 9)).astype(np.int64)
            days.append((count, known_mean(past, axis=1), past[np.arange(len(past)), count - above]))
        count, average, bottom = map(np.array, zip(*days, strict=True))
        material = average - np.abs(average) * (1 - rules.number("elg.materiality"))
        threshold = np.where(count >= rules.integer("elg.min_days"), np.minimum(bottom, material), np.nan)
        return cls(allocation, count, average, bottom, threshold)

    @property
    def waer(self) -> Floats:
        return self.allocation.waer

    @property
    def tested(self) -> Bools:
        return ~np.isnan(self.waer) & ~np.isnan(self.threshold)

    @property
    def low(self) -> Bools:
        return exceeds(self.threshold, self.waer)

    def rows(self, stage: str) -> dict[str, object]:
        """For the `waer` table. A day with no ratio has no row."""
        allocation, plants = self.allocation, self.allocation.plants
        day, plant = at = np.nonzero(~np.isnan(self.waer))
        return {
            "date": plants.market.clock.dates[day],
            "plant": plants.names[plant],
            "stage": stage,
            "waer": self.waer[at],
            "average": self.average[at],
            "threshold": self.threshold[at],
            "low": self.low[at],
            "participant": plants.participant[plant],
            "past_days": self.past_days[at],
            "energy_mwh": allocation.energy[at],
            "revenue": allocation.revenue[at],
            "ideal_revenue": allocation.ideal_revenue[at],
        }
