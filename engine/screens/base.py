"""What a run asks of a rulebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, ClassVar, NamedTuple

import numpy as np

from engine.arrays import Bools
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.tables import STAGES
from engine.parameters import Rulebook
from engine.references.history import History
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result


class Gap(NamedTuple):
    lacking: str
    detail: str
    remedy: str
    test: str = ""
    """The one test that it stops, if it is particular to one."""


class Screening(ABC):
    """A rulebook at work on one case. It sees the days in order, a window at a time, and carries its own history."""

    stages: ClassVar[tuple[str, ...]] = STAGES
    always_pre_dispatch: ClassVar[bool] = False
    uniform_price: ClassVar[bool] = False
    """Its market clears energy alone at one price, whatever network and reserve offers the case has."""
    days_independent: ClassVar[bool] = False
    """A day's results rest on nothing but the inputs of its look-back, so a period can be shared among cores."""
    can_follow: ClassVar[bool] = False
    """It is quicker for one portfolio than for all."""

    history: History | None = None
    """Behind its reference levels. Exports read its rule, to give those levels as formulas."""
    only: str | None = None
    """The one portfolio that it was told to `follow`."""
    continues: bool = False
    """The days of the run before `first` are screened elsewhere, and the reports will be joined."""
    windows_to_screen: Sequence[tuple[date, date]] = ()
    """Those that the run will give it, in order."""

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        self.rules, self.inputs, self.first, self.last = rules, inputs, first, last
        self.period = first, last
        """That of the whole run, of which it may screen only a part."""

    @classmethod
    @abstractmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        """For each test, what it cannot run without. "a|b+c" is met by table a, or by b and c together."""

    @classmethod
    def first_day_needed(cls, inputs: Inputs, first: date, day: date) -> date:
        """The first day to screen for a day to come out as it does in a run from `first`."""
        return day

    @property
    @abstractmethod
    def look_back(self) -> int:
        """The days of history that it reads before `first`."""

    def follow(self, portfolio: str) -> None:
        """Work on any other may be left out. This comes before any history."""
        self.only = portfolio

    def needs_history_of(self, resources: Resources, day: date) -> Bools:
        """By resource, for a window of the look-back that ends on a day. `update_history` may be given these alone."""
        return np.ones(len(resources), dtype=bool)

    def clears_for_history(self, part: Market) -> bool:
        """Whether the history of some resources, whose schedules are all given, still needs the market cleared."""
        return False

    def market_to_screen(self, days: tuple[date, date], stage: str) -> Market:
        """That of one of those windows. One that it has read early need not be read again."""
        return Market.of(self.inputs, *days, stage)

    @abstractmethod
    def update_history(self, observed: Actuals) -> None:
        """Take some days into history. Days of the period are taken in just before they are screened."""

    @abstractmethod
    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        """Apply the tests to a block of the period. No outcome may rest on what was not yet known.

        Long work tells `observed.simulator.progress` of itself, with shares that run from 1 to 2.
        """

    def partial_state(self) -> object:
        """What the days that it screened leave for `merge`, which may be in another process."""
        return None

    def merge(self, ends: list[Any], report: ResultRecorder) -> None:  # noqa: B027
        """Report what rests on more than one spell of the period. `ends` are those of each, in order of time."""

    def needs_level(self, resources: Resources) -> Bools:
        """By resource: if it generates, its offers are held to a reference level, for which costs or history serve."""
        return np.ones(len(resources), dtype=bool)

    def limited_by_past_prices(self) -> set[str]:
        """The resources whose thresholds come from past prices, though their reference levels do not."""
        return set()

    def gaps(self) -> Iterator[Gap]:
        """What the case lacks for this rulebook in particular."""
        yield from ()

    def finish(self, result: Result, report: ResultRecorder) -> None:  # noqa: B027
        """Add the notes and the funnel's steps that follow from the period's tables as a whole."""
