"""Not tested never reads as cleared, and a total holds only what is open."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from engine.currency import Currency
from engine.results.tables import RESULTS
from engine.screens.ontario.outages import with_gains_once
from storage import api, exports
from storage.db.case import Case
from storage.exports import Audience
from storage.exports.document import NewPage, Table
from storage.services.headlines import Headline, about, mitigation_in_words
from tests.storage.exports import planted
from tests.storage.exports.planted import EXAMPLES
from tests.storage.exports.programs import table
from tests.storage.three_units import MARKET, ONTARIO, SAMPLES, copied, shown


def headline(path):
    with Case.open(path) as case:
        return Headline.of(case, case.run())


def document(case, **audience):
    made = []

    def draw(document, path, progress):
        made.append(document)
        path.write_bytes(b"")

    exports.export(case, case.with_suffix(".pdf"), 1, None, audience=Audience(**audience), draw=draw, force=True)
    return made[0]


def first_page(document):
    end = next(place for place, block in enumerate(document.blocks) if isinstance(block, NewPage | Table))
    return " ".join(block.text for block in document.blocks[:end])


def workbook(case, **options):
    api.export(case, case.with_suffix(".xlsx"), force=True, **options)
    return openpyxl.load_workbook(case.with_suffix(".xlsx"), data_only=True)


def text_of(sheet):
    return " ".join(str(cell) for row in sheet.values for cell in row if cell is not None)


def test_a_rounded_total_has_two_figures_and_is_within_five_percent():
    for amount in 10 ** np.random.default_rng(1).uniform(1, 11, 500):
        word, figure, *size = about(amount, Currency()).replace("$", "").replace(",", "").split()
        assert (word, len(figure.replace(".", "").strip("0")) <= 2) == ("about", True)
        assert float(figure) * {"": 1, "million": 1e6, "billion": 1e9}["".join(size)] == pytest.approx(amount, rel=0.05)


@pytest.mark.parametrize(
    ("counts", "lead"),
    [
        ({"conduct.economic not_triggered": 10}, "No findings. All of the 10 conduct tests could be applied."),
        ({"conduct.economic not_triggered": 9, "conduct.economic untestable": 1}, "No findings. 90% of the 10"),
        ({"conduct.economic not_triggered": 1, "conduct.economic untestable": 2}, "Only 33% of the 3 conduct tests"),
        ({"conduct.economic exempt": 50, "conduct.water untestable": 2}, "Nothing could be tested"),
        ({"conduct.economic exempt": 50}, "Nothing was tested"),
        ({}, "Nothing was tested"),
        (
            {"conduct.economic not_triggered": 99, "conduct.water untestable": 1},
            "99% of the 100 conduct tests could be applied, but none of “Conduct: water allocation”.",
        ),
        (
            {"conduct.economic triggered": 3, "impact untestable": 2},
            "All of the 3 conduct tests could be applied. Where conduct failed, 2 tests of impact or profit could not",
        ),
    ],
)
def test_no_findings_leads_only_where_enough_was_tested(case, counts, lead):
    rows = pd.DataFrame([(*key.split(), count) for key, count in counts.items()], columns=["test", "outcome", "count"])
    said = replace(headline(case), findings=RESULTS["findings"].frame(), counts=RESULTS["counts"].frame(rows)).lead()
    assert said.startswith(lead)


@pytest.mark.parametrize(("doubt", "words"), [("proxy_cost", "only a proxy cost"), ("thin_others", "a joint impact")])
def test_it_names_the_doubts_that_come_of_levels(case, doubt, words):
    found = RESULTS["findings"].frame({"reliable": [False], "doubts": [doubt]})
    assert words in replace(headline(case), findings=found).doubts[0]


def test_the_terminal_rounds_the_total_and_says_why_a_finding_is_not_reliable(case, offerlens):
    """At 18:00 the simulation is $310 from the published price, and the impact is $60."""
    said = offerlens("run", case, "--rulebook", ONTARIO).said.splitlines()
    assert said[1].startswith("2 reliable findings in 1 episode, at a cost to load of about $66,000. Set apart: 1 f")
    assert said[2] == "Not reliable because of a model error as large as the impact (1 finding)."
    assert "25 hours cleared, at an offered cost of about $120,000." in said


def test_every_report_begins_with_what_the_case_lacks(tmp_path):
    case = tmp_path / "a.olcase"
    api.import_files(case, *(file for file in MARKET.iterdir() if file.stem != "costs"))
    api.run(case, ONTARIO)
    for audience in {}, {"anonymise": True}:
        for said in first_page(document(case, **audience)), text_of(workbook(case, **audience)["Summary"]):
            assert "no cost or reference level for any of its 3 generators. Import a costs table" in said
            assert "conduct tests could be applied" in said
            assert "No findings" not in said
            assert "$0" not in said.partition("Replication")[0].partition("Hours cleared")[0]


def test_a_pack_gives_its_own_share_and_no_count_of_rivals(tmp_path):
    """Birch's unit has no cost, so its offer at the price is untestable. All of Alder's tests can be applied."""
    case, costs = tmp_path / "a.olcase", tmp_path / "costs.csv"
    costs.write_text("resource,marginal_cost\nBASE,10\nG,30\n")
    api.import_files(case, costs, *(file for file in MARKET.iterdir() if file.stem != "costs"))
    api.run(case, ONTARIO)
    assert headline(case).tested.untestable == 3
    for said in first_page(document(case, participant="Alder")), text_of(workbook(case, participant="Alder")["Letter"]):
        assert "We had the data for all of the conduct tests that bear on your resources." in said
        assert "we lack history and costs" in said
        assert "generators" not in said


@pytest.fixture
def three_at_once(tmp_path, offerlens):
    """Three findings share $106,500 equally. The first is explained, and the second dismissed."""
    case = tmp_path / "three.olcase"
    api.import_files(case, EXAMPLES / "total-three-at-once" / "case")
    (tmp_path / "twin.toml").write_text(f'base = "{ONTARIO}"\nname = "a; twin"\n')
    offerlens("run", case, "--rulebook", tmp_path / "twin.toml", "--rulebook", ONTARIO)
    offerlens("sweep", case, "impact.amount", 50)
    for episode, status in (1, "explained"), (2, "dismissed"):
        offerlens("consult", case, episode, "--status", status)
    return case


@pytest.mark.slow
def test_closed_episodes_stand_apart_in_the_office(three_at_once):
    said = first_page(report := document(three_at_once))
    assert "1 reliable finding in 1 open episode, at a cost to load of about $36,000." in said
    assert "Set apart: 1 explained episode (about $36,000) and 1 dismissed episode (about $36,000)." in said
    listed = [block.rows for block in report.blocks if isinstance(block, Table) and "Status" in block.headings]
    assert [[row[4] for row in rows] for rows in listed] == [["New"], ["Explained", "Dismissed"]]

    book = workbook(three_at_once, workings=True)
    figures = {label: value for label, value, _ in book["Summary"].values}
    assert [figures[label] for label in ("Cost to load", "Explained", "Dismissed")] == [35_500] * 3
    for name in "episodes", "findings":
        sheets = book[name.title()], book[f"Explained or dismissed {name}"]
        assert [sum(row["Cost to load"] for row in table(sheet)) for sheet in sheets] == [35_500, 71_000]
    assert sorted(row["In the open total"] for row in table(book["Overcharges"])) == ["No", "No", "Yes"]
    columns = "Episode", "Cost to load, in the open total", "Cost to load, explained or dismissed"
    for sheet in book["Live results"], book["Live cost to load"]:
        rows = [[row[each] and round(row[each]) for each in columns] for row in table(sheet)]
        assert rows == [[3, 35_500, None], [1, None, 35_500], [2, None, 35_500]]


def test_the_anonymous_headline_gives_ranges_and_not_rounded_totals(three_at_once):
    """$10 on 710 MWh is $7,100, so a range is $10,000 wide."""
    said = first_page(document(three_at_once, anonymise=True))
    assert "at a cost to load of $30,000 to $40,000. Set apart: 1 explained episode ($30,000 to $40,000)" in said
    book = workbook(three_at_once, anonymise=True)
    assert [len(table(book[title])) for title in ("Episodes", "Explained or dismissed episodes")] == [1, 2]
    assert "about $" not in said + text_of(book["Summary"])


@pytest.mark.slow
def test_a_sweep_and_a_comparison_follow_later_statuses(three_at_once, offerlens):
    (swept,) = shown(three_at_once, "sweep")
    assert [swept[name] for name in ("findings", "surviving", "appeared", "cost_to_load")] == ["1", "1", "0", "35500"]
    offerlens("run", three_at_once, "--rulebook", "iso-ne", "--rulebook", ONTARIO)
    for run in 1, 2:
        totals = api.read_table(three_at_once, "comparison_summary", run=run).groupby("rulebook")["cost_to_load"].sum()
        assert totals.to_dict() == pytest.approx({ONTARIO: 35_500, "a; twin": 35_500})
    with Case.open(three_at_once) as case:
        assert [[each.id for each in case.made_with(run)] for run in case.runs()] == [[1, 2]] * 2 + [[3, 4]] * 2


@pytest.mark.slow
def test_the_workings_go_by_rank_and_not_by_number(tmp_path):
    """Zelphin is found first, and so has number 1. Ownco's episode costs as much and is earlier, so it ranks first."""
    case = planted.screened(tmp_path, parameters={"exempt.plants": planted.PEAKER})
    api.run(case, ONTARIO)
    rows = table(workbook(case, workings=True)["Live results"])
    assert [(row["Episode"], row["Resources"]) for row in rows] == [(2, planted.PEAKER), (1, "Vuldane")]


def test_a_run_of_the_last_release_still_shows_and_is_called_outdated(tmp_path):
    case = copied(SAMPLES / "consulted-0.2.0.olcase", tmp_path)
    for said in headline(case).brief, first_page(document(case)), text_of(workbook(case, anonymise=True)["Summary"]):
        assert "Offerlens 0.2.0 made this run" in said
        assert "conduct tests could be applied" in said


def test_mitigation_is_given_as_a_simulated_change():
    hours = pd.DataFrame({"load_payment": [10_040_000.0], "mitigated_load_payment": [10_017_700.0]})
    said = mitigation_in_words(hours, RESULTS["mitigation_payments"].frame(), Currency())
    assert said.startswith(
        "In the simulation, over 1 hour cleared again, load's payments for energy fall by about $22,"
    )
    assert "no second cost to load" in said


def test_outages_that_overlap_have_their_gain_once():
    rows = [
        ("Alder", "A", 0, 2, 70.0),
        ("Alder", "B", 0, 3, 90.0),
        ("Alder", "A", 3, 4, 5.0),
        ("Birch", "C", 0, 3, 8.0),
    ]
    outages = pd.DataFrame(rows, columns=["participant", "resource", "start", "end", "profit_gain"])
    once = with_gains_once(outages.assign(hours=outages["end"] - outages["start"]))
    assert (once["profit_gain"].sum(), once["gain_counted_with"].tolist()) == (90 + 5 + 8, ["B", "", "", ""])


def test_nobody_is_shown_as_not_pivotal_in_an_hour_with_no_demand(tmp_path):
    case, demand = tmp_path / "a.olcase", tmp_path / "demand.csv"
    demand.write_text("time,mw\n2025-06-24T15:00,550\n")
    api.import_files(case, demand, *(file for file in MARKET.iterdir() if file.stem != "demand"))
    api.run(case, ONTARIO)
    rows = api.read_table(case, "structure_by_participant")
    assert rows["pivotal"].isna().tolist() == (rows["time"].dt.strftime("%d %H") != "24 15").tolist()
    assert rows["pivotal"].isna().any()
