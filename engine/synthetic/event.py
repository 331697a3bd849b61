"""A scene: something made to happen at one station, on a day that suits it."""

from dataclasses import dataclass
from typing import ClassVar

from engine.arrays import Ints
from engine.synthetic.conditions import Conditions
from engine.synthetic.fleet import Fleet
from engine.synthetic.offers import Book


@dataclass(frozen=True)
class Occasion:
    day: int
    whole_day: slice
    hours: slice
    """The day's tightest hours in a row; until the offers are known, the whole day."""
    units: Ints


@dataclass(frozen=True)
class Scene:
    """A scene sees the market as a participant would. None knows of a rulebook."""

    plant: str
    hours: int
    headroom: float | None
    """At the day's peak, the ordinary supply left over with honest offers, as a share of firm capacity.

    With none, the day is taken as it comes.
    """

    name: ClassVar[str]
    kind: ClassVar[str]
    """The kind of finding that it is, or resembles."""
    planted: ClassVar[bool] = False
    """It is an exercise of market power that pays."""
    all_day: ClassVar[bool] = False

    def units(self, fleet: Fleet) -> Ints:
        return fleet.having("plant", self.plant)

    def arrange(self, conditions: Conditions, on: Occasion) -> None:
        """Change what everyone finds before they offer."""

    def act(self, conditions: Conditions, book: Book, on: Occasion) -> None:
        """Depart from the honest offers."""
