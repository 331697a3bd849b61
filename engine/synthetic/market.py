"""Making a synthetic market: conditions, honest offers, scripted events, and then the operator's results."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.market.tables import Tables
from engine.market.time_axis import HOUR
from engine.progress import Progress, no_progress, subrange
from engine.synthetic import offers, operator, tables
from engine.synthetic.conditions import Conditions
from engine.synthetic.config import Shape
from engine.synthetic.event import Occasion
from engine.synthetic.fleet import Fleet
from engine.synthetic.network import Pocket
from engine.synthetic.schedule import DEMO, Script, cast, headroom, set_the_heat, staged, tightest
from engine.synthetic.weather import Weather

UNIT_DAYS_PER_PART = 12_000


@dataclass(frozen=True)
class Truth:
    """An event that the generator scripted, against which detection is scored."""

    name: str
    kind: str
    """The kind of finding that it is or resembles; `reference_drift` for an offer that creeps."""
    planted: bool
    """False for a look-alike."""
    participants: tuple[str, ...]
    resources: tuple[str, ...]
    start: int
    end: int


@dataclass(frozen=True)
class SyntheticMarket:
    conditions: Conditions
    book: offers.Book
    published: operator.Published
    pocket: Pocket
    truth: list[Truth]

    @property
    def periods(self) -> list[slice]:
        """The hours of each of the `parts`."""
        edges = self.conditions.shape.clock.day_edges.tolist()
        starts = edges[: -1 : max(1, UNIT_DAYS_PER_PART // len(self.conditions.fleet))]
        return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], edges[-1]], strict=True)]

    def parts(self) -> Iterator[Tables]:
        """The input tables, some days at a time, because a large market's rows need far more memory than its arrays."""
        for hours in self.periods:
            part = tables.undated(self.conditions, self.pocket) if hours.start == 0 else {}
            yield part | tables.dated(self.conditions, self.book, self.published, self.pocket, hours)

    def tables(self) -> Tables:
        parts = list(self.parts())
        return {name: pd.concat([part[name] for part in parts if name in part], ignore_index=True) for name in parts[0]}


def generate(shape: Shape, script: Script = DEMO, progress: Progress = no_progress) -> SyntheticMarket:
    """The same shape and script always give the same market."""
    progress(0, "Making up the weather")
    clock, fleet, weather = shape.clock, Fleet.of(shape), Weather.of(shape)
    scenes = cast(script, shape, fleet, weather)
    scripted = np.isin(np.arange(shape.days), list(staged(scenes)))
    conditions = Conditions.of(shape, fleet, weather, spared=scripted)
    occasions = [
        (scene, Occasion(day, clock.periods_of(day), clock.periods_of(day), scene.units(fleet)))
        for day, scene in sorted(scenes.items())
    ]
    for scene, on in occasions:
        scene.arrange(conditions, on)

    progress(0.15, "Making up the offers")
    book = offers.honest(conditions)
    set_the_heat(conditions, book, staged(scenes))
    spare, truth = headroom(conditions, book), []

    def note(name: str, kind: str, planted: bool, units: Ints, hours: slice) -> None:
        owners, names = sorted(set(fleet.resources.portfolio[units])), fleet.resources.names[units]
        start, end = clock.start + HOUR * hours.start, clock.start + HOUR * hours.stop
        truth.append(Truth(name, kind, planted, tuple(owners), tuple(names), start, end))

    progress(0.3, "Making up the offers")
    for creep in script.creeps:
        if len(units := fleet.having("plant", creep.plant)):
            creep.act(conditions, book)
            since = clock.periods_of(creep.first_day(shape.days)).start
            note("creeping offer", "reference_drift", True, units, slice(since, len(clock)))
    for scene, on in occasions:
        hours = tightest(spare, on.whole_day, scene.hours)
        scene.act(conditions, book, replace(on, hours=hours))
        note(scene.name, scene.kind, scene.planted, on.units, on.whole_day if scene.all_day else hours)
    book.round()

    published = operator.operate(conditions, book, scripted[clock.day], subrange(progress, 0.4, 1))
    return SyntheticMarket(conditions, book, published, Pocket.of(conditions, book, published), truth)
