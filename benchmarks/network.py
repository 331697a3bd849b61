"""The dispatch on a network, against PyPSA and against one `linprog` call an hour.

    uv run --group benchmark python -m benchmarks.network FOLDER [--days N] [--without-pypsa]

FOLDER is an hourly case folder with a network and standing offers, such as RTS-GMLC. All three clear its first days
from tables in memory, and then the `dispatch` command clears the whole of it. It fails if a cost differs or a
target is missed.
"""

import argparse
import logging
import statistics
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.baseline import Stopwatch, dispatch_command, faster
from engine.arrays import Floats
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.source import MemorySource
from engine.market.tables import Tables
from engine.market.time_axis import DAY, TimeAxis
from engine.run import RunRequest, simulator
from storage import api
from storage.readers import ExistingCase, read_files

SOLVE_TARGET, COMMAND_TARGET, MAX_MEGABYTES = 70, 15, 1000
_REPEATS = 5


@dataclass(frozen=True)
class Plain:
    """The case as the other two want it. Making this is not counted against them."""

    laminations: pd.DataFrame
    available: pd.DataFrame
    """By hour and lamination."""
    load: pd.DataFrame
    """By hour and bus."""
    branches: pd.DataFrame

    @classmethod
    def of(cls, tables: Tables, times: Floats) -> "Plain":
        resources, offers = tables["resources"].set_index("resource"), tables["offers"]
        below = offers.groupby("resource")["mw"].shift(fill_value=0.0)
        laminations = offers.assign(width=offers["mw"] - below, bus=offers["resource"].map(resources["bus"]))
        limits = tables["availability"].pivot(index="time", columns="resource", values="available_mw")
        limits = limits.reindex(index=times, columns=resources.index).fillna(resources["capacity_mw"])
        available = np.clip(
            limits[offers["resource"]].to_numpy() - below.to_numpy(), 0, laminations["width"].to_numpy()
        )
        buses, demand = tables["buses"], tables["demand"].pivot(index="time", columns="zone", values="mw").loc[times]
        load = pd.DataFrame(demand[buses["zone"]].to_numpy() * buses["load_share"].to_numpy(), columns=buses["bus"])
        return cls(laminations, pd.DataFrame(available), load, tables["branches"])


def with_offerlens(tables: Tables, clock: TimeAxis) -> float:
    inputs = Inputs(MemorySource(tables))
    blocks = inputs.windows(clock.first, clock.last)
    return float(sum(simulator(Market.of(inputs, *block), RunRequest()).as_offered.cost.sum() for block in blocks))


def with_linprog(case: Plain) -> float:
    """With bus angles as columns. The matrices are built once."""
    buses, branches, count = case.load.columns, case.branches, len(case.laminations)

    def at(names: "pd.Series[str]") -> sparse.csr_array:
        return sparse.csr_array(sparse.eye_array(len(buses), format="csr")[buses.get_indexer(names)])

    incidence = at(branches["from_bus"]) - at(branches["to_bus"])
    flow = sparse.diags_array(1 / branches["reactance"].to_numpy()) @ incidence[:, 1:]
    balance = sparse.hstack([at(case.laminations["bus"]).T, -incidence.T @ flow], format="csr")
    flows = sparse.hstack([sparse.csr_array((2 * len(branches), count)), sparse.vstack([flow, -flow])], format="csr")
    cost, limits = np.append(case.laminations["price"], np.zeros(len(buses) - 1)), np.tile(branches["limit_mw"], 2)
    bounds, total = np.array([[0.0, 0.0]] * count + [[-np.inf, np.inf]] * (len(buses) - 1)), 0.0
    for available, load in zip(case.available.to_numpy(), case.load.to_numpy(), strict=True):
        bounds[:count, 1] = available
        total += linprog(cost, A_ub=flows, b_ub=limits, A_eq=balance, b_eq=load, bounds=bounds).fun
    return total


def with_pypsa(case: Plain) -> float:
    import pypsa

    laminations, branches, network = case.laminations, case.branches, pypsa.Network()
    network.set_snapshots(case.load.index)
    buses, names = pd.Index(list(case.load.columns)), pd.Index([f"L{number}" for number in range(len(laminations))])
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=case.load.set_axis(buses, axis=1))
    network.add(
        "Line",
        list(branches["branch"]),
        bus0=list(branches["from_bus"]),
        bus1=list(branches["to_bus"]),
        x=branches["reactance"].to_numpy(),
        s_nom=branches["limit_mw"].to_numpy(),
    )
    width, price = laminations["width"].to_numpy(), laminations["price"].to_numpy()
    network.add("Generator", names, bus=list(laminations["bus"]), p_nom=width, marginal_cost=price)
    share = (case.available / width).set_axis(names, axis=1)
    network.generators_t.p_max_pu = share.loc[:, (share < 1).any()]
    network.optimize(solver_name="highs", io_api="direct", log_to_console=False, progress=False)
    return float(network.objective)


def timed(name: str, work: Callable[[], float], repeats: int = 1) -> tuple[Stopwatch, float]:
    watches = [Stopwatch() for _ in range(repeats)]
    for watch in watches:
        with watch.running():
            cost = work()
    middle = Stopwatch(*(statistics.median(getattr(watch, kind) for watch in watches) for kind in ("cpu", "wall")))
    print(f"  {name:10} {middle.cpu:7.3f} s CPU {middle.wall:7.3f} s wall   ${cost:,.2f}")
    return middle, cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--without-pypsa", action="store_true")
    asked = parser.parse_args()

    tables = read_files([asked.folder], ExistingCase()).tables
    inputs = Inputs(MemorySource(tables))
    if not (period := inputs.days("demand")):
        raise SystemExit("The folder has no demand.")
    clock = TimeAxis(period[0], period[0] + DAY * (asked.days - 1), inputs.settings.timezone)
    days = {name: inputs.source.rows(name, clock.start, clock.end) for name in tables}
    plain = Plain.of(days, clock.times.astype(float))

    print(f"Build and solve, for {len(clock)} hours")
    ours, cost = timed("Offerlens", lambda: with_offerlens(days, clock), _REPEATS)
    others = {"linprog": timed("linprog", lambda: with_linprog(plain))}
    if not asked.without_pypsa:
        import pypsa  # noqa: F401  # so that importing it is not timed

        logging.disable(logging.WARNING)
        warnings.simplefilter("ignore")
        others["PyPSA"] = timed("PyPSA", lambda: with_pypsa(plain))
    ratios = {name: faster(f"faster than {name}", watch, ours) for name, (watch, _) in others.items()}
    sound = all(abs(theirs - cost) <= 1e-6 * abs(cost) for _, theirs in others.values())

    with tempfile.TemporaryDirectory() as scratch:
        api.import_files(case := Path(scratch) / "grid.olcase", asked.folder)
        command, megabytes, hours = dispatch_command(case)
    if "PyPSA" in others:
        hourly = faster("faster an hour than PyPSA's build and solve", others["PyPSA"][0], command, hours / len(clock))
        sound &= ratios["PyPSA"] >= SOLVE_TARGET and hourly >= COMMAND_TARGET
    if not sound or megabytes >= MAX_MEGABYTES:
        raise SystemExit("The costs differ, or a target is missed.")


if __name__ == "__main__":
    main()
