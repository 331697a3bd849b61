"""The invented stations and their owners, cut into as many resources as are asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, ragged
from engine.market.resources import Resources
from engine.market.tables import TABLES
from engine.synthetic.config import Shape


class Technology(NamedTuple):
    kind: str = "generator"
    fuel: str = ""
    firm_share: float = 1.0
    """Of capacity: what can be counted on at a summer peak, at an ordinary price."""
    min_share: float = 0.0
    om: float = np.nan
    """$/MWh. With no heat rate, the whole marginal cost."""
    startup_per_mw: float = np.nan
    min_run_hours: float = np.nan
    divisible: bool = True


TECHNOLOGIES = {
    "nuclear": Technology(fuel="nuclear", min_share=0.7, om=6, min_run_hours=24),
    "cogeneration": Technology(fuel="gas", min_share=0.5, om=3),
    "coal": Technology(fuel="coal", min_share=0.3, om=3.5, startup_per_mw=45, min_run_hours=16),
    "combined cycle": Technology(fuel="gas", min_share=0.35, om=3.5, startup_per_mw=35, min_run_hours=8),
    "gas turbine": Technology(fuel="gas", min_share=0.3, om=6, startup_per_mw=40, min_run_hours=2),
    "oil steam": Technology(fuel="oil", min_share=0.15, om=5, startup_per_mw=30, min_run_hours=6, divisible=False),
    "diesel": Technology(fuel="diesel", firm_share=0, min_share=0.3, om=12, startup_per_mw=20, min_run_hours=1),
    "hydro": Technology(fuel="hydro", om=2),
    "wind": Technology(fuel="wind", firm_share=0.2, om=0),
    "solar": Technology(fuel="solar", firm_share=0.3, om=0),
    "import": Technology(kind="import", divisible=False),
    "export": Technology(kind="export", firm_share=0, divisible=False),
    "load": Technology(kind="load", firm_share=-1, divisible=False),
}


class Station(NamedTuple):
    plant: str
    participant: str
    technology: str
    mw: float
    zone: str
    heat_rate: float = np.nan
    """MMBtu/MWh at full output."""
    river: str = ""
    intertie: str = ""


AMBERWICK, BRINDLEMOOR, CORROWEN = "Amberwick Power", "Brindlemoor Energy", "Corrowen Hydro"
DUNMARROW, ELDERFEN, FALLOWMERE = "Dunmarrow Nuclear", "Elderfen Generation", "Fallowmere Power"
GLIMMERTON, HOLLOWBY, INKWATER = "Glimmerton Utilities", "Hollowby Renewables", "Inkwater Trading"
JESSAMERE, KETTLEWICK, LARKHOLLOW = "Jessamere Trading", "Kettlewick Cogeneration", "Larkhollow Metals"
NEIGHBOURS = "Eastmark", "Southmark", "Westmark"
REFERENCE_BUS, POCKET = "Central A", "Harbour"
_IN_THE_POCKET = "Tinder Lane", "Spark Street", "Swift Cross", "Linnet Park"

# A small market takes the first few, so the list is a workable market wherever it is cut.
STATIONS = (
    Station("Heron Bay", AMBERWICK, "combined cycle", 1100, "South", 7.4),
    Station("Slate Point", AMBERWICK, "coal", 1000, "Central", 10.4),
    Station("Tinder Lane", KETTLEWICK, "diesel", 150, "South", 13.0),
    Station("Old Quay", ELDERFEN, "oil steam", 800, "East", 11.3),
    Station("Flint Yard", BRINDLEMOOR, "diesel", 300, "Central", 14.0),
    Station("Marten Ridge", BRINDLEMOOR, "coal", 450, "Central", 9.2),
    Station("Plover Creek", BRINDLEMOOR, "combined cycle", 560, "South", 7.9),
    Station("Ember Road", FALLOWMERE, "diesel", 300, "East", 16.0),
    Station("Cinder Hill", FALLOWMERE, "coal", 520, "North", 11.6),
    Station("Teal Marsh", FALLOWMERE, "combined cycle", 450, "East", 8.3),
    Station("High Falls", CORROWEN, "hydro", 620, "North", river="Silverthread"),
    Station("Eastmark import", INKWATER, "import", 600, "East", intertie="Eastmark"),
    Station("Spark Street", ELDERFEN, "diesel", 350, "South", 18.5),
    Station("Lantern Dock", GLIMMERTON, "combined cycle", 540, "East", 8.8),
    Station("Swift Cross", ELDERFEN, "gas turbine", 160, "South", 11.2),
    Station("Otter Leap", CORROWEN, "hydro", 340, "North", river="Silverthread"),
    Station("Granite Shore", DUNMARROW, "nuclear", 1300, "Central"),
    Station("Gale Moor", HOLLOWBY, "wind", 260, "North"),
    Station("Wren Field", CORROWEN, "combined cycle", 340, "Central", 7.1),
    Station("Mill Race", BRINDLEMOOR, "hydro", 200, "North", river="Mossbrook"),
    Station("Southmark export", JESSAMERE, "export", 350, "South", intertie="Southmark"),
    Station("Larkhollow smelter", LARKHOLLOW, "load", 220, "Central"),
    Station("Finch Gate", FALLOWMERE, "gas turbine", 280, "Central", 10.2),
    Station("Sun Acre", HOLLOWBY, "solar", 240, "South"),
    Station("Paper Row", KETTLEWICK, "cogeneration", 190, "Central", 6.4),
    Station("Southmark import", JESSAMERE, "import", 300, "South", intertie="Southmark"),
    Station("Quartz Head", DUNMARROW, "nuclear", 1500, "East"),
    Station("Long Rapids", FALLOWMERE, "hydro", 180, "East", river="Thistlewater"),
    Station("Linnet Park", AMBERWICK, "gas turbine", 300, "South", 10.8),
    Station("Beaver Chute", CORROWEN, "hydro", 220, "North", river="Mossbrook"),
    Station("Kite Hill", BRINDLEMOOR, "gas turbine", 240, "East", 12.2),
    Station("Breeze Bank", HOLLOWBY, "wind", 240, "East"),
    Station("Westmark import", INKWATER, "import", 200, "Central", intertie="Westmark"),
    Station("Westmark export", INKWATER, "export", 250, "Central", intertie="Westmark"),
    Station("Pike Narrows", AMBERWICK, "hydro", 150, "East", river="Thistlewater"),
    Station("Vane Top", FALLOWMERE, "wind", 200, "North"),
    Station("Trout Steps", HOLLOWBY, "hydro", 110, "North", river="Silverthread"),
    Station("Bright Meadow", HOLLOWBY, "solar", 160, "Central"),
)

# Fuel use is heat rate × capacity × (0.08 + 0.78 x + 0.14 x²) at a share x of capacity.
_NO_LOAD, _LINEAR, _QUADRATIC = 0.08, 0.78, 0.14


@dataclass(frozen=True)
class Fleet:
    units: pd.DataFrame
    """One row a resource, in order of name: the columns of its station and technology, and its costs."""

    @classmethod
    def of(cls, shape: Shape) -> "Fleet":
        stations = pd.DataFrame(STATIONS[: shape.resources])
        stations = stations.join(pd.DataFrame([TECHNOLOGIES[name] for name in stations["technology"]]))
        stations["mw"] *= shape.scale
        either_bus = stations["zone"] + stations.groupby("zone").cumcount().mod(2).map({0: " A", 1: " B"})
        stations["bus"] = either_bus.mask(stations["plant"].isin(_IN_THE_POCKET), POCKET)
        counts = np.ones(len(stations), dtype=np.int64)
        divisible_mw = (stations["mw"] * stations["divisible"]).to_numpy()
        for _ in range(shape.resources - len(stations)):
            counts[np.argmax(divisible_mw / counts)] += 1
        station, number = ragged(counts)
        units = stations.iloc[station].reset_index(drop=True)
        labels = [f" {n + 1:0{len(str(of))}}" if of > 1 else "" for n, of in zip(number, counts[station], strict=True)]
        capacity = np.round(units["mw"] / counts[station], 1)
        heat_rate = units["heat_rate"] * shape.random("heat rates").uniform(0.975, 1.025, len(units))
        units = units.assign(
            resource=units["plant"] + labels,
            capacity_mw=capacity,
            min_mw=np.round(capacity * units["min_share"], 1),
            a=np.round(_NO_LOAD * heat_rate * capacity, 2),
            b=np.round(_LINEAR * heat_rate, 3),
            c=np.round(_QUADRATIC * heat_rate / capacity, 6),
            startup_cost=np.round(units["startup_per_mw"] * capacity),
            marginal_cost=units["om"].where(heat_rate.isna()),
            energy_limited=np.where(units["technology"] == "hydro", "true", "false"),
        )
        return cls(units.sort_values("resource", ignore_index=True))

    def __len__(self) -> int:
        return len(self.units)

    def __getitem__(self, column: str) -> Floats:
        return self.units[column].to_numpy(dtype=float)

    def having(self, column: str, *values: str) -> Ints:
        return np.flatnonzero(self.units[column].isin(values))

    @cached_property
    def capacity(self) -> Floats:
        return self["capacity_mw"]

    @cached_property
    def firm_mw(self) -> float:
        return float(self.capacity @ self["firm_share"])

    @cached_property
    def burns_fuel(self) -> Bools:
        return ~np.isnan(self["b"])

    @cached_property
    def resources(self) -> Resources:
        generates = self.units["kind"] == "generator"
        rows = TABLES["resources"].canonical(self.units.assign(plant=self.units["plant"].where(generates, "")))
        return Resources(rows, np.ones(len(rows), dtype=bool))

    def costs(self) -> pd.DataFrame:
        generators = self.units[self.units["kind"] == "generator"]
        return TABLES["costs"].canonical(generators.assign(om=generators["om"].where(generators["b"].notna())))
