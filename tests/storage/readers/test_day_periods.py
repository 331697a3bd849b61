"""Periods that are numbered through the day. Times are in UTC, and were worked out by hand."""

import random
from datetime import UTC, datetime, timedelta

import pytest

LONDON = "timezone=Europe/London;table=prices;columns.Day=date;columns.Price=price"
DOWN = f"{LONDON};columns.SP=interval"


def numbered(*days):
    """Each day with its count of periods. A period's price is its number."""
    return "Day,SP,Price\n" + "".join(f"{day},{n},{n}\n" for day, count in days for n in range(1, count + 1))


@pytest.mark.parametrize("minutes", [5, 15, 30])
@pytest.mark.parametrize(
    ("day", "midnight", "hours"), [("2025-03-30", "2025-03-30T00:00", 23), ("2025-10-26", "2025-10-25T23:00", 25)]
)
def test_periods_are_counted_from_midnight_in_any_order(desk, minutes, day, midnight, hours):
    chance, start = random.Random(minutes), datetime.fromisoformat(midnight).replace(tzinfo=UTC)
    prices = chance.sample(range(999), hours * 60 // minutes)
    rows = [f"{day},{number + 1},{price}\n" for number, price in enumerate(prices)]
    batch = desk.read(choose=DOWN, a="Day,SP,Price\n" + "".join(chance.sample(rows, len(rows))))
    right = [(f"{start + timedelta(minutes=minutes * n):%m-%d %H:%M}", minutes, x) for n, x in enumerate(prices)]
    assert desk.rows(batch, "prices", "time", "minutes", "price") == right


@pytest.mark.parametrize("choose", [DOWN, f"{LONDON};columns.SP=hour;hour=ending"])
def test_an_unfinished_last_day_follows_the_others(desk, choose):
    batch = desk.read(choose=choose, a=numbered(("2025-01-06", 96), ("2025-01-07", 48)))
    assert desk.rows(batch, "prices", "time", "minutes")[-1] == ("01-07 11:45", 15)


def test_periods_across_the_columns(desk):
    numbers = ",".join(map(str, range(1, 49)))
    batch = desk.read(prices=f"date,{numbers}\n2025-01-06,{numbers}\n")
    rows = desk.rows(batch, "prices", "location", "time", "minutes", "price")
    assert (len(rows), rows[24], rows[47]) == (48, ("system", "01-06 12:00", 30, 25), ("system", "01-06 23:30", 30, 48))


@pytest.mark.parametrize(
    ("days", "suggested", "last"),
    [
        ([("2025-01-06", 30)], "values.minutes=30", "01-06 14:30"),
        ([("2025-03-30", 48)], "timezone=Etc/GMT+0", "03-30 23:30"),
        ([("2025-10-26", 48), ("2025-10-27", 1)], "timezone=Etc/GMT+0", "10-27 00:00"),
        ([("2025-10-26", 48), ("2025-10-27", 1)], "hour_numbers=count", "10-27 00:00"),
    ],
)
def test_what_the_numbers_leave_open_is_asked(desk, days, suggested, last):
    assert f"--set {suggested}" in desk.refusal(choose=DOWN, a=numbered(*days))
    assert desk.rows(desk.read(choose=f"{DOWN};{suggested}", a=numbered(*days)), "prices", "time")[-1] == last


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (numbered(("2025-01-06", 48), ("2025-01-07", 96), ("2025-01-08", 1)), "more periods than another"),
        (numbered(("2025-01-06", 48), ("2025-01-07", 49)), "'49' lies beyond the end of its day"),
        ("Day,SP,Price\n2025-01-06,0,1\n", "'0' is not a period of the day"),
    ],
    ids=["two lengths", "one too many", "nought"],
)
def test_numbers_that_fit_no_day_are_refused(desk, text, cause):
    assert cause in desk.refusal(choose=DOWN, a=text)
