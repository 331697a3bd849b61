"""Units that a commitment chose although another would have done as well."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats
from engine.market.market import Market
from engine.screens.counterfactual import Counterfactual
from engine.screens.ex_ante.payments import offered_cost
from engine.screens.ex_ante.reclear import MitigatedOffers
from engine.tolerance import exceeds, reaches


@dataclass(frozen=True)
class Ties:
    """By finding and resource."""

    chosen: Bools
    """It ran in place of an equal unit, with which the finding would have been another's, or none."""
    twins: Bools
    """The owner's own equal units, with which the finding would have been the same."""

    @classmethod
    def of(cls, comparison: Counterfactual, units: Bools, mitigated: MitigatedOffers, gap_percent: float) -> "Ties":
        ties, market, offered = cls(np.zeros_like(units), np.zeros_like(units)), comparison.market, comparison.offered
        if not offered.committed:
            return ties
        prices = comparison.at_buses[0]
        for row, unit in np.argwhere(units).tolist():
            period, mw = comparison.first_period[row], offered.mw[row, :, unit]
            as_offered, at_levels = (_cost_of(market, period, mw, offers) for offers in (None, mitigated))
            # The search stops within its gap, so a smaller difference decides nothing.
            slack = np.nan_to_num(abs(offered.committed.cost[row])) * gap_percent / 100
            began = market.initial_state(market.clock.hourly.day_edges[market.clock.day[period]]).online == 1
            equal = (
                ~(offered.mw[row] > 0)[mw > 0].all(axis=0)
                & reaches(slack, np.abs(as_offered - as_offered[unit]))
                & reaches(market.offers.quantity[period], mw.max())
                & reaches(mw.min(where=mw > 0, initial=np.inf), market.resources.minimum)
                & ~exceeds(np.abs(prices[row] - prices[row, unit]), 0.0)
                & (began == began[unit])
            )
            same = comparison.own[row] & reaches(slack, np.abs(at_levels - at_levels[unit]))
            ties.twins[row] |= equal & same
            ties.chosen[row, unit] = (equal & ~same).any()
        return ties


def _cost_of(market: Market, period: int, mw: Floats, offers: MitigatedOffers | None) -> Floats:
    """For each resource, a cold start and an hour at some output. NaN for one that has no commitment offer."""
    every = np.arange(len(market.resources))
    periods, parts = np.full(len(every), period), offers.three_part(market) if offers else market.commitment_offers
    curves = offers.curves(market, periods, every) if offers else market.offers.of(periods, every)
    energy = offered_cost(curves, np.tile(mw, (len(every), 1)), market.resources.minimum, parts.min_gen_cost[period])
    return np.asarray(energy + parts.no_load[period] + parts.startup[period, :, -1])
