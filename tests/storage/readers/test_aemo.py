import gzip
import random
from datetime import datetime

import pytest

from engine.errors import Refusal
from engine.views import rebids
from storage.db.case import Case
from storage.readers.mapping.mapping_file import NO_MAPPING
from storage.readers.tabular.preview import survey
from storage.services import importing
from storage.services.verify import chain
from tests.storage.readers import aemo_files as aemo
from tests.storage.readers.aemo_files import OF_2019, OF_2025, at, bands, parquet, plain, report
from tests.storage.readers.imports import MARKET_TIME, Imports
from tests.storage.readers.test_containers import zipped

LINKS = "link,from_zone,to_zone,limit_mw,reverse_limit_mw\nNSW1-QLD1,NSW1,QLD1,850,1200\n"
AS_PARQUET = {f"{name}.parquet": parquet(table) for name, table in OF_2025.items()} | {"links.csv": LINKS}


@pytest.fixture(scope="module")
def old(desk):
    return Imports(desk, OF_2019)


@pytest.fixture(scope="module")
def new(desk):
    return Imports(desk, AS_PARQUET)


def test_the_market_and_its_units(old):
    settings = dict(old.rows("market", "key value"))
    assert [settings[key] for key in ("currency", "ramps", "price_cap", "price_floor")] == [
        "AUD",
        "true",
        "14500",
        "-1000",
    ]
    assert old.rows("resources", "resource participant kind zone fuel energy_limited capacity_mw loss_factor") == [
        ("ASH1", "Alder Ltd", "generator", "VIC1", "brown coal", "false", 250, 0.9),
        ("ELM1", "Birch Ltd", "generator", "SA1", "water", "true", 300, None),
        ("GALE1", "Cedar Ltd", "generator", "SA1", "wind", "false", 100, None),
        ("PUMP9", "Birch Ltd", "load", "SA1", "", "false", 30, None),
    ]
    assert old.notes.count("DISPATCH CONSTRAINT") == 1


def test_a_rebid_counts_from_its_first_dispatch_and_keeps_its_reason(old):
    columns = "submitted_at reason price mw"
    assert old.rows("offers", columns, resource="ASH1", time="04:10") == [
        ("09:00", "Draft", -900, 200),
        ("11:00", "Daily", 18, 150),
        ("11:00", "Daily", 45, 250),
    ]
    assert old.rows("offers", "reason price mw", resource="ASH1", time="04:15", submitted_at="04:12") == [
        ("0410 P mill trip, SL", 18, 50),
        ("0410 P mill trip, SL", 900, 250),
    ]
    limits = old.rows("availability", "available_mw ramp_up_mw_per_minute ramp_down_mw_per_minute", resource="ASH1")
    assert limits == [(200, 50, 40)] * 3 + [(180, 50, 40)] * 3
    assert old.rows("offers", "price mw", resource="PUMP9", time="04:00") == [(270, 10), (0, 30)]


def test_the_rebids_before_an_interval_say_what_each_moved(old):
    with Case.open(old.path) as case:
        time = int(datetime(2019, 3, 5, 4, 20, tzinfo=MARKET_TIME).timestamp())
        late, early = (rebids.before(case.snapshot(), "ASH1", each, "real_time", 50) for each in (time, time - 600))
    assert late["reason"].tolist() == ["0410 P mill trip, SL", "Daily", "Draft"]
    assert (late["mw"].tolist(), late["change"][0], late["in_force"].tolist()) == ([50, 200, 200], -150, [1, 0, 0])
    assert early[["reason", "mw", "in_force"]].to_numpy().tolist() == [["Daily", 200, True], ["Draft", 200, False]]


def test_the_regions_clear_on_the_bids_in_force(desk):
    case = Imports(desk, OF_2019)
    assert set(case.rows("prices", "price minutes")) == {(90, 5)}
    # The link is full, so Victoria makes 60 + 50 MW at $18 / 0.9. After the rebid it imports 10 MW at $90.
    assert case.cleared("lmp", "location", "price", "04:10") == pytest.approx({"VIC1": 20, "SA1": 90})
    assert case.cleared("dispatch", "resource", "mw", "04:25") == pytest.approx(
        {"ASH1": 50, "GALE1": 40, "PUMP9": 10, "ELM1": 180}
    )


def test_storage_and_dated_details_from_parquet(new):
    assert new.rows("resources", "resource participant kind fuel loss_factor charge_loss_factor") == [
        ("ASH1", "ALDER", "generator", "", 0.9, None),
        ("CELL1", "BIRCH", "storage", "battery", 0.96, 1.02),
        ("RAY1", "ALDER", "generator", "solar", 1, None),
        ("RAY2", "BIRCH", "generator", "solar", 1, None),
    ]
    assert new.rows("offers", "product price mw", resource="CELL1") == [
        ("charge", 90, 25),
        ("charge", 18, 30),
        ("energy", 270, 50),
    ]
    assert new.rows("offers", "time price", resource="RAY1") == [("18:00", -966.4)]
    columns = "link limit_mw reverse_limit_mw marginal_loss_per_mw from_zone_loss_share"
    assert new.rows("links", columns) == [("NSW1-QLD1", 850, 1200, 0.0002, 0.6)]
    assert "STATION.parquet" in new.notes
    assert "No file gives the forecasts" not in new.notes


def test_the_regions_solar_is_shared_in_proportion(desk):
    dispatched = Imports(desk, AS_PARQUET).cleared("dispatch", "resource", "mw", "18:00")
    assert dispatched == pytest.approx({"RAY1": 30, "RAY2": 10, "CELL1": -25, "ASH1": 85})


@pytest.mark.slow
@pytest.mark.parametrize("seed", [None, pytest.param(1, marks=pytest.mark.slow)])
def test_files_may_come_one_after_another_in_any_order(desk, new, seed):
    names = sorted(AS_PARQUET, key=str.lower)
    names = names if seed is None else random.Random(seed).sample(names[::-1], len(names))
    case = Imports(desk, *({name: AS_PARQUET[name]} for name in names))
    case.same_as(new)
    assert "already holds all of this" in case.add(AS_PARQUET)


def test_a_load_s_bids_are_turned_when_a_later_list_shows_what_it_is(desk, old):
    case = Imports(desk, *({name: content} for name, content in OF_2019.items()))
    case.same_as(old)
    with Case.open(case.path) as opened:
        assert [check.outcome for check in chain.attachments(opened.db, chain.Log(opened.db))] == ["intact"]


def test_every_container_gives_the_same(desk, old, new):
    tables = {name: table for name, table in OF_2025.items() if table[0]}
    rest = {"p.csv.gz": gzip.compress(plain(OF_2025["PRICE_AND_DEMAND"]).encode()), "links.csv": LINKS}
    Imports(desk, {"all.zip": zipped({"inner.zip": zipped({"a.CSV": report(*tables.values())})})} | rest).same_as(new)
    saved = "".join(f"{line};;;\n" for line in OF_2019["dispatch.CSV"].replace(",", ";").splitlines())
    Imports(desk, OF_2019 | {"dispatch.CSV": saved}).same_as(old)


def test_what_the_analyst_entered_outlasts_later_lists(desk):
    case = Imports(desk, AS_PARQUET, {"owners": "resource,participant,parent\nASH1,Oak,Forest\n"})
    header = OF_2025["DUDETAILSUMMARY"][1]
    case.add({"details.CSV": report(("P,DUDETAILSUMMARY", header, "ASH1,2025/02/04,NSW1,GENERATOR,0.8,1,"))})
    assert case.rows("resources", "valid_from participant parent loss_factor", resource="ASH1") == [
        ("", "Oak", "Forest", 0.9),
        ("2025-02-04", "Oak", "Forest", 0.8),
    ]


def test_a_unit_that_no_list_has_stays_out_until_one_does(desk):
    *table, _, _ = OF_2025["DUDETAILSUMMARY"]
    case = Imports(desk, AS_PARQUET | {"DUDETAILSUMMARY.parquet": parquet(table)})
    assert "No list gives a region for 1 unit (RAY2)" in case.notes
    assert case.cleared("dispatch", "resource", "mw", "18:00")["RAY1"] == pytest.approx(40)
    case.add(AS_PARQUET)
    assert case.rows("resources", "zone valid_to", resource="RAY2") == [("NSW1", "")]


@pytest.mark.parametrize("order", [1, -1])
def test_unit_dispatch_gives_the_start_and_the_limits(desk, order):
    end = at("18:05", "2025/02/03")
    dispatch = report(
        (
            "DISPATCH,UNIT_SOLUTION",
            "SETTLEMENTDATE,DUID,INTERVENTION,INITIALMW,TOTALCLEARED,RAMPUPRATE,RAMPDOWNRATE,AVAILABILITY,UIGF",
            f"{end},ASH1,0,60,70,120,600,200,0",
            f"{end},ASH1,1,60,65,120,600,200,0",
            f"{end},RAY1,0,5,5,600,600,60,5",
            f"{end},RAY2,0,20,12,600,600,20,20",
        )
    )
    fixed = [row.replace(",20,0,", ",20,12,") for row in OF_2025["BIDPEROFFER_D"]]
    case = Imports(desk, *[AS_PARQUET | {"BIDPEROFFER_D.parquet": parquet(fixed)}, {"units.CSV": dispatch}][::order])
    assert case.rows("schedules", "mw dispatch_mw initial_mw", resource="ASH1") == [(70, 65, 60)]
    assert case.rows("availability", "must_run_mw", resource="RAY2") == [(12,), (12,)]
    # ASH1 can rise by only 10 MW, so the battery must give the rest.
    assert case.cleared("dispatch", "resource", "mw", "18:00") == pytest.approx(
        {"RAY1": 5, "RAY2": 12, "ASH1": 70, "CELL1": 13}
    )


def test_five_minute_periods_and_runs_of_them(desk):
    day, sent = "2023/05/01 00:00:00", "2023/05/01 04:07:00"
    versions = ("BIDS,BIDDAYOFFER", f"SETTLEMENTDATE,DUID,OFFERDATE,{aemo.PRICES}", f"{day},ASH1,{sent},{aemo.LADDER}")
    periods = (
        "BIDS,BIDOFFERPERIOD_SPARSE",
        f"TRADINGDATE,DUID,OFFERDATETIME,PERIODID,PERIODIDTO,MAXAVAIL,{aemo.BANDS}",
        f"{day},ASH1,{sent},1,4,10,{bands(b2=10)}",
        f"{day},ASH1,{sent},288,288,20,{bands(b2=20)}",
    )
    case = Imports(desk, {"b.CSV": report(versions, periods)})
    assert case.rows("offers", "time mw") == [("04:10", 10), ("04:15", 10), ("03:55", 20)]


def test_half_hourly_prices_and_the_cap_of_a_later_year(desk):
    header = OF_2025["PRICE_AND_DEMAND"][1]
    case = Imports(desk, {"a": f"{header}\nSA1,{at('04:30')},5,6,TRADE\nSA1,{at('05:00')},5,6,FORECAST\n"})
    assert case.rows("prices", "time minutes") == case.rows("demand", "time minutes") == [("04:00", 30)]
    case.add({"b": f"{header}\nSA1,2025/01/01 05:00:00,5,6,TRADE\n"})
    assert case.rows("prices", "time minutes")[1] == ("04:55", 5)
    assert case.rows("market", "value", key="price_cap") == [("17500",)]


def test_a_link_s_loss_curve_passes_through_the_published_point(desk):
    # 0.01 f + 0.0004 f² / 2 is 6 MW at -200 MW, where its slope is -0.07.
    flows = (*aemo.FLOWS[:2], f"{at('04:05')},T-V-MNSP1,0,-200,6,0.93,-210,-400")
    columns = "from_zone to_zone limit_mw reverse_limit_mw marginal_loss_at_zero marginal_loss_per_mw"
    assert Imports(desk, {"f.CSV": report(flows)}).rows("links", columns) == [("TAS1", "VIC1", -200, 400, 0.01, 0.0004)]


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda text: text[: text.index('C,"END')], "no END OF REPORT, so it is cut short"),
        (lambda text: text.replace(",1,180,", ",1,lots,"), "bids.CSV, row 13, column MAXAVAIL: 'lots' is not a number"),
        (lambda text: text.replace(",1,180,", ",1,"), "bids.CSV, row 13 has 22 cells under a header of 23"),
        (lambda text: text.replace("Draft,-900", "Draft,5"), "row 3, column PRICEBAND2: '0' is below the price"),
        (lambda text: text.replace("MAXAVAIL", "MOST"), "row 10: AEMO's BIDPEROFFER lacks MAXAVAIL"),
    ],
)
def test_a_damaged_report_is_refused(desk, damage, said):
    assert said in desk.refusal(**{"bids.CSV": damage(OF_2019["bids.CSV"])})


def test_only_aemo_s_tables_are_taken_for_its(desk):
    units = "resource,participant,fuel,capacity_mw,min_mw\nI,Alder,gas,5,1\nD,Alder,gas,5,1\n"
    batch = desk.read(units=units, STATION=plain(OF_2025["STATION"]))
    assert desk.rows(batch, "resources", "resource") == ["D", "I"]
    assert sum("STATION.csv" in note for note in batch.notes) == 1


def test_a_day_s_periods_may_come_in_pieces(desk, new):
    name, header, *rows = OF_2025["BIDPEROFFER_D"]
    pieces = ({"b.CSV": report((name, header, *some))} for some in (rows[:2], rows[2:3], rows[3:]))
    first, second, third = pieces
    rest = {file: content for file, content in AS_PARQUET.items() if "BIDPER" not in file}
    Imports(desk, first, second, rest, third).same_as(new)


def test_bids_with_no_prices_are_named(desk):
    case = Imports(desk, {"b.CSV": report(OF_2025["BIDDAYOFFER_D"][:-1], OF_2025["BIDPEROFFER_D"])})
    assert "Bids of RAY2 have no prices" in case.notes
    assert "No file gives the forecasts" in case.notes


def test_a_reply_cannot_bring_an_operator_s_files(desk, old):
    with pytest.raises(Refusal, match="no part of a reply"):
        importing.import_reply(old.path, [desk.folder(**OF_2019)], "Alder Ltd")


def test_a_trial_counts_the_streamed_rows(desk, new, tmp_path):
    trial = importing.tried(tmp_path / "none.olcase", [desk.folder(**AS_PARQUET)], lambda *_: None, NO_MAPPING, 2)
    assert (trial.counts["offers"], len(trial.heads["offers"])) == (6, 2)
    assert [each.place for each in survey([desk.folder(**OF_2019)], lambda *_: None)] == sorted(OF_2019)
