"""What a file leaves open is asked, and each answer gives the reading that it names."""

import pytest

from tests.storage.readers.test_containers import workbook
from tests.storage.readers.test_time import LONG, SHORT, hours_after_midnight, hours_ending, timed


@pytest.mark.parametrize(
    ("text", "key", "answers"),
    [
        ("time,mw\n03/04/2025 00:00,1", "dates", {"day_first": "04-03 04:00", "month_first": "03-04 05:00"}),
        ("time,mw\n24/06/25 00:00,1", "dates", {"day_first": "06-24 04:00", "year_first": "06-25 04:00"}),
        (f"time,mw\n{LONG}T01:00,1", "repeated_hour", {"first": "11-02 05:00", "second": "11-02 06:00"}),
        ("time,mw\n2025-06-24T12:00-05:00,1", "offsets", {"keep": "06-24 17:00", "ignore": "06-24 16:00"}),
        ("date,hour,mw\n2025-01-06,7,1", "hour", {"beginning": "01-06 12:00", "ending": "01-06 11:00"}),
        ("time,mw\n2025-01-06 24:00,1", "hour", {"ending": "01-07 04:00"}),
        (f"date,hour_ending,mw\n{SHORT},14,1", "hour_numbers", {"clock": "03-09 17:00", "count": "03-09 18:00"}),
    ],
)
def test_a_doubtful_time_names_its_option(desk, case, text, key, answers):
    message = desk.refusal(case, demand=text)
    assert "demand.csv, row " in message
    for answer, utc in answers.items():
        assert f"--set {key}={answer}" in message
        assert desk.rows(desk.read(case, f"{key}={answer}", demand=text), "demand", "time") == [utc]


def test_a_doubtful_number_names_its_option(desk):
    text = "time;mw\n2025-01-06T00:00;1.234\n"
    assert "--set decimal=point or --set decimal=comma" in desk.refusal(demand=text)
    assert desk.rows(desk.read(choose="decimal=point", demand=text), "demand", "mw") == [1.234]
    assert desk.rows(desk.read(choose="decimal=comma", demand=text), "demand", "mw") == [1234]
    assert "as was chosen" in desk.refusal(choose="decimal=comma", demand="time,mw\n2025-01-06T00:00,1.5\n")


@pytest.mark.parametrize("choose", ["", "decimal=comma"])
def test_a_true_number_in_a_workbook_never_has_a_thousands_mark(desk, choose):
    rows = [[f"2025-01-06T0{hour}:00", cell] for hour, cell in enumerate([1.234, "1.200", "2,5"])]
    batch = desk.read(None, choose, **{"a.xlsx": workbook(demand=[["time", "mw"], *rows])})
    assert desk.rows(batch, "demand", "mw") == [1.234, 1200, 2.5]


def test_day_numbers_count_from_1900_and_say_so(desk):
    text = "date,fuel,price\n45820,gas,3\n"
    assert "counted from 1900, so that 45820 is 2025-06-12" in desk.notes(fuel_prices=text)
    assert desk.rows(desk.read(choose="day_numbers=1904", fuel_prices=text), "fuel_prices", "date") == ["2029-06-13"]


def test_a_file_on_standard_time_goes_into_a_market_that_changes_its_clocks(desk, case):
    text = hours_ending(SHORT, range(1, 25))
    assert "--set timezone=ZONE" in desk.refusal(case, demand=text)
    batch = desk.read(case, "timezone=Etc/GMT+5", demand=text)
    assert hours_after_midnight(batch) == list(range(24))
    assert desk.rows(batch, "demand", "time")[0] == "03-09 05:00"
    assert "market" not in batch.tables


def test_a_case_with_no_zone_takes_the_one_chosen(desk):
    batch = desk.read(choose="timezone=Europe/Paris", demand=timed("2025-01-06", ["00:00"]))
    assert desk.rows(batch, "market", "key", "value") == [("timezone", "Europe/Paris")]
    assert desk.rows(batch, "demand", "time") == ["01-05 23:00"]


@pytest.mark.parametrize(
    ("choose", "text", "first", "expected"),
    [
        ("ending", timed(SHORT, ["01:00", "03:00", "04:00"]), "03-09 05:00", [0, 1, 2]),
        ("ending", timed(SHORT, ["01:00", "02:00", "04:00"]), "03-09 05:00", [0, 1, 2]),
        ("ending", timed(LONG, ["01:00", "01:00", "02:00"]), "11-02 04:00", [0, 1, 2]),
        ("ending", timed(LONG, ["01:00", "02:00", "02:00", "03:00"]), "11-02 04:00", [0, 1, 2, 3]),
        ("ending", timed("2025-01-06", ["00:30", "00:45", "01:00"]), "01-06 05:15", [0, 0.25, 0.5]),
        ("beginning", hours_ending(SHORT, [0, 1, *range(3, 24)]), "03-09 05:00", range(23)),
        ("beginning", hours_ending(LONG, [0, 1, *range(1, 24)]), "11-02 04:00", range(25)),
        ("beginning", hours_ending(LONG, range(25)), "11-02 04:00", range(25)),
    ],
)
def test_beginnings_and_endings_through_clock_changes(desk, case, choose, text, first, expected):
    batch = desk.read(case, f"hour={choose}", demand=text.replace("hour_ending", "hour"))
    assert (desk.rows(batch, "demand", "time")[0], hours_after_midnight(batch)) == (first, list(expected))


def test_hours_that_contradict_the_choice_are_refused(desk, case):
    text = "date,hour,mw\n2025-01-06,{},1\n"
    assert "is not an hour beginning" in desk.refusal(case, "hour=beginning", demand=text.format(24))
    assert "is not an hour ending" in desk.refusal(case, "hour=ending", demand=text.format(0))


def test_a_date_and_a_time_of_day_are_one_time(desk, case):
    text = "date,time,mw\n2025-01-06,1:00 PM,1\n2025-01-07,00:00,2\n"
    assert desk.rows(desk.read(case, demand=text), "demand", "time") == ["01-06 18:00", "01-07 05:00"]
    assert "row 4" in desk.refusal(case, demand=text + "2025-01-08,,3\n")


def test_blocks_are_stacked_by_price_and_bids_from_the_dearest(desk, case):
    text = "resource,price,mw\nG1,30,10\nG1,10,50\nG1,20,0\nX1,5,10\nX1,90,20\nG2,7,0\n"
    assert "--set mw=block" in desk.refusal(case, offers=text)
    rows = desk.rows(desk.read(case, "mw=block", offers=text), "offers", "resource", "price", "mw")
    assert rows == [("G1", 10, 50), ("G1", 30, 60), ("G2", 7, 0), ("X1", 90, 20), ("X1", 5, 30)]


def test_equal_blocks_add_up_with_a_note(desk, case):
    batch = desk.read(case, "mw=block", offers="resource,price,mw\nG1,30,10\nG1,30,10\n")
    assert desk.rows(batch, "offers", "mw") == [10, 20]
    assert any("offers.csv, row 3). If those rows are mere repeats" in note for note in batch.notes)


def test_blocks_of_the_two_repeated_hours_are_not_added_together(desk, case):
    rows = [(1, 10, 5), (1, 20, 5), (2, 10, 6), (2, 20, 6), (2, 11, 7), (2, 21, 7), (3, 10, 8), (3, 20, 8)]
    text = "resource,date,hour_ending,price,mw\n" + "".join(f"G1,{LONG},{h},{p},{mw}\n" for h, p, mw in rows)
    assert desk.rows(desk.read(case, "mw=block", offers=text), "offers", "time", "mw")[1::2] == [
        ("11-02 04:00", 10),
        ("11-02 05:00", 12),
        ("11-02 06:00", 14),
        ("11-02 07:00", 16),
    ]


BIDS = "Unit,Time,P1,Q1,P2,Q2,Desk\nG1,2025-01-06 01:00,10,20,35,25,x\nG2,2025-01-06 01:00,5,9,,,y\n"
MAPPED = "table=offers; columns.Unit=resource; columns.P1=price; columns.Q1=mw; columns.P2=price; columns.Q2=mw"


def test_a_table_under_other_names_must_say_its_hours_and_its_mw(desk, case):
    assert "--set table=TABLE" in desk.refusal(case, bids=BIDS)
    message = desk.refusal(case, MAPPED, bids=BIDS)
    assert "--set hour=ending" in message
    assert "--set mw=block" in message
    batch = desk.read(case, MAPPED + "; hour=ending; mw=block; values.stage=day_ahead", bids=BIDS)
    assert desk.rows(batch, "offers", "resource", "time", "stage", "price", "mw") == [
        ("G1", "01-06 05:00", "day_ahead", 10, 20),
        ("G1", "01-06 05:00", "day_ahead", 35, 45),
        ("G2", "01-06 05:00", "day_ahead", 5, 9),
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("9,,", "9,6,"), "column Q2: the empty cell needs a value"),
        (("Q2", "Size"), "the mapping names 'Q2'"),
    ],
)
def test_faults_in_a_mapped_table_name_its_own_columns(desk, case, change, cause):
    assert cause in desk.refusal(case, MAPPED + "; hour=ending; mw=block", bids=BIDS.replace(*change))


def test_several_columns_of_figures_make_a_wide_table(desk):
    text = "time,East,West,Total\n2025-01-06T00:00,1,2,3\n"
    choose = "table=demand; hour=beginning; columns.East=mw; columns.West=mw; columns.Total="
    assert desk.rows(desk.read(None, choose, a=text), "demand", "zone", "mw") == [("East", 1), ("West", 2)]
    assert "would be added to the other zones" in desk.refusal(choose=choose + "mw", a=text)


def test_other_units_are_never_taken_for_mw(desk):
    choose = "table=demand; hour=beginning; columns.Load (kW)=mw"
    assert "nothing is converted" in desk.refusal(choose=choose, a="time,Load (kW)\n2025-01-06T00:00,1\n")
    assert "nothing is converted" in desk.refusal(demand="time,mw\n,GW\n2025-01-06T00:00,1\n")


def test_resources_are_added_only_when_asked_for(desk, case):
    text = "time,resource,output_mw,capability_mw\n2025-01-06T00:00,Falls,12,10\n2025-01-06T00:00,G1,5,500\n"
    assert "--set new_resources.energy_limited" in desk.refusal(case, a=text)
    batch = desk.read(case, "new_resources.energy_limited=true; new_resources.fuel=Hydro", a=text)
    rows = desk.rows(batch, "resources", "resource", "participant", "capacity_mw", "fuel", "energy_limited")
    assert rows == [("Falls", "Falls", 12, "hydro", "true")]
    assert "'Total'" in desk.refusal(case, "new_resources.energy_limited=true", a=text.replace("Falls", "Total"))


OWNERS = "resource,participant,capacity_mw\nA,Cedar Inc.,1\nB,{},2\n"


@pytest.mark.parametrize("spelling", ["CEDAR INC", "cedar  inc.", '"Cedar, Inc."', "\uff23edar Inc."])
def test_a_participant_is_not_split_by_its_spelling(desk, spelling):
    batch = desk.read(resources=OWNERS.format(spelling))
    assert desk.rows(batch, "resources", "participant") == ["Cedar Inc."] * 2
    assert "taken as one participant" in batch.notes[0]
    exact = desk.read(choose="exact_names=true", resources=OWNERS.format(spelling))
    assert len(set(desk.rows(exact, "resources", "participant"))) == 2


def test_the_cases_spelling_holds_unless_two_names_are_alike(desk, case):
    assert desk.rows(desk.read(case, offers="resource,price,mw\ng1,1,1\n"), "offers", "resource") == ["G1"]
    again = "resource,participant,capacity_mw\ng1,ALDER,5\ng2,BIRCH,5\n"
    assert desk.rows(desk.read(case, resources=again), "resources", "resource", "participant") == [
        ("G1", "ALDER"),
        ("G2", "Birch"),
    ]
    twins = desk.holding(resources="resource,participant,capacity_mw\nab,P,1\nAB,P,1\n")
    assert desk.rows(desk.read(twins, offers="resource,price,mw\nAB,1,1\n"), "offers", "resource") == ["AB"]
    assert "'Ab' is not a resource" in desk.refusal(twins, offers="resource,price,mw\nAb,1,1\n")


@pytest.mark.parametrize(
    "text",
    [
        "time,price\n,$/MWh\n{a},-5\n{b},7.5\n",
        "time,price\n{a},-5\n{b},7.5\nTotal,2.50\n",
        "```csv\ntime,price\n{a},-5\n{b},7.5\n```\n",
        "time,price\n{a},5-\n{b},\uff17\uff0e\uff15\n",
        "time,price\n{a},-$5/MWh\n{b},C$7.50\n",
    ],
)
def test_units_totals_and_signs(desk, text):
    batch = desk.read(prices=text.format(a="2025-01-06T00:00", b="2025-01-06T01:00"))
    assert desk.rows(batch, "prices", "price") == [-5, 7.5]


def test_a_company_called_total_is_no_row_of_totals(desk):
    text = "resource,participant,capacity_mw\nA,P,1\nB,P,2\n"
    assert desk.rows(desk.read(resources=text + "Total,,3\n"), "resources", "resource") == ["A", "B"]
    assert desk.rows(desk.read(resources=text + "Total,P,3\n"), "resources", "resource") == ["A", "B", "Total"]
    assert "row 4, column participant" in desk.refusal(resources=text + "Total,,9\n")
