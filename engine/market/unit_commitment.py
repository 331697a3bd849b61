"""What commitment needs to know of units: their three-part offers, and the state that they start from."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.market.alignment import AlignedTable

TEMPERATURES = ("hot", "intermediate", "cold")


@dataclass(frozen=True)
class ThreePart:
    """By period and resource, and NaN where there is no offer."""

    startup: Floats
    """And by temperature. One that is not offered costs as much as the next colder."""
    no_load: Floats
    min_gen_cost: Floats
    """Per hour. Where it is given, it replaces the price of the laminations up to the unit's minimum."""

    @classmethod
    def of(cls, grid: AlignedTable) -> "ThreePart":
        cold = grid.by_period("startup_cold")
        intermediate = grid.by_period("startup_intermediate", cold[:, None])
        startup = np.stack([grid.by_period("startup_hot", intermediate[:, None]), intermediate, cold], axis=-1)
        return cls(startup, grid.by_period("no_load"), grid.by_period("min_gen_cost"))

    @property
    def stated(self) -> Bools:
        return ~np.isnan(self.no_load)

    def rows(self, hours: Ints) -> "ThreePart":
        return ThreePart(self.startup[hours], self.no_load[hours], self.min_gen_cost[hours])

    def at_most(self, other: "ThreePart") -> "ThreePart":
        pairs = (self.startup, other.startup), (self.no_load, other.no_load), (self.min_gen_cost, other.min_gen_cost)
        return ThreePart(*(np.minimum(own, theirs) for own, theirs in pairs))

    def replaced(self, units: Bools, by: "ThreePart") -> "ThreePart":
        """The marked units' offers, each part set to the other's where both are known."""

        def part(chosen: Bools, own: Floats, other: Floats) -> Floats:
            return np.where(chosen & ~np.isnan(own + other), other, own)

        return ThreePart(
            part(units[..., None], self.startup, by.startup),
            part(units, self.no_load, by.no_load),
            part(units, self.min_gen_cost, by.min_gen_cost),
        )


@dataclass(frozen=True)
class State:
    """By resource, at one instant."""

    online: Floats
    """1 or 0, and NaN where it is not known."""
    hours: Floats
    """Since it last started or stopped. Infinite where that is long ago or not known."""
    mw: Floats
    """NaN where it is not known."""

    @classmethod
    def of(cls, grid: AlignedTable, period: int) -> "State":
        """As `initial_states` has it for the start of a period."""
        online = np.array([0.0, 1.0, np.nan])[grid.choice("online", ("false", "true"))[period]]
        hours, mw = grid.by_period("hours_in_state")[period], grid.by_period("mw")[period]
        return cls(online, np.where(np.isnan(hours), np.inf, hours), np.where(online == 0, 0.0, mw))

    def row(self, row: int) -> "State":
        """One of some states that go by row and resource."""
        return State(self.online[row], self.hours[row], self.mw[row])

    def otherwise(self, other: "State") -> "State":
        """This state where it is known, and the other elsewhere."""
        known = ~np.isnan(self.online)
        pairs = (self.online, other.online), (self.hours, other.hours), (self.mw, other.mw)
        return State(*(np.where(known, own, theirs) for own, theirs in pairs))
