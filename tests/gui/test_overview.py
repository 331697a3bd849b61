import pytest
from PySide6.QtCore import QDate

from storage import api
from tests.gui.conftest import write_tables
from tests.storage.services.test_overview import TABLES


@pytest.fixture
def overview(analyst, tmp_path):
    analyst.window.tasks.import_files(tmp_path / "a.olcase", [write_tables(tmp_path / "own", TABLES)])
    analyst.wait()
    assert analyst.window.panel_name == "Overview"
    return analyst.window.panels["Overview"]


def follow(analyst, label, number=0):
    label.links[number].follow()
    analyst.wait()


def test_the_four_questions_are_answered_on_import_and_a_link_opens_the_waterfall(analyst, overview):
    dearest = overview.topics["dearest_hours"]
    assert [link.text for link in dearest.links] == ["Why?", "Who set it?", "Who could have?", "What did it cost?"]
    assert "nobody is cleared" in overview.topics["findings"].plain
    assert {"Usual range", "Published", "Simulated"} <= set(overview.prices.legend)
    follow(analyst, dearest)
    assert (analyst.window.panel_name, len(analyst.workspace.case.runs)) == ("Prices", 1)
    causes = analyst.look_at("Prices", "Causes")
    bars = causes.waterfall.rows.set_index("name")["value"].round(2).to_dict()
    assert bars == {"Then": 30, "Demand": 51.67, "Outages": 51.67, "Offers": 36.67, "Unexplained": 0, "Now": 170}
    assert causes.units.rows["subject"].tolist() == ["Whole market"]
    analyst.click_chart(causes.waterfall, 100, -2)
    assert causes.units.rows["subject"].tolist() == ["Base"]
    analyst.click_row(causes.units, 0)
    assert (analyst.workspace.selection.resource, causes.cause.currentText()) == ("Base", "Outages")

    causes.day.setDate(QDate(2025, 6, 23))
    analyst.wait()
    assert "on Mon 23 Jun 2025" in causes.sentence.plain
    causes.ordinary.click()
    analyst.wait()
    assert "on Wed 25 Jun 2025" in causes.sentence.plain

    analyst.workspace.select_period("week")
    setters = analyst.look_at("Prices", "Price setters")
    assert setters.participants.rows[["participant", "share"]].to_numpy().tolist() == [["Alder", 75], ["Birch", 25]]


def test_a_line_leads_to_its_unit_or_to_its_episode_in_another_run(analyst, overview):
    path = analyst.workspace.case.path
    api.run(path, "ontario-msp-2006")
    api.dispatch(path)
    analyst.open(path)
    follow(analyst, overview.topics["new_outages"])
    assert (analyst.window.panel_name, analyst.workspace.selection.resource) == ("Offers", "Base")
    analyst.look_at("Overview")
    follow(analyst, overview.topics["findings"], 1)
    assert (analyst.window.panel_name, analyst.workspace.view.run.id) == ("Findings", 1)
    assert analyst.workspace.selection.participant == "Birch"
    analyst.workspace.select_subject()
    assert analyst.look_at("Findings", "Episodes").evidence.toPlainText().startswith("Select a row")
    analyst.look_at("Overview").first.setDate(QDate(2025, 6, 24))
    analyst.wait()
    assert overview.headline.plain.startswith("24 Jun 2025 to 26 Jun 2025: the published price averaged $76.67")


def test_with_prices_alone_no_button_or_link_starts_a_run_that_must_fail(analyst, tmp_path):
    files = write_tables(tmp_path / "own", {name: TABLES[name] for name in ("market", "prices")})
    analyst.window.tasks.import_files(tmp_path / "a.olcase", [files])
    analyst.wait()
    topics = analyst.window.panels["Overview"].topics
    assert all("not known" in topics[name].plain for name in ("offer_changes", "new_outages", "near_misses"))
    assert not topics["findings"].links
    follow(analyst, topics["dearest_hours"])
    assert (analyst.window.panel_name, analyst.window.notice.text) == ("Prices", "")
    for page in ("Prices", "Causes"), ("Findings", "Episodes"):
        buttons = analyst.look_at(*page).buttons.values()
        assert [each.text() for each in buttons if each.isVisible()] == ["Import Files…"]
