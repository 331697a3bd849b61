"""The water allocation efficiency ratio, by plant and storage horizon (Ontario framework, 3.3.2, steps 1 to 5)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts, column_totals, known_mean, ratio
from engine.dispatch.actuals import Actuals
from engine.dispatch.water_allocation import ideal
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.storage_horizon import Days, StorageHorizon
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

    @property
    def unscheduled(self) -> Floats:
        """By hour and plant, how many of its units the case gives no schedule for."""
        return self.hourly(self.total(np.isnan(self.market.schedule)))

    def output_and_availability(self, observed: Actuals) -> tuple[Floats, Floats]:
        """By hour and resource. Storage counts what it discharges, and can add none in an hour in which it charges."""
        stores, schedule = self.market.resources.stores, observed.schedule_for(self.market.resources.energy_limited)
        output = self.hourly(np.where(stores, np.maximum(schedule, 0), schedule))
        charges = self.market.clock.by_hour(stores & exceeds(0.0, schedule), np.any)
        return output, np.where(charges, output, self.hourly(observed.market.availability))

    def total(self, values: Floats | Bools) -> Floats:
        """Values by row and resource, summed by row and plant."""
        return np.where(self.present, column_totals(values[:, self.units], self.of_unit, len(self.names)), np.nan)

    def wholly(self, marked: Bools) -> Bools:
        """From a mask by resource, the plants all of whose units are marked."""
        return np.asarray(self.total(~marked[None])[0] == 0)


@dataclass(frozen=True)
class Horizons:
    """Consecutive storage horizons, and the markets that hold their hours."""

    horizon: StorageHorizon
    names: pd.Index
    parts: list[Actuals]

    @classmethod
    def of(cls, observed: Actuals, horizon: StorageHorizon, names: pd.Index, days: Days) -> "Horizons":
        """Days are those of `observed`. A week or a month has markets of its own, cleared in the same way but with no
        commitment, so that it comes out the same from whichever of its days it is approached."""
        if not horizon.extended:
            return cls(horizon, names, [observed])
        inputs, stage = observed.market.inputs, observed.market.stage
        markets = [Market.of(inputs, *window, stage) for window in inputs.windows(*days)]
        parts = [Actuals(replace(observed.simulator, market=each, committing=None, found=None)) for each in markets]
        return cls(horizon, names, parts)

    @classmethod
    def around(cls, day: Actuals, horizon: StorageHorizon) -> "Horizons":
        """The one that holds a day."""
        return cls.of(day, horizon, plant_names(day.market.inputs), horizon.around(day.market.clock.first))

    @cached_property
    def plants(self) -> list[Plants]:
        """For each part."""
        return [Plants(part.market, self.names) for part in self.parts]

    @cached_property
    def clock(self) -> TimeAxis:
        return replace(self.plants[0].clock, last=self.plants[-1].clock.last)

    @cached_property
    def _day_edges(self) -> Ints:
        numbers = list(map(self.horizon.number, self.clock.days))
        return np.append(np.unique(numbers, return_index=True)[1], len(numbers))

    @cached_property
    def edges(self) -> Ints:
        """The first hour of each, and one past the last."""
        return self.clock.day_edges[self._day_edges]

    @cached_property
    def first_days(self) -> list[date]:
        return [self.clock.days[day] for day in self._day_edges[:-1]]

    @cached_property
    def dates(self) -> Texts:
        return self.clock.dates[self._day_edges[:-1]]

    @cached_property
    def numbers(self) -> Ints:
        return np.array(list(map(self.horizon.number, self.first_days)))

    @property
    def days(self) -> Ints:
        """How many each has."""
        return np.diff(self._day_edges)

    def hours_of(self, place: int) -> slice:
        return slice(int(self.edges[place]), int(self.edges[place + 1]))

    def hourly(self, read: Callable[[Actuals, Plants], Floats]) -> Floats:
        """What is read by hour from each part, end to end."""
        return np.concatenate(list(map(read, self.parts, self.plants)))

    def combined(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """Values by hour, combined by horizon. A missing hour spoils its own."""
        return np.asarray(combine.reduceat(values, self.edges[:-1], axis=0))

    @cached_property
    def present(self) -> Bools:
        """By plant, as are the next."""
        return np.asarray(np.any([each.present for each in self.plants], axis=0))

    @cached_property
    def participant(self) -> Texts:
        """Its first owner."""
        first = np.argmax([each.present for each in self.plants], axis=0)
        return np.asarray(np.array([each.participant for each in self.plants])[first, np.arange(len(first))])

    @property
    def changes_hands(self) -> Bools:
        return np.asarray(np.any([each.present & (each.participant != self.participant) for each in self.plants], 0))


@dataclass(frozen=True)
class Allocation:
    """One stage's allocation of water."""

    horizons: Horizons
    price: Floats
    """By hour and plant, as are the next. Where links part the market, it is that of the plant's zone."""
    actual: Floats
    available: Floats

    @classmethod
    def of(cls, horizons: Horizons, stage: str = REAL_TIME) -> "Allocation":
        def read(observed: Actuals, plants: Plants) -> Floats:
            observed = observed.at(stage)
            known = np.ones(1, bool) if stage == REAL_TIME else observed.market.named("prices", "schedules", "demand")
            if not known.any():
                return np.full((len(plants.clock), 3, len(plants.names)), np.nan)
            actual, available = map(plants.total, plants.output_and_availability(observed))
            price = plants.hourly(np.where(known[:, None], observed.zone_price, np.nan))
            return np.stack([price[:, plants.zone], actual, np.maximum(available, actual)], axis=1)

        return cls(horizons, *horizons.hourly(read).swapaxes(0, 1))

    @cached_property
    def highest_price(self) -> Floats:
        """By horizon and plant, as are the energy, the revenues and the ratio."""
        return self.horizons.combined(self.price, np.maximum)

    @cached_property
    def energy(self) -> Floats:
        return self.horizons.combined(self.actual)

    @cached_property
    def ideal(self) -> Floats:
        spans = map(self.horizons.hours_of, range(len(self.energy)))
        return np.vstack(
            [
                ideal(self.price[hours], energy, np.minimum(self.actual[hours], 0), self.available[hours])
                for hours, energy in zip(spans, self.energy, strict=True)
            ]
        )

    @cached_property
    def revenue(self) -> Floats:
        return self.horizons.combined(self.actual * self.price)

    @cached_property
    def ideal_revenue(self) -> Floats:
        return self.horizons.combined(self.ideal * self.price)

    @cached_property
    def waer(self) -> Floats:
        defined = exceeds(self.energy, 0.0) & exceeds(self.ideal_revenue, 0.0)
        return np.where(defined, 100 * ratio(self.revenue, self.ideal_revenue), np.nan)


@dataclass(frozen=True)
class WaerLimits:
    """Each ratio against the plant's own past. By horizon and plant."""

    allocation: Allocation
    past_ratios: Ints
    average: Floats
    bottom: Floats
    """Below this a ratio is among the lowest of the past."""
    threshold: Floats
    """NaN with too few past ratios."""

    @classmethod
    def of(cls, allocation: Allocation, history: Rolling, rules: Rulebook) -> "WaerLimits":
        found, horizons = [], allocation.horizons
        for number in horizons.numbers:
            past = history.before(number)
            past = np.sort(np.hstack([past, np.full((len(past), 1), np.nan)]), axis=1)
            count = (~np.isnan(past)).sum(axis=1)
            above = np.ceil(np.round(count * (1 - rules.number("elg.bottom_percent") / 100), 9)).astype(np.int64)
            found.append((count, known_mean(past, axis=1), past[np.arange(len(past)), count - above]))
        count, average, bottom = map(np.array, zip(*found, strict=True))
        material = average - np.abs(average) * (1 - rules.number("elg.materiality"))
        fewest = rules.integer("elg.min_ratios" if horizons.horizon.extended else "elg.min_days")
        threshold = np.where(count >= fewest, np.minimum(bottom, material), np.nan)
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
        """For the `waer` table. A horizon with no ratio has no row."""
        allocation, horizons = self.allocation, self.allocation.horizons
        place, plant = at = np.nonzero(~np.isnan(self.waer))
        return {
            "date": horizons.dates[place],
            "plant": horizons.names[plant],
            "stage": stage,
            "waer": self.waer[at],
            "average": self.average[at],
            "threshold": self.threshold[at],
            "low": self.low[at],
            "participant": horizons.participant[plant],
            "past_days": self.past_ratios[at],
            "energy_mwh": allocation.energy[at],
            "revenue": allocation.revenue[at],
            "ideal_revenue": allocation.ideal_revenue[at],
        }
