"""Who is outside the Ontario framework's tests, and why (sections 2.5 and 3.1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.market.fuels import NUCLEAR, UNKNOWN
from engine.market.market import Market
from engine.market.resources import LOAD, Resources
from engine.parameters import Rulebook
from engine.results.recorder import Verdict
from engine.results.tables import EXEMPT, UNTESTABLE
from engine.tolerance import exceeds

ExemptionMasks = list[tuple[Bools, Verdict]]
"""Reasons for leaving something untested, each with a mask of what it applies to. The first that applies is given."""

_NO_PRICE = Verdict(UNTESTABLE, "No price for the hour", "It needs a published price, or offers and demand to clear.")
_NO_OFFERS = Verdict(UNTESTABLE, "The case has no offers for the hour")
OFFER_MISSING = Verdict(
    UNTESTABLE,
    "The case has no offer row for it in this hour",
    "That is missing data. To say that it offered nothing, import a row of 0 MW.",
)
_LOW_PRICE = Verdict(EXEMPT, "The price is not above the materiality screen", "It is {price:$}, against {screen:$}.")


def any_of(grounds: ExemptionMasks) -> Bools:
    return np.asarray(np.any([mask for mask, _ in grounds], axis=0))


def take(grounds: ExemptionMasks, places: Ints) -> ExemptionMasks:
    return [(mask[places], verdict) for mask, verdict in grounds]


def price_screen(price: Floats, screen: float) -> ExemptionMasks:
    return [(np.isnan(price), _NO_PRICE), (~exceeds(price, screen), _LOW_PRICE)]


def period_grounds(observed: Actuals, screen: float) -> ExemptionMasks:
    """Why no generator is tested in an hour."""
    return [*price_screen(observed.price, screen), (~np.any(observed.market.offers.stated, axis=1), _NO_OFFERS)]


def unknown_fuel(resources: Resources) -> Bools:
    return np.asarray(resources.fuel_class == UNKNOWN)


@dataclass(frozen=True)
class Exemptions:
    """Each list's masks go by resource."""

    market: Market
    rules: Rulebook

    @cached_property
    def loads_with_generation(self) -> Bools:
        resources = self.market.resources
        generating = resources.by_portfolio((resources.generates & resources.active)[None])[0] > 0
        return np.asarray((resources.kind == LOAD) & resources.active & generating[resources.owner])

    @cached_property
    def from_all(self) -> ExemptionMasks:
        resources, contracts = self.market.resources, self.market.contracts
        names = self.rules.names("exempt.plants")
        exposed = resources.by_portfolio((resources.active & ~resources.buys & ~contracts.wholly_fixed)[None])[0] > 0
        return [
            (self.loads_with_generation, Verdict(EXEMPT, "A load's bids are never tested, though its owner generates")),
            (resources.buys, Verdict(EXEMPT, "Bids of loads and exports are never tested")),
            (~resources.active, Verdict(EXEMPT, "The resource is outside its dates of validity")),
            (np.isin(resources.names, names) | np.isin(resources.plant, names), Verdict(EXEMPT, "Excluded by name")),
            (
                contracts.nug_or_opa & ~exposed[resources.owner],
                Verdict(EXEMPT, "Under a NUG or OPA contract, with nothing in the portfolio at the market price"),
            ),
        ]

    @cached_property
    def from_physical(self) -> ExemptionMasks:
        resources = self.market.resources
        return [
            *self.from_all,
            (resources.energy_limited, Verdict(EXEMPT, "Energy-limited: the water tests apply instead")),
            (resources.has_fuel(self.rules.names("exempt.fuels")), Verdict(EXEMPT, "Neither fossil nor nuclear")),
        ]

    @cached_property
    def from_economic(self) -> ExemptionMasks:
        nuclear = (self.market.resources.fuel_class == NUCLEAR) & self.rules.flag("exempt.nuclear")
        return [
            *self.from_physical,
            (nuclear, Verdict(EXEMPT, "Nuclear units are tested only for physical withholding")),
        ]
