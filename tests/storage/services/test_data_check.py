"""The data check finds what was planted, where it was planted, and nothing else."""

import pandas as pd
import pytest

from engine.market.tables import TABLES
from engine.progress import no_progress
from storage import api
from storage.db.batch import Batch
from storage.db.case import Case
from tests.storage.three_units import shown

RESOURCES = "resource,participant,kind,capacity_mw\nG,Alder,,100\nH,Birch,,100\nX,Birch,export,50\n"


@pytest.fixture
def checked(tmp_path, written):
    def check(**files):
        path = tmp_path / "checked.olcase"
        api.import_files(path, *(written(f"{name}.csv", text) for name, text in files.items()))
        check.details = [row["detail"] for row in shown(path, "problems")]
        columns = "problem", "table", "subject", "series"
        return [(*map(row.get, columns), row["start"][5:16], row["hours"]) for row in shown(path, "problems")]

    return check


def hourly(header, values, start="2025-01-01", freq="h"):
    times = pd.date_range(start, periods=len(values), freq=freq)
    rows = [f"{time.isoformat()},{value}\n" for time, value in zip(times, values, strict=True) if value is not None]
    return f"time,{header}\n" + "".join(rows)


def test_a_sound_case_has_no_problems(case):
    assert shown(case, "problems") == []


def test_a_gap_is_one_spell_even_across_blocks_of_days(checked):
    values = [None if hour == 2 or 300 <= hour < 1700 else 5 for hour in range(1800)]
    assert checked(demand=hourly("mw", values)) == [
        ("gap", "demand", "", "", "01-01T02:00", "1"),
        ("gap", "demand", "", "", "01-13T12:00", "1400"),
    ]


def test_each_series_has_its_own_gaps_and_the_short_day_has_none(checked):
    prices = hourly("price,stage,lead_hours", ["1,pre_dispatch,2", None, "1,pre_dispatch,2"])
    prices += hourly("", ["1,real_time,"] * 3).partition("\n")[2]
    demand = "time,mw\n2025-03-09T01:00,1\n2025-03-09T03:00,1\n"
    assert checked(prices=prices, demand=demand, market="key,value\ntimezone,America/Toronto\n") == [
        ("gap", "prices", "system", "pre-dispatch 2 h ahead", "01-01T01:00", "1")
    ]


def test_hours_with_no_offers_are_a_gap_until_there_is_a_standing_one(checked):
    offers = hourly("resource,price,mw", ["G,1,5", "H,1,5", None, "G,1,5"])
    assert checked(resources=RESOURCES, offers=offers) == [("gap", "offers", "", "", "01-01T02:00", "1")]
    assert checked(offers="resource,price,mw\nH,1,5\n") == []


def test_an_hour_given_whole_and_by_interval_must_agree(checked):
    assert checked(prices=hourly("price", [10, 20, 30, 40] * 2, freq="15min")) == []
    assert checked(prices=hourly("price,minutes", ["25,60", "27,60"])) == [
        ("duplicate", "prices", "system", "", "01-01T01:00", "1")
    ]
    assert "differ by up to 2." in checked.details[0]


def test_a_half_hour_given_whole_and_by_interval_must_agree(checked):
    assert checked(prices=hourly("price", [10, 20, 30, 40], freq="15min")) == []
    assert checked(prices=hourly("price", [15, 36], freq="30min")) == [
        ("duplicate", "prices", "system", "", "01-01T00:30", "0.5")
    ]


def test_offers_for_part_of_an_hour_leave_a_gap_unless_one_stands_behind_them(checked):
    offers = hourly("resource,price,mw", ["G,1,5", "G,1,5", None, None], freq="15min") + ",H,1,5\n"
    found = checked(resources=RESOURCES, offers=offers, demand=hourly("mw", [5, 5]))
    assert found == [("gap", "offers", "G", "", "01-01T00:30", "0.5")]
    assert checked(offers="resource,price,mw\nG,1,5\n") == []


def test_hours_and_days_are_judged_whole_where_offers_change_within_them(checked):
    """Each hour's demand has the mean that was scheduled, but for the last. The second day repeats the first."""
    demand = [50 + hour + swing for hour in range(24) for swing in (-20, 20)] * 2
    schedules = [*range(50, 74), *range(50, 73), 90]
    assert checked(
        resources=RESOURCES,
        availability=hourly("G", [100, 99] * 48, freq="30min"),
        demand=hourly("mw", demand, freq="30min"),
        schedules=hourly("G", schedules),
    ) == [
        ("duplicate", "demand", "", "", "01-02T00:00", "24"),
        ("unmet_demand", "schedules", "", "real-time", "01-02T23:00", "1"),
    ]


def test_a_day_pasted_over_the_next_and_a_position_given_twice(checked):
    days = [100 * min(day, 15) + hour for day in range(17) for hour in range(24)] + [7] * 48
    positions = "participant,kind,mw,price\nAlder,cfd,5,40\nAlder,cfd,5,40\nBirch,cfd,5,40\nBirch,cfd,6,40\n"
    assert checked(demand=hourly("mw", days), resources=RESOURCES, positions=positions) == [
        ("duplicate", "demand", "", "", "01-17T00:00", "24"),
        ("duplicate", "positions", "Alder", "cfd", "", ""),
    ]


def test_offers_that_a_later_change_to_their_resource_makes_wrong(checked):
    offers = (
        hourly("resource,price,mw", ["G,1,100", "G,1,90", "G,1,70", "G,1,80"]) + ",X,50,10\n,X,20,50\n,H,1,5\n,H,4,9\n"
    )
    assert checked(resources=RESOURCES, offers=offers) == []
    changed = "resource,participant,kind,capacity_mw\nG,Alder,,70\nH,Birch,load,100\nX,Birch,import,50\n"
    assert checked(resources=changed) == [
        ("falling_prices", "offers", "H", "", "", ""),
        ("falling_prices", "offers", "X", "", "", ""),
        ("above_capacity", "offers", "G", "", "01-01T00:00", "2"),
        ("above_capacity", "offers", "G", "", "01-01T03:00", "1"),
    ]
    for detail, said in zip(
        checked.details, ["rises by up to 3 ", "falls by up to 30 ", "30 MW", "10 MW"], strict=True
    ):
        assert said in detail


def test_rows_for_a_resource_that_is_retired_or_was_never_listed(checked, tmp_path):
    resources = "resource,participant,capacity_mw,valid_to\nG,Alder,100,2025-01-01\n"
    retired = ("unknown_resource", "availability", "G", "", "01-02T00:00", "3")
    assert checked(resources=resources, availability=hourly("resource,available_mw", ["G,5"] * 27)) == [retired]
    with Case.open(tmp_path / "checked.olcase") as case:
        costs = TABLES["costs"].canonical({"resource": ["Z"], "marginal_cost": [1]})
        case.add(Batch({"costs": costs}), "import", "Unchecked", no_progress)
    assert checked(resources=resources) == [retired, ("unknown_resource", "costs", "Z", "", "", "")]


def test_schedules_against_demand_net_of_exports(checked):
    schedules = hourly("G,X", ["100,0", "130,30", "98.5,0", "90,0", "80,0", "110,0", "5,0"])
    assert checked(resources=RESOURCES, schedules=schedules, demand=hourly("mw", [100] * 6)) == [
        ("unmet_demand", "schedules", "", "real-time", "01-01T03:00", "2"),
        ("unmet_demand", "schedules", "", "real-time", "01-01T05:00", "1"),
    ]
    assert "short of demand by up to 20 MW" in checked.details[0]
    # H has no schedule, so its dispatch may make up a shortfall, but not take away a surplus.
    assert checked(offers="resource,price,mw\nH,1,50\n") == [
        ("unmet_demand", "schedules", "", "real-time", "01-01T05:00", "1")
    ]


def test_a_mistyped_year_is_named_by_the_import_and_by_the_check(checked, tmp_path, written):
    demand = hourly("mw", [5, 6, 7]) + "2052-01-01T03:00,8\n"
    assert ("stray_date", "demand", "", "", "01-01T03:00", "1") in checked(demand=demand)
    notes = api.import_files(tmp_path / "b.olcase", written("demand.csv", demand))
    assert any(note.startswith("demand.csv, row 5 is dated 2052-01-01T03:00") for note in notes)
    later = api.import_files(tmp_path / "b.olcase", written("prices.csv", "time,price\n2015-01-01T00:00,5\n"))
    assert any(note.startswith("prices.csv, row 2 is dated 2015-01-01T00:00") for note in later)


def test_two_like_periods_years_apart_are_no_strays(checked):
    demand = hourly("mw", [5] * 24) + hourly("mw", [5] * 24, start="2022-01-01").partition("\n")[2]
    assert [row[0] for row in checked(demand=demand)] == ["gap"]
