"""Each supplier's ability and incentive to raise the price, from the slope of the demand that its rivals leave to it.

The measures are McRae and Wolak's inverse semi-elasticities: the rise in price for 1% less output, and the same for
1% of the output that no contract covers.
"""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio, totals
from engine.dispatch import charging
from engine.dispatch.simulation import Simulator
from engine.dispatch.solvers.offer_stack import WATTS, Stack
from engine.tolerance import exceeds

WINDOW = 0.1
"""Offers are steps, so the slope is taken between the rivals' first steps beyond this share of the price, each way."""
_CENT = 0.01


@dataclass(frozen=True)
class Leverage:
    """Of the price in one zone, by period and portfolio. MW count wherever that price reaches."""

    present: Bools
    """It offers in the zone itself."""
    output: Floats
    hedged: Floats
    """The MW on which a higher price earns it nothing: contracted, sold forward, or bought back."""
    ability: Floats
    incentive: Floats


def leverage(simulator: Simulator) -> list[Leverage]:
    """For each zone, at the simulated price and output, since those are the ones that lie on the offer curves."""
    market, outcome = simulator.market, simulator.as_offered
    resources, by_portfolio = market.resources, market.resources.by_portfolio
    zonal = outcome.nodal is not None and market.inputs.network.zonal
    prices = outcome.nodal.price.mean(axis=1) if outcome.nodal and zonal else outcome.mean_price[:, None]
    zone = market.zone if zonal else np.zeros(len(resources), dtype=np.int64)
    facing = np.broadcast_to(simulator.prices_at(outcome).mean(axis=1), outcome.mean_mw.shape)

    stack = _responsive(simulator)
    # Losses part the prices of joined zones a little, so each step is measured from the price that it faces.
    distance, owner = stack.price - stack.of_resources(facing), stack.of_resources(resources.owner)
    net = outcome.mean_mw * resources.sign
    sold = np.maximum(net, 0)
    dearer, as_is = (market.contracts.revenue(net, facing * resources.loss_factor + by)[0] for by in (_CENT, 0.0))
    exposed = np.round((dearer - as_is) / _CENT, 4)

    found = []
    for index, (price, joined) in enumerate(zip(prices.T, _joined(simulator, prices.shape[1]), strict=True)):
        inside = joined[:, zone]
        output, headroom = by_portfolio(sold * inside), np.maximum(market.settings.price_cap - price, 0)
        # A position names no zone, so it is spread as the portfolio's output is.
        open_mw = by_portfolio(exposed * inside) - market.sold_forward * ratio(output, by_portfolio(sold), 1.0)
        above, turned = _exports(simulator, prices, joined)
        steps = _Steps(
            np.hstack([distance, above]),
            np.hstack([stack.width * stack.of_resources(inside) / WATTS, turned]),
            np.hstack([owner, np.full(above.shape, len(resources.portfolios))]),
            len(resources.portfolios),
        )
        rise, mw = steps.around(WINDOW * np.abs(price), headroom, np.maximum(price - market.settings.price_floor, 0))

        ability, incentive = (_for_one_percent(own, rise, mw, headroom[:, None]) for own in (output, open_mw))
        present = by_portfolio(market.binding_offers.quantity * ((zone == index) & ~resources.buys)) > 0
        found.append(Leverage(present, output, np.round(output - open_mw, 4) + 0.0, ability, incentive))
    return found


def _for_one_percent(own: Floats, rise: Floats, mw: Floats, headroom: Floats) -> Floats:
    """With no rival MW to step in, the price goes to the cap. It can go no further in any case."""
    change = np.where(mw > 0, ratio(rise, mw, 0.0) * np.abs(own) / 100, np.where(own == 0, 0.0, np.inf))
    return np.asarray(np.sign(own) * np.minimum(change, headroom))


def _responsive(simulator: Simulator) -> Stack:
    """The offers and bids that answer a change in price. A bid that drops out is as good as an offer that comes in."""
    market, every = simulator.market, np.arange(len(simulator.market.clock))
    stack = Stack.of(market.binding_offers, every).divided(market.resources.loss_factor)
    if market.must_run.any():
        stack = stack.less(stack.cheapest(market.must_run))
    if committed := simulator.as_offered.committed:
        stack = stack.without(committed.decided & ~committed.online)
    return charging.with_bids(stack, market, every) if market.resources.stores.any() else stack


def _joined(simulator: Simulator, zones: int) -> Bools:
    """By zone, period and zone: links join the two that have room in at least half of the period's intervals."""
    market, nodal = simulator.market, simulator.as_offered.nodal
    joined = np.tile(np.eye(zones, dtype=bool), (len(market.clock), 1, 1))
    if nodal and zones > 1:
        links, limits = market.inputs.network.links, market.conditions
        flow = nodal.flow[..., links]
        room = exceeds(limits.forward[..., links], flow + 1e-3) & exceeds(limits.reverse[..., links], 1e-3 - flow)
        for (start, end), free in zip(market.inputs.network.link_ends, (room.mean(axis=1) >= 0.5).T, strict=True):
            joined[free, start, end] = joined[free, end, start] = True
        for via in range(zones):
            joined |= joined[:, :, via, None] & joined[:, None, via, :]
    return joined.transpose(1, 0, 2)


def _exports(simulator: Simulator, prices: Floats, joined: Bools) -> tuple[Floats, Floats]:
    """By period and link: a full link to a dearer zone is a rival, since its flow turns round at that zone's price.

    These are how far above that price lies, and the MW that would turn. `joined` goes by period and zone.
    """
    market, nodal = simulator.market, simulator.as_offered.nodal
    if not nodal or prices.shape[1] == 1:
        return np.zeros((len(prices), 0)), np.zeros((len(prices), 0))
    (start, end), links = market.inputs.network.link_ends.T, market.inputs.network.links
    above = (prices[:, end] - prices[:, start]) * (joined[:, start].astype(float) - joined[:, end])
    both_ways = (market.conditions.forward + market.conditions.reverse)[..., links].mean(axis=1)
    # A link with no limit one way can bring no more than all demand.
    return above, np.where(above > 0, np.fmin(both_ways, np.abs(market.demand).mean(axis=1, keepdims=True)), 0.0)


@dataclass(frozen=True)
class _Steps:
    """By period and lamination."""

    distance: Floats
    """Above the price."""
    mw: Floats
    owner: Ints
    """One past the last portfolio for a step that is nobody's."""
    owners: int

    def around(self, window: Floats, to_cap: Floats, to_floor: Floats) -> tuple[Floats, Floats]:
        """By period and portfolio: how far apart its rivals' first steps outside the window are, and their MW between.

        Only the owners of the two nearest steps see other ones than everybody else, so three passes serve all.
        """
        rows, shape = np.arange(len(self.mw)), (len(self.mw), self.owners)
        if not self.mw.size:
            return np.zeros(shape), np.zeros(shape)
        above, below = (
            np.where((self.mw > 0) & exceeds(side, window[:, None]), side, np.inf)
            for side in (self.distance, -self.distance)
        )
        rise, mw = np.zeros(shape), np.zeros(shape)
        for nearest in None, above, below:
            who = np.full(len(rows), -1) if nearest is None else self.owner[rows, nearest.argmin(axis=1)]
            rival = self.owner != who[:, None]
            up, down = (side.min(axis=1, where=rival, initial=np.inf) for side in (above, below))
            between = self.mw * ((self.distance <= up[:, None]) & (-self.distance < down[:, None]))
            cell = rows[:, None] * (self.owners + 1) + self.owner
            own = totals(cell, between, len(rows) * (self.owners + 1)).reshape(len(rows), -1)
            # With no step below, the slope is taken from the window's edge: the floor would make it far too steep.
            span = np.minimum(up, to_cap) + np.minimum(np.where(np.isinf(down), window, down), to_floor)
            whose = np.ones(shape, dtype=bool) if nearest is None else np.arange(self.owners) == who[:, None]
            rise = np.where(whose, span[:, None], rise)
            mw = np.where(whose, np.round(own.sum(axis=1, keepdims=True) - own[:, :-1], 6), mw)
        return rise, mw
