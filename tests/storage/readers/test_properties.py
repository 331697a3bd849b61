import contextlib
import gzip
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import Refusal
from engine.market.tables import TABLES
from tests.storage.readers.test_containers import SHEETS, workbook, zipped
from tests.storage.readers.test_isone import report, row

OFFERS = [
    {"resource": resource, "time": time, "stage": stage, "price": str(10 * step), "mw": str(25 * step)}
    for resource, stage in (("G1", ""), ("G2", "day_ahead"))
    for time in ("", "2025-01-06T00:00", "2025-01-06T06:00Z")
    for step in (1, 2)
]


def as_csv(rows, columns):
    return "\n".join([",".join(columns), *(",".join(row[column] for column in columns) for row in rows)])


@settings(max_examples=15)
@given(st.permutations(OFFERS), st.permutations(list(OFFERS[0])))
def test_the_order_of_rows_and_columns_changes_nothing(desk, case, rows, columns):
    shuffled = desk.read(case, offers=as_csv(rows, columns)).tables["offers"]
    pd.testing.assert_frame_equal(shuffled, desk.read(case, offers=as_csv(OFFERS, list(OFFERS[0]))).tables["offers"])


@settings(max_examples=25)
@given(
    st.sampled_from(
        [
            ("America/New_York", date(2025, 11, 2)),
            ("America/New_York", date(2025, 3, 9)),
            ("America/St_Johns", date(2025, 11, 2)),
            ("America/Sao_Paulo", date(2018, 2, 17)),
            ("America/Sao_Paulo", date(2018, 11, 4)),
            ("Europe/Berlin", date(2060, 10, 31)),
            ("Europe/London", date(2025, 3, 30)),
            ("Etc/GMT+5", date(2025, 11, 2)),
        ]
    ),
    st.sampled_from([5, 15, 30, 60]),
)
@pytest.mark.slow
def test_the_three_ways_of_giving_time_agree(desk, place, minutes):
    zone, day = ZoneInfo(place[0]), place[1]
    start, end = (datetime.combine(day + timedelta(n), datetime.min.time(), zone).timestamp() for n in (0, 1))
    instants = list(range(int(start), int(end), minutes * 60))
    local = [datetime.fromtimestamp(instant, zone) for instant in instants]
    per_hour = 60 // minutes
    ways = {
        "time": [f"{moment:%Y-%m-%dT%H:%M}" for moment in local],
        "Time": [(moment if n % 2 else moment.astimezone(UTC)).isoformat() for n, moment in enumerate(local)],
        "date,hour_ending,interval": [
            f"{day},{n // per_hour + 1},{n % per_hour + 1 if per_hour > 1 else ''}" for n in range(len(local))
        ],
    }
    for header, cells in ways.items():
        text = f"{header},mw\n" + "".join(f"{cell},{n}\n" for n, cell in enumerate(cells))
        batch = desk.read(demand=text, market=f"key,value\ntimezone,{zone.key}\ninterval_minutes,{minutes}\n")
        expected = [[instant, minutes, n] for n, instant in enumerate(instants)]
        assert batch.tables["demand"][["time", "minutes", "mw"]].to_numpy().tolist() == expected


SOUND = {
    "offers.csv": as_csv(OFFERS[:6], list(OFFERS[0])),
    "resources.csv": "resource,participant,capacity_mw,parent,valid_from,valid_to\nG3,A,5,B,,2025-01-31\nG4,B,6,,,\n",
    "market.csv": "key,value\ntimezone,America/Toronto\nprice_cap,900\nholidays,2025-01-01\n",
    "schedules.csv": "date,hour_ending,interval,minutes,G1,G2\n2025-11-02,2,1,,5,6\n2025-11-02,25,,120,7,\n",
    "contracts.csv": 'resource;kind;price;share\nG1;rebate;"1.045,5";0,5\nG1;nug;;0,5\n',
    "hourly.csv": "time,price,predispatch_price\n2025-11-02 01:00,5,6\n2025-11-02 01:00,7,\n2025-11-02 02:05,7,\n",
    "report.csv": report(row("11/02/2025", "02"), row("11/02/2025", "02X", blocks="5,10,6,10,,")),
}
SOUND = {name: text.encode() for name, text in SOUND.items()}
SOUND |= {"case.xlsx": workbook(**SHEETS), "case.zip": zipped({"offers.csv.gz": gzip.compress(SOUND["offers.csv"])})}
SCRAPS = [b"", b",", b";", b'"', b"\n", b"\r", b"\0", b"\xff", b"-", b" ", b"0", b"9", b"e99", b".", b"X", b"\t"]


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.sampled_from(list(SOUND)),
    st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=3),
)
def test_damaged_input_gives_a_refusal_or_canonical_tables(desk, case, name, wounds):
    content = SOUND[name]
    for place, length, scrap in wounds:
        place %= len(content) + 1
        content = content[:place] + scrap + content[place + length :]
    with contextlib.suppress(Refusal):
        for table, frame in desk.read(case, **{name: content}).tables.items():
            pd.testing.assert_frame_equal(frame, TABLES[table].canonical(frame))
