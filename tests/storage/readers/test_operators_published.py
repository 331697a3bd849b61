"""The operators' own files, against a reading by pandas and the standard library alone."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from storage import api
from storage.readers import ExistingCase, read_files
from tests.outside import MARKETS, needs_market_data

pytestmark = needs_market_data
IESO, NYISO = MARKETS / "ieso", MARKETS / "nyiso"


def read(*paths):
    return read_files(paths, ExistingCase()).tables


def summary(case):
    return dict(api.read_table(case, "summary").to_numpy())


def under_titles(path):
    titles = 3 if path.read_text().startswith("\\") else 0
    return pd.read_csv(path, skiprows=titles, thousands=",", index_col=False, na_values=" ")


@pytest.mark.slow
def test_every_year_of_hoep():
    for path in IESO.rglob("PUB_PriceHOEP*"):
        prices, theirs = read(path)["prices"].fillna({"lead_hours": 0}), under_titles(path)
        series = [("energy", lead) for lead in range(4)] + [(product, 0) for product in ("or10s", "or10n", "or30")]
        for (product, lead), column in zip(series, theirs.columns[2:], strict=True):
            ours = prices["price"][(prices["product"] == product) & (prices["lead_hours"] == lead)]
            assert ours.tolist() == pytest.approx(theirs[column].dropna().tolist())
            if "2021" in path.name and column == "HOEP":
                assert (len(ours), round(ours.mean(), 2)) == (8760, 26.75)


def test_ontario_demand():
    for path in IESO.rglob("PUB_Demand*"):
        demand = read(path)["demand"]
        assert (np.diff(demand["time"].unique()) == 3600).all()
        theirs = under_titles(path).rename(columns={"Ontario Demand": ""})
        assert demand.groupby("zone")["mw"].sum().to_dict() == theirs[demand["zone"].unique()].sum().to_dict()
        assert demand["zone"].nunique() == (11 if "Zonal" in path.name else 1)


@pytest.mark.slow
def test_ontario_generators():
    for path in IESO.glob("PUB_GenOutputCapabilityMonth*"):
        tables, theirs = read(path), under_titles(path).set_index("Measurement").filter(like="Hour")
        limits = theirs.loc[["Capability", "Available Capacity"]]
        for ours, cells in (
            (tables["schedules"]["mw"], theirs.loc["Output"]),
            (tables["availability"]["available_mw"], limits),
        ):
            assert (len(ours), ours.sum()) == (cells.count().sum(), cells.sum().sum())
    path = IESO / "PUB_GenOutputCapability.xml"
    outputs = re.findall(r"<Output>\s*<Hour>\d+</Hour>\s*<EnergyMW>(\d+)", path.read_text())
    ours = read(path)["schedules"]["mw"]
    assert (len(ours), ours.sum()) == (180 * 23 - 58, sum(map(int, outputs)))


def test_five_minute_prices_average_to_hoep():
    prices = read(*IESO.glob("PUB_Realtime*"), IESO / "PUB_PriceHOEPPredispOR_2019.csv")["prices"]
    assert (prices["minutes"] == 5).sum() == 2 * 46 * 12
    prices = prices.query("location == 'system' and stage == 'real_time' and product == 'energy'")
    means = prices.query("minutes == 5").groupby(prices["time"] // 3600 * 3600)["price"].mean()
    hourly = prices.query("minutes == 60").set_index("time")["price"]
    assert means.tolist() == pytest.approx(hourly[means.index].tolist(), abs=0.0051)


def test_new_yorks_long_and_short_days():
    tables = read(NYISO / "20191103damlbmp_zone.csv", NYISO / "20191103pal.csv")
    city = tables["prices"].query("location == 'N.Y.C.'")
    assert (len(city), round(city["price"].mean(), 2)) == (25, 20.26)
    assert tables["demand"].groupby("zone")["minutes"].sum().tolist() == [25 * 60] * 11
    spring = read(NYISO / "20200308damlbmp_zone.csv")["prices"]
    assert np.diff(spring["time"].unique()).tolist() == [3600] * 22


def test_the_fuel_series_and_the_cleaned_demand():
    path = MARKETS / "fuel" / "daily.csv"
    assert (
        read(path)["fuel_prices"][["date", "price"]].to_numpy().tolist()
        == pd.read_csv(path).dropna().to_numpy().tolist()
    )
    cleaned = read(MARKETS / "isone" / "isone_demand_clean.csv")["demand"]
    load = pd.read_csv(MARKETS / "isone" / "system_load_20250622_20250624.csv").rename(columns={"load_mw": "mw"})
    load["time"] = pd.Timestamp("2025-06-22T00:00-04:00").timestamp() + 3600 * load.index
    shared = cleaned.merge(load, on="time")
    assert (len(shared), round((shared["mw_x"] - shared["mw_y"]).abs().mean())) == (43, 885)


def clearing_price(price, size, demand):
    """Of the next MW."""
    order = np.argsort(price)
    return price[order][np.searchsorted(np.cumsum(size[order]), demand + 1e-6)]


def test_albertas_replication_error_is_shown(tmp_path):
    api.import_files(case := tmp_path / "alberta.olcase", MARKETS / "aeso")
    api.dispatch(case)
    errors = []
    for _, hour in pd.read_csv(MARKETS / "aeso" / "merit_data.csv").groupby(["date", "he"]):
        cleared = clearing_price(
            hour["price"].to_numpy(), hour["available_mw"].to_numpy(), hour["dispatched_mw"].sum() - 2e-6
        )
        errors.append(abs(cleared - hour["pool_price"].iloc[0]))
    figures = summary(case)
    assert figures["hours"] == 120
    # Demand ends on a block's edge in some hours, and the last MW's price is then not the next MW's.
    assert round(np.median(errors), 2) == 10.91
    assert figures["replication_median_error"] == pytest.approx(11.6, abs=0.05)


@pytest.mark.slow
def test_new_yorks_december_clears_and_is_compared(tmp_path):
    api.import_files(case := tmp_path / "york.olcase", *NYISO.glob("20191201*"))
    api.dispatch(case, stage="day_ahead")
    figures, hours = summary(case), api.read_table(case, "hours").set_index("time")
    assert (figures["hours"], figures["unserved_mwh"], hours["published_price"].count()) == (744, 0, 744)
    assert figures["replication_median_error"] == pytest.approx(
        (hours["price"] - hours["published_price"]).abs().median()
    )

    with zipfile.ZipFile(NYISO / "20191201pal_csv.zip") as archive:
        load = pd.read_csv(archive.open("20191201pal.csv"), parse_dates=["Time Stamp"])
    seconds = load.groupby("Time Stamp")["Load"].sum().resample("1s").ffill()
    demand = seconds["2019-12-01 22:00:00":"2019-12-01 22:59:59"].mean()
    with (
        zipfile.ZipFile(NYISO / "20191201biddata_genbids_csv.zip") as archive,
        archive.open(archive.namelist()[0]) as file,
    ):
        lines = [line.decode().split(",") for line in file if b" 02DEC2019:03:00:00, 1, DAM" in line]
    points = pd.DataFrame(lines).apply(pd.to_numeric, errors="coerce").to_numpy()
    sizes = np.diff(np.clip(points[:, 15:27], 0, points[:, [5]]), prepend=0).ravel()
    hour = hours.loc["2019-12-01 22:00"]
    assert hour["demand_mw"] == pytest.approx(demand)
    assert hour["price"] == clearing_price(points[:, 27:39].ravel()[sizes > 0], sizes[sizes > 0], demand)
