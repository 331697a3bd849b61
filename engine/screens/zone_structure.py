"""Who is pivotal in a zone, or in some zones together, given what the links can bring."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from engine.arrays import Bools, Floats, Texts
from engine.dispatch.actuals import Actuals
from engine.market.network import Network
from engine.screens.pivotal import Margin

_MAX_GROUPS = 255
"""Enough for every group of eight zones. Among more, the smaller groups are tried."""


@dataclass(frozen=True)
class ZoneMargin:
    zones: Texts
    margin: Margin
    """Its net imports include `by_links`."""
    by_links: Floats
    """By hour, the MW that would arrive with every link into these zones full."""


def zone_margins(observed: Actuals) -> list[ZoneMargin]:
    """For each zone, and then each group of neighbours. A zone's links can bring only what the zones behind them can
    spare, and it is the groups that show this."""
    market, network = observed.market, observed.market.inputs.network
    zones, load = np.arange(network.zone_count), market.conditions.load.mean(axis=1)
    alone = [Margin.within(observed, zones == zone, load[:, zone]) for zone in zones]
    forward, reverse = map(market.clock.by_hour, _arriving(observed))

    def of(inside: Bools) -> ZoneMargin:
        starts, ends = inside[network.link_ends].T
        by_links = forward[:, ends & ~starts].sum(axis=1) + reverse[:, starts & ~ends].sum(axis=1)
        margin = Margin.together(list(compress(alone, inside)))
        margin = replace(margin, net_imports=margin.net_imports + by_links)
        return ZoneMargin(network.buses.to_numpy()[inside], margin, by_links)

    return [of(np.isin(zones, list(group))) for group in _groups(network)]


def _arriving(observed: Actuals) -> tuple[Floats, Floats]:
    """By period and link, what it delivers when full: forward, and in reverse."""
    market = observed.market
    links, facilities = market.links, market.inputs.network.links

    def delivered(limit: Floats, direction: int, borne: Floats) -> Floats:
        mw = np.where(np.isinf(limit), 0.0, limit)
        lost = links.share * np.maximum(mw, 0) + borne * (links.at_zero * direction * mw + links.per_mw * mw**2 / 2)
        return np.asarray((limit - lost).mean(axis=1))

    return (
        delivered(market.conditions.forward[..., facilities], 1, 1 - links.from_share),
        delivered(market.conditions.reverse[..., facilities], -1, links.from_share),
    )


def _groups(network: Network) -> list[frozenset[int]]:
    """Those that links hold together, the smallest first, short of the whole market."""
    groups = [frozenset([zone]) for zone in range(network.zone_count)]
    for group in groups:
        for ends in network.link_ends.tolist():
            larger = group.union(ends)
            if (
                len(group) + 1 == len(larger) < network.zone_count
                and larger not in groups
                and len(groups) < _MAX_GROUPS
            ):
                groups.append(larger)
    return groups
