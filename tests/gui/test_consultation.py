"""Alder's peaker =1+1 costs $30 and is offered at $150 at 01:00: the price is $120 in place of $60."""

import openpyxl
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog, QLabel

from gui.dialogs import file_dialogs
from gui.dialogs.pack import PackDialog
from gui.panels.consultation.reply import ReplyDialog
from gui.widgets.table import Table
from storage import api
from tests.storage.raw_case import alter
from tests.storage.services.test_replies import reply_book
from tests.storage.three_units import screened as three_units
from tests.storage.three_units import shown

OWNER = "<b>x</b> '; DROP"


@pytest.fixture
def odd(tmp_path, folder):
    resources = folder / "resources.csv"
    resources.write_text(resources.read_text().replace("Alder", OWNER))
    api.import_files(tmp_path / "odd.olcase", folder)
    api.run(tmp_path / "odd.olcase", "ontario-msp-2006")
    return tmp_path / "odd.olcase"


def cells(table):
    model = table.model
    return [
        {name: model.index(row, place).data() for place, name in enumerate(model.columns)}
        for row in range(model.rowCount())
    ]


def press(analyst, button):
    analyst.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    analyst.wait()


def choose(analyst, box, text):
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())
    analyst.wait()


def preview(analyst):
    [dialog] = [each for each in analyst.window.findChildren(ReplyDialog) if each.isVisible()]
    return dialog


@pytest.mark.slow
def test_from_finding_to_pack_to_reply_to_a_closed_episode(analyst, odd, tmp_path, monkeypatch):
    pack = tmp_path / "pack.xlsx"
    monkeypatch.setattr(PackDialog, "exec", lambda _: True)
    monkeypatch.setattr(file_dialogs, "files_to_write", lambda *_: [pack])
    monkeypatch.setattr(file_dialogs, "files_to_open", lambda *_: [pack])
    analyst.open(odd)
    page = analyst.look_at("Consultation", "Episodes")
    assert [(row["participant"], row["status"]) for row in cells(page.episodes)] == [(OWNER, "New")]
    press(analyst, page.pack)
    press(analyst, page.attach)
    choose(analyst, page.status, "Sent")
    page.due.click()
    analyst.wait()
    assert shown(odd, "consultation")[0]["reply_by"] == page.reply_by.day.isoformat()
    assert shown(odd, "findings")[0]["status"] == "sent"

    book = openpyxl.load_workbook(pack)
    for sheet, heading, wanted, value in (
        ("costs", "Marginal cost ($/MWh)", "=1+1", 140),
        ("Reply", "Answer", "", "Gas was dear"),
    ):
        rows = list(book[sheet].iter_rows())
        head = next(place for place, row in enumerate(rows) if heading in [cell.value for cell in row])
        row = next(row for row in rows[head + 1 :] if not wanted or row[0].value == wanted)
        row[[cell.value for cell in rows[head]].index(heading)].value = value
    book.save(pack)
    press(analyst, page.reply)
    press(analyst, preview(analyst).apply)
    assert analyst.window.notice.text == ""
    changes = analyst.window.panels["Consultation"].pages["Changes"]
    assert changes.isVisible()
    assert [(row["participant"], row["change"], row["cause"]) for row in cells(changes.changes)] == [
        (OWNER, "Fell", "costs of =1+1")
    ]

    analyst.look_at("Consultation", "Episodes")
    page.note.setPlainText("<i>Invoice</i> seen")
    press(analyst, page.add_note)
    choose(analyst, page.status, "Explained")
    assert [(row["found_by"][0], row["standing"], row["status"]) for row in cells(page.episodes)] == [
        ("1", "Fell", "Explained")
    ]
    record = cells(page.record)
    assert [row["what"] for row in record] == ["Status", "Note", "Answer", "Reply by", "Status", "Attachment"]
    assert (record[1]["text"], page.note.toPlainText()) == ("<i>Invoice</i> seen", "")
    assert record[2]["text"].endswith("\nGas was dear")

    log = analyst.look_at("Consultation", "Log")
    press(analyst, log.verify)
    assert log.verdict.text.startswith("The case is intact")
    alter(odd, "offers", "curve", 150, 151)
    press(analyst, log.verify)
    assert (cells(log.checks)[0]["subject"], cells(log.checks)[0]["outcome"]) == ("offers", "Altered")


@pytest.mark.slow
def test_a_reply_is_shown_before_it_is_applied_and_can_be_undone(analyst, tmp_path, monkeypatch):
    case = three_units(tmp_path / "three.olcase")
    book = reply_book(case, costs=[("resource", "marginal_cost"), ("G", 85), ("BASE", 10)])
    monkeypatch.setattr(file_dialogs, "files_to_open", lambda *_: [book])
    analyst.open(case)
    page, before = analyst.look_at("Consultation", "Episodes"), case.read_bytes()
    assert not page.undo_reply.isEnabled()
    press(analyst, page.reply)
    assert [tuple(row.values()) for row in cells(preview(analyst).values)] == [
        ("Costs", "G", "", "Marginal cost", "30", "85")
    ]
    assert [tuple(row.values()) for row in cells(preview(analyst).answers)] == [
        ("1", "Why?\n'; DROP <b>x</b>"),
        ("1, 2", "Anything else?\nNo"),
    ]
    press(analyst, preview(analyst).cancel)
    assert case.read_bytes() == before

    press(analyst, page.reply)
    reply_book(case, costs=[("resource", "marginal_cost"), ("G", 86)])
    press(analyst, preview(analyst).apply)
    assert cells(preview(analyst).values)[0]["after"] == "86"
    assert "changed while you were looking" in preview(analyst).notice.text
    assert case.read_bytes() == before
    press(analyst, preview(analyst).apply)
    assert analyst.workspace.view.findings.empty

    analyst.look_at("Consultation", "Episodes")
    press(analyst, page.undo_reply)
    analyst.look_at("Consultation", "Episodes")
    assert analyst.window.notice.text == ""
    assert page.episodes.rows[["run", "episode", "notes"]].to_numpy().tolist() == [[3, 1, 0], [3, 2, 0]]
    assert [row["what"] for row in cells(page.record)] == ["Withdrawn answer"] * 2
    assert not page.undo_reply.isEnabled()


@pytest.mark.slow
def test_an_admitted_episode_joins_the_ranking_and_the_pack(analyst, tmp_path, monkeypatch):
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("An uplift", True))
    analyst.open(three_units(tmp_path / "three.olcase"))
    page = analyst.look_at("Consultation", "Episodes")
    analyst.click_row(page.episodes, 1)
    assert not page.pack.isEnabled()
    press(analyst, page.admit)
    assert page.pack.isEnabled()
    assert len(analyst.look_at("Findings", "Episodes").episodes.rows) == 2
    assert "cost to load of about $99,000" in analyst.window.panels["Findings"].headline.plain


@pytest.mark.slow
def test_margins_break_evens_and_a_sweep(analyst, odd, monkeypatch):
    """Alder gains $27,000 on a rise of $60, so 450 MW sold forward would leave it nothing."""
    monkeypatch.setattr("engine.analysis.sensitivities.thresholds", lambda _: [])
    analyst.open(odd)
    page = analyst.look_at("Consultation", "Break-evens")
    assert [(row["resource"], row["margin"]) for row in cells(page.margins)] == [
        ("=1+1", "120.00"),
        ("", "10.00"),
        ("", "27,000.00"),
    ]
    press(analyst, page.search)
    assert [(row["subject"], row["break_even"]) for row in cells(page.break_evens)] == [("=1+1", "40"), (OWNER, "450")]

    page = analyst.look_at("Consultation", "Sweep")
    choose(analyst, page.parameter, "impact.amount")
    page.values.setText("59, 60")
    press(analyst, page.sweep)
    assert [row["surviving"] for row in cells(page.table)] == ["1", "0"]
    assert page.chart.read_at(0, 0) == "59: 1"


@pytest.mark.slow
def test_a_scenario_by_dragging_and_by_table(analyst, odd):
    """At $100 the peaker sets the price and sells 50 MW: 500 × 90 + 50 × 70 = $48,500, against $55,000."""
    analyst.open(odd)
    page = analyst.look_at("Consultation", "What if")
    page.curve.handles[0].setPos(100, 100)
    page.curve.handles[0].sigPositionChangeFinished.emit(None)
    analyst.qtbot.waitUntil(lambda: page.outcome.rows["scenario_price"][1] == 100, timeout=60_000)
    assert page.outcome.tiles.figures["Change in profit"].text() == "−$6,500"

    press(analyst, page.add["demand"])
    value = page.changes.model.index(1, 4)
    page.changes.model.setData(value, "plenty")
    assert "cannot be read" in analyst.window.notice.text
    page.changes.model.setData(value, "-100")
    analyst.wait()
    assert page.outcome.rows["scenario_price"][1] == 60

    page.name.setText("<b>x</b>")
    press(analyst, page.save)
    choose(analyst, page.choice, "New scenario")
    assert page.changes.rows.empty
    choose(analyst, page.choice, "<b>x</b>")
    assert [(row["resource"], row["value"]) for row in cells(page.changes)] == [("=1+1", "100@100"), ("", "-100")]
    assert (len(shown(odd, "revisions")), len(shown(odd, "runs"))) == (1, 1)


@pytest.mark.slow
def test_odd_names_appear_as_typed_in_every_panel(analyst, odd):
    analyst.open(odd)
    naming = set()
    for place, page in analyst.every_page():
        texts = [text for table in page.findChildren(Table) for row in cells(table) for text in row.values()]
        for label in page.findChildren(QLabel):
            assert "<b>x" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText, place
            texts.append(label.text())
        assert all(OWNER in text or "&lt;b&gt;x" in text for text in texts if "DROP" in text), place
        naming |= {place} if any(OWNER in text for text in texts) else set()
    assert naming >= {
        ("Findings", "Episodes"),
        *(("Consultation", tab) for tab in ("Episodes", "Break-evens", "What if")),
    }


@pytest.mark.parametrize(("sold", "standing"), [(900, "Stands"), (2000, "Fell")])
@pytest.mark.slow
def test_after_a_reply_the_form_stays_with_its_episode(analyst, demo_case, tmp_path, monkeypatch, sold, standing):
    (reply := tmp_path / "positions.csv").write_text(f"participant,kind,mw,price\nAmberwick Power,forward,{sold},60\n")
    monkeypatch.setattr("gui.dialogs.file_dialogs.files_to_open", lambda *_: [reply])
    analyst.open(demo_case)
    page = analyst.look_at("Consultation", "Episodes")
    choose(analyst, page.status, "Sent")
    press(analyst, page.reply)
    press(analyst, preview(analyst).apply)
    analyst.look_at("Consultation", "Episodes")
    choose(analyst, page.status, "Explained")
    rows = cells(page.episodes)
    assert rows[0]["participant"] != "Amberwick Power"
    assert [(row["participant"], row["standing"], row["status"]) for row in rows if row["status"] != "New"] == [
        ("Amberwick Power", standing, "Explained")
    ]


@pytest.mark.slow
def test_a_reply_that_is_imported_as_any_file_is_shown_first(analyst, tmp_path):
    case = three_units(tmp_path / "three.olcase")
    analyst.open(case)
    analyst.window.tasks.import_files(case, [reply_book(case, costs=[("resource", "marginal_cost"), ("G", 85)])])
    analyst.wait()
    assert len(shown(case, "revisions")) == 1
    press(analyst, preview(analyst).apply)
    assert shown(case, "revisions")[-1]["description"] == "Reply of Alder"
