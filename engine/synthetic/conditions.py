"""What participants find before they offer: load, fuel prices, their neighbours' prices, their plant and water."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.synthetic import outages, water
from engine.synthetic.config import Shape, wander
from engine.synthetic.fleet import NEIGHBOURS, Fleet
from engine.synthetic.weather import Weather

_FUELS = {"gas": (4.9, 0.055), "coal": (2.2, 0.015), "oil": (8.3, 0.02), "diesel": (17.0, 0.02)}
"""The usual $/MMBtu, and its spread as a share."""


@dataclass(frozen=True)
class Conditions:
    """Scenes change these arrays in place."""

    shape: Shape
    fleet: Fleet
    load: Floats
    """MW by hour."""
    fuel_prices: dict[str, Floats]
    """By fuel and day."""
    neighbour_prices: Floats
    """By hour and neighbour."""
    available: Floats
    """MW by hour and resource, like those that follow."""
    outage: Ints
    release: Floats
    constrained_on: Floats
    """What the operator calls for, whatever the market schedule, to keep a line within its limit."""
    needed_in_pocket: Floats
    """By hour: while one of its two circuits is out, the MW that the load pocket must make for itself."""

    @classmethod
    def of(cls, shape: Shape, fleet: Fleet, weather: Weather, spared: Bools) -> "Conditions":
        """No unit breaks down on the `spared` days."""
        share, outage = outages.draw(shape, fleet, spared)
        for technology, resource in ("wind", weather.wind), ("solar", weather.sun):
            farms = fleet.having("technology", technology)
            local = np.exp(0.15 * wander(shape.random(technology), 4, len(resource), len(farms)))
            share[:, farms] = np.minimum(resource[:, None] * local, 1)
        usage, fuel_prices = weather.load(shape), _fuel_prices(shape)
        load = usage * fleet.firm_mw
        return cls(
            shape,
            fleet,
            load,
            fuel_prices,
            _neighbour_prices(shape, usage, fuel_prices["gas"]),
            np.round(share * fleet.capacity, 1),
            outage,
            water.releases(shape, fleet, load),
            np.zeros(share.shape),
            np.zeros(len(load)),
        )

    def fuel_price(self, units: Ints) -> Floats:
        """By day and unit."""
        return np.column_stack([self.fuel_prices[fuel] for fuel in self.fleet.resources.fuel[units]])


def _fuel_prices(shape: Shape) -> dict[str, Floats]:
    random = shape.random("fuel")
    last_quoted = np.maximum.accumulate(np.where(shape.working, np.arange(shape.days), 0))
    prices = {fuel: usual * (1 + spread * wander(random, 15, shape.days)) for fuel, (usual, spread) in _FUELS.items()}
    prices["gas"] *= 1 + 0.3 * np.maximum(shape.season(20), 0) ** 2
    return {fuel: np.round(daily[last_quoted], 2) for fuel, daily in prices.items()}


def _neighbour_prices(shape: Shape, usage: Floats, gas: Floats) -> Floats:
    """The neighbours share the weather and the gas price."""
    heat_rate = np.interp(usage, [0.4, 0.6, 0.8, 1.0], [7.2, 8.8, 11.3, 11.8]) * gas[shape.clock.day]
    own = 1 + 0.085 * wander(shape.random("neighbours"), 6, len(usage), len(NEIGHBOURS))
    return np.asarray(heat_rate[:, None] * own * np.linspace(0.95, 1, len(NEIGHBOURS)))
