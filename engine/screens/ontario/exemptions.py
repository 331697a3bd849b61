"""Who is outside the Ontario framework's tests, and why (sections 2.5 and 3.1)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.arrays import Bools, Floats, cells
from engine.dispatch.actuals import Actuals
from engine.market.fuels import NUCLEAR, UNKNOWN
from engine.market.market import Market
from engine.market.resources import LOAD, Resources
from engine.parameters import Rulebook
from engine.results.counts import unchanged_spells
from engine.results.reasons import Exempt, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import NO_OFFERS, ExemptionMasks, any_of
from engine.tolerance import exceeds

_NO_PRICE = Untestable(
    "no_price", "No price for the hour", "It needs a published price, or offers and demand to clear."
)
_LOW_PRICE = Exempt(
    "low_price", "The price is not above the materiality screen", "It is {price:$}, against {screen:$}."
)


def price_screen(price: Floats, screen: float) -> ExemptionMasks:
    return [(np.isnan(price), _NO_PRICE), (~exceeds(price, screen), _LOW_PRICE)]


def period_grounds(observed: Actuals, screen: float) -> ExemptionMasks:
    """Why generators are not tested in some periods. The masks go by period and resource."""
    market = observed.market
    by_zone = price_screen(observed.zone_price, screen)
    unoffered = ~np.any(market.offers.stated, axis=1, keepdims=True)
    return [*((mask.take(market.zone, axis=1), verdict) for mask, verdict in by_zone), (unoffered, NO_OFFERS)]


def left_in(
    test: str,
    observed: Actuals,
    in_scope: Bools,
    grounds: ExemptionMasks,
    screen: float,
    report: ResultRecorder,
    ranged: bool = False,
) -> Bools:
    """By period and resource: it is in scope and no ground applies. Those to which one does are reported, with
    their whole range of MW if `ranged`."""
    market, settled = observed.market, any_of(grounds)
    each_alone = np.full(settled.shape, report.complete or report.traced)
    spells = unchanged_spells(market.clock, in_scope, (mask for mask, _ in grounds), each_alone)
    out = cells(settled, *spells[:2])
    period, resource, repeats = (each[out] for each in spells)
    whole = (np.zeros(len(period)), market.resources.capacity[resource]) if ranged else ()
    subjects = replace(Subjects.units(market, period, resource, *whole), repeats=repeats)
    verdicts = [
        (cells(np.broadcast_to(mask, settled.shape), period, resource) if mask.any() else False, verdict)
        for mask, verdict in grounds
    ]
    report.test(test, subjects, verdicts, price=observed.zone_price[period, market.zone[resource]], screen=screen)
    return in_scope & ~settled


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
            (
                self.loads_with_generation,
                Exempt("load_with_generation", "A load's bids are never tested, though its owner generates"),
            ),
            (resources.buys, Exempt("buyer", "Bids of loads and exports are never tested")),
            (~resources.active, Exempt("not_valid", "The resource is outside its dates of validity")),
            (np.isin(resources.names, names) | np.isin(resources.plant, names), Exempt("named", "Excluded by name")),
            (
                contracts.nug_or_opa & ~exposed[resources.owner],
                Exempt("contracted", "Under a NUG or OPA contract, with nothing in the portfolio at the market price"),
            ),
        ]

    @cached_property
    def from_physical(self) -> ExemptionMasks:
        resources = self.market.resources
        return [
            *self.from_all,
            (resources.energy_limited, Exempt("energy_limited", "Energy-limited: the water tests apply instead")),
            (resources.has_fuel(self.rules.names("exempt.fuels")), Exempt("fuel", "Neither fossil nor nuclear")),
        ]

    @cached_property
    def from_economic(self) -> ExemptionMasks:
        nuclear = (self.market.resources.fuel_class == NUCLEAR) & self.rules.flag("exempt.nuclear")
        return [
            *self.from_physical,
            (nuclear, Exempt("nuclear", "Nuclear units are tested only for physical withholding")),
        ]
