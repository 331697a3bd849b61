"""Who is shielded from the market price, and by what."""

import pandas as pd

from engine.market.tables import TABLES
from engine.synthetic.fleet import AMBERWICK, BRINDLEMOOR, Fleet

_BY_PLANT = (
    {"plant": "Granite Shore", "kind": "regulated", "price": 49.5, "above_mw": 2500, "group": "nuclear"},
    {"plant": "Quartz Head", "kind": "regulated", "price": 49.5, "above_mw": 2500, "group": "nuclear"},
    {"plant": "Lantern Dock", "kind": "regulated", "price": 68},
    {"plant": "Slate Point", "kind": "rebate", "price": 47, "share": 0.25},
    {"plant": "Paper Row", "kind": "nug", "price": 72},
    {"plant": "Tinder Lane", "kind": "nug", "price": 215},
    {"plant": "Gale Moor", "kind": "opa", "price": 86},
    {"plant": "Breeze Bank", "kind": "opa", "price": 86},
    {"plant": "Sun Acre", "kind": "opa", "price": 110},
)
_POSITIONS = (
    {"participant": AMBERWICK, "kind": "forward", "mw": 250, "price": 54},
    {"participant": BRINDLEMOOR, "kind": "cfd", "mw": 80, "price": 51},
)


def contracts(fleet: Fleet, scale: float) -> pd.DataFrame:
    rows = pd.DataFrame(_BY_PLANT).merge(fleet.units[["plant", "resource"]])
    return TABLES["contracts"].canonical(rows.assign(above_mw=(rows["above_mw"] * scale).round()))


def positions(fleet: Fleet, scale: float) -> pd.DataFrame:
    rows = pd.DataFrame(_POSITIONS)
    rows["mw"] = (rows["mw"] * scale).round()
    return TABLES["positions"].canonical(rows[rows["participant"].isin(fleet.units["participant"])])
