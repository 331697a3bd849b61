"""The import dialog, templates and pasting, through a real window."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog

from gui.importing.dialog import ImportDialog
from storage import api
from tests.gui.test_investigation import answer_save_dialog, drop
from tests.outside import MARKETS, needs_market_data

BIDS = "Desk export\nUnit,Trade Date,HR,Price 1,Qty 1,Price 2,Qty 2,Comment\nTop,{},3,10,20,35.5,5,ok\n"


def dialog_of(analyst):
    analyst.wait()
    return next((dialog for dialog in analyst.window.findChildren(ImportDialog) if dialog.isVisible()), None)


def pick(analyst, choice, answer):
    place = choice.findData(answer)
    assert place >= 0
    assert choice.isVisible()
    choice.setCurrentIndex(place)
    choice.activated.emit(place)
    analyst.wait()


def asked(form):
    return {key for key, field in form.fields.items() if field.asked}


def curve(case, day):
    offers = api.read_table(case, "offers").dropna(subset="time")
    offers = offers[offers["time"].dt.strftime("%m-%d") == day]
    return [(f"{time:%H:%M}", price, mw) for time, price, mw in offers[["time", "price", "mw"]].to_numpy()]


def test_an_unknown_table_is_mapped_saved_and_used_again(analyst, case, tmp_path, monkeypatch):
    (tmp_path / "bids.csv").write_text(BIDS.format("02/01/2025"))
    analyst.open(case)
    drop(analyst, tmp_path / "bids.csv")
    dialog = dialog_of(analyst)
    sheet = dialog.sheet
    assert dialog.height() <= 740
    assert sheet.lists["table"].answer == "offers"
    assert [role.answer for role in sheet.roles.values()] == ["resource", "date", "hour", *["price", "mw"] * 2, ""]
    assert asked(sheet) == {"hour", "mw", "dates"}
    for key, answer in ("hour", "ending"), ("mw", "block"), ("dates", "month_first"):
        assert not dialog.go.isEnabled()
        pick(analyst, sheet.lists[key], answer)
    assert dialog.outcome.rows["mw"].tolist() == [20, 25]
    answer_save_dialog(monkeypatch, tmp_path / "desk.toml")
    dialog.save.click()
    dialog.go.click()
    assert dialog_of(analyst) is None
    assert curve(case, "02-01") == [("02:00", 10, 20), ("02:00", 35.5, 25)]

    (tmp_path / "march.csv").write_text(BIDS.format("03/01/2025"))
    api.import_files(case, tmp_path / "march.csv", mapping=tmp_path / "desk.toml")
    assert curve(case, "03-01") == curve(case, "02-01")

    (tmp_path / "april.csv").write_text(BIDS.format("04/01/2025"))
    drop(analyst, tmp_path / "april.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "desk.toml"), ""))
    dialog_of(analyst).load.click()
    dialog_of(analyst).go.click()
    analyst.wait()
    assert curve(case, "04-01") == curve(case, "02-01")


@pytest.mark.slow
def test_a_sheet_that_nothing_suggests_is_mapped_by_hand(analyst, case, tmp_path):
    (tmp_path / "x.csv").write_text("Quand,Combien\n2025-02-01 03:00,44\n")
    (tmp_path / "y.csv").write_text("Colour,Shape\nred,round\n")
    analyst.open(case)
    drop(analyst, tmp_path / "x.csv", tmp_path / "y.csv")
    dialog = dialog_of(analyst)
    sheet = dialog.sheet
    pick(analyst, sheet.lists["table"], "schedules")
    pick(analyst, sheet.roles["Quand"], "time")
    pick(analyst, sheet.lists["hour"], "beginning")
    pick(analyst, sheet.stage, "day_ahead")
    analyst.qtbot.keyClicks(sheet.subject, "Top")
    dialog.sheets.setCurrentRow(1)
    pick(analyst, sheet.lists["table"], "none")
    dialog.go.click()
    analyst.wait()
    rows = api.read_table(case, "schedules")[["resource", "stage", "mw"]]
    assert rows.to_numpy().tolist() == [["Top", "day_ahead", 44]]


@pytest.mark.slow
def test_the_encoding_and_the_length_of_rows_are_chosen_and_saved(analyst, case, tmp_path, monkeypatch):
    (tmp_path / "x.csv").write_bytes("Time,Node,LMP\n2025-02-01 03:00,Łódź,44\n".encode("cp1250"))
    analyst.open(case)
    drop(analyst, tmp_path / "x.csv")
    dialog = dialog_of(analyst)
    pick(analyst, dialog.sheet.lists["hour"], "beginning")
    pick(analyst, dialog.sheet.minutes, "30")
    pick(analyst, dialog.case.encoding, "cp1250")
    assert dialog.sheet.cells.item(2, 1).text() == "Łódź"
    answer_save_dialog(monkeypatch, tmp_path / "desk.toml")
    dialog.save.click()
    dialog.reject()

    drop(analyst, tmp_path / "x.csv")
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "desk.toml"), ""))
    dialog_of(analyst).load.click()
    assert dialog_of(analyst).case.encoding.answer == "cp1250"
    dialog_of(analyst).go.click()
    analyst.wait()
    assert api.read_table(case, "prices").query("location == 'Łódź'")["minutes"].tolist() == [30]


def test_the_window_asks_for_the_zone_and_cancel_leaves_nothing(analyst, folder, tmp_path, monkeypatch):
    answer_save_dialog(monkeypatch, tmp_path / "new")
    drop(analyst, folder / "demand.csv")
    dialog = dialog_of(analyst)
    assert asked(dialog.case) == {"timezone"}
    pick(analyst, dialog.case.zone, "Europe/Paris")
    assert dialog.go.isEnabled()
    dialog.reject()
    analyst.wait()
    assert not list(tmp_path.glob("*.olcase*"))


def test_a_plain_fault_opens_no_dialog(analyst, case, tmp_path):
    (tmp_path / "demand.csv").write_text("time,mw\n2025-01-07T00:00,much\n")
    analyst.open(case)
    drop(analyst, tmp_path / "demand.csv")
    assert dialog_of(analyst) is None
    assert "'much' is not a number" in analyst.window.notice.text


@needs_market_data
@pytest.mark.slow
def test_hydro_files_with_no_resources_table_are_screened(analyst, tmp_path, monkeypatch):
    answer_save_dialog(monkeypatch, tmp_path / "hydro")
    drop(analyst, MARKETS / "ontario-hydro")
    dialog = dialog_of(analyst)
    pick(analyst, dialog.case.zone, "Etc/GMT+5")
    assert asked(dialog.case) == {"new_resources"}
    pick(analyst, dialog.case.new, "true")
    dialog.go.click()
    analyst.wait()
    analyst.run("ontario-msp-2006")
    assert len(api.read_table(tmp_path / "hydro.olcase", "resources")) == 56
    assert api.read_table(tmp_path / "hydro.olcase", "waer")["plant"].nunique() > 50


def test_templates_are_written_from_the_menu(analyst, tmp_path, monkeypatch):
    answer_save_dialog(monkeypatch, tmp_path / "blank", "Workbook (*.xlsx)")
    analyst.window.commands.templates.trigger()
    analyst.wait()
    assert (tmp_path / "blank.xlsx").is_file()


@pytest.mark.parametrize(
    ("table", "column", "text", "expected"),
    [
        ("resources", "participant", "Cedar\r\nElm\r\n", ["Alder", "Alder", "Elm", "Cedar"]),
        ("costs", "marginal_cost", "resource\tmarginal_cost\nBase\t12,5\nTop\t$99\n", [30, 12.5, 60, 99]),
    ],
)
@pytest.mark.sweep(1)
def test_a_paste_is_one_change(analyst, case, table, column, text, expected):
    analyst.open(case)
    inputs = analyst.look_at("Data", "Tables")
    inputs.choice.setCurrentText(table)
    analyst.wait()
    model, view, before = inputs.table.model, inputs.table.view, inputs.table.model.frame.copy()
    view.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    view.setCurrentIndex(model.index(0, model.columns.index(column)))
    QGuiApplication.clipboard().setText(text)
    analyst.window.activateWindow()
    view.setFocus()
    analyst.qtbot.waitUntil(view.hasFocus)
    analyst.qtbot.keyClick(view, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    analyst.wait()
    assert model.frame[column].tolist() == expected
    assert model.frame.drop(columns=column).equals(before.drop(columns=column))
    analyst.window.commands.undo.trigger()
    analyst.wait()
    assert model.frame.equals(before)


@pytest.mark.slow
def test_one_lamination_is_edited_and_an_hour_is_pasted(analyst, case, tmp_path):
    (tmp_path / "offers.csv").write_text(
        "resource,time,price,mw\nTop,2025-01-06T02:00,120,50\nTop,2025-01-06T02:00,130,200\n"
    )
    api.import_files(case, tmp_path / "offers.csv")
    analyst.open(case)
    inputs = analyst.look_at("Data", "Tables")
    inputs.choice.setCurrentText("offers")
    analyst.wait()
    model = inputs.table.model
    model.setData(model.index(inputs.table.rows["price"].tolist().index(130), model.columns.index("price")), "140")
    analyst.wait()
    QGuiApplication.clipboard().setText("resource\ttime\tprice\tmw\nTop\t2025-01-06 03:00\t125\t200\n")
    inputs.paste.trigger()
    analyst.wait()
    offers = api.read_table(case, "offers").dropna(subset="time").query("resource == 'Top'")
    assert sorted(offers[["price", "mw"]].to_numpy().tolist()) == [[120, 50], [125, 200], [140, 200]]


@pytest.mark.slow
def test_a_corrected_file_asks_about_the_row_that_it_no_longer_has(analyst, case, tmp_path):
    def dated():
        return api.read_table(case, "offers").dropna(subset="time").query("price > 700")["price"].tolist()

    file, first = tmp_path / "offers2.csv", "resource,time,price,mw\nTop,2025-01-06T02:00,701,50\n"
    file.write_text(first + "Top,2025-01-06T03:00,702,50\n")
    api.import_files(case, file)
    file.write_text(first)
    analyst.open(case)
    drop(analyst, file)
    dialog = dialog_of(analyst)
    assert (asked(dialog.case), dialog.go.isEnabled()) == ({"missing_rows"}, False)
    pick(analyst, dialog.case.options["missing_rows"], "drop")
    assert dialog.status.text().startswith("Rows to drop: offers 1.")
    dialog.go.click()
    analyst.wait()
    assert dated() == [701]
    analyst.window.commands.undo.trigger()
    analyst.wait()
    assert dated() == [701, 702]


@pytest.mark.slow
def test_a_list_of_owners_under_other_names_may_name_units_that_the_case_lacks(analyst, case, tmp_path):
    before = api.read_table(case, "resources").set_index("resource")
    (tmp_path / "list.csv").write_text("Asset ID,Owner\nTop,Elm\nRetired,Elm\n")
    analyst.open(case)
    drop(analyst, tmp_path / "list.csv")
    dialog = dialog_of(analyst)
    assert asked(dialog.case) == {"unmatched_rows"}
    pick(analyst, dialog.case.options["unmatched_rows"], "skip")
    dialog.go.click()
    analyst.wait()
    before.loc["Top", "participant"] = "Elm"
    assert api.read_table(case, "resources").set_index("resource").loc[before.index].equals(before)


@pytest.mark.slow
def test_a_patch_under_the_old_name_does_not_ask_but_can_drop(analyst, case, tmp_path):
    file = tmp_path / "demand.csv"
    file.write_text("time,mw\n2025-01-06T02:00,123\n")
    analyst.open(case)
    drop(analyst, file)
    assert dialog_of(analyst) is None
    assert len(api.read_table(case, "demand")) > 1
    analyst.window.commands.take([file], asking=True)
    dialog = dialog_of(analyst)
    pick(analyst, dialog.case.options["missing_rows"], "drop")
    dialog.go.click()
    analyst.wait()
    assert api.read_table(case, "demand")["mw"].tolist() == [123]


ACROSS = "Prices for 15 July 2025\nNode,Value,HE 1,HE 2\n,,$,$\nElm,LMP,31,32\nElm,MCC,1,2\nChecked\n"


def test_the_shapes_are_chosen_in_the_dialog_and_saved(analyst, case, tmp_path, monkeypatch):
    (tmp_path / "lmp.csv").write_text(ACROSS)
    analyst.open(case)
    drop(analyst, tmp_path / "lmp.csv")
    dialog = dialog_of(analyst)
    sheet = dialog.sheet
    assert [role.answer for role in sheet.roles.values()] == ["location", "", "price", "price"]
    assert asked(sheet) == {"trailer_rows", "date_from"}
    sheet.trailer_rows.setValue(1)
    for choice, answer in (
        (sheet.lists["second_header"], "skip"),
        (sheet.lists["date_from"], "title"),
        (sheet.keep_by, "Value"),
    ):
        pick(analyst, choice, answer)
    assert (sheet.keep.text(), dialog.outcome.rows["price"].tolist()) == ("LMP", [31, 32])
    answer_save_dialog(monkeypatch, tmp_path / "lmp.toml")
    dialog.save.click()
    dialog.reject()
    api.import_files(case, tmp_path / "lmp.csv", mapping=tmp_path / "lmp.toml")
    assert api.read_table(case, "prices").query("location == 'Elm'")["price"].tolist() == [31, 32]


def test_a_folder_dropped_again_gives_only_what_is_new_or_changed(analyst, tmp_path, monkeypatch):
    (folder := tmp_path / "reports").mkdir()

    def publish(day, mw):
        (folder / f"{day}.csv").write_text(f"Date,Hour Ending,Total Load\n07/{day}/2025,01,{mw}\n")

    def dropped():
        drop(analyst, folder)
        assert dialog_of(analyst) is None
        return api.read_table(tmp_path / "kept.olcase", "demand")["mw"].tolist()

    answer_save_dialog(monkeypatch, tmp_path / "kept")
    publish(14, 100)
    assert dropped() == [100]
    # The correction would be undone if its day's file were read again.
    (tmp_path / "demand.csv").write_text("time,mw\n2025-07-14T00:00,111\n")
    drop(analyst, tmp_path / "demand.csv")
    assert dropped() == [111]
    publish(15, 200)
    assert dropped() == [111, 200]
    publish(15, 250)
    assert dropped() == [111, 250]
