"""The operators' own files, against figures from an independent reading."""

from datetime import datetime

import pandas as pd
import pytest

from storage.readers import ExistingCase, read_files
from tests.outside import MARKETS, SHARED, needs_market_data

pytestmark = needs_market_data


def test_iso_new_england():
    folder = MARKETS / "isone"
    tables = read_files([*folder.glob("system_load_*"), *folder.glob("hb*")], ExistingCase()).tables
    assert (len(tables["resources"]), tables["resources"]["participant"].nunique()) == (433, 123)
    offers, demand = tables["offers"], tables["demand"].set_index("time")["mw"]
    offered = offers[offers["stage"] == "day_ahead"].groupby(["time", "resource"])["mw"].max().groupby("time").sum()
    first, last = (datetime.fromisoformat(f"2025-06-{day}T17:00-04:00").timestamp() for day in (22, 24))
    assert [offered[first], offered[last], demand[last]] == pytest.approx([25_871, 25_599, 26_592], abs=0.5)


def test_ontario_hydro(desk):
    folder = MARKETS / "ontario-hydro"
    names = pd.read_csv(folder / "output_capability.csv")["resource"].unique()
    resources = "resource,participant,capacity_mw\n" + "".join(f"{name},Owner,2000\n" for name in names)
    mine = desk.folder(resources=resources, market="key,value\ntimezone,Etc/GMT+5\n")
    tables = read_files([folder, mine], ExistingCase()).tables
    assert len(tables["schedules"]) == len(tables["availability"]) == 166_936
    assert (tables["schedules"]["mw"] > tables["availability"]["available_mw"]).sum() == 4_267
    assert tables["prices"]["stage"].value_counts().to_dict() == {"real_time": 3_000, "pre_dispatch": 2_995}


@pytest.mark.slow
def test_case_folders():
    examples = [folder for group in ("rests", "total") for folder in SHARED.glob(f"examples/{group}-*/case")]
    for folder in [*examples, SHARED / "data" / "grids" / "rts-gmlc-2020"]:
        files = {path.name.split(".")[0] for path in folder.glob("*.csv*")}
        assert set(read_files([folder], ExistingCase()).tables) == files
