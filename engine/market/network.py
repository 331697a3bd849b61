"""The buses, branches, interfaces and links of a case, and where demand and resources are on them."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts
from engine.errors import Refusal
from engine.market.alignment import indexer
from engine.market.resources import Resources
from engine.market.tables import SYSTEM, TABLES

BASE_MVA = 100.0
"""Reactances are per unit on this base. It matters only beside a phase shift."""

_WHOLE = 1e-3


@dataclass(frozen=True, eq=False)
class Network:
    """The facilities are the branches, the interfaces, the links and the linear constraints, in that order.

    With no branches the buses are the zones that links join, or else the system as a whole.
    """

    buses: pd.Index
    zone: Texts
    load_share: Floats
    facilities: pd.Index
    limit: Floats
    """By facility. Infinite where there is none, and for a link, whose limits go by time."""
    from_bus: Ints
    to_bus: Ints
    susceptance: Floats
    """MW per radian."""
    shift: Floats
    """Radians."""
    interfaces: Floats
    """By interface and branch, the weight of the branch's flow."""
    reference: int
    """The reference bus, or -1 for the load-weighted reference."""
    link_ends: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    """By link, the bus that it leads from and the bus that it leads to."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """`ONE_BUS` is known by its identity, which it keeps in another process."""
        return "ONE_BUS" if self is ONE_BUS else super().__reduce_ex__(protocol)

    @classmethod
    def of(cls, buses: pd.DataFrame, branches: pd.DataFrame, members: pd.DataFrame, reference_bus: str) -> "Network":
        """From the three tables. A bus that only branches name has no zone and no share of load."""
        branches = branches.sort_values("branch")
        names = pd.Index(sorted({*buses["bus"], *branches["from_bus"], *branches["to_bus"]}), dtype=object)
        described = buses.set_index("bus").reindex(names)
        if reference_bus and reference_bus not in names:
            raise Refusal(f"The market's reference_bus, {reference_bus}, is not a bus. Correct it, or clear it.")
        limits = members.groupby("interface")["limit_mw"].min()
        facilities = pd.Index([*branches["branch"], *limits.index], dtype=object)
        interfaces = np.zeros((len(limits), len(branches)))
        cell = indexer(members["interface"], limits.index), indexer(members["branch"], facilities)
        interfaces[cell] = members["weight"].fillna(1.0)
        limit = np.concatenate([branches["limit_mw"].replace(0.0, np.nan), limits])
        return cls(
            buses=names,
            zone=described["zone"].fillna("").to_numpy(dtype=object),
            load_share=described["load_share"].to_numpy(),
            facilities=facilities,
            limit=np.where(np.isnan(limit), np.inf, limit),
            from_bus=indexer(branches["from_bus"], names),
            to_bus=indexer(branches["to_bus"], names),
            susceptance=BASE_MVA / branches["reactance"].to_numpy(),
            shift=np.radians(branches["phase_shift_degrees"].fillna(0.0).to_numpy()),
            interfaces=interfaces,
            reference=int(names.get_indexer(pd.Index([reference_bus]))[0]),
        )

    @classmethod
    def of_zones(cls, zones: Collection[str], reference: str = "") -> "Network":
        buses = TABLES["buses"].canonical({"bus": list(zones), "zone": list(zones)})
        return cls.of(buses, TABLES["branches"].empty, TABLES["interfaces"].empty, reference * (reference in zones))

    def with_links(self, links: pd.DataFrame, constraints: pd.DataFrame) -> "Network":
        """With the rows of `links` and `linear_constraints`."""
        ends = links[["link", "from_zone", "to_zone"]].drop_duplicates().sort_values("link")
        for name in ends["link"][ends["link"].duplicated() | (ends["from_zone"] == ends["to_zone"])]:
            raise Refusal(f"The link {name} must join two zones, and the same two in all its rows. Correct them.")
        limits = constraints.groupby("constraint")["limit_mw"].min().fillna(np.inf)
        facilities = pd.Index([*self.facilities, *ends["link"], *limits.index], dtype=object)
        for name in facilities[facilities.duplicated()]:
            raise Refusal(f"{name} names more than one branch, interface, link or constraint. Rename one of them.")
        buses = [[self._only_bus(zone, link) for zone in zones] for link, *zones in ends.to_numpy()]
        return replace(
            self,
            facilities=facilities,
            limit=np.concatenate([self.limit, np.full(len(ends), np.inf), limits]),
            link_ends=np.array(buses, dtype=np.int64).reshape(-1, 2),
        )

    def _only_bus(self, zone: str, link: str) -> int:
        inside = np.flatnonzero(self.buses == zone if zone in self.buses else self.zone == zone)
        if len(inside) != 1:
            raise Refusal(f"The link {link} ends at {zone}. On a network of branches, name the bus at which it ends.")
        return int(inside[0])

    @cached_property
    def branches(self) -> pd.Index:
        return self.facilities[: len(self.from_bus)]

    @property
    def zonal(self) -> bool:
        """Its buses are zones, which links alone join."""
        return len(self.link_ends) > 0 and not len(self.branches)

    @property
    def has_locations(self) -> bool:
        """Branches or links join places that each have their own price."""
        return len(self.buses) > 1

    @property
    def zone_count(self) -> int:
        """How many zones are cleared apart. A market that is not `zonal` is one."""
        return len(self.buses) if self.zonal else 1

    @property
    def links(self) -> slice:
        """Among the facilities. Those before them carry the flows that reactances decide."""
        first = len(self.branches) + len(self.interfaces)
        return slice(first, first + len(self.link_ends))

    @property
    def constraints(self) -> slice:
        return slice(self.links.stop, len(self.facilities))

    def locate(self, resources: Resources, offering: Bools) -> Ints:
        """Each resource's bus. One that has none may not be `offering`, and is given -1."""
        if not len(self.branches) and not self.zonal:
            return np.zeros(len(resources), dtype=np.int64)
        column = "zone" if self.zonal else "bus"
        bus = indexer(resources.rows[column], self.buses)
        for lost in np.flatnonzero((bus < 0) & offering):
            name, given = resources.names[lost], resources.text(column)[lost]
            where = f"is at {given}, which is not a {column} of the network" if given else f"has no {column}"
            raise Refusal(f"The case has a network, but {name} {where}. Give it one in the resources table.")
        return bus

    def shares(self, zone: str) -> Floats:
        """By bus, its share of a zone's demand, or for "" of the system's. A bus's name serves as a zone too."""
        if self.zonal and zone not in self.buses:
            what = f"The zone {zone} has demand, but no link and no resource" if zone else "Some demand has no zone"
            raise Refusal(f"{what}. Give demand for the zones {', '.join(self.buses)}.")
        if len(self.buses) == 1:
            return np.ones(1)
        inside = (self.zone == zone) if zone else np.ones(len(self.buses), dtype=bool)
        if not inside.any():
            inside = np.asarray(self.buses == zone)
        if inside.sum() == 1:
            return inside.astype(float)
        shares = np.where(inside, np.nan_to_num(self.load_share), 0.0)
        what = f"The demand of zone {zone}" if zone else "Demand with no zone"
        if not inside.any():
            raise Refusal(f"{what} has no bus to go to. Give that zone to some buses in the buses table.")
        if not shares.sum() > 0:
            raise Refusal(f"{what} cannot be placed on the network. Give its buses a load_share in the buses table.")
        if len(set(self.zone[shares != 0])) > 1 and abs(shares.sum() - 1) > _WHOLE:
            raise Refusal(
                f"{what} cannot be placed on the network, because each load_share is a share of a zone. "
                "Import demand by zone, or make the shares of all buses add up to 1."
            )
        return np.asarray(shares / shares.sum())


ONE_BUS = Network.of_zones([SYSTEM])
"""The network of a market with one price."""


@dataclass(frozen=True)
class LoadAndLimits:
    """What the network must carry, and what it can: by period and interval, and then by bus, facility or branch."""

    load: Floats
    forward: Floats
    reverse: Floats
    """The limits in each direction. A link's may be negative, which forces a flow the other way."""
    out: Bools
