"""The lossless DC model of a network with some branches out: its islands, flows and shift factors."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import scipy

from engine.arrays import Bools, Floats, Ints, Texts, column_totals, ratio
from engine.errors import Refusal
from engine.market.linear_constraints import weights
from engine.market.market import Market
from engine.market.network import Network

_NOISE = 1e-12
_FACTORS_KEPT = 250
_SMALL_GRID = 100_000
"""Buses times facilities. Up to here a product with all shift factors is quicker than solving for the angles."""


class Topology:
    """Each island's first bus holds its angle at 0, and takes up whatever the island does not balance."""

    def __init__(self, network: Network, out: Bools) -> None:
        self.network = network
        self._factors: dict[int, Floats] = {}
        buses, live = len(network.buses), np.flatnonzero(~out)
        ends = np.concatenate([network.from_bus[live], network.to_bus[live]])
        signs = np.repeat([1.0, -1.0], len(live))
        incidence = scipy.sparse.csr_array((signs, (np.tile(live, 2), ends)), shape=(len(out), buses))
        self.islands, labels = scipy.sparse.csgraph.connected_components(
            abs(incidence).T @ abs(incidence), directed=False
        )
        self.island: Ints = labels.astype(np.int64)
        """By bus."""
        self.first = np.unique(self.island, return_index=True)[1]
        """By island, its first bus."""
        self.main = int(np.bincount(self.island).argmax())
        """The island with the most buses."""

        self._free = np.setdiff1d(np.arange(buses), self.first)
        of_branches = scipy.sparse.csr_array(scipy.sparse.diags_array(network.susceptance) @ incidence[:, self._free])
        others = len(network.facilities) - network.links.start
        of_interfaces, of_others = scipy.sparse.csr_array(network.interfaces) @ of_branches, (others, len(self._free))
        self._of_angles = scipy.sparse.vstack(
            [of_branches, of_interfaces, scipy.sparse.csr_array(of_others)], format="csr"
        )
        try:
            self._solve: Callable[..., Floats] = scipy.sparse.linalg.splu(
                scipy.sparse.csc_array(incidence[:, self._free].T @ of_branches)
            ).solve
        except RuntimeError:
            raise Refusal(
                "The branches' reactances cancel out, so flows have no solution. Check their signs."
            ) from None
        shifted = -network.susceptance * network.shift * ~out
        pushed = self._of_angles @ self._solve((incidence.T @ shifted)[self._free])
        self.circulating: Floats = np.concatenate([shifted, network.interfaces @ shifted, np.zeros(others)]) - pushed
        """By facility, the flow that phase shifters drive with nothing injected."""

    def flows(self, injection: Floats) -> Floats:
        """By row and facility, from net injections by row and bus."""
        if len(self.island) * len(self.circulating) <= _SMALL_GRID:
            return np.asarray(injection @ self._all_factors + self.circulating)
        return np.asarray(self._solved_flows(injection) + self.circulating)

    def _solved_flows(self, injection: Floats) -> Floats:
        return np.asarray((self._of_angles @ self._solve(injection[:, self._free].T)).T)

    @cached_property
    def _all_factors(self) -> Floats:
        return self._solved_flows(np.eye(len(self.island)))

    def factors(self, facilities: Ints) -> Floats:
        """By facility and bus, the flow for each MW sent from the bus to the first of its island."""
        wanted = facilities.tolist()
        known = self._factors if len(self._factors) < _FACTORS_KEPT else {}
        if new := sorted(set(wanted) - set(known)):
            factors = np.zeros((len(new), len(self.island)))
            factors[:, self._free] = self._solve(self._of_angles[new].toarray().T, "T").T
            known = known | dict(zip(new, np.where(np.abs(factors) < _NOISE, 0.0, factors), strict=True))
        self._factors = known
        return np.array([known[facility] for facility in wanted]).reshape(len(wanted), len(self.island))

    def by_island(self, values: Floats) -> Floats:
        """Values by row and bus, summed by row and island."""
        if self.islands == 1:
            return np.asarray(values.sum(axis=1, keepdims=True))
        return column_totals(values, self.island, self.islands)

    def within_island(self, values: Floats) -> Floats:
        """Each bus's share of its island's total; equal shares where that is nothing."""
        shares = ratio(values, self.by_island(values)[:, self.island])
        return np.where(np.isnan(shares), 1 / np.bincount(self.island)[self.island], shares)

    def at_reference(self, values: Floats, load: Floats, reference: int) -> Floats:
        """By row and bus, the value at the reference: that bus in its own island, and the load-weighted mean else."""
        of_island = self.by_island(values * self.within_island(np.maximum(load, 0)))
        if reference >= 0:
            of_island[:, self.island[reference]] = values[:, reference]
        return of_island[:, self.island]

    @cached_property
    def names(self) -> Texts:
        """By bus: "" in the main grid, and else the name of the first bus that branches or links join it to."""
        ends = self.island[self.network.link_ends].T
        links = scipy.sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.islands,) * 2)
        joined = scipy.sparse.csgraph.connected_components(links, directed=False)[1][self.island]
        first = np.unique(joined, return_index=True)[1]
        return np.where(joined == np.bincount(joined).argmax(), "", self.network.buses.to_numpy()[first][joined])

    @cached_property
    def as_lines(self) -> "Topology":
        """For shift factors and the price at the reference: zones as if branches of one reactance joined them.

        That is exact where the links form no ring. Links between the same two zones each have the pair's factors.
        """
        network = self.network
        if not network.zonal:
            return self
        pairs = np.sort(network.link_ends, axis=1)
        _, pair, count = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
        lines = replace(
            network,
            from_bus=network.link_ends[:, 0],
            to_bus=network.link_ends[:, 1],
            susceptance=1 / count[pair],
            shift=np.zeros(len(pair)),
            interfaces=np.zeros((0, len(pair))),
            link_ends=pairs[:0],
        )
        found = Topology(lines, np.zeros(len(pair), dtype=bool))
        scale = np.append(count[pair], np.ones(len(network.facilities) - len(pair)))
        found._of_angles = scipy.sparse.csr_array(scipy.sparse.diags_array(scale) @ found._of_angles)
        return found

    @cached_property
    def separable(self) -> bool:
        """No interface ties one island's dispatch to another's."""
        of_branch = self.island[self.network.from_bus]
        return all(len(set(of_branch[weights != 0])) <= 1 for weights in self.network.interfaces)


@lru_cache(maxsize=32)
def _topology(network: Network, out: bytes) -> Topology:
    return Topology(network, np.frombuffer(out, dtype=bool))


def topologies(network: Network, out: Bools) -> Iterator[tuple[Topology, Ints]]:
    """Each topology among outages by row and branch, with the rows that have it."""
    # Outages last, so only the first row of each spell need be compared.
    begins = np.append(True, (out[1:] != out[:-1]).any(axis=1))[: len(out)]
    spells = [row.tobytes() for row in out[begins]]
    numbers = {pattern: number for number, pattern in enumerate(sorted(set(spells)))}
    of_row = np.array([numbers[each] for each in spells], dtype=np.int64)[begins.cumsum() - 1]
    for pattern, number in numbers.items():
        yield _topology(network, pattern), np.flatnonzero(of_row == number)


def line_factors(market: Market, topology: Topology, facilities: Ints) -> Floats:
    """As `Topology.factors`, with a linear constraint moved by whatever moves its links."""
    factors, of_links = topology.factors(facilities), weights(market, facilities)[1]
    links = np.flatnonzero(of_links.any(axis=0))
    return factors + of_links[:, links] @ topology.factors(market.inputs.network.links.start + links)


def at_resources(market: Market, facilities: Ints, by_bus: Floats) -> Floats:
    """Shift factors by facility and bus, as those of each resource, which a linear constraint may also name itself."""
    return np.where(market.bus >= 0, by_bus[:, market.bus], 0.0) + weights(market, facilities)[0]


def shift_factors(
    market: Market, period: int, facilities: Ints, reference: int | None = None, interval: int = 0
) -> Floats:
    """By facility and bus, the MW that flow forward on the facility for each MW sent from the bus to the reference.

    Facilities and buses are places in `market.inputs.network`. The reference is a bus, or -1 for the interval's load;
    by default it is the market's own. A bus in another island than the facility has a factor of 0.
    """
    network, conditions = market.inputs.network, market.conditions
    topology = _topology(network, conditions.out[period, interval].tobytes()).as_lines
    factors, load = line_factors(market, topology, facilities), conditions.load[period, interval]
    reference = network.reference if reference is None else reference
    if np.isnan(load).any() and (reference < 0 or topology.islands > 1):
        raise Refusal("The case has no demand for that time, so the load cannot be the reference. Choose another time.")
    return np.round(factors - topology.at_reference(factors, np.nan_to_num(load)[None], reference), 12) + 0.0
