"""LibreOffice works the formulas out from nothing, and must come to the engine's figures."""

import re

import openpyxl
import pytest

from engine.market.settings import Settings
from storage import api
from storage.exports.formulas import ALL_TRIGGER, FALLS
from storage.exports.formulas.terms import Term
from storage.exports.xlsx.book import new_book, put
from tests.storage import pesos
from tests.storage.exports import planted
from tests.storage.exports.planted import EXAMPLES
from tests.storage.exports.programs import everything_in, lazily, recalculated, table, without_results

RUNS = {
    "period-rebid": {},
    "ontario-history": {"first": "2025-06-01", "last": "2025-06-01"},
    "ontario-water": {"first": "2025-06-01", "parameters": {"elg.require_pre_dispatch": False}},
    "ontario-physical": {},
    "ontario-imports": {"first": "2025-01-06"},
    "iso-ne-gte": {},
    "pjm-tps": {},
    "total-three-at-once": {},
    "total-published-lower": {},
    "rests-sliver": {},
    "rests-cent-above": {},
    "rests-uncosted-mw": {},
    "rests-negative-day": {"first": "2025-06-24"},
}
EVERYDAY = ("planted", "ranged", "period-rebid", "pesos")
"""The other workbooks are written only where slow tests are run."""
RULEBOOKS = {"iso-ne-gte": "iso-ne", "pjm-tps": "pjm-tps"}
CHANGES = {
    "above_the_price": ("planted", "costs", "Ownpeak", "Marginal cost ($/MWh)", 124),
    "a_little_dearer": ("planted", "costs", "Ownpeak", "Marginal cost ($/MWh)", 50),
    "covered": ("planted", "contracts", "Ownbase", "Share of output (0 to 1)", 1),
    "ranged_dearer": ("ranged", "costs", "Ownpeak", "Marginal cost ($/MWh)", 50),
    "ranged_covered": ("ranged", "contracts", "Ownbase", "Share of output (0 to 1)", 1),
    "dear_rebid": ("period-rebid", "Unit costs", "Peaker", "marginal_cost", 170),
    "weak_peso": ("pesos", "Parameters", "exchange_rate", "Value", 3500),
    "dear_outage": ("ontario-physical", "Unit costs", None, "marginal_cost", 1999),
    "less_material": ("ontario-water", "Parameters", "elg.materiality", "Value", 0.05),
    "dear_fuel": ("ontario-history", "Unit costs", None, "efficiency_factor", 100),
    "small_impact": ("rests-sliver", "Parameters", "reliability.min_impact", "Value", 1741),
    "wide_cap": ("pjm-tps", "Parameters", "cap.cost_percent", "Value", 1000),
}


def about(name, *more):
    return pytest.param(name, *more, marks=[pytest.mark.slow] * (name not in EVERYDAY))


def cents(figures):
    return pytest.approx(list(figures), abs=0.005)


def changed(path, title, subject, heading, value):
    """openpyxl saves no stored values."""
    book = openpyxl.load_workbook(path)
    headings, *rows = book[title].rows
    for row in rows:
        if subject in (None, row[0].value):
            row[[cell.value for cell in headings].index(heading)].value = value
    return book


@pytest.fixture(scope="module")
def written(request, tmp_path_factory):
    """By name, a case and its workbook."""
    folder = tmp_path_factory.mktemp("written")
    found = {"planted": (planted.screened(folder), folder / "planted.xlsx")}
    api.export(*found["planted"], participant=planted.OWN, ranges=False)
    found["ranged"] = found["planted"][0], folder / "ranged.xlsx"
    api.export(*found["ranged"], participant=planted.OWN)
    found["pesos"] = pesos.screened("period-rebid", folder, pesos.RATE), folder / "pesos.xlsx"
    api.export(*found["pesos"], participant="Alder", ranges=False)
    broad = any(item.get_closest_marker("slow") for item in request.session.items if item.path == request.path)
    for name in (name for name in RUNS if broad or name in EVERYDAY):
        case, out = found[name] = folder / f"{name}.olcase", folder / f"{name}.xlsx"
        api.import_files(case, EXAMPLES / name / "case")
        api.run(case, RULEBOOKS.get(name, "ontario-msp-2006"), **RUNS[name])
        api.export(case, out, workings=True)
    return found


@pytest.fixture(scope="module")
def formulas(written):
    return {name: lazily(out) for name, (_, out) in written.items()}


@pytest.fixture(scope="module")
def worked(written, tmp_path_factory):
    folder = tmp_path_factory.mktemp("worked")
    for _, out in written.values():
        without_results(out, folder / out.name)
    for name, (base, *change) in CHANGES.items():
        if base in written:
            changed(written[base][1], *change).save(folder / f"{name}.xlsx")
    return recalculated(folder)


def stored(written, name, result):
    rows = api.read_table(written[name][0], result)
    return rows.assign(time=rows["time"].dt.strftime("%Y-%m-%d %H:%M %Z")) if "time" in rows else rows


@pytest.mark.parametrize("name", list(map(about, RUNS)))
def test_findings_and_tests_come_out_as_the_engine_found(written, worked, name):
    findings = stored(written, name, "findings").query("reliable").set_index("key")
    live = table(worked[name]["Live results"])
    assert sorted(row["Key"] for row in live) == sorted(findings.index) != []
    assert {row["Outcome"] for row in live} == {ALL_TRIGGER}
    cost = "Cost to load, in the open total", "cost_to_load"
    for heading, column in ("Impact", "impact"), ("Profit gain", "profit_gain"), cost:
        assert [row[heading] for row in live] == cents(findings[column][row["Key"]] for row in live)

    tests = stored(written, name, "tests").fillna({"from_mw": -1})
    for row in table(worked[name]["Live tests"]):
        lower = -1 if row["From MW"] is None else row["From MW"]
        same = tests[(tests["time"] == row["Time"]) & (tests["clause"] == row["Clause"]) & (tests["from_mw"] == lower)]
        same = same[same["resource"] == (row["Resource"] or "")]
        assert any([row["Value"], row["Threshold"]] == cents(each) for each in same[["value", "threshold"]].to_numpy())
        assert row["Outcome"].lower().replace(" ", "_") in set(same["outcome"])


@pytest.mark.slow
def test_reference_levels_and_costs_come_from_their_history(written, worked):
    references = stored(written, "ontario-history", "references").set_index(["time", "resource", "from_mw"])
    bands = table(worked["ontario-history"]["Bands"])
    assert "Accepted offer" in {row["Method"] for row in bands}
    columns = ["level", "deviation", "marginal_cost", "average_incremental_cost", "maxaic", "threshold"]
    headings = "Reference level", "Deviation", "Marginal cost", "Average incremental cost", "MAXAIC", "Threshold"
    for row in bands:
        assert [row[each] for each in headings] == cents(
            references.loc[row["Time"], row["Resource"], row["From MW"]][columns]
        )


@pytest.mark.slow
def test_water_ratios_come_from_their_hours(written, worked):
    ratios = stored(written, "ontario-water", "waer").set_index("date")
    live = table(worked["ontario-water"]["Water ratios"])
    assert live
    for row in live:
        figures = [row[each] for each in ("Revenue", "Ideal revenue", "WAER", "Average", "Threshold")]
        assert figures == cents(ratios.loc[row["Date"], ["revenue", "ideal_revenue", "waer", "average", "threshold"]])


@pytest.mark.parametrize(
    ("name", "title", "headings"),
    [
        about(*each)
        for each in [
            ("period-rebid", "Bands", ("Reference level", "Threshold")),
            ("period-rebid", "Live results", ("Impact", "Profit gain")),
            ("ontario-history", "Bands", ("Reference level", "Marginal cost", "Average incremental cost", "Threshold")),
            ("ontario-history", "Profit", ("Profit gain",)),
            ("ontario-history", "Live results", ("Impact", "Profit gain")),
            ("ontario-water", "Water ratios", ("WAER", "Average", "Threshold")),
            ("ontario-water", "Live tests", ("Value",)),
            ("iso-ne-gte", "Bands", ("Threshold",)),
            ("rests-negative-day", "Water ratios", ("Average", "Threshold")),
            ("rests-uncosted-mw", "Live results", ("Profit gain",)),
            ("pjm-tps", "Bands", ("Threshold",)),
            *((name, "Live results", ("Outcome", "Reliable", "Cost to load, in the open total")) for name in RUNS),
            *((name, "Live tests", ("Outcome",)) for name in RUNS if name != "pjm-tps"),
        ]
    ],
)
def test_the_figures_are_formulas(formulas, name, title, headings):
    assert {str(row[heading])[0] for row in table(formulas[name][title]) for heading in headings} == {"="}


@pytest.mark.slow
def test_in_an_hourly_market_no_gain_is_left_to_a_remainder(worked):
    for name in "planted", "ontario-history", "ontario-physical", "iso-ne-gte":
        assert {row["Remainder"] for row in table(worked[name]["Profit"])} == {0, None}


def test_every_formula_is_stored_with_the_value_that_it_works_out_to(written, formulas, worked):
    for name, (_, out) in written.items():
        cached, pairs = lazily(out, data_only=True), []
        for sheet in formulas[name]:
            places = [(cell.row, cell.column) for row in sheet.rows for cell in row if cell.data_type == "f"]
            sides = [list(book[sheet.title].values) for book in (cached, worked[name]) if places]
            pairs += [[side[row - 1][column - 1] for side in sides] for row, column in places]
        stored_values, worked_out = zip(*pairs, strict=True)
        assert list(stored_values) == cents(worked_out)


def test_a_changed_cost_or_contract_changes_the_outcome(worked):
    def result(name):
        (row,) = table(worked[name]["Live results"])
        return row["Outcome"], round(row["Profit gain"], 2)

    # The price is $62.22 higher on 90% of 450 MW, less 40 MW sold forward; the peaker forgoes 100 × (61.23 − 30).
    gain = 62.22 * (405 - 40) - 3123
    assert result("planted") == (ALL_TRIGGER, round(gain, 2))
    assert result("a_little_dearer") == (ALL_TRIGGER, round(gain + 100 * 20, 2))
    assert result("above_the_price")[0] == FALLS
    assert result("covered") == (FALLS, round(62.22 * -40 - 3123, 2))


def test_a_rebid_is_held_to_the_price_of_its_own_interval(worked):
    """From 15:15 the peaker asks $200 and the price is $180. A cost of $170 is above the hour's mean of $150."""
    conduct = [row for row in table(worked["dear_rebid"]["Live tests"]) if row["Resource"] == "Peaker"]
    assert [(row["Time"][11:16], row["Threshold"], row["Outcome"]) for row in conduct] == [
        (f"15:{minute}", 170, "Triggered") for minute in range(15, 60, 5)
    ]
    assert {(row["Time"][11:16], row["Minutes"]) for row in table(worked["period-rebid"]["Bands"])} == {("15:15", 45)}


def test_thresholds_follow_the_exchange_rate(worked):
    """The competitive price is 196,800 pesos, and $50 are added to it."""
    (impact,) = (row for row in table(worked["weak_peso"]["Live tests"]) if row["Test"] == "Price impact")
    assert (impact["Threshold"], impact["Unit"]) == (196_800 + 50 * 3500, "COP/MWh")


def test_with_ranges_the_formulas_work_at_the_middle_of_each(worked):
    rows = [table(worked[name]["Live results"])[0] for name in ("ranged", "ranged_dearer", "ranged_covered")]
    gain = (125 - 65) * (405 - 40) - 100 * (65 - 30)
    assert [(row["Outcome"], row["Profit gain, mid-range"]) for row in rows] == [
        (ALL_TRIGGER, gain),
        (ALL_TRIGGER, gain + 100 * 20),
        (FALLS, 60 * -40 - 3500),
    ]


@pytest.mark.slow
def test_the_cost_to_load_is_the_joint_one_shared_by_effect(worked):
    """Load overpaid (180 - 30) × 710, and each of three findings alone would take $140 off the price."""
    columns = "Joint cost", "Remainder", "Its effect alone", "Cost to load, in the open total"
    for row in table(worked["total-three-at-once"]["Live cost to load"]):
        assert [row[each] for each in columns] == cents([106_500, 0, 140 * 710, 35_500])
    assert "Live cost to load" not in worked["planted"]


@pytest.mark.slow
def test_a_thin_lamination_shows_in_its_band_and_its_impact_decides_reliability(worked):
    """The last 4 MW are offered at $1,800, and the impact is $1,740."""
    assert table(worked["rests-sliver"]["Bands"])[-1]["Offer"] == 1800
    assert [table(worked[name]["Live results"])[0]["Reliable"] for name in ("rests-sliver", "small_impact")] == [
        "Yes",
        "No",
    ]


def test_offers_far_above_cost_are_no_history_in_the_workbook(tmp_path):
    """The peaker costs $30. The day before, it ran 12 hours at $35 and 12 at $900."""
    hours = [(f"2025-01-05T{hour:02}:00", 35 if hour % 2 else 900) for hour in range(24)]
    case = planted.screened(
        tmp_path,
        offers=planted.TABLES["offers"] + "".join(f"Ownpeak,{time},{price},100\n" for time, price in hours),
        schedules="resource,time,mw\n" + "".join(f"Ownpeak,{time},100\n" for time, _ in hours),
    )
    api.export(case, tmp_path / "pack.xlsx", participant=planted.OWN)
    levels = table(lazily(tmp_path / "pack.xlsx", data_only=True)["Reference levels"])
    assert {(row["Observations"], row["Reference level"]) for row in levels} == {(12, 35)}


@pytest.mark.slow
def test_no_formula_grows_with_the_number_of_units(tmp_path):
    """Each of 60 units offers 10 of its 40 MW, at its cost. The 30 MW of each that are left cost less than $500."""
    units = [f"Unit {number}" for number in range(60)]
    case = planted.screened(
        tmp_path,
        resources="resource,participant,capacity_mw\nTop,Rival,3000\n"
        + "".join(f"{each},Ownco,40\n" for each in units),
        costs="resource,marginal_cost\n" + "".join(f"{each},20\n" for each in units),
        offers="resource,price,mw\nTop,500,3000\n" + "".join(f"{each},20,10\n" for each in units),
        availability="resource,available_mw\n" + "".join(f"{each},40\n" for each in units),
        demand="time,mw\n2025-01-06T02:00,1000\n",
        prices="time,price\n2025-01-06T02:00,500\n",
        contracts="resource,kind,price,share\nTop,regulated,45,0.1\n",
        positions="participant,kind,mw,price\nRival,forward,1,1\n",
    )
    api.export(case, tmp_path / "pack.xlsx", participant=planted.OWN)
    assert max(map(len, re.findall("<f>(.*?)</f>", everything_in(tmp_path / "pack.xlsx")))) < 1000
    live, values = (table(lazily(tmp_path / "pack.xlsx", data_only=only)["Live tests"]) for only in (False, True))
    (place,) = (place for place, row in enumerate(values) if row["MW that cost less than the price"] == 60 * 30)
    assert live[place]["Outcome"].startswith("=")


def test_a_formula_that_excel_would_refuse_gives_way_to_its_result(tmp_path):
    with new_book(tmp_path / "long.xlsx", Settings(), "", "") as book:
        sheet = book.sheet("Long", False)
        for row, text in enumerate(["1+" * 4095 + "1", "1+" * 4095 + "01"]):
            put(sheet, row, 0, Term(text, 4096.0), book.style())
    (longest,), (too_long,) = lazily(tmp_path / "long.xlsx")["Long"].values
    assert (len(longest), too_long) == (8192, 4096)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dear_outage", "less_material", "dear_fuel", "wide_cap"])
def test_each_kind_of_finding_can_fall(worked, name):
    assert {row["Outcome"] for row in table(worked[name]["Live results"])} == {FALLS}


def test_charts_are_native_and_drawn_from_the_cells(written):
    parts = everything_in(written["planted"][1])
    assert "xl/charts/chart2.xml" in parts
    assert "<c:f>'Bands'!$G$2:$G$11</c:f><c:numCache>" in parts
    assert "xl/media" not in parts
