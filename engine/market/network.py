"""The buses, branches and interfaces of a case, each in order of name, and where demand and resources are on them."""

from dataclasses import dataclass
from functools import cached_property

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
    """A facility is a branch or an interface. The branches come first, so a branch's number is its facility's."""

    buses: pd.Index
    zone: Texts
    load_share: Floats
    facilities: pd.Index
    limit: Floats
    """By facility, in both directions. Infinite where there is none."""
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

    @cached_property
    def branches(self) -> pd.Index:
        return self.facilities[: len(self.from_bus)]

    def locate(self, resources: Resources, offering: Bools) -> Ints:
        """Each resource's bus. One that has none may not be `offering`, and is given -1."""
        bus = indexer(resources.rows["bus"], self.buses)
        for lost in np.flatnonzero((bus < 0) & offering):
            name, given = resources.names[lost], resources.text("bus")[lost]
            where = f"is at {given}, which is not a bus of the network" if given else "has no bus"
            raise Refusal(f"The case has a network, but {name} {where}. Give it one in the resources table.")
        return bus

    def shares(self, zone: str) -> Floats:
        """By bus, its share of a zone's demand, or for "" of the system's. A bus's name serves as a zone too."""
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


ONE_BUS = Network.of(
    TABLES["buses"].canonical({"bus": [SYSTEM]}), TABLES["branches"].canonical(), TABLES["interfaces"].canonical(), ""
)
"""The network of a market with one price."""


@dataclass(frozen=True)
class LoadAndLimits:
    """What the network must carry, and what it can: by period and interval, and then by bus, facility or branch."""

    load: Floats
    forward: Floats
    reverse: Floats
    """The limits in each direction, neither negative."""
    out: Bools
