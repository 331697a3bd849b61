"""Small cases in memory, written as CSV text or as records. A `time` counts hours from the first."""

import io
from datetime import date

import pandas as pd

from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.source import MemorySource
from engine.market.tables import TABLES
from engine.market.time_axis import day_start
from engine.run import RunRequest, run, simulator

DAY = date(2025, 1, 6)
START = day_start(DAY, "UTC")

TRIANGLE = {
    "buses": "bus,load_share\nA,0\nB,0\nC,1",
    "branches": "branch,from_bus,to_bus,reactance,limit_mw\nAB,A,B,0.1,\nBC,B,C,0.1,\nAC,A,C,0.1,80",
    "resources": "resource,participant,capacity_mw,bus\nGA,Alder,200,A\nGB,Birch,200,B",
    "offers": "resource,price,mw\nGA,20,200\nGB,50,200",
    "demand": "time,mw\n0,150",
}


def source(**tables):
    frames = {}
    for name, given in tables.items():
        if name == "market":
            given = [{"key": key, "value": str(value)} for key, value in given.items()]
        if isinstance(given, str):
            texts = {column.name: str for column in TABLES[name].columns if not column.numeric}
            given = pd.read_csv(io.StringIO(given), dtype=texts)
        frame = pd.DataFrame(given)
        if "time" in frame:
            frame["time"] = (START + 3600 * frame["time"].astype(float)).round()
        frames[name] = TABLES[name].canonical(frame)
    return MemorySource(frames)


def dispatch(request=None, **tables):
    return run(source(**tables), request or RunRequest())


def simulate(request=None, **tables):
    """The simulator of the first day."""
    return simulator(Market.of(Inputs(source(**tables)), DAY, DAY), request or RunRequest())


def column(result, table, figure, hour=0):
    """A figure of a table at one time, by the name in the table's second column."""
    rows = result[table]
    rows = rows[rows["time"] == round(START + 3600 * hour)]
    return dict(zip(rows.iloc[:, 1], rows[figure], strict=True))


def summary(result):
    return dict(result["summary"].to_numpy())


def notes(result):
    return " ".join(result["notes"]["note"])
