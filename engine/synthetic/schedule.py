"""Which scenes are played, on which days, and how tight those days are."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, cycle

import numpy as np

from engine.arrays import Bools, Floats
from engine.market.market import DERATE, FORCED
from engine.synthetic import exercises, innocent_events
from engine.synthetic.conditions import Conditions
from engine.synthetic.config import MONTH, Shape
from engine.synthetic.event import Scene
from engine.synthetic.fleet import Fleet
from engine.synthetic.offers import Book
from engine.synthetic.weather import Weather, afternoon_heat

_ORDINARY_PRICE = 165.0
"""Above this there are only diesel units and the loads that give way."""
_MIN_HEADROOM = -0.012, 0.04
"""The range within which the hottest of the other days peak."""
_WITHIN_REACH, _CHANCE_OF_A_SCORCHER = 0.1, 0.4
"""A day that comes this near to that range may turn out hotter, so that honest prices spike too."""


@dataclass(frozen=True)
class Script:
    scenes: Sequence[Scene] = ()
    """The first gets the hottest working day. Those for which there is no day or no station are left out."""
    creeps: Sequence[exercises.Creep] = ()
    habits: Sequence[Scene] = ()
    """Where more than a month is screened, the scenes recur each month, and these take turns on the days between."""


_CONTRACTED = innocent_events.ContractedOwner("Lantern Dock", hours=2, headroom=0.008, price=310)

DEMO = Script(
    scenes=(
        exercises.EconomicWithholding("Heron Bay", hours=6, headroom=0.008, price=385),
        exercises.UnofferedCapacity("Plover Creek", hours=3, headroom=0.006, share=0.9),
        exercises.PricingUp("Old Quay", hours=3, headroom=0.018),
        exercises.ImportPricing("Eastmark import", hours=3, headroom=0.016, price=180),
        exercises.WaterShifting("High Falls", hours=5, headroom=0.004),
        exercises.FeignedOutage("Cinder Hill", hours=3, headroom=0.006),
        *[_CONTRACTED] * 3,
        innocent_events.StartUpRecovery("Swift Cross", hours=3, headroom=0.025),
        innocent_events.FuelSpike("Heron Bay", hours=24, headroom=0.09, factor=1.8),
        innocent_events.DearNeighbours("Eastmark import", hours=24, headroom=0.035, peak_price=128),
        innocent_events.PlannedOutage("Marten Ridge", hours=24, headroom=-0.012),
        innocent_events.LateFlowCut("Otter Leap", hours=11, headroom=0.09),
        innocent_events.RiverOrder("High Falls", hours=11, headroom=0.11),
        exercises.PocketPricing("Linnet Park", hours=4, headroom=0.2, price=185),
        exercises.InflatedStart("Old Quay", hours=24, headroom=0.03, factor=4),
    ),
    creeps=(exercises.Creep("Marten Ridge", amount=19, days=50, days_before_end=120),),
    habits=(
        exercises.EconomicWithholding("Cinder Hill", hours=4, headroom=None, price=140),
        exercises.UnofferedCapacity("Teal Marsh", hours=4, headroom=None, share=0.6),
        exercises.ImportPricing("Eastmark import", hours=4, headroom=None, price=120),
        exercises.EconomicWithholding("Plover Creek", hours=4, headroom=None, price=110),
        exercises.FeignedOutage("Marten Ridge", hours=4, headroom=None),
    ),
)


def cast(script: Script, shape: Shape, fleet: Fleet, weather: Weather) -> dict[int, Scene]:
    """Each scene by its day. No two share one, so that each price rise has one cause."""
    heat = np.maximum.reduceat(weather.celsius, shape.clock.day_edges[:-1])
    scenes, habits = ([one for one in given if len(one.units(fleet))] for given in (script.scenes, script.habits))
    between = cycle(habits if shape.screened_days > MONTH else ())
    screened = np.arange(shape.days)[-shape.screened_days :]
    played: dict[int, Scene] = {}
    for month in np.array_split(screened, max(1, shape.screened_days // MONTH)):
        days = month[np.lexsort((-heat[month], ~shape.working[month]))]
        played.update(zip(days.tolist(), chain(scenes, between), strict=False))
    return played


def staged(scenes: dict[int, Scene]) -> dict[int, float]:
    """The headroom of each day that is not taken as it comes."""
    return {day: scene.headroom for day, scene in scenes.items() if scene.headroom is not None}


def headroom(conditions: Conditions, book: Book) -> Floats:
    """By hour, the MW that could still be had at an ordinary price."""
    buys, every = conditions.fleet.resources.buys, slice(0, len(conditions.load))
    widths = book.widths(every, conditions.available)
    cheap = np.sum(widths, axis=2, where=book.price < _ORDINARY_PRICE).sum(axis=1)
    return np.asarray(cheap - widths[:, buys].sum(axis=(1, 2)) - conditions.load)


def set_the_heat(conditions: Conditions, book: Book, headrooms: dict[int, float]) -> None:
    """Warm or cool each staged afternoon until it has its headroom, and cool any other that would be short."""
    shape, firm_mw = conditions.shape, conditions.fleet.firm_mw
    starts, heat, random = shape.clock.day_edges[:-1], afternoon_heat(shape), shape.random("peaks")
    wanted = random.uniform(*_MIN_HEADROOM, shape.days)
    # A breakdown at a tight peak cannot be told from a feigned one, which would blur what was planted.
    broken: Bools = np.logical_or.reduceat(np.isin(conditions.outage, (FORCED, DERATE)).any(axis=1), starts)
    wanted[broken] = _MIN_HEADROOM[1]
    wanted[list(headrooms)] = list(headrooms.values())
    spare = headroom(conditions, book) - wanted[shape.clock.day] * firm_mw
    extra = np.minimum.reduceat(np.where(heat > 0.5, spare / np.maximum(heat, 0.5), np.inf), starts)
    may_warm = (extra < _WITHIN_REACH * firm_mw) & (random.random(shape.days) < _CHANCE_OF_A_SCORCHER)
    may_warm[list(headrooms)] = True
    extra = np.where(may_warm, extra, np.minimum(extra, 0))
    conditions.load[:] += extra[shape.clock.day] * heat


def tightest(spare: Floats, day: slice, hours: int) -> slice:
    """The hours in a row of one day that have the least headroom."""
    hours = min(hours, day.stop - day.start)
    start = day.start + int(np.convolve(spare[day], np.ones(hours), "valid").argmin())
    return slice(start, start + hours)
