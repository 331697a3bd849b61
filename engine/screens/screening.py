"""What a run asks of a rulebook."""

from abc import ABC, abstractmethod
from datetime import date
from typing import ClassVar

from engine.dispatch.observed import Observed
from engine.market.inputs import Inputs
from engine.market.tables import STAGES
from engine.parameters import Rulebook
from engine.results import Result
from engine.screens.report import Report


class Screening(ABC):
    """A rulebook at work on one case. It sees the days in order, a block at a time, and carries its own history."""

    stages: ClassVar[tuple[str, ...]] = STAGES
    always_pre_dispatch: ClassVar[bool] = False
    uniform_price: ClassVar[bool] = False
    """Its market clears energy alone at one price, whatever network and reserve offers the case has."""

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        self.rules, self.inputs, self.first, self.last = rules, inputs, first, last

    @classmethod
    @abstractmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        """For each test, what it cannot run without. "a|b+c" is met by table a, or by b and c together."""

    @classmethod
    def screened_since(cls, inputs: Inputs, first: date, day: date) -> date:
        """The first day to screen for a day to come out as it does in a run from `first`."""
        return day

    @property
    @abstractmethod
    def look_back(self) -> int:
        """The days of history that it reads before `first`."""

    @property
    def look_ahead(self) -> int:
        """The days after a day that it may read."""
        return 0

    @abstractmethod
    def remember(self, observed: Observed) -> None:
        """Take a block into history. A block of the period is remembered just before it is screened."""

    @abstractmethod
    def screen(self, observed: Observed, report: Report) -> None:
        """Apply the tests to a block of the period. No day's result may rest on a day beyond the look-ahead.

        Long work tells `observed.simulator.progress` of itself, with shares that run from 1 to 2.
        """

    @abstractmethod
    def finish(self, result: Result, report: Report) -> None:
        """Add what can only be said of the period as a whole."""
