"""Random series, written in each shape from their instants, are read back as those instants."""

import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

CHANGES = [
    ("America/Chicago", "2025-11-02"),
    ("America/New_York", "2025-03-09"),
    ("Europe/Brussels", "2025-10-26"),
    ("Europe/Brussels", "2025-03-30"),
]
MAPPED = "table=prices;columns.LMP=price"


def periods(zone, day, minutes=60):
    """The local start and end of each period of a day."""
    midnight = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    first, last = (int(at.timestamp()) for at in (midnight, midnight + timedelta(days=1)))
    return list(pairwise(datetime.fromtimestamp(at, midnight.tzinfo) for at in range(first, last + 1, 60 * minutes)))


def read(desk, choose, **files):
    frame = desk.read(choose=choose, **files).tables["prices"]
    return sorted(map(tuple, frame[["time", "minutes", "price"]].to_numpy().tolist()))


def table(header, rows):
    return "\n".join([header, *rows]) + "\n"


def ranges(spans, prices, rng):
    rows = [f"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M},{price}" for (a, b), price in zip(spans, prices, strict=True)]
    return "columns.MTU=time;dates=day_first", {"x": table("MTU,LMP", rows)}


def ranges_of_the_clock(spans, prices, rng):
    rows = [f"{a:%Y-%m-%d},{a:%H:%M}-{b:%H:%M},{price}" for (a, b), price in zip(spans, prices, strict=True)]
    return "columns.Period=time", {"x": table("date,Period,LMP", rows)}


def flags(spans, prices, rng):
    rows = [f"{a:%Y-%m-%d %H:%M},{'NY'[a.fold]},{price}" for (a, _), price in zip(spans, prices, strict=True)]
    return "columns.At=time;hour=beginning", {"x": table("At,DSTFlag,LMP", rng.sample(rows, len(rows)))}


def a_file_each(spans, prices, rng):
    rows = [f"{b.astimezone(UTC):%Y-%m-%dT%H:%MZ},{price}" for (_, b), price in zip(spans, prices, strict=True)]
    # Ten files are enough to be read together, and the rest come in one.
    return "columns.At=time;hour=ending", {
        f"x{n}": table("At,LMP", rows[n : n + 1] if n < 10 else rows[n:]) for n in range(11)
    }


def late_stamps(spans, prices, rng):
    late = [(a + timedelta(seconds=rng.randrange(60)), a.fold) for a, _ in spans]
    rows = [f"{at:%Y-%m-%d %H:%M:%S},{'NY'[fold]},{price}" for (at, fold), price in zip(late, prices, strict=True)]
    return "columns.At=time;hour=beginning", {"x": table("At,Repeated Hour Flag,LMP", rows)}


def label(start, mark):
    return f"{start.hour + 1:02}{mark * start.fold}"


def tagged_components(spans, prices, rng):
    rows = [
        f"D,{a:%Y-%m-%d},{label(a, 'X')},{kind},{price if kind == 'LMP' else rng.random()}"
        for (a, _), price in zip(spans, prices, strict=True)
        for kind in ("LMP", "MCC")
    ]
    text = table(
        "C,Prices\nH,Day,HE,Part,LMP\nH,Date,HE,String,Number", [*rng.sample(rows, len(rows)), f"T,{len(rows)} lines"]
    )
    return "columns.Day=date;columns.HE=hour_ending;keep.Part=LMP", {"x": text}


def hours_across_under_a_title(spans, prices, rng):
    header = ",".join(f"HE {label(a, '*')}" for a, _ in spans)
    text = table(
        f"Prices for {spans[0][0]:%B %d %Y}\nNode,{header}", [f"ELM,{','.join(map(str, prices))}", "End of report"]
    )
    return "columns.LMP=;columns.Node=location;date_from=title", {"x": text}


def filler(spans, prices, rng):
    rows = [f"{a:%Y-%m-%d},{label(a, ' DST')},{price}" for (a, _), price in zip(spans, prices, strict=True)]
    if len(spans) == 23:
        rows.insert(2, f"{spans[0][0]:%Y-%m-%d},03,{rng.choice([0, (prices[1] + prices[2]) / 2])}")
    return "columns.HE=hour_ending", {"x": table("date,HE,LMP", rows)}


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize(
    "shape",
    [
        ranges,
        ranges_of_the_clock,
        flags,
        a_file_each,
        late_stamps,
        tagged_components,
        hours_across_under_a_title,
        filler,
    ],
)
def test_a_day_on_which_the_clocks_change(desk, shape, zone, day):
    rng = random.Random(f"{shape.__name__}{zone}{day}")
    minutes = 60 if shape in (tagged_components, hours_across_under_a_title, filler) else rng.choice([5, 15, 30, 60])
    spans = periods(zone, day, minutes)
    prices = [rng.randrange(1, 10**5) / 100 for _ in spans]
    choose, files = shape(spans, prices, rng)
    assert read(desk, f"timezone={zone};{MAPPED};{choose}", **files) == [
        (start.timestamp(), minutes, price) for (start, _), price in zip(spans, prices, strict=True)
    ]


@pytest.mark.parametrize("hour", ["beginning", "ending"])
@pytest.mark.parametrize("seed", range(3))
def test_steps_that_change_and_figures_not_yet_known(desk, seed, hour):
    rng, time, right, rows = random.Random(seed), 1_750_003_200, [], []
    for minutes in rng.sample([5, 10, 15, 30, 60], 4):
        for number in range(300 // minutes):
            price = rng.choice("-.") if minutes == 5 and number == 30 else rng.randrange(100)
            right += [(time, minutes, price)] * isinstance(price, int)
            stamp = datetime.fromtimestamp(time + 60 * minutes * (hour == "ending"), UTC)
            rows.append(f"{stamp:%Y-%m-%d %H:%M},{price}")
            time += 60 * minutes
    assert read(desk, f"{MAPPED};columns.At=time;hour={hour}", x=table("At,LMP", rows)) == right


@pytest.mark.parametrize("hour", ["beginning", "ending"])
@pytest.mark.parametrize("seed", range(3))
def test_weighting_agrees_with_a_count_of_seconds(desk, seed, hour):
    rng, start = random.Random(seed), 1_750_003_200
    extra = {300 * rng.randrange(24) + rng.randrange(60, 300) for _ in range(6)}
    edges = sorted({*range(0, 7201, 300), *extra})
    spans = [(a, b, rng.randrange(-50, 500)) for a, b in pairwise(edges)]
    rows = [
        f"{datetime.fromtimestamp(start + (b if hour == 'ending' else a), UTC):%Y-%m-%d %H:%M:%S},{price}"
        for a, b, price in spans
    ]
    each_second = [price for a, b, price in spans for _ in range(a, b)]
    assert read(desk, f"{MAPPED};columns.At=time;hour={hour}", x=table("At,LMP", rng.sample(rows, len(rows)))) == [
        (start + at, 5, pytest.approx(sum(each_second[at : at + 300]) / 300)) for at in range(0, 7200, 300)
    ]


def test_of_curves_the_one_that_held_longest_counts(desk, case):
    curves = {"00:00:10": 1, "00:06:00": 2, "00:15:20": 3, "00:30:15": 4, "00:45:00": 5, "01:00:00": 6}
    rows = [f"G1,2025-07-15 {at},{n}0,50,{n}5,90" for at, n in curves.items()]
    choose = "table=offers;columns.At=time;hour=beginning;mw=cumulative;columns.P*=price;columns.Q*=mw"
    batch = desk.read(case, choose, x=table("resource,At,P1,Q1,P2,Q2", rows))
    assert desk.rows(batch, "offers", "minutes", "price") == [(15, 10 * n + up) for n in range(2, 7) for up in (0, 5)]
