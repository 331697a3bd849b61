"""Files in steps under an hour, from the import to the price."""

import numpy as np
import pandas as pd
import pytest

from storage import api
from tests.storage.importer import Importer

RESOURCES = "resource,participant,capacity_mw\nA,Alder,100\nB,Birch,100\nC,Cedar,100\n"
STANDING = "resource,time,price,mw\nA,,10,100\nB,,50,100\nC,,90,100\n"


def prices(case):
    api.dispatch(case.path)
    return api.read_table(case.path, "lmp")["price"].tolist()


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_each_interval_clears_on_its_own_offers_availability_and_demand(tmp_path, minutes):
    """Against a plain sort of each interval, through the night on which the clocks go back."""
    times = pd.date_range("2025-11-02", periods=240 // minutes, freq=f"{minutes}min", tz="America/Toronto")
    random, case = np.random.default_rng(minutes), Importer(tmp_path)
    price, mw = random.integers(0, 200, (len(times), 3)), random.integers(1, 100, (len(times), 3))
    demand = random.uniform(0, mw.sum(axis=1))
    clock = times.strftime("%Y-%m-%d %H:%M")
    units = pd.DataFrame({"time": clock.repeat(3), "resource": list("ABC") * len(times)})
    case(
        "timezone=America/Toronto",
        resources=RESOURCES,
        offers=units.assign(price=price.ravel(), mw=100).to_csv(index=False),
        availability=units.assign(available_mw=mw.ravel()).to_csv(index=False),
        demand=pd.DataFrame({"time": clock, "mw": demand}).to_csv(index=False),
    )
    marginal = (np.take_along_axis(mw, price.argsort(axis=1), axis=1).cumsum(axis=1) <= demand[:, None]).sum(axis=1)
    assert prices(case) == np.sort(price)[np.arange(len(times)), marginal].tolist()


def test_a_standing_offer_returns_once_a_rebid_ends_and_a_longer_row_is_not_taken_for_a_correction(tmp_path):
    case = Importer(tmp_path)
    rebid = "A,2025-01-06T00:00,70,100\nA,2025-01-06T00:15,80,100\n"
    case(resources=RESOURCES, offers=STANDING + rebid, demand="time,mw\n2025-01-06T00:00,150\n")
    assert prices(case) == [70, 80, 50, 50]
    notes = case(patch="resource,time,price,mw\nA,2025-01-06T00:00,60,100\n", choose="table=offers")
    assert "has shorter rows of offers" in notes
    assert "will clear" not in notes
    assert prices(case) == [70, 80, 60, 60]


@pytest.mark.parametrize(
    ("table", "header", "rows"),
    [
        ("facility_limits", "facility,limit_mw", ["L1,500", "L1,10"]),
        ("branch_outages", "branch,in_service", ["L2,true", "L2,false"]),
    ],
)
def test_a_line_that_is_limited_for_half_an_hour_parts_the_prices_then(tmp_path, table, header, rows):
    """A, across two lines of 60 MW, can serve all 80 MW until either is cut."""
    case = Importer(tmp_path)
    case(
        resources="resource,participant,capacity_mw,bus\nA,Alder,100,far\nB,Birch,100,city\nC,Cedar,100,city\n",
        buses="bus,load_share\nfar,0\ncity,1\n",
        branches="branch,from_bus,to_bus,reactance,limit_mw\nL1,far,city,0.1,60\nL2,far,city,0.1,60\n",
        offers=STANDING,
        demand="time,mw\n2025-01-06T00:00,80\n",
        **{table: f"time,{header}\n2025-01-06T00:00,{rows[0]}\n2025-01-06T00:30,{rows[1]}\n"},
    )
    api.dispatch(case.path)
    assert api.read_table(case.path, "lmp").query("location == 'city'")["price"].tolist() == [10, 50]


def test_a_reserve_requirement_for_half_an_hour_moves_the_price_then(tmp_path):
    """Only A offers reserve. Holding 40 MW of it leaves B to serve the last 20 MW."""
    case = Importer(tmp_path)
    case(
        resources=RESOURCES,
        offers="resource,product,price,mw\nA,,10,100\nB,,50,100\nA,or30,0,100\n",
        demand="time,mw\n2025-01-06T00:00,80\n",
        reserve_requirements="time,product,mw\n2025-01-06T00:00,or30,0\n2025-01-06T00:30,or30,40\n",
    )
    assert prices(case) == [10, 50]


def test_a_what_if_counts_hours_where_offers_change_within_one(tmp_path, offerlens):
    """B sets $50, except while A asks $70. With 100 MW more demand C sets $90."""
    case = Importer(tmp_path)
    rebid = "A,2025-01-06T00:00,70,100\nA,2025-01-06T00:05,10,100\n"
    case(resources=RESOURCES, offers=STANDING + rebid, demand="time,mw\n2025-01-06T00:00,150\n2025-01-06T01:00,150\n")
    api.run(case.path, "ontario-msp-2006")
    rows = offerlens("what-if", case.path, "More", "--day", "2025-01-06", "--demand", 100, "--cost", "A=10").rows
    assert [float(row[name]) for row in rows[:2] for name in ("price", "scenario_price")] == pytest.approx(
        [50 + 20 / 12, 90, 50, 90]
    )


def test_a_replay_reads_output_and_capability_where_they_change_within_an_hour(tmp_path):
    """The offer is in the money throughout, so the dispatch follows the capability."""
    case = Importer(tmp_path)
    case(
        resources=RESOURCES,
        offers=STANDING,
        prices="time,price\n2025-01-06T00:00,50\n",
        availability="time,resource,available_mw\n2025-01-06T00:00,A,100\n2025-01-06T00:30,A,40\n",
        schedules="time,resource,mw\n2025-01-06T00:00,A,90\n2025-01-06T00:30,A,30\n",
    )
    (trial := tmp_path / "trial.toml").write_text(
        'resource = "A"\nadjust_for_capability = true\n'
        '[[offer_sets]]\nenergy = "1-24,,{(10,0),(10,100)},{(100,99,99)};"'
    )
    api.replay(case.path, trial)
    rows = api.read_table(case.path, "replay")
    assert (rows["dispatch_mw"].tolist(), rows["actual_mw"].tolist()) == ([100] * 6 + [40] * 6, [90] * 6 + [30] * 6)
