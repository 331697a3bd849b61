"""Honest offers and bids: cost or opportunity cost, with a small margin that changes from day to day."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats, Ints
from engine.synthetic.conditions import Conditions
from engine.synthetic.fleet import NEIGHBOURS
from engine.synthetic.water import MINIMUM_FLOW

LAMINATIONS = 4

_PRICE_TAKERS = {"nuclear": 4.0, "cogeneration": 0.0, "wind": -3.0, "solar": -1.0}
_LOAD_BIDS = 1200.0, 900.0, 650.0, 450.0
_HOURS_PER_START = {"gas turbine": 9.0, "diesel": 2.0}
"""Peaking units spread a start over the run that they usually get."""
_SPARE_WATER = 0.08
"""The share of capacity beyond its plan that a hydro unit will run for the value of tomorrow's water."""


@dataclass(frozen=True)
class Book:
    """Every offer and bid, by hour, resource and lamination. Scenes change it in place."""

    price: Floats
    mw: Floats
    """Cumulative. A lamination may have no width."""
    pre_dispatch_mw: dict[tuple[int, int], Floats] = field(default_factory=dict)
    """By hour and resource, for the few offers whose quantities changed after pre-dispatch."""
    start_up_factor: dict[tuple[int, int], float] = field(default_factory=dict)
    """By hour and resource, for the few start-up fees that are a multiple of the usual one."""

    def round(self) -> None:
        """To the cents and tenths of a MW in which offers are made."""
        np.round(self.price, 2, out=self.price)
        np.round(self.mw, 1, out=self.mw)

    def widths(self, hours: slice, available: Floats, pre_dispatch: bool = False) -> Floats:
        """The MW of each lamination that can be delivered."""
        mw = self.mw[hours].copy()
        for (hour, resource), earlier in self.pre_dispatch_mw.items() if pre_dispatch else ():
            if hours.start <= hour < hours.stop:
                mw[hour - hours.start, resource] = earlier
        return np.diff(np.minimum(mw, available[hours, :, None]), axis=2, prepend=0.0)


def honest(conditions: Conditions) -> Book:
    fleet = conditions.fleet
    size = len(conditions.load), len(fleet), LAMINATIONS
    book = Book(np.zeros(size), np.broadcast_to(fleet.capacity[:, None], size).copy())
    for technology, price in _PRICE_TAKERS.items():
        book.price[:, fleet.having("technology", technology)] = price
    loads = fleet.having("technology", "load")
    book.price[:, loads] = _LOAD_BIDS
    book.mw[:, loads] *= np.arange(1, LAMINATIONS + 1) / LAMINATIONS
    _fossil(conditions, book)
    _hydro(conditions, book)
    _trade(conditions, book)
    return book


def usual_fees(conditions: Conditions) -> tuple[Floats, Floats]:
    """By resource, the cost of a start, and of an hour of no load at the lowest fuel price. Zero if it asks none."""
    fleet = conditions.fleet
    units = np.flatnonzero(fleet.burns_fuel & (fleet["startup_cost"] > 0))
    start_up, no_load = np.zeros((2, len(fleet)))
    start_up[units] = fleet["startup_cost"][units]
    no_load[units] = fleet["a"][units] * conditions.fuel_price(units).min(axis=0)
    return start_up, no_load


def water_quantities(release: Floats, capacity: Floats) -> Floats:
    """By hour, unit and lamination: the minimum flow, the plan in two halves, and spare water."""
    floor = np.broadcast_to(MINIMUM_FLOW * capacity, release.shape)
    spare = np.minimum(release + _SPARE_WATER * capacity, capacity)
    return np.round(np.stack([floor, (floor + release) / 2, release, spare], axis=2), 1)


def _fossil(conditions: Conditions, book: Book) -> None:
    shape, fleet = conditions.shape, conditions.fleet
    units = np.setdiff1d(np.flatnonzero(fleet.burns_fuel), fleet.having("technology", *_PRICE_TAKERS))
    random = shape.random("fossil offers")
    edges = np.round(np.linspace(fleet["min_mw"][units], fleet.capacity[units], LAMINATIONS, axis=1), 1)
    middles = edges - np.diff(edges, axis=1, prepend=edges[:, :1]) / 2
    heat_rate = fleet["b"][units, None] + 2 * fleet["c"][units, None] * middles
    run_hours = fleet.units["technology"].map(_HOURS_PER_START).to_numpy(dtype=float)
    adder = fleet["om"] + np.nan_to_num(fleet["startup_per_mw"] / run_hours)
    cost = heat_rate * conditions.fuel_price(units)[..., None] + adder[units, None]
    margin = random.uniform(1.01, 1.05, len(units)) + random.uniform(-0.025, 0.025, (shape.days, len(units)))
    book.price[:, units], book.mw[:, units] = (cost * margin[..., None])[shape.clock.day], edges


def _hydro(conditions: Conditions, book: Book) -> None:
    shape, fleet = conditions.shape, conditions.fleet
    units = fleet.having("technology", "hydro")
    water_value = shape.random("hydro offers").uniform(44, 56, (shape.days, len(units), 1))
    book.price[:, units] = (water_value * [0.3, 0.35, 0.4, 1.0])[shape.clock.day]
    book.mw[:, units] = water_quantities(conditions.release[:, units], fleet.capacity[units])


def _trade(conditions: Conditions, book: Book) -> None:
    """An importer asks a little more than it could get elsewhere, and an exporter bids less than it can sell for."""
    fleet, prices, random = conditions.fleet, conditions.neighbour_prices, conditions.shape.random("trade")
    imports, exports = fleet.having("kind", "import"), fleet.having("kind", "export")
    asked = prices.max(axis=1)[:, None] * random.uniform(1.0, 1.16, (len(prices), len(imports)))
    book.price[:, imports] = asked[..., None]
    market: Ints = np.array([NEIGHBOURS.index(name) for name in fleet.resources.intertie[exports]], dtype=np.int64)
    bid = prices[:, market] * random.uniform(0.92, 1.0, (len(prices), len(exports)))
    book.price[:, exports] = bid[..., None] * np.linspace(1, 0.85, LAMINATIONS)
    book.mw[:, exports] *= np.arange(1, LAMINATIONS + 1) / LAMINATIONS
