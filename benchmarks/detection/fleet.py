"""A fleet drawn afresh for each seed, with its owners and its true costs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

OWNERS = "Alder", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse"
FOSSIL = "coal", "combined cycle", "gas turbine", "oil steam"
NEIGHBOURS = "North", "South"

Range = tuple[float, float]


class Technology(NamedTuple):
    units: int
    fuel: str
    mw: Range
    steep: Range
    """The heat rate where supply is steep or, for a unit that buys no fuel, its cost for each MWh."""
    smooth: Range
    margin: Range = (0, 0)
    """What an honest owner usually adds to cost, as a share."""


_TECHNOLOGIES = {
    "nuclear": Technology(1, "nuclear", (800, 1000), (6, 10), (6, 10)),
    "wind": Technology(2, "wind", (300, 500), (-5, 0), (-5, 0)),
    "coal": Technology(5, "coal", (250, 500), (9, 11.5), (8, 16), (0, 0.12)),
    "combined cycle": Technology(7, "gas", (200, 450), (6.5, 8.5), (6.5, 11), (0, 0.12)),
    "gas turbine": Technology(6, "gas", (100, 200), (10.5, 13.5), (10.5, 15), (0.05, 0.3)),
    "oil steam": Technology(3, "oil", (150, 250), (10, 16), (4.5, 6.5), (0.05, 0.2)),
    "daily hydro": Technology(3, "hydro", (150, 300), (2, 8), (2, 8)),
    "reservoir": Technology(1, "hydro", (250, 400), (35, 50), (35, 50)),
    "import": Technology(len(NEIGHBOURS), "", (200, 350), (1, 4), (1, 4)),
    "last resort": Technology(1, "other", (1500, 1500), (400, 800), (130, 160)),
}
_IN_POCKET = {"gas turbine": 3, "oil steam": 1}


def draw(random: np.random.Generator, steep: bool) -> pd.DataFrame:
    rows = [
        {
            "resource": f"{name.capitalize()} {number + 1}",
            "technology": name,
            "fuel": kind.fuel,
            "capacity_mw": round(random.uniform(*kind.mw), -1),
            "rate": random.uniform(*(kind.steep if steep else kind.smooth)),
            "margin": random.uniform(*kind.margin),
            "in_pocket": number < _IN_POCKET.get(name, 0),
        }
        for name, kind in _TECHNOLOGIES.items()
        for number in range(kind.units)
    ]
    units = pd.DataFrame(rows)
    count, fossil = len(units), units["technology"].isin(FOSSIL)
    units["participant"] = random.choice(OWNERS, count, p=random.dirichlet(np.full(len(OWNERS), 6)))
    units.loc[units["in_pocket"], "participant"] = random.choice(OWNERS, sum(_IN_POCKET.values()), replace=False)
    units.loc[units["technology"] == "import", "participant"] = [f"{name} Trading" for name in NEIGHBOURS]
    units.loc[units["technology"] == "last resort", "participant"] = "Standby"
    return units.assign(
        # How much more fuel the last MW takes than the first.
        slope=fossil * random.uniform(*((0.05, 0.15) if steep else (0.2, 0.45)), count),
        om=fossil * random.uniform(1.5, 5, count),
        startup_cost=fossil * np.round(units["capacity_mw"] * random.uniform(20, 60, count)),
        idle_fuel=fossil * 0.06 * units["rate"] * units["capacity_mw"],
    )
