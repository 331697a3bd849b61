import pytest

LONG, SHORT = "2025-11-02", "2025-03-09"


def hours_ending(day, labels):
    return "date,hour_ending,mw\n" + "".join(f"{day},{label},{place}\n" for place, label in enumerate(labels))


def timed(day, clocks):
    return "time,mw\n" + "".join(f"{day}T{clock},{place}\n" for place, clock in enumerate(clocks))


def hours_after_midnight(batch):
    """For each row of the file, in its order."""
    demand = batch.tables["demand"].sort_values("mw")
    return list((demand["time"] - demand["time"].min()) / 3600)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-06-24T13:00", "2025-06-24 13:00:00", "2025-06-24T17:00Z", "2025-06-24T13:00:00.000-04:00"),
        *(
            "2025-06-24 13:00 EDT",
            "45832.5417",
            "24-Jun-25 13:00",
            "6/24/25 13:00",
            "6/24/2025 1:00 PM",
            "24 Jun 2025 13:00",
            "June 24, 2025 13:00",
        ),
    ],
)
def test_spellings_of_one_instant(desk, case, text):
    batch = desk.read(case, demand=f'time,mw\n"{text}",1\n2025-06-24T14:00,2\n')
    assert desk.rows(batch, "demand", "time") == ["06-24 17:00", "06-24 18:00"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{SHORT}T02:00", "does not exist in America/New_York"),
        (f"{LONG}T01:00", "comes twice"),
        ("2205-01-06T00:00", "outside the years 1980 to 2100"),
        ("2025-02-30T00:00", "is not a date and time"),
        ("2025-01-06T24:00", "marks an end"),
        ("2025-01-06T00:07", "five-minute"),
        ("2025-06-24T12:00-05:00", "has an offset that America/New_York does not have"),
        ("", "needs a value"),
    ],
)
def test_impossible_times(desk, case, text, cause):
    message = desk.refusal(case, demand=f"time,mw\n{text},1\n")
    assert "demand.csv, row 2, column time" in message
    assert cause in message


@pytest.mark.parametrize(
    ("day", "labels", "expected"),
    [
        (LONG, range(1, 26), range(25)),
        (LONG, [1, 2, "02X", *range(3, 25)], range(25)),
        (LONG, [1, 2, *range(2, 25)], range(25)),
        (LONG, range(1, 25), [0, 1, *range(3, 25)]),
        (LONG, [1, 2, 3], [0, 1, 2]),
        (SHORT, range(1, 24), range(23)),
        (SHORT, [1, 2, *range(4, 25)], range(23)),
        (SHORT, [1, *range(3, 25)], range(23)),
    ],
)
def test_hours_ending_when_the_clocks_change(desk, case, day, labels, expected):
    assert hours_after_midnight(desk.read(case, demand=hours_ending(day, labels))) == list(expected)


def test_24_hours_on_the_long_day_are_noted(desk, case):
    assert "read by the clock" in desk.notes(case, demand=hours_ending(LONG, range(1, 25)))


@pytest.mark.parametrize(
    ("day", "labels", "cause"),
    [
        (SHORT, range(1, 25), "row 25, column hour_ending: '24' is one hour too many"),
        (SHORT, [14, 15], "the rows do not show which"),
        ("2025-01-06", [25], "only to the day on which the clocks go back"),
        ("2025-01-06", [0], "is not an hour ending"),
        ("2025-01-06", [""], "needs a value"),
        (LONG, ["05X"], "does not fit"),
    ],
)
def test_impossible_hours_ending(desk, case, day, labels, cause):
    assert cause in desk.refusal(case, demand=hours_ending(day, labels))


def test_row_order_settles_a_repeated_hour(desk, case):
    clocks = ["00:00", "01:00", "01:00", "02:00"]
    assert hours_after_midnight(desk.read(case, demand=timed(LONG, clocks))) == [0, 1, 2, 3]
    assert hours_after_midnight(desk.read(case, demand=timed(LONG, clocks[::-1]))) == [3, 2, 1, 0]
    assert "comes twice" in desk.refusal(case, demand=timed(LONG, ["01:00", "02:00", "00:00", "01:00"]))


def test_row_order_settles_repeated_intervals(desk, case):
    clocks = ["00:00", "00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    assert hours_after_midnight(desk.read(case, demand=timed(LONG, clocks))) == [0, 0.5, 1, 1.5, 2, 2.5, 3]


def test_row_order_settles_repeated_curves(desk, case):
    rows = ["G1,01:00,10,50", "G1,01:00,20,90", "G2,01:00,5,30", "G1,01:00,11,60", "G2,01:00,5,40", "G2,02:00,5,40"]
    text = "resource,time,price,mw\n" + "\n".join(rows).replace(",0", f",{LONG}T0")
    assert desk.rows(desk.read(case, offers=text), "offers", "resource", "time", "mw") == [
        ("G1", "11-02 05:00", 50),
        ("G1", "11-02 05:00", 90),
        ("G1", "11-02 06:00", 60),
        ("G2", "11-02 05:00", 30),
        ("G2", "11-02 06:00", 40),
        ("G2", "11-02 07:00", 40),
    ]


def test_an_empty_cell_in_a_wide_table_does_not_hide_the_order(desk, case):
    batch = desk.read(case, schedules=f"time,G1,G2\n{LONG}T01:00,1,\n{LONG}T01:00,,2\n")
    assert desk.rows(batch, "schedules", "resource", "time") == [("G1", "11-02 05:00"), ("G2", "11-02 06:00")]


def test_intervals_follow_the_market(desk):
    text = "date,hour_ending,interval,mw\n2025-01-06,2,3,1\n2025-01-06,3,,1\n"
    assert desk.rows(desk.read(demand=text), "demand", "time", "minutes") == [("01-06 01:10", 5), ("01-06 02:00", 60)]
    quarters = "key,value\ninterval_minutes,15\n"
    assert desk.rows(desk.read(demand=text, market=quarters), "demand", "time", "minutes")[0] == ("01-06 01:30", 15)
    assert "Give 1 to 4" in desk.refusal(demand=text.replace(",2,3", ",2,5"), market=quarters)


@pytest.mark.parametrize(("count", "minutes"), [(2, 30), (4, 15), (12, 5)])
def test_intervals_show_their_own_length_once_their_count_restarts(desk, count, minutes):
    rows = "".join(f"2025-01-06,{hour},{number + 1},1\n" for hour in (1, 2) for number in range(count))
    batch = desk.read(demand="date,hour_ending,interval,mw\n" + rows)
    assert desk.rows(batch, "demand", "time", "minutes")[1] == (f"01-06 00:{minutes:02}", minutes)
    assert any(f"taken to last {minutes} minutes" in note for note in batch.notes) == (minutes > 5)


def test_two_zones_are_no_restart_and_minutes_prevail(desk):
    text = "date,hour_ending,interval,zone,mw\n" + "".join(f"2025-01-06,1,{n},{z},1\n" for z in "AB" for n in (1, 2))
    assert desk.rows(desk.read(demand=text), "demand", "minutes") == [5] * 4
    assert desk.rows(desk.read(None, "values.minutes=30", demand=text), "demand", "time")[1] == "01-06 00:30"


@pytest.mark.parametrize("table", ["offers", "reference_levels"])
@pytest.mark.parametrize("stated", ["", "5", "60"])
def test_a_curve_covers_the_finest_step_of_its_resource_whatever_the_market_states(desk, table, stated):
    rows = ["G1,00:00,", "G1,00:15,", "G1,02:00,", "G1,03:00,day_ahead", "G2,00:00,", "G2,05:00,"]
    text = "resource,time,stage,price,mw\nG1,,,9,50\n" + "".join(f"{r[:3]}2025-01-06T{r[3:]},10,50\n" for r in rows)
    batch = desk.read(resources=desk.RESOURCES, market=f"key,value\ninterval_minutes,{stated}\n", **{table: text})
    assert desk.rows(batch, table, "minutes") == [60, 15, 15, 15, 60, 60, 60]
    assert any("only its first 15 minutes (1 row)" in note for note in batch.notes)


def test_rebids_and_times_that_end_their_periods_share_the_resources_step(desk, case):
    rows = "G1,,,1,9\nG1,2025-01-06T01:00,2025-01-05T12:00,2,9\nG1,2025-01-06T01:30,2025-01-06T00:40,3,9\n"
    text = "resource,time,submitted_at,price,mw\n" + rows
    assert desk.rows(desk.read(case, offers=text), "offers", "minutes") == [60, 30, 30]
    ended = desk.rows(desk.read(case, "hour=ending", offers=text), "offers", "time", "minutes")
    assert ended == [(None, 60), ("01-06 05:30", 30), ("01-06 06:00", 30)]


def test_start_up_costs_are_by_the_hour(desk, case):
    text = "resource,time,startup_cold,no_load\nG1,2025-01-06T00:30,1,1\n"
    assert "commitment_offers cover whole hours" in desk.refusal(case, commitment_offers=text)


def test_the_import_says_in_which_step_real_time_will_clear(desk):
    halves = timed("2025-01-06", ["00:00", "00:30"])
    assert "will clear every 30 minutes" in desk.notes(demand=halves)
    assert "will clear" not in desk.notes(prices=halves.replace("mw", "price"))
    assert "are averaged" in desk.notes(demand=halves, market="key,value\ninterval_minutes,60\n")
    assert "interval_minutes" not in desk.notes(demand=halves, market="key,value\ninterval_minutes,30\n")


def test_minutes_come_from_the_series(desk):
    batch = desk.read(demand=timed("2025-01-06", ["00:00", "00:15", "00:45", "01:00", "02:30"]))
    assert desk.rows(batch, "demand", "minutes") == [15, 15, 15, 60, 15]
    assert any("cover the whole hour (1 row)" in note for note in batch.notes)
    staged = "time,stage,mw\n2025-01-06T00:00,pre_dispatch,1\n2025-01-06T00:00,,2\n2025-01-06T00:05,,3\n"
    assert desk.rows(desk.read(demand=staged), "demand", "mw", "minutes") == [(2, 5), (1, 60), (3, 5)]


@pytest.mark.parametrize(
    ("interval", "rows", "noted"),
    [
        (5, ["00:00,,"], "1 row"),
        (15, ["00:00,real_time,", "03:00,real_time,"], "2 rows"),
        (5, ["00:00,,", "01:00,,", "05:00,,"], ""),
        (5, ["00:00,day_ahead,"], ""),
        (5, ["00:00,,60"], ""),
        (60, ["00:00,,"], ""),
    ],
)
def test_an_hour_that_nothing_bears_out_is_said_to_be_assumed(desk, interval, rows, noted):
    text = "time,stage,minutes,price\n" + "".join(f"2025-01-06T{row},55\n" for row in rows)
    batch = desk.read(prices=text, market=f"key,value\ninterval_minutes,{interval}\n")
    assert desk.rows(batch, "prices", "minutes") == [60] * len(rows)
    said = [f"whole hour ({noted})" in note for note in batch.notes if "no neighbour" in note]
    assert said == [True] * bool(noted)


def test_hours_are_the_markets_own_in_a_zone_half_an_hour_off(desk):
    batch = desk.read(demand=timed("2025-01-06", ["00:00", "01:00"]), market="key,value\ntimezone,Asia/Kolkata\n")
    assert desk.rows(batch, "demand", "time", "minutes") == [("01-05 18:30", 60), ("01-05 19:30", 60)]


def test_long_rows_are_split_into_hours(desk, case):
    text = "resource,time,minutes,price,mw\nG1,2025-01-06T00:00,120,10,50\nG1,2025-01-06T00:00,120,20,90\nG1,,,5,9\n"
    assert desk.rows(desk.read(case, offers=text), "offers", "time", "minutes", "mw") == [
        (None, 60, 9),
        ("01-06 05:00", 60, 50),
        ("01-06 05:00", 60, 90),
        ("01-06 06:00", 60, 50),
        ("01-06 06:00", 60, 90),
    ]
    assert "differs from the one for the same time" in desk.refusal(case, offers=text + "G1,2025-01-06T01:00,,30,95\n")


@pytest.mark.parametrize(
    ("table", "when", "cause"),
    [
        ("offers", "2025-01-06T00:32,", "five-minute"),
        ("offers", "2025-01-06T00:00,45", "Give 5, 10, 15, 20, 30, or a multiple of 60"),
        ("offers", ",120", "a row with no time"),
        ("schedules", "2025-01-06T00:00,90", "is not a length"),
        ("schedules", "2025-01-06T00:05,15", "starts at 00:05"),
    ],
)
def test_impossible_lengths(desk, case, table, when, cause):
    assert cause in desk.refusal(case, **{table: f"resource,time,minutes,price,mw\nG1,{when},10,50\n"})


def test_the_zone_comes_from_the_batch_then_the_case_then_utc(desk, case):
    demand = timed("2025-01-06", ["00:00"])
    paris = "key,value\nTime Zone,Europe/Paris\n"
    assert desk.rows(desk.read(case, demand=demand, market=paris), "demand", "time") == ["01-05 23:00"]
    assert desk.rows(desk.read(case, demand=demand), "demand", "time") == ["01-06 05:00"]
    assert "read as UTC" in desk.notes(demand=demand)
    assert "read as UTC" not in desk.notes(case, demand=demand)
    with_times = desk.holding(case, demand=demand)
    assert "row 2, column value: 'Europe/Paris' would change" in desk.refusal(with_times, market=paris)
    desk.read(with_times, market=desk.NEW_YORK)
