"""Where a cycle looks for an impact: super-zones and load pockets, which arm and trip alike (2.3, 2.5 and 2.8)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Texts
from engine.dispatch.simulation import Outcome
from engine.market.alignment import indexer
from engine.market.market import Market
from engine.parameters import Rulebook, ZoneTree
from engine.tolerance import exceeds, raised, reaches

SUPER_ZONE, LOAD_POCKET, GUARANTEE = "super_zone", "load_pocket", "guarantee_payment"


@dataclass(frozen=True)
class Reading:
    """Of one step at one resource."""

    value: float
    threshold: float
    beyond: bool
    competitive: float = np.nan
    """The same figure with the Ref-Set."""
    hidden: bool = False
    """Both sets run short there, so the cap hides any impact."""


@dataclass(frozen=True)
class Area:
    """As it stands in one hour of one cycle. Masks go by resource."""

    kind: str
    name: str
    watched: Bools
    """The generators whose prices arm it and show its impact."""
    covers: Bools
    """The resources that it makes subject to mitigation."""
    allowance: float
    """The most by which an energy offer may exceed its level."""
    arms_at: float
    impact_amount: float
    impact_percent: float = np.inf
    binding: Bools | None = None
    """Of a pocket, by step: its facility is constrained."""
    reference: Floats | None = None
    """Of a pocket, the weight of each bus in the price from which local congestion is measured. With none, that is
    the price at the market's own reference."""
    from_shadow_prices: Callable[[Floats], Floats] | None = None
    """Of a pocket, the second method: local congestion by step and watched resource, given shadow prices by step."""

    def _figures(self, market: Market, outcome: Outcome) -> Floats:
        """By step and watched resource: the price, or in a pocket the local congestion."""
        if outcome.nodal is None:
            return outcome.price
        prices = outcome.nodal.price[:, 0]
        own: Floats = prices[:, market.bus[self.watched]]
        if self.kind == SUPER_ZONE:
            return own
        if self.from_shadow_prices:
            return self.from_shadow_prices(outcome.nodal.shadow[:, 0])
        if self.reference is None:
            return np.asarray(own - outcome.nodal.energy[:, 0, market.bus[self.watched]])
        return np.asarray(own - (prices @ self.reference)[:, None])

    def arming(self, market: Market, base: Outcome) -> Reading:
        """A super-zone arms on its threshold, and a pocket only above it."""
        figures = self._figures(market, base)
        highest = float((figures if self.binding is None else figures[self.binding]).max())
        armed = reaches if self.kind == SUPER_ZONE else exceeds
        return Reading(highest, self.arms_at, bool(armed(highest, self.arms_at)))

    def impact(self, market: Market, base: Outcome, ref: Outcome) -> Reading:
        """Where and when the Base-Set's figure is furthest past its threshold."""
        value, otherwise = (self._figures(market, side).ravel() for side in (base, ref))
        threshold = raised(otherwise, self.impact_percent, self.impact_amount)
        at = int((value - threshold).argmax())
        hidden = bool((self._short(market, base) & self._short(market, ref)).any())
        return Reading(value[at], threshold[at], bool(exceeds(value[at], threshold[at])), otherwise[at], hidden)

    def _short(self, market: Market, outcome: Outcome) -> Bools:
        prices = outcome.nodal.price[:, 0, market.bus[self.watched]] if outcome.nodal else outcome.price
        return outcome.short & reaches(prices, market.settings.price_cap)


def zones_of(market: Market) -> Texts:
    """By resource, its own zone or else that of its bus."""
    resources, network = market.resources, market.inputs.network
    of_bus = np.append(network.zone, "")[indexer(resources.rows["bus"], network.buses)]
    return np.where(resources.text("zone") == "", of_bus, resources.text("zone"))


def priced_generators(market: Market) -> Bools:
    generators = market.resources.generates & market.resources.active
    return generators & (market.bus >= 0) if market.inputs.network.has_locations else generators


def impact_limits(rules: Rulebook) -> tuple[float, float]:
    """The percentage and the amount, of which a price must rise by more than the lesser."""
    percent = rules.number("super_zone.impact_percent") if rules.flag("super_zone.impact_by_percent") else np.inf
    return percent, rules.number("super_zone.impact_amount")


@dataclass(frozen=True)
class SuperZones:
    nesting: ZoneTree

    @classmethod
    def of(cls, rules: Rulebook) -> "SuperZones":
        return cls(ZoneTree.parsed(rules.names("super_zone.areas")))

    def strays(self, market: Market) -> Bools:
        """By resource: no super-zone names its zone."""
        return ~np.isin(zones_of(market), [zone for zones in self.nesting.zones.values() for zone in zones])

    def areas(self, market: Market, rules: Rulebook) -> list[Area]:
        zone, generators = zones_of(market), priced_generators(market)
        own = {name: np.isin(zone, zones) for name, zones in self.nesting.zones.items()}
        parents, strays = dict(self.nesting.parent), self.strays(market)
        for first in list(own)[:1]:
            # On a network, one zone's price is no reason to mitigate another's offers unless the analyst says so.
            apart = strays & (zone != "") & ~np.isin(zone, list(own)) & market.inputs.network.has_locations
            own[first] |= strays & ~apart
            for name in sorted(set(zone[apart])):
                own[name], parents[name] = zone == name, first
        covers = dict(own)
        for name, parent in reversed(parents.items()):
            if parent:
                covers[parent] = covers[parent] | covers[name]
        percent, amount = impact_limits(rules)
        allowance, arms_at = rules.number("energy.conduct_amount"), rules.number("super_zone.arming")
        return [
            Area(SUPER_ZONE, name, own[name] & generators, covers[name], allowance, arms_at, amount, percent)
            for name in own
            if (own[name] & generators).any()
        ]
