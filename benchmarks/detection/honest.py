"""A market in which everyone is honest, and much is awkward. It is settled before anything is planted."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Floats, Ints
from engine.market.market import DERATE, FORCED
from engine.synthetic import offers, operator, water
from engine.synthetic.conditions import Conditions
from engine.synthetic.config import Shape
from engine.synthetic.event import Occasion
from engine.synthetic.fleet import AMBERWICK, BRINDLEMOOR, CORROWEN, ELDERFEN, FALLOWMERE, POCKET, STATIONS, Fleet
from engine.synthetic.innocent_events import StartUpRecovery
from engine.synthetic.market import SyntheticMarket
from engine.synthetic.network import Pocket
from engine.synthetic.weather import Weather, afternoon_heat

HISTORY_DAYS = 90
CIRCUMSTANCES = (
    "operator's call",
    "real outage",
    "river restriction",
    "start-up recovery",
    "fuel spike ahead of the index",
    "fuel spike",
    "line outage",
    "forecast error",
    "scarcity",
    "none",
)
"""Where several apply to a unit's hour, it counts under the first."""

_MERCHANTS = AMBERWICK, BRINDLEMOOR, CORROWEN, ELDERFEN, FALLOWMERE
_MIN_SPARE = 0.04
"""Of firm capacity. The operator sheds voluntary load to keep it, so that the forecast load can always be met."""
_SCARCE = 0.1
"""With less than this share of firm capacity to spare, little but diesel is left."""


@dataclass(frozen=True)
class Honest:
    market: SyntheticMarket
    circumstance: Ints
    """By hour and resource, a place in `CIRCUMSTANCES`."""
    spare: Floats
    """By hour, the MW that are offered beyond the load."""


def merchant(fleet: Fleet, *technologies: str) -> Ints:
    """Units whose owners earn the market price."""
    return np.intersect1d(fleet.having("participant", *_MERCHANTS), fleet.having("technology", *technologies))


def large_fossil(fleet: Fleet) -> Ints:
    """Merchant ones, outside the load pocket."""
    units = merchant(fleet, "coal", "combined cycle", "gas turbine", "oil steam")
    return np.setdiff1d(units, fleet.having("bus", POCKET))


def make(seed: int, screened_days: int) -> Honest:
    """One unit a station, and hourly data. History is as awkward as the days screened."""
    shape = Shape(HISTORY_DAYS + screened_days, len(STATIONS), seed, interval_minutes=60)
    fleet = Fleet.of(shape)
    conditions = Conditions.of(shape, fleet, Weather.of(shape), spared=np.zeros(shape.days, dtype=bool))
    luck = _Luck(conditions)
    luck.heat_waves()
    luck.breakdowns()
    luck.river_restrictions()
    luck.line_outages()
    index = luck.fuel_spikes()
    book = offers.honest(conditions)
    conditions.fuel_prices["gas"], paid = index, conditions.fuel_prices["gas"]
    luck.start_up_recovery(book, np.flatnonzero(index == paid))
    spare = luck.forecast_errors_and_scarcity(book)
    book.round()
    published = operator.operate(conditions, book, calm=np.zeros(len(spare), dtype=bool))
    luck.calls(published.schedule)
    market = SyntheticMarket(conditions, book, published, Pocket.of(conditions, book, published), truth=[])
    return Honest(market, luck.circumstance, spare)


class _Luck:
    """Each kind of event falls on days of its own drawing, so any may meet any other."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions, self._shape, self._fleet = conditions, conditions.shape, conditions.fleet
        self._random = self._shape.random("awkward days")
        self.circumstance = np.full(conditions.available.shape, CIRCUMSTANCES.index("none"))

    def heat_waves(self) -> None:
        heat = afternoon_heat(self._shape) * self._fleet.firm_mw
        for day in self._days(0.2):
            hours = self._hours(day)
            self._conditions.load[hours] += self._random.uniform(0, 0.15) * heat[hours]

    def breakdowns(self) -> None:
        """Besides those that come at any hour, a large unit fails as load climbs."""
        available, outage = self._conditions.available, self._conditions.outage
        for day in self._days(0.1):
            at = self._hours(day, self._random.integers(10, 17), 22), self._random.choice(large_fossil(self._fleet))
            available[at], outage[at] = 0.0, np.where(available[at] > 0, FORCED, outage[at])
        self._mark("real outage", np.isin(outage, (FORCED, DERATE)))

    def river_restrictions(self) -> None:
        """A plant is told to hold the river low through the afternoon. No table says so."""
        release, load = self._conditions.release, self._conditions.load
        for day in self._days(0.05):
            hours, unit = self._hours(day), self._random.choice(self._fleet.having("technology", "hydro"), 1)
            barred = np.isin(self._shape.hour_of_day[hours], np.arange(12, 20))
            capacity = self._fleet.capacity[unit]
            release[hours, unit] = water.kept_out_of(barred, release[hours, unit], capacity, load[hours])
            self._mark("river restriction", hours, unit)

    def line_outages(self) -> None:
        for day in self._days(0.15):
            hours = self._hours(day, start := self._random.integers(10, 17), start + self._random.integers(2, 7))
            self._conditions.needed_in_pocket[hours] = self._random.uniform(50, 500)
            self._mark("line outage", hours, self._fleet.having("bus", POCKET))

    def fuel_spikes(self) -> Floats:
        """Raises what gas costs, and returns the published index, which misses half of the spikes."""
        paid = self._conditions.fuel_prices["gas"]
        index = paid.copy()
        for day in self._days(0.1):
            paid[day] = round(paid[day] * self._random.uniform(1.2, 3), 2)
            if published := self._random.random() < 0.5:
                index[day] = paid[day]
            name = "fuel spike" if published else "fuel spike ahead of the index"
            self._mark(name, self._hours(day), self._fleet.having("fuel", "gas"))
        return index

    def start_up_recovery(self, book: offers.Book, days_at_the_index: Ints) -> None:
        for day in np.intersect1d(self._days(0.15), days_at_the_index):
            unit = self._random.choice(self._fleet.having("technology", "gas turbine"), 1)
            on = Occasion(day, self._hours(day), self._hours(day, 12, 21), unit)
            StartUpRecovery(self._fleet.resources.names[unit[0]], 9, None).act(self._conditions, book, on)
            self._mark("start-up recovery", on.hours, unit)

    def forecast_errors_and_scarcity(self, book: offers.Book) -> Floats:
        """Settles the load, and returns the MW to spare."""
        conditions, fleet = self._conditions, self._fleet
        offered = book.widths(slice(0, len(conditions.load)), conditions.available).sum(axis=2)
        supply = offered[:, ~fleet.resources.buys].sum(axis=1) - offered[:, fleet.having("kind", "load")].sum(axis=1)
        for day in self._days(0.1):
            hours = self._hours(day, start := self._random.integers(6, 19), start + 5)
            conditions.unforeseen[hours] = self._random.uniform(-0.08, 0.08) * conditions.load[hours]
            self._mark("forecast error", hours)
        np.minimum(conditions.load + conditions.unforeseen, supply - _MIN_SPARE * fleet.firm_mw, out=conditions.load)
        spare = supply - conditions.load
        self._mark("scarcity", spare < _SCARCE * fleet.firm_mw)
        return spare

    def calls(self, schedule: Floats) -> None:
        """The operator needs an idle unit: at its minimum for reliability, or by hand at half way to its capacity."""
        conditions, fleet = self._conditions, self._fleet
        units = large_fossil(fleet)
        for day in self._days(0.15):
            hours = self._hours(day, start := self._random.integers(6, 17), start + self._random.integers(2, 7))
            idle = (schedule[hours, units] == 0) & (conditions.available[hours, units] == fleet.capacity[units])
            if len(able := units[idle.all(axis=0)]):
                unit, manual = self._random.choice(able), self._random.random() < 0.5
                least = fleet["min_mw"][unit]
                conditions.constrained_on[hours, unit] = (least + fleet.capacity[unit]) / 2 if manual else least
                conditions.manual[hours] = manual
                self._mark("operator's call", hours, unit)

    def _days(self, chance: float) -> Ints:
        return np.flatnonzero(self._random.random(self._shape.days) < chance)

    def _hours(self, day: int, start: int = 0, stop: int = 25) -> slice:
        whole = self._shape.clock.periods_of(day)
        return slice(whole.start + start, min(whole.start + stop, whole.stop))

    def _mark(self, name: str, *where) -> None:
        self.circumstance[where] = np.minimum(self.circumstance[where], CIRCUMSTANCES.index(name))
