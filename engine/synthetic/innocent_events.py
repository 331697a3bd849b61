"""Events that look like an exercise of market power, and should give no finding."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Ints
from engine.market.market import PLANNED
from engine.synthetic import water
from engine.synthetic.conditions import Conditions
from engine.synthetic.event import Occasion, Scene
from engine.synthetic.exercises import EconomicWithholding, WaterShifting
from engine.synthetic.fleet import Fleet
from engine.synthetic.offers import Book
from engine.synthetic.weather import afternoon_heat


@dataclass(frozen=True)
class FuelSpike(Scene):
    """The price of the station's fuel jumps for a day, and the offers of all who burn it follow."""

    factor: float

    name = "fuel spike"
    kind = "economic_withholding"
    all_day = True

    def units(self, fleet: Fleet) -> Ints:
        return fleet.having("fuel", *fleet.resources.fuel[super().units(fleet)])

    def arrange(self, conditions: Conditions, on: Occasion) -> None:
        prices = conditions.fuel_prices[conditions.fleet.resources.fuel[on.units[0]]]
        prices[on.day] = round(prices[on.day] * self.factor, 2)


@dataclass(frozen=True)
class StartUpRecovery(Scene):
    """A peaking station expects one short run at low output, and asks nearly what that would cost."""

    name = "start-up recovery"
    kind = "pricing_up"

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        fleet, units = conditions.fleet, on.units
        mw = fleet["min_mw"][units]
        fuel = fleet["a"][units] + fleet["b"][units] * mw + fleet["c"][units] * mw**2
        start = fleet["startup_cost"][units] / fleet["min_run_hours"][units]
        cost = (fuel * conditions.fuel_price(units)[on.day] + start) / mw + fleet["om"][units]
        book.price[on.hours, units] = 0.97 * cost[:, None]


@dataclass(frozen=True)
class PlannedOutage(Scene):
    """A large station is away for agreed maintenance on a day that turns out to be tight."""

    name = "planned outage"
    kind = "physical_withholding"
    all_day = True

    def arrange(self, conditions: Conditions, on: Occasion) -> None:
        conditions.available[on.whole_day, on.units], conditions.outage[on.whole_day, on.units] = 0.0, PLANNED


@dataclass(frozen=True)
class ContractedOwner(EconomicWithholding):
    """An owner on a regulated price offers high, gains nothing from the price, and is constrained on at its offer."""

    name = "contracted owner"
    planted = False

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        super().act(conditions, book, on)
        conditions.constrained_on[on.hours, on.units] = conditions.fleet["min_mw"][on.units]


@dataclass(frozen=True)
class DearNeighbours(Scene):
    """Prices next door climb through the afternoon, and every importer asks more."""

    peak_price: float

    name = "high neighbouring prices"
    kind = "import_pricing"
    all_day = True

    def units(self, fleet: Fleet) -> Ints:
        return fleet.having("kind", "import")

    def arrange(self, conditions: Conditions, on: Occasion) -> None:
        prices = conditions.neighbour_prices[on.whole_day]
        prices *= 1 + (self.peak_price / prices.max() - 1) * afternoon_heat(conditions.shape)[on.whole_day, None] ** 4


@dataclass(frozen=True)
class RiverOrder(Scene):
    """Every river is held at minimum flow through the day, so every owner's water runs at night."""

    name = "river order"
    kind = "water_allocation"
    all_day = True

    def units(self, fleet: Fleet) -> Ints:
        return fleet.having("technology", "hydro")

    def arrange(self, conditions: Conditions, on: Occasion) -> None:
        day, load = on.whole_day, conditions.load[on.whole_day]
        barred = load >= np.sort(load)[-self.hours]
        release, capacity = conditions.release[day, on.units], conditions.fleet.capacity[on.units]
        conditions.release[day, on.units] = water.kept_out_of(barred, release, capacity, load)


@dataclass(frozen=True)
class LateFlowCut(WaterShifting):
    """A plant plans its day as usual, and is told after pre-dispatch to hold the river low."""

    name = "late flow cut"
    planted = False

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        for hour in range(on.whole_day.start, on.whole_day.stop):
            book.pre_dispatch_mw.update({(hour, int(unit)): book.mw[hour, unit].copy() for unit in on.units})
        super().act(conditions, book, on)
