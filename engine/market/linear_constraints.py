"""The members of the analyst's own constraints, and their weights."""

import numpy as np

from engine.arrays import Floats, Ints
from engine.errors import Refusal
from engine.market.alignment import indexer
from engine.market.market import Market


def weights(market: Market, facilities: Ints) -> tuple[Floats, Floats]:
    """By facility: the weight of each resource's injection, and of each link's flow. Only a constraint has any."""
    terms, network = market.inputs.table("linear_constraints"), market.inputs.network
    members = market.resources.index, network.facilities[network.links]
    of_resources, of_links = found = [np.zeros((len(facilities) + 1, len(among) + 1)) for among in members]
    if len(terms):
        row, named = indexer(terms["constraint"], network.facilities[facilities]), np.zeros(len(terms), dtype=int)
        for among, weight in zip(members, found, strict=True):
            member = indexer(terms["member"], among)
            weight[row, member] = terms["weight"].fillna(1.0)
            named += member >= 0
        for constraint, member in terms.loc[named != 1, ["constraint", "member"]].to_numpy():
            raise Refusal(f"The constraint {constraint} names {member}, which must be either a resource or a link.")
    return of_resources[:-1, :-1] * market.resources.sign, of_links[:-1, :-1]
