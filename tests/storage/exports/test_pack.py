"""What a pack says, and its way back into the case."""

import os
import re
import subprocess
import sys

import openpyxl
import pytest

import main
from engine.errors import Refusal
from engine.progress import no_progress
from gui.reports import pdf
from storage import api, exports
from storage.db.case import Case
from storage.exports import Audience
from storage.exports.document import Document, Table, Text
from tests.storage.exports import planted
from tests.storage.exports.planted import OWN
from tests.storage.exports.programs import everything_in, run, table
from tests.storage.three_units import copied, shown


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return planted.screened(tmp_path_factory.mktemp("planted"))


def test_the_command_line_draws_a_pack_with_no_display(market, tmp_path):
    bare = {
        key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    (tmp_path / "letter.txt").write_text("# To {participant}\n\nAbout {episodes} {period}.", encoding="utf-8")
    words = [
        sys.executable,
        main.__file__,
        "export",
        market,
        "pack.pdf",
        "--participant",
        OWN,
        "--letter",
        "letter.txt",
        "--no-ranges",
    ]
    done = subprocess.run(words, env=bare, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
    assert "Before you send it" in done.stderr
    text = everything_in(tmp_path / "pack.pdf")
    for said in (
        "To Ownco About one episode from 6 January 2025 to 6 January 2025.",
        "(§3.1.2) Triggers when: offer ≥ HOEP",
        "01:00 Ownpeak 0–100 $150.00 $30.00 Triggered",
        "01:00 $123.45 $111.23 Triggered",
        "01:00 $19,587.30 $0.00 Triggered",
        "reference.min_hours 10 hours Assumed",
        "For 1 result we hold no published price",
        "How did you arrive at the offers for Ownpeak",
    ):
        assert said in text


def test_the_usual_letter_asks_and_does_not_allege():
    letter = exports.usual_template()
    assert "Would you please" in letter
    assert not re.search(r"abus|manipul|withh|market power|breach|violat", letter, re.IGNORECASE)


def test_the_reply_sheets_hold_the_participants_rows_and_import_back(market, tmp_path):
    case, out = copied(market, tmp_path), tmp_path / "pack.xlsx"
    api.export(case, out, participant=OWN)
    book = openpyxl.load_workbook(out)
    assert {sheet.sheet_state for sheet in book} == {"visible"}
    assert [(row["Resource"], row["Marginal cost"]) for row in table(book["costs"])] == [
        ("Ownbase", 10),
        ("Ownpeak", 30),
    ]
    assert book["costs"]["B1"].value == "Marginal cost ($/MWh)"
    assert [row["Quantity sold"] for row in table(book["positions"])] == [20, 20]
    assert [row["Time"] for row in table(book["availability"])] == ["2025-01-06T01:00:00-05:00"]
    assert list(table(book["Reply"])[0]) == ["Key", "Question", "Answer"]
    assert table(book["Reply"])[0]["Key"] == shown(case, "findings")[0]["key"]

    before = {name: shown(case, name) for name in ("contracts", "positions", "availability")}
    book["costs"]["B3"] = 124
    book.save(out)
    assert any("the others passed over: Letter, Guide" in note for note in api.import_files(case, out))
    for name, rows in before.items():
        assert sorted(map(str, shown(case, name))) == sorted(map(str, rows))
    api.run(case, "ontario-msp-2006")
    assert OWN not in {row["participant"] for row in shown(case, "findings")}


def test_the_two_one_oclock_hours_stay_distinct(case, tmp_path, qapp):
    api.export(case, tmp_path / "pack.xlsx", participant="Alder")
    live = table(openpyxl.load_workbook(tmp_path / "pack.xlsx")["Live results"])
    assert [row["Time"] for row in live] == ["2025-11-02 01:00 EDT", "2025-11-02 01:00 EST"]
    exports.export(case, tmp_path / "pack.pdf", None, None, audience=Audience("Alder"), draw=pdf.draw)
    assert "01:00 EDT $90.00 $60.00 Triggered 01:00 EST $90.00" in everything_in(tmp_path / "pack.pdf")


@pytest.mark.parametrize(
    ("audience", "name", "message"),
    [
        (Audience("Ownko"), None, "Did you mean Ownco"),
        (Audience("Quorvex"), None, "Write the pack for Jorvane"),
        (Audience("Jorvane"), None, "no finding to ask Jorvane about"),
        (Audience(OWN, anonymise=True), None, "Choose one or the other"),
        (Audience(letter="Hello"), None, "Name the participant"),
        (Audience(OWN, letter="Dear {name}"), None, r"the field \{name\}"),
        (Audience(OWN), "offers", "Only the findings"),
        (Audience(anonymise=True), "resources", "Only the findings"),
    ],
)
def test_refusals_write_nothing(market, tmp_path, audience, name, message):
    with pytest.raises(Refusal, match=message):
        exports.export(market, tmp_path / "out.csv", None, name, audience=audience)
    assert list(tmp_path.iterdir()) == []


def test_a_plain_dispatch_has_a_report_and_no_pack(market, tmp_path, qapp):
    case = copied(market, tmp_path)
    api.dispatch(case)
    exports.export(case, tmp_path / "report.pdf", None, None, draw=pdf.draw)
    report = everything_in(tmp_path / "report.pdf")
    assert ("7 hours cleared" in report, "Market structure" in report, "Cost to load" in report) == (True, True, False)
    with pytest.raises(Refusal, match="has no findings"):
        api.export(case, tmp_path / "pack.xlsx", participant=OWN)


def test_long_text_and_tables_go_on_over_the_page_and_lose_nothing(tmp_path, qapp):
    words = [f"w{number}" for number in range(6000)]
    rows = [(word, "x") for word in words[2000:2200]] + [("tall", " ".join(words[2200:]))]
    blocks = [Text(" ".join(words[:2000])), Table(("Repeated", "Heading"), rows)]
    pdf.draw(Document("Trial", "", "", False, "UTC", blocks), tmp_path / "long.pdf", lambda *_: None)
    text = run("pdftotext", "-raw", tmp_path / "long.pdf", "-")
    assert re.findall(r"w\d+", text) == words
    assert all("Repeated" in page for page in text.split("\f")[3:-1])


def test_a_table_of_long_figures_cuts_none_in_two(tmp_path, qapp):
    figures = [f"COP\xa0{digit}1,319,280,000" for digit in range(1, 8)]
    row = "15:00", *figures[:5], " to ".join(figures[5:])
    blocks = [Table(["Published price"] * 7, [row], range(1, 7))]
    pdf.draw(Document("Trial", "", "", False, "UTC", blocks), tmp_path / "wide.pdf", no_progress)
    assert {"15:00", *(each[4:] for each in figures)} <= set(run("pdftotext", tmp_path / "wide.pdf", "-").split())


def test_a_name_that_no_font_can_draw_is_refused_in_a_pdf(tmp_path, qapp):
    """No font has a letter for a code point that Unicode has not assigned."""
    case = planted.screened(tmp_path, renamed={"Ownpeak": "Pointe Éloi \U00050000"})
    with pytest.raises(Refusal, match=r"would print as boxes: no font.*U\+50000.*Install a font"):
        exports.export(case, tmp_path / "pack.pdf", None, None, audience=Audience(OWN), draw=pdf.draw)
    assert not (tmp_path / "pack.pdf").exists()
    api.export(case, tmp_path / "pack.xlsx", participant=OWN)


def test_a_pack_from_changed_inputs_needs_a_new_run_or_that_runs_number(market, tmp_path):
    case, out = copied(market, tmp_path), tmp_path / "pack.csv"
    (tmp_path / "costs.csv").write_text("resource,marginal_cost\nOwnpeak,35\n")
    api.import_files(case, tmp_path / "costs.csv")
    with pytest.raises(Refusal, match=r"changed since run 1.*Run again.*--run 1"):
        api.export(case, out, participant=OWN)
    assert not out.exists()
    api.export(case, out, participant=OWN, run=1)
    with Case.open(case) as opened:
        opened.restore(1)
    api.export(case, out, participant=OWN)
    api.import_files(case, tmp_path / "costs.csv")
    api.run(case, "ontario-msp-2006")
    api.export(case, out, participant=OWN)


@pytest.mark.parametrize("hidden", [True, False], ids=["hidden", "emptied"])
def test_a_pack_whose_reply_sheet_was_tampered_with_cannot_change_a_rivals_rows(case, tmp_path, hidden):
    api.export(case, tmp_path / "pack.xlsx", participant="Alder")
    book, before = openpyxl.load_workbook(tmp_path / "pack.xlsx"), shown(case, "costs")
    rival = next(row["resource"] for row in shown(case, "resources") if row["participant"] != "Alder")
    book["costs"]["A2"], book["costs"]["B2"] = rival, 999
    if hidden:
        book["Reply"].sheet_state = "hidden"
    else:
        book["Reply"].delete_rows(1, book["Reply"].max_row)
    book.save(tmp_path / "pack.xlsx")
    with pytest.raises(Refusal, match="Alder" if hidden else "lost the headings"):
        api.import_files(case, tmp_path / "pack.xlsx")
    assert shown(case, "costs") == before
