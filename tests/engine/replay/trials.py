"""Small replays, built in memory."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from engine.market.inputs import Inputs
from engine.market.source import MemorySource
from engine.market.tables import TABLES
from engine.replay.history import Period
from engine.replay.run import run
from engine.replay.strategy import Strategy

ZONE = "America/Toronto"
MONDAY = datetime(2025, 1, 6, tzinfo=ZoneInfo(ZONE)).timestamp()
PAIRS = "{(30,0),(30,200),(45,300),(50,450),(75,500)}"
"""The offer of the source's examples."""
RESERVE = {
    "or10n": "1-24,,{(5.5,0),(5.5,100),(8.5,300),(20,500)};",
    "or30": "1-24,,{(0,0),(0,100),(1,200),(3,300),(10,500)};",
}


def body(ramps="(500,100,100)", pairs=PAIRS):
    return f"1-24,,{pairs},{{{ramps}}};"


def strategy(energy=None, reserve=None, **settings):
    sets = [{"energy": energy or body(), **(reserve or {})}]
    return Strategy.of({"location": "NODE", "offer_sets": sets} | settings)


def series(values, start=MONDAY, minutes=5, name="price", **columns):
    rows = {"time": start + 60 * minutes * np.arange(len(values)), "minutes": minutes, name: values}
    return pd.DataFrame(rows | columns).dropna(subset=name)


def inputs(market, shadow=None, start=MONDAY, minutes=5, stage="", **tables):
    """Prices are a list for energy, or a list for each product."""
    rows = []
    for location, kind, prices in (
        ("system", "market", market),
        ("NODE", "shadow", market if shadow is None else shadow),
    ):
        for product, values in (prices if isinstance(prices, dict) else {"energy": prices}).items():
            rows.append(series(values, start, minutes, location=location, kind=kind, product=product, stage=stage))
    tables = {
        "market": {"key": ["timezone"], "value": [ZONE]},
        "resources": {"resource": ["G"], "participant": ["Alder"], "capacity_mw": [500]},
        "prices": pd.concat(rows),
    } | tables
    return Inputs(MemorySource({name: TABLES[name].canonical(given) for name, given in tables.items()}))


def replayed(trial, market, shadow=None, against=None, **more):
    return run(inputs(market, shadow, **more), [trial, against] if against else [trial], Period())


def column(reports, name, product="energy"):
    rows = reports.table("replay")
    return rows[name][rows["product"] == product].round(6).tolist()
