"""A shortcut for zones whose links form no ring: the merit orders of the outer zones are folded into the inner ones.

Seen from its neighbour, a zone is one more offer curve: its own, less its demand, cut off at the link's limits and
raised by the losses. The innermost zone is cleared by sorting, which settles each link's flow on the way back out.

That is exact while prices are positive. Below zero a greater loss makes an offer cheaper, so the folded curve can
fall. It is then replaced by the nearest one that does not, and the flows and losses that follow are still real ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from engine.arrays import Floats, Ints
from engine.dispatch.solvers.opf import Family, penalty
from engine.dispatch.solvers.problem import Problem, Solution
from engine.market.links import Links, Segments

LINKS, LINEAR_CONSTRAINTS = "links", "linear_constraints"
_EDGE = 1e-6
_SAME_PRICE = 1e-8


class Offers(NamedTuple):
    """Of one interval: the laminations, cheapest first, and by resource the MW put in whatever the price."""

    price: Floats
    width: Floats
    resource: Ints
    firm: Floats


class _Curve(NamedTuple):
    price: Floats
    edges: Floats
    """One more than the prices: the MW at which each begins, and the last ends."""

    def at(self, price: float, share: float) -> tuple[float, bool]:
        """The MW below a price, with a share of those at it, and whether there are any at it."""
        first, last = self.price.searchsorted((price - _SAME_PRICE, price + _SAME_PRICE))
        begins, ends = self.edges[first], self.edges[last]
        return begins + share * (ends - begins), bool(ends - begins > _EDGE)


@dataclass(frozen=True)
class _Corridor:
    """All the links between a zone and its inner neighbour, used in the order that loses least."""

    sent: Floats
    delivered: Floats
    flows: Floats
    """By link. These three go by edge."""
    gain: Floats
    """Between the edges, what arrives of each further MW sent inwards."""

    @classmethod
    def of(cls, links: Sequence[tuple[Segments, bool]]) -> "_Corridor":
        """Each link is marked if it leads inwards."""
        start, parts = np.zeros(2 + len(links)), []
        for number, (segments, inwards) in enumerate(links):
            way = 1.0 if inwards else -1.0
            ends = (segments.sent[0], segments.delivered[0])[:: int(way)]
            each_mw = np.vstack([*ends, np.outer(np.arange(len(links)) == number, np.full(len(ends[0]), way))])
            onwards = segments.direction * way > 0
            start += each_mw @ np.where(onwards, segments.lower[0], -segments.upper[0])
            parts.append(
                np.vstack([np.round(-ends[1] / ends[0], 12), onwards, each_mw * (segments.upper - segments.lower)])
            )
        every = np.hstack(parts)
        every = every[:, every[2] > 0]
        _, group = np.unique(every[:2], axis=1, return_inverse=True)
        steps = np.array([np.bincount(group, values) for values in every[2:]])
        edges = np.cumsum(np.column_stack([start, steps]), axis=1)
        return cls(edges[0], edges[1], edges[2:], steps[1] / steps[0])

    def fold(self, outer: _Curve) -> _Curve | None:
        """None where the outer zone cannot balance a flow that the limits force."""
        low, high = max(outer.edges[0], self.sent[0]), min(outer.edges[-1], self.sent[-1])
        if high - low < _EDGE:
            return _Curve(np.zeros(0), np.interp([low], self.sent, self.delivered)) if high > low - _EDGE else None
        own, ours = (edges[slice(*edges.searchsorted((low, high), "right"))] for edges in (outer.edges, self.sent))
        edges = np.concatenate(([low], own, ours, [high]))
        edges.sort()
        edges = edges[np.concatenate(([True], edges[1:] - edges[:-1] > _EDGE / 100))]
        middles = (edges[1:] + edges[:-1]) / 2
        price = outer.price[outer.edges.searchsorted(middles) - 1] / self.gain[self.sent.searchsorted(middles) - 1]
        edges = np.interp(edges, self.sent, self.delivered)
        if price[0] < 0 and (price[1:] < price[:-1]).any():
            price = scipy.optimize.isotonic_regression(price, weights=edges[1:] - edges[:-1]).x
        return _Curve(price, edges)

    def gains(self, sent: float) -> tuple[float | None, float | None]:
        """Of the last MW sent and of the next, where the limits leave such a MW."""
        last, following = self.sent.searchsorted((sent - _EDGE, sent + _EDGE)) - 1
        return self.gain[last] if last >= 0 else None, self.gain[following] if following < len(self.gain) else None


@dataclass(frozen=True)
class _Tie:
    """Laminations of one price in several zones. Each gives the same share of itself, as far as the links allow."""

    outer: dict[int, list[int]]
    own: list[_Curve]
    folded: dict[int, _Curve]
    corridors: dict[int, _Corridor]
    price: float

    def shared(self, zone: int, mw: float) -> tuple[tuple[float, float], list[float]]:
        """The price and the share at which a zone sends on some MW, and its `_parts` there."""
        short = mw - sum(self._parts(zone, 1.0))
        share = 1.0 if short >= 0 else scipy.optimize.brentq(lambda each: mw - sum(self._parts(zone, each)), 0, 1)
        return (self.price, share), self._parts(zone, share)

    def _parts(self, zone: int, share: float) -> list[float]:
        """The zone's own MW, and then what each outer neighbour delivers."""
        parts = [self.own[zone].at(self.price, share)[0]]
        for each in self.outer[zone]:
            least, most = (self.folded[each].at(self.price, end)[0] for end in (0.0, 1.0))
            corridor = self.corridors[each]
            wanted = np.interp(sum(self._parts(each, share)), corridor.sent, corridor.delivered) if most > least else 0
            parts.append(min(max(float(wanted), least), most))
        return parts


class Radial:
    """Clears a problem one interval at a time."""

    def __init__(self, problem: Problem, families: Sequence[Family], inner: dict[int, int]) -> None:
        """`inner` has each zone's inner neighbour, or -1, with the inner zones first."""
        network, data = problem.network, {family.name: family.data for family in families}
        self._problem, self._inner, self._penalty = problem, inner, penalty(problem, families)
        self._weights = data.get(LINEAR_CONSTRAINTS)
        self._outer = {zone: [each for each in inner if inner[each] == zone] for zone in inner}
        ends = network.link_ends.tolist()
        self._links = {zone: [n for n, pair in enumerate(ends) if {*pair} == {zone, inner[zone]}] for zone in inner}
        self._corridors: dict[int, tuple[bytes, _Corridor]] = {}
        self._figures = np.zeros((*problem.load.shape[:2], 0, 6))
        if LINKS in data:
            limits = problem.conditions.forward[..., network.links], problem.conditions.reverse[..., network.links]
            self._figures = np.stack([*limits, *list(vars(data[LINKS]).values())[2:]], axis=-1)
        self._bus, self._buys = problem.bus.astype(np.int16), problem.resources.buys
        self._solved = np.zeros(problem.load.shape[:2], dtype=bool)

    @classmethod
    def of(cls, problem: Problem, families: Sequence[Family]) -> "Radial | None":
        """None for a problem that has anything it does not know."""
        network = problem.network
        if len(network.branches) or {family.name for family in families} - {LINKS, LINEAR_CONSTRAINTS}:
            return None
        pairs = {frozenset(ends) for ends in network.link_ends.tolist()}
        inner: dict[int, int] = {}
        # Starting from the best connected zone leaves the least to fold.
        for root in sorted(range(len(network.buses)), key=lambda zone: -sum(zone in pair for pair in pairs)):
            reached = [] if root in inner else [(root, -1)]
            for zone, before in reached:
                if zone in inner:
                    return None
                inner[zone] = before
                reached += [(min(pair - {zone}), zone) for pair in pairs if zone in pair and before not in pair]
        return cls(problem, families, inner)

    def _corridor(self, zone: int, figures: Floats) -> _Corridor:
        own, ends = figures[self._links[zone]], self._problem.network.link_ends[self._links[zone]]
        if self._corridors.get(zone, (b"",))[0] != own.tobytes():
            links = [
                (Segments.of(Links(*each[:, None])), start == zone) for each, (start, _) in zip(own, ends, strict=True)
            ]
            self._corridors[zone] = own.tobytes(), _Corridor.of(links)
        return self._corridors[zone][1]

    def solve(self, at: tuple[int, int], offers: Offers, answer: Solution) -> Floats | None:
        """The MW taken of each lamination, with the rest entered in the answer. None leaves the interval to the LP."""
        zones, high, network = len(self._inner), self._penalty, self._problem.network
        bus, demand = self._bus[offers.resource], self._problem.conditions.load[at]
        load = np.maximum(demand, 0) + np.bincount(self._bus, np.maximum(-offers.firm, 0), zones)
        forced = np.maximum(-demand, 0) + np.bincount(self._bus, np.maximum(offers.firm, 0), zones)
        start = -load - np.bincount(bus, offers.width * self._buys[offers.resource], zones)

        # Each zone's curve begins with what is surplus if it must be, and ends with what goes unserved.
        price = np.concatenate((np.full(zones, -high), offers.price, np.full(zones, high)))
        every = np.arange(zones, dtype=np.int16)
        of_zone = np.concatenate((every, bus, every))
        order = of_zone.argsort(kind="stable")
        width = np.concatenate((forced, offers.width, load))
        ranked, below = price[order], np.concatenate(([0.0], width[order].cumsum()))
        ends = [0, *np.bincount(of_zone).cumsum().tolist()]
        own = [
            _Curve(ranked[first:last], below[first : last + 1] + (start[zone] - below[first]))
            for zone, (first, last) in enumerate(pairwise(ends))
        ]

        corridors = {zone: self._corridor(zone, self._figures[at]) for zone in self._inner if self._links[zone]}
        whole: dict[int, _Curve] = {}
        folded: dict[int, _Curve] = {}
        for zone in reversed(self._inner):
            whole[zone] = _merged(own[zone], [folded[each] for each in self._outer[zone]])
            if zone in corridors:
                if not (curve := corridors[zone].fold(whole[zone])):
                    return None
                folded[zone] = curve

        sent, (marginal, share, next_price) = [0.0] * zones, np.zeros((3, zones))
        for zone in self._inner:
            if not (found := _margin(whole[zone], sent[zone])):
                return None
            outer = self._outer[zone]
            (mw, tied), *brought = (curve.at(*found) for curve in (own[zone], *(folded[each] for each in outer)))
            delivered = [each for each, _ in brought]
            if found[1] > 0 and tied + sum(also for _, also in brought) > 1:
                # Where losses have a price, which laminations tie depends on the flows: that is for the LP.
                if abs(found[0]) > _SAME_PRICE and any((each.gain != 1).any() for each in corridors.values()):
                    return None
                found, (mw, *delivered) = _Tie(self._outer, own, folded, corridors, found[0]).shared(zone, sent[zone])
            marginal[zone], share[zone] = found
            following = own[zone].edges.searchsorted(mw + _EDGE) - 1
            next_price[zone] = own[zone].price[following] if following < len(own[zone].price) else high
            for each, arriving in zip(outer, delivered, strict=True):
                sent[each] = float(np.interp(arriving, corridors[each].delivered, corridors[each].sent))

        gap = price - marginal[of_zone]
        taken = width * np.where(np.abs(gap) <= _SAME_PRICE, share[of_zone], gap < 0)
        flows = np.zeros(len(network.facilities))
        for zone, corridor in corridors.items():
            flows[self._links[zone]] = [np.interp(sent[zone], corridor.sent, each) for each in corridor.flows]
        if self._weights:
            given_up = offers.width * self._buys[offers.resource]
            injected = offers.firm + np.bincount(offers.resource, taken[zones:-zones] - given_up, len(offers.firm))
            flows[network.constraints] = self._weights[0] @ injected + self._weights[1] @ flows[network.links]
            if (flows > self._problem.conditions.forward[at] - _EDGE)[network.constraints].any():
                return None
        prices = self._prices(next_price.tolist(), {zone: each.gains(sent[zone]) for zone, each in corridors.items()})
        answer.price[at], answer.flow[at] = prices, flows
        answer.unserved[at] = taken[-zones:] + taken[:zones] - forced
        answer.short[at] = ((prices > high / 2) & (load > 0)).any()
        self._solved[at] = True
        return np.asarray(taken[zones:-zones])

    def _prices(self, price: list[float], gains: dict[int, tuple[float | None, float | None]]) -> Floats:
        """A zone's next MW is its own, or comes over a link, whichever is the cheaper."""
        source = list(range(len(price)))
        for zone, inner in reversed(self._inner.items()):
            if inner >= 0 and (gain := gains[zone][1]) and price[zone] / gain < price[inner]:
                price[inner], source[inner] = price[zone] / gain, zone
        for zone, inner in self._inner.items():
            if inner >= 0 and (gain := gains[zone][0]) and source[inner] != zone and price[inner] * gain < price[zone]:
                price[zone], source[zone] = price[inner] * gain, inner
        return np.array(price)

    def finish(self, answer: Solution) -> None:
        """Enter what is the quicker to work out for all intervals at once."""
        settings, network = self._problem.settings, self._problem.network
        row, interval = at = np.nonzero(self._solved)
        answer.price[at] = price = np.clip(answer.price[at], settings.price_floor, settings.price_cap)
        answer.shadow[at] = 0.0
        for link, ends in enumerate(network.link_ends if len(price) else ()):
            segments = Segments.of(Links(*self._figures[row, interval, link].T))
            answer.shadow[row, interval, link] = link_shadow_prices(
                segments, answer.flow[row, interval, link], price[:, ends]
            )


def _merged(own: _Curve, others: list[_Curve]) -> _Curve:
    if not others:
        return own
    curves = own, *others
    price = np.concatenate([each.price for each in curves])
    order = price.argsort(kind="stable")
    width = np.concatenate([each.edges[1:] - each.edges[:-1] for each in curves])[order]
    return _Curve(price[order], np.concatenate(([sum(each.edges[0] for each in curves)], width)).cumsum())


def _margin(curve: _Curve, mw: float) -> tuple[float, float] | None:
    """The price of the first MW not taken, and the share taken of all that is at that price."""
    if not curve.edges[0] - _EDGE < mw < curve.edges[-1] + _EDGE:
        return None
    price = curve.price[min(int(curve.edges.searchsorted(mw + _EDGE)) - 1, len(curve.price) - 1)]
    first, last = curve.price.searchsorted((price - _SAME_PRICE, price + _SAME_PRICE))
    taken, size = mw - curve.edges[first], curve.edges[last] - curve.edges[first]
    return price, min(taken / size, 1.0) if taken > _EDGE and size > 0 else 0.0


def link_shadow_prices(segments: Segments, flow: Floats, prices: Floats) -> Floats:
    """By step, what the last MW earns on a link that is at a limit, given the prices at its two ends.

    It is negative at the reverse limit.
    """
    earned = prices[:, 1:] * segments.delivered - prices[:, :1] * segments.sent
    forward, each = segments.direction > 0, np.arange(len(flow))
    most, least = (np.where(way, segments.upper, segments.lower) @ segments.direction for way in (forward, ~forward))
    free = segments.upper > segments.lower
    first, last = free.argmax(axis=1), free.shape[1] - 1 - free[:, ::-1].argmax(axis=1)
    # A link that cannot move at all earns what a MW would beside no flow.
    first, last = (
        np.where(free.any(axis=1), place, forward.argmax() - back) for place, back in ((first, 1), (last, 0))
    )
    ahead, behind = np.maximum(earned[each, last], 0), np.minimum(earned[each, first], 0)
    shadow = ahead * (flow >= most - 100 * _EDGE) + behind * (flow <= least + 100 * _EDGE)
    return np.where(np.abs(shadow) > _EDGE, shadow, 0.0)
