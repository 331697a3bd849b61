"""Every refusal that suggests a `--set` is settled by it, and quotes only what its file has."""

import re

import pytest

from storage.readers.mapping.choices import IMPORT_OPTIONS, OPTIONS

CHICAGO = "timezone=America/Chicago"
MAPPED = "table=prices;columns.When=time;columns.LMP=price"
BY_HOUR = "table=prices;columns.Day=date;columns.HR=hour;columns.LMP=price"
OFFERS = "resource,price,mw\n"


def hours(day, labels):
    return "date,hour_ending,price\n" + "".join(f"{day},{label},{label % 2 + 7}\n" for label in labels)


REFUSED = [
    # What is suggested, what was chosen already, the table, and the file.
    ("hour=beginning hour=ending", MAPPED, "x", "When,LMP\n2025-01-06 01:00,1\n"),
    ("hour=ending", MAPPED, "x", "When,LMP\n2025-01-06 24:00,1\n"),
    ("hour=ending", "", "prices", "time,price\n2025-01-06 24:00,1\n"),
    ("hour=ending", BY_HOUR, "x", "Day,HR,LMP\n2025-01-06,24,1\n"),
    ("hour=beginning", BY_HOUR, "x", "Day,HR,LMP\n2025-01-06,0,1\n"),
    ("hour=ending", f"{BY_HOUR};hour=beginning", "x", "Day,HR,LMP\n2025-01-06,24,1\n"),
    ("mw=cumulative mw=block", "table=offers;columns.Qty=mw", "x", "resource,price,Qty\nG1,1,5\n"),
    ("mw=block", "", "offers", OFFERS + "G1,10,50\nG1,20,40\n"),
    ("mw=block", "", "offers", OFFERS + "G1,10,50\nG1,20,50\n"),
    ("mw=block", "", "offers", OFFERS + "X1,20,50\nX1,10,40\n"),
    ("dates=day_first dates=month_first", "", "prices", "time,price\n03/04/2025 00:00,1\n"),
    ("dates=day_first dates=year_first", "", "prices", "time,price\n24/06/25 00:00,1\n"),
    ("", "", "prices", "time,price\n24/06/2025 00:00,1\n06/24/2025 00:00,1\n"),
    ("decimal=point decimal=comma", "", "prices", "time;price\n2025-01-06T00:00;1,234\n"),
    ("decimal=comma", "decimal=point", "prices", "time;price\n2025-01-06T00:00;1,5\n"),
    ("repeated_hour=first repeated_hour=second", "", "prices", "time,price\n2025-11-02T01:00,1\n"),
    ("", "", "prices", "time,price\n" + "".join(f"2025-11-02T0{hour}:00,{n}\n" for n, hour in enumerate("1301"))),
    ("hour_numbers=clock hour_numbers=count", "", "prices", hours("2025-03-09", [14])),
    ("offsets=keep offsets=ignore", "", "prices", "time,price\n2025-07-01T00:00-05:00,1\n"),
    ("skipped_hour=drop timezone=Etc/GMT+6", CHICAGO, "prices", "time,price\n2025-03-09T02:00,1\n2025-03-09T03:00,1\n"),
    ("skipped_hour=drop timezone=Etc/GMT+6", CHICAGO, "prices", hours("2025-03-09", range(1, 25))),
    ("timezone=ZONE", "timezone=UTC", "prices", hours("2025-11-02", range(1, 26))),
    ("timezone=ZONE", "timezone=UTC", "prices", "time,price,DSTFlag\n2025-11-02T01:00,1,Y\n"),
    ("offsets=ignore timezone=Etc/GMT+5", "", "prices", "time,price,Time Zone\n2025-07-02T01:00,1,EST\n"),
    ("off_grid=weight", "", "prices", "time,price\n2025-01-06 00:07,1\n"),
    ("off_grid=weight", "", "commitment_offers", "resource,time,no_load,startup_cold\nG1,2025-01-06 00:07,1,1\n"),
    ("trailer_rows=2", "", "prices", "time,price\n2025-01-06 00:00,1\nChecked\nSigned\n"),
    ("date_from=title", "", "prices", "For 15 July 2025\nhour_ending,price\n1,41\n"),
    ("date_from=name", "", "prices_20250715", "time,price\n00:00-00:30,41\n"),
    (
        "date_after=Made date_after=for",
        "date_from=title",
        "prices",
        "Made 2025-07-14 for 2025-07-15\nhour_ending,price\n1,41\n",
    ),
    ("values.minutes=5 values.minutes=15", f"{MAPPED};hour=ending", "x", "When,LMP\n2025-01-06 01:45,1\n"),
    ("values.minutes=5 values.minutes=15", f"{BY_HOUR};hour=ending", "x", "Day,HR,interval,LMP\n2025-01-06,1,3,1\n"),
    ("new_resources.energy_limited=true", "", "schedules", "resource,time,mw\nG9,2025-01-06 00:00,1\n"),
    ("unmatched_rows=skip", "", "resources", "resource,participant\nG1,Cedar\nG9,Cedar\n"),
    ("table=TABLE columns.HEADER=COLUMN", "", "x", "When,LMP\n2025-01-06 01:00,1\n"),
    ("table=TABLE columns.HEADER=COLUMN header_row=none columns.1=COLUMN", "", "x", "2025-01-06,1\n2025-01-07,2\n"),
    ("", "", "prices", "date,time,price\n2025-01-06,,1\n2025-01-06,25:00,1\n"),
    ("", "table=prices;values.stage=day_ahead", "x", "date,HE 1,HE 2\n2025-01-06,1,soon\n"),
    ("", "", "prices", "time,price\n6 Jan 2025 01:00 - 6 Jan 2025 01:45,1\n"),
    ("", "", "commitment_offers", "resource,time,no_load\nG1,6 Jan 2025 0:30,1\n"),
]
FILLED_IN = {
    "timezone=ZONE": "timezone=America/Toronto",
    "table=TABLE columns.HEADER=COLUMN": f"{MAPPED};hour=beginning",
    "table=TABLE columns.HEADER=COLUMN header_row=none columns.1=COLUMN": (
        "table=prices;header_row=none;columns.1=time;columns.2=price;hour=beginning"
    ),
}
"""What an analyst would put in place of the capitals."""


@pytest.mark.parametrize(("suggested", "chosen", "name", "text"), REFUSED)
def test_the_suggestion_settles_the_refusal(desk, case, suggested, chosen, name, text):
    refusal = desk.refusal(case, chosen, **{name: text})
    found = [
        each.rstrip(".,") for each in re.findall(r"--set (\S+)", refusal.replace("--set timezone=ZONE, as in", ""))
    ]
    assert found == suggested.split()
    assert [quote for quote in re.findall(r"(?<!\w)'([^']+)'(?!\w)", refusal) if quote not in name + text] == []
    for answer in [FILLED_IN[suggested]] if suggested in FILLED_IN else suggested.split():
        assert desk.read(case, f"{chosen};{answer}", **{name: text}).tables


def test_every_choice_that_can_be_suggested_is_tried():
    tried = {answer.partition("=")[0] for suggested, *_ in REFUSED for answer in suggested.split()}
    # The first is never suggested. The others need a workbook and a case on disk: see test_limits, test_missing_rows.
    assert {*OPTIONS, *IMPORT_OPTIONS} - tried == {"second_header", "day_numbers", "missing_rows"}
