"""Random figures are written in each operator's layout, and must come back. The seeds are fixed."""

import random
from datetime import UTC, datetime, timedelta
from itertools import accumulate, pairwise
from statistics import mean
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.storage.readers.test_isone import report, row

NEW_YORK, CHICAGO, EST = ZoneInfo("America/New_York"), ZoneInfo("America/Chicago"), ZoneInfo("Etc/GMT+5")
LONG_NIGHT = datetime(2025, 11, 2, 4, tzinfo=UTC)
"""Midnight in New York, before the clocks go back."""


@pytest.fixture(params=range(2))
def chance(request):
    return random.Random(request.param)


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, cells)) for cells in rows)]) + "\n"


def shown(moment):
    return f"{moment.astimezone(UTC):%m-%d %H:%M}"


def points(chance):
    count = chance.randint(1, 4)
    return list(
        zip(sorted(chance.sample(range(10, 300), count)), sorted(chance.sample(range(-20, 90), count)), strict=True)
    )


def cells(curve, empty=""):
    return [cell for point in [*curve, *[(empty, empty)] * (4 - len(curve))] for cell in point]


def names(pattern):
    return ",".join(pattern.format(number) for number in range(1, 5))


def cost(curve, limit, sloped):
    """The area under a curve, by hundredths of a MW."""
    tops, prices = np.array(curve).T
    middles = np.arange(round(min(limit, tops[-1]) * 100)) / 100 + 0.005
    return (np.interp(middles, tops, prices) if sloped else prices[np.searchsorted(tops, middles)]).sum() / 100


def check_offers(desk, batch, expected, extended=False):
    """`expected` has a curve, its limit and whether it slopes, for each resource and time."""
    found, available = (
        {},
        {row[:2]: row[2] for row in desk.rows(batch, "availability", "resource", "time", "available_mw")},
    )
    for resource, time, price, mw in desk.rows(batch, "offers", "resource", "time", "price", "mw"):
        found.setdefault((resource, time), [(0, 0)]).append((mw, price))
    assert found.keys() == expected.keys()
    for key, (curve, limit, sloped) in expected.items():
        curve = [*curve, (999, curve[-1][1])] if extended else curve
        assert found[key][-1][0] == available[key]
        assert found[key][-1][0] == pytest.approx(min(limit, curve[-1][0]))
        area = sum((top - bottom) * price for (bottom, _), (top, price) in pairwise(found[key]))
        assert area == pytest.approx(cost(curve, limit, sloped), abs=0.05)


def test_pjms_offers(desk, chance):
    rows, expected = [], {}
    for unit in "ab":
        for time in (LONG_NIGHT + timedelta(hours=hour) for hour in range(5)):
            curve, limit, sloped = expected[unit, shown(time)] = (
                points(chance),
                chance.randint(5, 350),
                chance.random() < 0.5,
            )
            rows.append([f"{time:%m/%d/%Y %I:%M:%S %p}", unit, sloped, *cells(curve), limit, 7, 900])
    header = f"bid_datetime_beginning_utc,unit_code,bid_slope_flag,{names('mw{0},bid{0}')},avg_ecomax"
    header += ",no_load_cost,cold_start_cost"
    batch = desk.read(a=table(header, chance.sample(rows, len(rows))))
    check_offers(desk, batch, expected, extended=True)
    assert desk.rows(batch, "commitment_offers", "no_load", "startup_cold") == [(7, 900)] * 10


@pytest.mark.parametrize(
    ("stage", "stamp"), [("day_ahead", "Date/Time Beginning (EST)"), ("real_time", "Mkthour Begin (EST)")]
)
def test_misos_offers(desk, chance, stage, stamp):
    rows, expected, taken, awards = [], {}, [], []
    for time in (LONG_NIGHT + timedelta(hours=hour) for hour in range(20)):
        curve, limit, sloped, available, must = points(chance), chance.randint(40, 350), *chance.choices([0, 1], k=3)
        cleared = chance.choices(range(40), k=12)
        expected["11", shown(time)] = curve, limit * available, sloped
        taken.append(30 if must and available else None)
        awards.append(cleared[0] if stage == "day_ahead" else mean(cleared))
        when = f"{time.astimezone(EST):%m/%d/%Y %H:%M:%S}"
        rows.append([5, "11.0", when, limit, 30, must, available, *cells(curve), sloped, cleared[0], *cleared])
    header = f"Owner Code,Unit Code,{stamp},Economic Max,Economic Min,Must Run Flag,Unit Available Flag,"
    header += f"{names('MW{0},Price{0}')},Slope,MW," + ",".join(f"Cleared MW{n}" for n in range(1, 13))
    batch = desk.read(a=table(header, rows))
    check_offers(desk, batch, expected, extended=True)
    assert desk.rows(batch, "availability", "stage", "must_run_mw") == [(stage, mw) for mw in taken]
    assert desk.rows(batch, "schedules", "mw") == pytest.approx(awards)
    assert desk.rows(batch, "resources", "participant") == ["5"]


@pytest.mark.parametrize("minutes", [5, 15])
def test_ercots_real_time_offers(desk, chance, minutes):
    rows, expected, taken = [], {}, []
    for start in (LONG_NIGHT + timedelta(minutes=120 + at) for at in range(0, 150, minutes)):
        curve, limit, status = points(chance), chance.randint(40, 350), chance.choice(["ON", "ONREG", "OFF", "OUT"])
        expected["ELM_CC1", shown(start)] = curve, limit * status.startswith("ON"), True
        taken.append(8 if status.startswith("ON") else None)
        for late in [chance.randint(0, 59), 200][: 1 + (chance.random() < 0.2)]:
            local = (start + timedelta(seconds=late)).astimezone(CHICAGO)
            name, points_ = f"ELM_CC1_{chance.randint(1, 2)}", cells(curve if late < 60 else [(1, 1)], 0)
            rows.append(
                [f"{local:%m/%d/%Y %H:%M:%S}", "NY"[local.fold], "Q", "D", name, "CCGT90", *points_, limit, 8, status]
            )
    header = "SCED Time Stamp,Repeated Hour Flag,QSE,DME,Resource Name,Resource Type,"
    header += f"{names('SCED1 Curve-MW{0},SCED1 Curve-Price{0}')},HSL,LSL,Telemetered Resource Status"
    batch = desk.read(a=table(header, chance.sample(rows, len(rows))))
    check_offers(desk, batch, expected)
    assert desk.rows(batch, "availability", "minutes", "must_run_mw") == [(minutes, mw) for mw in taken]
    assert desk.rows(batch, "resources", "participant", "fuel") == [("D", "gas")]


def test_ercots_day_ahead_offers_count_one_configuration(desk, chance):
    rows, expected = [], {}
    for hour in range(1, 9):
        awarded = chance.choice([1, 2, None])
        for number in 1, 2:
            curve = points(chance)
            if number == (awarded or 2):
                expected["ELM_CC1", f"07-15 {hour + 4:02}:00"] = curve, 100 * number, True
            award = 50 if number == awarded else ""
            rows.append(
                ["07/15/2025", hour, "Q", f"ELM_CC1_{number}", *cells(curve), 100 * number, 5, "OFF", award, 700, 20]
            )
    header = (
        f"Delivery Date,Hour Ending,QSE,Resource Name,{names('QSE submitted Curve-MW{0},QSE submitted Curve-Price{0}')}"
    )
    batch = desk.read(a=table(header + ",HSL,LSL,Resource Status,Awarded Quantity,Start Up Cold,Min Gen Cost", rows))
    check_offers(desk, batch, expected)
    assert desk.rows(batch, "commitment_offers", "startup_cold", "min_gen_cost") == [(700, 100)] * 8


def test_caisos_bids(desk, chance):
    rows, expected = [], {}
    edges = [LONG_NIGHT + timedelta(hours=hour) for hour in accumulate(chance.choices([1, 2, 3], k=6))]
    for start, end in pairwise(edges):
        span, bid, fixed = (start.isoformat(), end.isoformat()), points(chance), chance.randint(1, 50)
        bid.append((400, bid[-1][1]))
        rows += [["DAM", "GENERATOR", 9, 1, "EN", "", "", "", *span, mw, price] for mw, price in bid]
        rows.append(["DAM", "GENERATOR", 9, 2, "EN", *span, fixed, "", "", "", ""])
        rows += [
            ["DAM", kind, 9, 1, product, "", "", "", *span, 77, 7]
            for kind, product in (("LOAD", "EN"), ("GENERATOR", "SR"))
        ]
        for time in (shown(start + timedelta(hours=hour)) for hour in range((end - start).seconds // 3600)):
            expected["1", time] = [(top, price) for (_, price), (top, _) in pairwise(bid)], 400, False
            expected["2", time] = [(fixed, -150)], fixed, False
    header = (
        "MARKET_RUN_ID,RESOURCE_TYPE,SCHEDULINGCOORDINATOR_SEQ,RESOURCEBID_SEQ,MARKETPRODUCTTYPE,TIMEINTERVALSTART_GMT,"
        "TIMEINTERVALEND_GMT,SELFSCHEDMW,SCH_BID_TIMEINTERVALSTART_GMT,SCH_BID_TIMEINTERVALSTOP_GMT,SCH_BID_XAXISDATA,"
        "SCH_BID_Y1AXISDATA"
    )
    batch = desk.read(a=table(header, chance.sample(rows, len(rows))))
    check_offers(desk, batch, expected)
    for resource, time, mw in desk.rows(batch, "availability", "resource", "time", "must_run_mw"):
        assert mw == (expected[resource, time][1] if resource == "2" else None)


def test_must_run_output_is_within_the_offer(desk, chance):
    units = [(*chance.choices(range(1, 99), k=4), chance.choice(["MUST_RUN", "ECONOMIC"])) for _ in range(30)]
    rows = [
        row(asset=10 + at, most=most, least=least, blocks=f"1,{a},2,{b},,", status=status)
        for at, (most, least, a, b, status) in enumerate(units)
    ]
    expected = [min(most, least, a + b) if status == "MUST_RUN" else None for most, least, a, b, status in units]
    assert desk.rows(desk.read(a=report(*rows)), "availability", "must_run_mw") == expected


def test_nyisos_five_minute_prices_through_the_long_night(desk, chance):
    ends = sorted({*range(300, 14_401, 300), *chance.sample(range(1, 14_400), 12)})
    prices = chance.choices(range(-50, 500), k=len(ends))
    stamps = [f"{(LONG_NIGHT + timedelta(seconds=end)).astimezone(NEW_YORK):%m/%d/%Y %H:%M:%S}" for end in ends]
    text = table("Time Stamp,Name,LBMP ($/MWHr)", zip(stamps, "A" * len(ends), prices, strict=True))
    by_second = np.repeat(prices, np.diff(ends, prepend=0))
    batch = desk.read(a=text)
    assert desk.rows(batch, "prices", "price") == pytest.approx(by_second.reshape(-1, 300).mean(axis=1))
    assert desk.rows(batch, "prices", "time")[::47] == ["11-02 04:00", "11-02 07:55"]


def test_nyisos_integrated_load_through_the_long_night(desk, chance):
    loads = {LONG_NIGHT + timedelta(hours=hour): chance.randint(1, 9000) for hour in range(25)}
    rows = [[f"{time.astimezone(NEW_YORK):%m/%d/%Y %H:%M:%S,%Z}", "A", 1, mw] for time, mw in loads.items()]
    batch = desk.read(a=table("Time Stamp,Time Zone,Name,PTID,Integrated Load", chance.sample(rows, 25)))
    assert desk.rows(batch, "demand", "time", "mw") == [(shown(time), mw) for time, mw in loads.items()]


@pytest.mark.parametrize(("name", "hours"), [("20251101biddata_ucdata", 721), ("starts", 1)])
def test_nyisos_start_ups(desk, chance, name, hours):
    costs = [sorted(chance.sample(range(9000), 3)) for _ in range(5)]
    rows = [[11, 4, 2, 12, 24, 48, *each] for each in costs] + [[22, 1, ".50", " ", " ", " ", 70, " ", " "]]
    header = "Masked Gen ID,Min Run Time,Min Down Time,"
    header += ",".join(f"Start Up bid {word} {n}" for word in ("Time", "Cost") for n in (1, 2, 3))
    batch = desk.read(**{name: table(header, chance.sample(rows, 6))})
    middle = tuple(sorted(costs, key=lambda each: each[2])[2])
    starts = desk.rows(batch, "commitment_offers", "startup_hot", "startup_intermediate", "startup_cold")
    assert starts == [middle] * hours + [(None, None, 70)] * hours
    times = "min_run_hours", "min_down_hours", "intermediate_after_hours", "cold_after_hours"
    assert desk.rows(batch, "resources", *times) == [(4, 2, 24, 48), (1, 0.5, None, None)]


def test_albertas_controllers_keep_their_own_mw(desk, chance):
    blocks = [
        (asset, block, chance.randint(0, 999), chance.randint(1, 99), chance.choice(["Elm", "Oak"]))
        for asset in "ABCDE"
        for block in range(3)
    ]
    rows = [["01/02/2025", 1, asset, block, price, mw, 0, firm] for asset, block, price, mw, firm in blocks]
    batch = desk.read(a=table("Date,HE,Asset Id,Block Number,Price,Available MW,Dispatched MW,Offer Control", rows))
    owners = dict(desk.rows(batch, "resources", "resource", "participant"))
    offers = batch.tables["offers"].groupby("resource")["mw"].max().groupby(owners).sum()
    assert offers.to_dict() == {firm: sum(each[3] for each in blocks if each[4] == firm) for firm in ("Elm", "Oak")}
    assert desk.rows(batch, "demand", "time") == ["01-02 07:00"]


def test_the_iesos_reserve_prices_and_demand(desk, chance):
    figures = [chance.choices(range(800, 2000), k=3) for _ in range(12)]
    header = (
        "CREATED AT 2025/07/15 13:54:00 FOR 2025/07/15\nDelivery Hour,Interval,Pricing Location,LMP 10N,LMP 10S,LMP 30R"
    )
    prices = table(header, [[14, at + 1, "ELM:LMP", *each] for at, each in enumerate(figures)])
    demand = table(
        "Date,Hour,Interval,Ontario Demand", [["2025-07-15", 14, at + 1, each[0]] for at, each in enumerate(figures)]
    )
    batch, times = desk.read(a=prices, b=demand), [f"07-15 18:{5 * at:02}" for at in range(12)]
    assert desk.rows(batch, "prices", "location", "time", "product", "price") == [
        ("ELM", time, product, price)
        for time, each in zip(times, figures, strict=True)
        for product, price in zip(("or10n", "or10s", "or30"), each, strict=True)
    ]
    assert desk.rows(batch, "demand", "time", "mw") == [
        (time, 12 * each[0]) for time, each in zip(times, figures, strict=True)
    ]


def tag(path, *content):
    for name in reversed(path.split("/")):
        content = [f"<{name}>{''.join(map(str, content))}</{name}>"]
    return content[0]


def components(outer, named, label, whole, record):
    """The whole price, and a part of it that must be passed over."""
    return lambda prices: tag(
        outer,
        named,
        *(
            tag("Components", tag(label, kind), *(record(at, price * sign) for at, price in prices.items()))
            for kind, sign in ((whole, 1), ("Energy Loss Price", -1))
        ),
    )


def records(outer, number, value):
    return lambda at, price: tag(outer, tag(number, at), tag(value, price))


def each_of(record):
    return lambda prices: "".join(record(at, price) for at, price in prices.items())


ZONE = "TransactionZone", tag("ZoneName", "EAST:HUB"), "PriceComponent", "Zonal Price"
TIE = "IntertieLMPrice", tag("IntertiePLName", "EAST:LMP"), "LMPComponent", "Intertie LMP"
DAY = tag("DeliveryDate", "2025-07-15")
HOUR = DAY + tag("DeliveryHour", 1)
REPORTS = {
    "DAHourlyOntarioZonalPrice": (DAY, each_of(records("HourlyPriceComponents", "PricingHour", "ZonalPrice"))),
    "PredispHourlyOntarioZonalPrice": (DAY, each_of(records("HourlyPriceComponents", "PricingHour", "ZonalPrice"))),
    "RealtimeOntarioZonalPrice": (
        HOUR + tag("AveragePrice/LmpCap", 5),
        each_of(records("ZonalPrice", "Interval", "LmpCap")),
    ),
    "RealtimeOntarioZonalPrice of 2025": (
        tag("DeliveryDate", "For 2025-07-15 - Hour 1"),
        components(
            "Prices",
            "",
            "OntarioZonalPrice",
            "Zonal Price",
            lambda at, price: tag(f"OntarioZonalPriceInterval{at}/Interval{at}", price),
        ),
    ),
    "DAHourlyZonal": (DAY, components(*ZONE, records("DeliveryHour", "Hour", "LMP"))),
    "PredispHourlyZonal": (DAY, components(*ZONE, records("DeliveryHourLMP", "DELIVERY_HOUR", "LMP"))),
    "RealtimeZonalEnergyPrices": (
        tag("DELIVERYDATE", "2025-07-15") + tag("DELIVERYHOUR", 1),
        lambda prices: tag(*ZONE[:2], each_of(records("IntervalPrice", "Interval", "ZonalPrice"))(prices)),
    ),
    "DAHourlyIntertieLMP": (DAY, components(*TIE, records("HourlyLMP", "DeliveryHour", "LMP"))),
    "RealtimeIntertieLMP": (HOUR, components(*TIE, records("IntervalLMP", "Interval", "LMP"))),
}


def document(name, *body):
    head = tag("DocHeader/CreatedAt", "2025-07-14T23:10:00")
    return f'<?xml version="1.0"?><Document docID="{name}">{head}{tag("DocBody", *body)}</Document>'


@pytest.mark.parametrize("name", REPORTS)
def test_the_iesos_xml_prices(desk, name):
    chance = random.Random(name)
    prices = {at: chance.randint(-99, 1999) for at in sorted(chance.sample(range(1, 13), 7))}
    stage, minutes = {"D": ("day_ahead", 60), "P": ("pre_dispatch", 60), "R": ("real_time", 5)}[name[0]]
    start, location = datetime(2025, 7, 15, tzinfo=EST), "system" if "Ontario" in name else "EAST"
    batch = desk.read(a=document(name, REPORTS[name][0], REPORTS[name][1](prices)))
    assert desk.rows(batch, "prices", "location", "stage", "time", "minutes", "lead_hours", "price") == [
        (
            location,
            stage,
            shown(start + timedelta(minutes=minutes * (at - 1))),
            minutes,
            at if name[0] == "P" else None,
            price,
        )
        for at, price in prices.items()
    ]


def test_the_iesos_xml_totals(desk, chance):
    demand = chance.choices(range(11_000, 25_000), k=12)

    def quantities(mw):
        return [
            tag("MQ", tag("MarketQuantity", name), tag("EnergyMW", value))
            for name, value in (("Total Energy", 1), ("ONTARIO DEMAND", mw))
        ]

    intervals = [tag("IntervalEnergy", tag("Interval", at + 1), *quantities(mw)) for at, mw in enumerate(demand)]
    batch = desk.read(a=document("RealtimeTotals", HOUR, tag("Energies", *intervals)))
    assert desk.rows(batch, "demand", "time", "mw") == [(f"07-15 05:{5 * at:02}", mw) for at, mw in enumerate(demand)]
