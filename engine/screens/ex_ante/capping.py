"""Capping the offers of units that run out of merit for a limit whose suppliers are pivotal."""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.market.curves import Curves
from engine.market.market import Market
from engine.references.levels import References, Segments
from engine.references.offer_caps import OfferCaps
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.ex_ante.funnel import tested
from engine.screens.ex_ante.reclear import MitigatedOffers
from engine.screens.exemptions import ExemptionMasks
from engine.screens.reliability import Support
from engine.screens.replacement import at_levels
from engine.tolerance import exceeds, reaches

_CAP = "its cap of {threshold:$}, under the option {option@own}"
_EXEMPT = Exempt("exempt_unit", "The unit is exempt from capping")
_NO_CAP = Untestable(
    "no_cap",
    "Its cap cannot be worked out",
    "The option {option@own} needs costs or reference_levels, past hours in merit, or an amount in offer_caps.",
)
_IDLE = NotTriggered("not_reached", "This part of the offer was not reached")
_WITHIN = NotTriggered("within", "The offer is within its cap", f"{{value:$}} does not exceed {_CAP}.")
_BEYOND = Triggered("beyond", "The offer exceeds its cap", f"{{value:$}} exceeds {_CAP}.")
_SHARE = " It was subject to a cap in {share@own:.1f}% of its past run hours."
_WITHIN_BY_SHARE, _BEYOND_BY_SHARE = (
    replace(each, code=f"{each.code}_by_share", detail=each.detail + _SHARE) for each in (_WITHIN, _BEYOND)
)


@dataclass(frozen=True)
class Capping:
    observed: Actuals
    references: References
    """Their levels serve as incremental cost."""
    caps: OfferCaps

    def _cap(self, pieces: Segments) -> Floats:
        clock = self.observed.market.clock
        cost = self.references.at(pieces.period, pieces.resource, pieces.middle).level
        return self.caps.at(clock.ordinals[clock.day[pieces.period]], pieces.resource, cost)

    def test(self, name: str, left_out: ExemptionMasks, report: ResultRecorder) -> tuple[MitigatedOffers, Support]:
        """The offers that exceed their caps. The masks of `left_out` go by period and resource."""
        market = self.observed.market
        capped = np.zeros(market.offers.number.shape, dtype=bool)
        period, resource = tested(report, name, market, [(self.caps.exempt, _EXEMPT), *left_out])
        pieces = self.references.segments(period, resource, market.offers.quantity[period, resource], market.offers)
        offer, cap = market.offers.price_at(pieces.period, pieces.resource, pieces.middle), self._cap(pieces)
        output = self.observed.simulator.as_offered.mw[pieces.period, :, pieces.resource].max(axis=1)
        clock = market.clock
        days = clock.ordinals[clock.day[pieces.period]]
        share = self.caps.capped_percent(days, pieces.resource)
        triggered = report.test(
            name,
            Subjects.units(market, pieces.period, pieces.resource, pieces.lower, pieces.upper),
            [
                # The lamination above a unit's output counts too: it can set the price.
                (~reaches(output + market.resources.draw[pieces.resource], pieces.lower), _IDLE),
                (np.isnan(cap), _NO_CAP),
                (~exceeds(offer, cap) & ~np.isnan(share), _WITHIN_BY_SHARE),
                (~exceeds(offer, cap), _WITHIN),
                (~np.isnan(share), _BEYOND_BY_SHARE),
                (True, _BEYOND),
            ],
            value=offer,
            threshold=cap,
            option=self.caps.options(days, pieces.resource),
            share=share,
        )
        capped[pieces.period[triggered], pieces.resource[triggered]] = True
        self._report_caps(capped | (market.resources.generates & market.resources.active & report.complete), report)

        def curves(stage: Market, period: Ints, resource: Ints) -> Curves:
            return at_levels(self.references, stage.offers, period, resource, self._cap, never_raise=True)

        cost = self.references.at(pieces.period, pieces.resource, pieces.middle).level
        thin = triggered & ~exceeds(offer, self.caps.on_cost(cost))
        thin[thin] = self.caps.thin(days[thin], pieces.resource[thin])
        return MitigatedOffers(capped, curves), Support.of_pieces(capped.shape, pieces, triggered, thin)

    def _report_caps(self, shown: Bools, report: ResultRecorder) -> None:
        market, (period, resource) = self.observed.market, np.nonzero(shown)
        pieces = self.references.segments(period, resource, market.resources.capacity[resource])
        report.add("references", self.references.rows(pieces) | {"threshold": self._cap(pieces)})
